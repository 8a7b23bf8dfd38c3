"""Has the workers fit each suspect to the log, as a model of its own."""

from collections.abc import Collection, Sequence

import numpy as np

from decomp.diagnosis.case import Candidate, Case
from decomp.engines.engine import run_all
from decomp.estimation.filters import Estimate, column_noise
from decomp.estimation.tracker import Tracker
from decomp.model.faults import Change, Fault, onset_name, size_name
from decomp.structure.residuals import identifying_sensor
from submodels.bank import Bank, Belief
from submodels.identifier import Reached, Trial
from submodels.shared_noise import BaselineJob
from submodels.tiles import Indices

_MOST_LEADING_ALARMS = 2
# So many samples after an alarm, later ones say nothing more about the onset.
_ONSET_SETTLED = 256


def identify(
    tracker: Tracker,
    case: Case,
    suspects: Sequence[Fault],
    before: Sequence[Change],
    after: Sequence[Change],
    ignored: Collection[int],
    everywhere: bool,
) -> list[Candidate]:
    """Fit each suspect, beside the changes adopted `before` and `after` this case.

    The `ignored` residuals count for nothing. Unless `everywhere`, only identification submodels are used.
    """
    if not suspects:
        return []
    now, since, residuals = tracker.now.sample, max(case.since, tracker.earliest), len(tracker.residuals)
    rewound = tracker.rewound([*before, *after], since)
    first, samples = rewound.sample, tracker.samples(rewound.sample, now)
    banks = _lanes_of(rewound.estimate, range(residuals))
    (baseline,) = run_all(tracker.engine, [BaselineJob(banks, samples, column_noise(tracker.model), list(ignored))])

    earlier = {candidate.fault.name: candidate.fit for candidate in case.candidates}
    trials = []
    for fault in suspects:
        estimate = tracker.rewound([*before, Change(fault.name, fault.scale.nominal, np.inf), *after], since).estimate
        size, onset = size_name(len(before)), onset_name(len(before))
        filters = estimate.filters.filters
        reached = [index for index in range(residuals) if size in filters[index].constants]
        leading = [tracker.residuals.index(identifying_sensor(tracker.model, fault.name))]
        if everywhere:
            leading += [alarm.residual for alarm in case.deviations if alarm.residual in reached][:_MOST_LEADING_ALARMS]
        parts = [
            Reached(
                bank,
                belief,
                members,
                *(np.array([filters[i].constants.index(name) for i in members]) for name in (size, onset)),
            )
            for bank, belief, members in _lanes_of(estimate, reached if everywhere else leading)
        ]
        fit = earlier.get(fault.name)
        guess = max(fit.onset if fit else case.deviations[0].onset, since) - first
        settled = fit is not None and now - case.opened > _ONSET_SETTLED
        onsets = range(guess, guess + 1) if settled else range(since - first, case.opened + 1 - first)
        departure = fit.departure if fit and not fit.refuted and abs(fit.departure) > 3 * fit.std else None
        trials.append(
            Trial(parts, leading, samples, baseline, fault.scale, onsets, guess, departure, tracker.threshold)
        )
    return [
        Candidate(fault, fit._replace(onset=first + fit.onset), float(samples.times[fit.onset]))
        for fault, fit in zip(suspects, run_all(tracker.engine, trials), strict=True)
    ]


def _lanes_of(estimate: Estimate, wanted: Sequence[int]) -> list[tuple[Bank, Belief, Indices]]:
    filters = estimate.filters
    return [
        (bank.lanes(lanes), belief.lanes(lanes), members[lanes])
        for bank, belief, members in zip(filters.banks, estimate.beliefs, filters.members, strict=True)
        if len(lanes := np.flatnonzero(np.isin(members, wanted)))
    ]
