"""Has the workers fit each suspect to the log, as a model of its own."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from decomp.diagnosis.case import Candidate, Case
from decomp.engines.engine import run_all
from decomp.estimation.columns import column_noise, log_columns
from decomp.estimation.estimate import SystemEstimate
from decomp.estimation.tracker import Moment, Tracker
from decomp.model.faults import Change, Fault, onset_name, size_name
from decomp.structure.residuals import identifying_residual
from submodels.bank import Bank, Belief, Samples
from submodels.episodes import EpisodeTrial
from submodels.identifier import Fit, Reached, Trial
from submodels.shared_noise import Baseline, BaselineJob
from submodels.tiles import Indices

_MOST_LEADING_ALARMS = 2
_ONSET_SETTLED = 256  # samples after an alarm, beyond which they say no more about when a step began
_FEWEST_REPEATS = 2


@dataclass(frozen=True)
class Identification:
    """Fits suspects for a case, beside the changes adopted `before` and `after` it.

    The `ignored` residuals count for nothing. Unless `everywhere`, only identification submodels are used.
    """

    tracker: Tracker
    case: Case
    before: Sequence[Change]
    after: Sequence[Change]
    ignored: Collection[int]
    everywhere: bool

    def fit(self, suspects: Sequence[Fault]) -> list[Candidate]:
        starters = {"stuck": self._start_stuck, "intermittent": self._start_intermittent}
        started = [starters.get(fault.kind, self._start_sized)(fault) for fault in suspects]
        candidates = []
        for fault, wait in zip(suspects, started, strict=True):
            fit = wait()
            onset = float(self._samples.times[fit.onset])
            candidates.append(Candidate(fault, fit._replace(onset=self._rewound.sample + fit.onset), onset))
        return candidates

    @cached_property
    def baseline(self) -> Baseline:
        banks = _lanes_of(self._rewound.estimate, range(len(self.tracker.residuals)))
        job = BaselineJob(banks, self._samples, column_noise(self.tracker.model), list(self.ignored))
        return run_all(self.tracker.engine, [job])[0]

    @cached_property
    def _rewound(self) -> Moment:
        return self.tracker.rewound([*self.before, *self.after], self.case.since)

    @cached_property
    def _samples(self) -> Samples:
        return self.tracker.samples(self._rewound.sample, self.tracker.now.sample)

    def _index(self, sample: int) -> int:
        """A sample's place in the stretch that is replayed, no earlier than the case can have begun."""
        return max(sample, self.case.since, self._rewound.sample) - self._rewound.sample

    def _start_sized(self, fault: Fault) -> Callable[[], Fit]:
        case = self.case
        fit = next((c.fit for c in case.candidates if c.fault.name == fault.name and not c.fit.refuted), None)
        onset = self._index(fit.onset if fit else case.deviations[0].onset)
        settled = fit and not fault.drifts and self.tracker.now.sample - case.opened > _ONSET_SETTLED
        onsets = range(onset, onset + 1) if settled else range(self._index(0), self._index(case.latest_onset) + 1)
        departure = fit.departure if fit and abs(fit.departure) > 3 * fit.std else None
        return self._start_trial(fault, onsets, onset, departure)

    def _start_stuck(self, fault: Fault) -> Callable[[], Fit]:
        """The readings themselves give the size and the onset; a sensor that moves again has come free."""
        if fault.subject not in self.tracker.sensors:
            return Fit.impossible
        sensor, still = self.tracker.sensors.index(fault.subject), self.tracker.now.stillness
        if still.repeats[sensor] >= _FEWEST_REPEATS:
            reading, onset, evidence = float(still.reading[sensor]), int(still.since[sensor]), still.evidence[sensor]
        elif any(change.fault == fault.name for change in self.before):
            readings = self._samples.readings[:, log_columns(self.tracker.model).index(fault.subject)]
            frozen = np.flatnonzero(readings == [c.size for c in self.before if c.fault == fault.name][-1])
            reading, onset, evidence = fault.scale.nominal, self._rewound.sample + int(frozen.max(initial=0)) + 1, 0.0
        else:
            return Fit.impossible
        index = min(self._index(onset), len(self._samples.times) - 1)
        pinned = fault._replace(scale=fault.scale._replace(lowest=reading, highest=reading))
        wait = self._start_trial(pinned, range(index, index + 1), index, reading)
        return lambda: (fit := wait())._replace(std=0.0, gain=fit.gain + float(evidence))

    def _start_intermittent(self, fault: Fault) -> Callable[[], Fit]:
        tracker, estimate = self.tracker, self._rewound.estimate
        column = log_columns(tracker.model).index(fault.subject)
        readers = [i for i in range(len(tracker.residuals)) if column in estimate.filters.filters[i].columns]
        own = next((i for i in readers if tracker.sensors[i] == fault.subject and i not in self.ignored), None)
        if own is None:
            return Fit.impossible
        banks = _lanes_of(estimate, readers)
        trial = EpisodeTrial(banks, own, column, self._samples, self.baseline, self._index(0), tracker.threshold)
        return tracker.engine.submit(trial)

    def _start_trial(self, fault: Fault, onsets: range, onset: int, departure: float | None) -> Callable[[], Fit]:
        tracker, place = self.tracker, len(self.before)
        changes = [*self.before, Change(fault.name, fault.scale.nominal, math.inf), *self.after]
        estimate = tracker.rewound(changes, self.case.since).estimate
        filters = estimate.filters.filters
        reached = {
            index
            for index, each in enumerate(filters[: len(tracker.residuals)])
            if size_name(place) in each.constants and each.reads_sensor
        }
        if not reached:  # only a sensor that has been given up could see it
            return Fit.impossible
        identifying = tracker.residuals.index(identifying_residual(tracker.model, fault.name))
        leading = [identifying if identifying in reached else min(reached)]
        if self.everywhere:
            leading += [alarm.residual for alarm in self.case.deviations if alarm.residual in reached][
                :_MOST_LEADING_ALARMS
            ]
            # A stuck sensor no longer reaches those that it used to drive; they are scored without it.
            nominal = self._rewound.estimate.filters.filters
            reached |= {
                i
                for i in range(len(tracker.residuals))
                if filters[i] is not nominal[i] and filters[i].columns != nominal[i].columns
            }

        def columns(members: Indices, name: str) -> Indices:
            return np.array([filters[i].constants.index(name) if name in filters[i].constants else -1 for i in members])

        parts = [
            Reached(bank, belief, members, columns(members, size_name(place)), columns(members, onset_name(place)))
            for bank, belief, members in _lanes_of(estimate, sorted(reached) if self.everywhere else leading)
        ]
        trial = Trial(
            parts, leading, self._samples, self.baseline, fault.scale, onsets, onset, departure, tracker.threshold
        )
        return tracker.engine.submit(trial)


def _lanes_of(estimate: SystemEstimate, wanted: Sequence[int]) -> list[tuple[Bank, Belief, Indices]]:
    """Without their deadbands, or a candidate could win by moving the state to where one hides its errors.

    Trials take slopes, which chance would swamp, so they run the unscented filter even from the moments of particles.
    """
    filters = estimate.filters
    return [
        (bank.lanes(lanes)._replace(strict=True), belief.gaussian.lanes(lanes), members[lanes])
        for bank, belief, members in zip(filters.banks, estimate.beliefs, filters.members, strict=True)
        if len(lanes := np.flatnonzero(np.isin(members, wanted)))
    ]
