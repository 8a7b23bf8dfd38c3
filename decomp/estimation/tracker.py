"""Runs the filters and detectors along the samples, and rewinds them when the model changes."""

from __future__ import annotations

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decomp.engines.engine import Engine
from decomp.errors import ModelError
from decomp.estimation.columns import column_noise, column_numbers
from decomp.estimation.dispatch import Filtered, filtered
from decomp.estimation.estimate import SystemEstimate
from decomp.estimation.filter_set import FilterSet, filters_of
from decomp.estimation.habits import habits_of
from decomp.estimation.history import History
from decomp.estimation.methods import FilterMethod, Unscented
from decomp.estimation.outliers import LOOK_BACK, Spike, set_aside, spikes
from decomp.model.faults import Change, change_values
from decomp.model.initial import at_rest
from decomp.model.model import Model
from decomp.structure.residuals import residuals_of
from submodels.detection import stuck_at as stillness
from submodels.detection import windows as detector
from submodels.detection.stuck_at import Stillness
from submodels.detection.windows import DetectorState, Deviation
from submodels.filters.bank import Samples, Track
from submodels.tiles import Indices

SNAPSHOT_EVERY = 128
# Snapshots older than this are thinned to one in so many samples, and kept while the history has room.
_RECENT, _SPARSE = 4096, 2048
_MOST_VALUES = 2**17  # of samples by columns


class Moment(NamedTuple):
    """Everything that is carried from sample to sample, as it is before sample number `sample`."""

    sample: int
    estimate: SystemEstimate
    detectors: DetectorState
    stillness: Stillness
    startled: Indices  # for each residual, the last sample that alone passed the threshold
    latest: Track | None
    time: float = -np.inf
    changes: tuple[Change, ...] = ()  # those that its filters know of


class Tracker:
    """The first filters follow the `residuals`, each of one of the `sensors`; the others follow the `metered`."""

    KEPT = ("now", "wild", "_snapshots", "_history")

    def __init__(
        self,
        model: Model,
        metered: Sequence[str],
        engine: Engine,
        false_alarm_rate: float,
        method: FilterMethod = Unscented(),  # noqa: B008
        seed: int = 0,
    ) -> None:
        if not model.sensors:
            raise ModelError(f"{model.name} has no sensors, so there is nothing to monitor. Declare one.")
        self.model, self.metered, self.engine = model, metered, engine
        self.method, self.seed = method, seed
        self.residuals = list(residuals_of(model))
        self.sensors = [residual.sensor for residual in residuals_of(model).values()]
        self.threshold = detector.threshold(false_alarm_rate, len(self.residuals))
        self._noise = column_noise(model)
        self._columns = column_numbers(model)
        self.sensor_columns = np.array([self._columns[sensor] for sensor in self.sensors])
        filters = self.filters_for(())
        count = len(self.residuals)
        estimate = SystemEstimate(filters, filters.first_beliefs())
        self.now = Moment(
            0, estimate, detector.start(count), stillness.start(count), np.full(count, -LOOK_BACK - 1), None
        )
        self.wild: Counter[str] = Counter()
        self._habits = habits_of(model, self.sensors)
        self._snapshots = [self.now]
        self._history = History(len(self._columns))
        self.reach = max(_RECENT, _MOST_VALUES // max(len(self._columns), 2))  # samples that can be replayed
        self._may_stick = bool((self._habits.chances < 1).any())

    @property
    def changes(self) -> tuple[Change, ...]:
        """Those that have been adopted."""
        return self.now.changes

    @property
    def earliest(self) -> int:
        """The first sample that can still be replayed."""
        return self._snapshots[0].sample

    @property
    def received(self) -> int:
        return self._history.stop

    @property
    def present(self) -> float:
        """The time of the last sample that was taken in."""
        return self.now.time

    def receive(self, samples: Samples) -> None:
        if not self.received and at_rest(self.model, samples.inputs[0]):
            filters = self.now.estimate.filters
            self.now = self._snapshots[0] = self.now._replace(
                estimate=SystemEstimate(filters, filters.first_beliefs(True))
            )
        self._history.append(samples)

    def samples(self, start: int, stop: int) -> Samples:
        return self._history.part(start, stop)

    def time(self, sample: int) -> float:
        return float(self.samples(sample, sample + 1).times[0])

    def stretch(self, stop: int) -> Samples:
        """The samples that `advance` will filter first."""
        return self.samples(self.now.sample, min(stop, _next_snapshot(self.now.sample)))

    def advance(self, stretch: Samples, ready: Filtered | None = None) -> tuple[Track, list[Deviation]]:
        """Go along the stretch, but not past an alarm or the discovery of a wild reading.

        `ready` is what the filters make of it, if that has been worked out already.
        """
        start = self.now.sample
        after, result, deviations = self._run(self.now, stretch, ready)
        stop = after.sample
        wild = self._wild_readings(after, result)
        last = min([stop - 1, *(alarm.sample for alarm in deviations), *(spike.known for spike in wild)])
        if last + 1 < stop:
            after, result, deviations = self._run(self.now, self.samples(start, last + 1))
        if wild := [spike for spike in wild if spike.known == last]:
            self.now, standing = after, self.now.detectors.sign
            deviations = [alarm for alarm in self._set_aside(wild) if alarm.sign != standing[alarm.residual]]
            after = self.now
        self.now = after
        if after.sample % SNAPSHOT_EVERY == 0:
            self._snapshots = [*(snapshot for snapshot in self._snapshots if self._is_kept(snapshot)), after]
            self._history.forget(self.earliest)
        return result, deviations

    def adopt(self, changes: Sequence[Change], since: int) -> list[Deviation]:
        """Recover: replay from before sample `since` as if the changes had been known.

        Returns the alarms that the replay raised and that still stand.
        """
        moments, deviations = self._replay(changes, since)
        self._snapshots = [snapshot for snapshot in self._snapshots if snapshot.sample < moments[0].sample]
        self._snapshots += [moment for moment in moments if moment.sample % SNAPSHOT_EVERY == 0]
        self.now = moments[-1]
        latest = {alarm.residual: alarm for alarm in deviations}
        return sorted(alarm for alarm in latest.values() if self.now.detectors.sign[alarm.residual])

    def supposing(self, changes: Sequence[Change], since: int) -> Moment:
        """The present, had these changes been adopted instead."""
        return self.now if tuple(changes) == self.changes else self._replay(changes, since)[0][-1]

    def snapshot(self, since: int) -> Moment:
        """The last one before sample `since`, or else the first."""
        return self._snapshots[max(bisect_right(self._snapshots, since, key=lambda each: each.sample) - 1, 0)]

    def rewound(self, changes: Sequence[Change], since: int) -> Moment:
        """The last snapshot before sample `since`, with the filters of a model that has these changes."""
        snapshot = self.snapshot(since)
        estimate = snapshot.estimate.for_filters(self.filters_for(changes), snapshot.sample)
        return snapshot._replace(estimate=estimate, changes=tuple(changes))

    def filters_for(self, changes: Sequence[Change]) -> FilterSet:
        filters = filters_of(self.model, tuple(self.metered), tuple(change.fault for change in changes))
        return FilterSet(filters, change_values(changes), self.method, self.seed)

    def _is_kept(self, snapshot: Moment) -> bool:
        age = self.now.sample - snapshot.sample
        return age > 0 and (age <= _RECENT or (age <= self.reach and snapshot.sample % _SPARSE == 0))

    def _wild_readings(self, after: Moment, result: Track) -> list[Spike]:
        """Spikes that come to light on the way to `after`, and startled a residual that reads them."""
        start, first = self.now.sample, max(self.now.sample - LOOK_BACK, self.earliest)
        if after.startled.max() < first:
            return []
        readers: dict[int, list[int]] = {}
        for residual in np.flatnonzero(after.startled >= first).tolist():
            for column in after.estimate.filters.filters[residual].columns:
                readers.setdefault(column, []).append(residual)

        def startling(spike: Spike) -> bool:
            residuals = readers[spike.column]
            since = result.surprise[max(spike.sample - start, 0) : spike.known + 1 - start, residuals]
            return bool((self.now.startled[residuals] >= spike.sample).any() or (np.abs(since) > self.threshold).any())

        found = spikes(self.samples(first, after.sample).readings, first, self._noise, sorted(readers))
        return [s for s in found if s.known >= start and startling(s) and self._to_blame(s, readers[s.column])]

    def _to_blame(self, spike: Spike, residuals: list[int]) -> bool:
        """Whether most of the surprise goes with the reading. A load may well leap and return during a fault."""
        moment = self.rewound(self.changes, spike.sample - 1)
        logged = self.samples(moment.sample, spike.known + 1)
        mended, since = Samples(*map(np.array, logged)), spike.sample - moment.sample
        set_aside(spike, mended, moment.sample)
        before, after = (
            np.nansum(filtered(self.engine, moment.estimate, each)[1].surprise[since:, residuals] ** 2)
            for each in (logged, mended)
        )
        return bool(after < before / 2)

    def _set_aside(self, wild: Sequence[Spike]) -> list[Deviation]:
        """Replay as if these readings were missing. Returns the alarms that stand afterwards."""
        names = list(self._columns)
        for spike in wild:
            set_aside(spike, self.samples(self.earliest, self.received), self.earliest)
            self.wild[names[spike.column]] += 1
        return self.adopt(self.changes, min(spike.sample for spike in wild))

    def _replay(self, changes: Sequence[Change], since: int) -> tuple[list[Moment], list[Deviation]]:
        moments, deviations = [self.rewound(changes, since)], []
        while (start := moments[-1].sample) < self.now.sample:
            after, _, found = self._run(moments[-1], self.samples(start, min(_next_snapshot(start), self.now.sample)))
            moments.append(after)
            deviations += found
        return moments, deviations

    def _run(
        self, moment: Moment, samples: Samples, ready: Filtered | None = None
    ) -> tuple[Moment, Track, list[Deviation]]:
        estimate, result = ready or filtered(self.engine, moment.estimate, samples)
        first, stop, count = moment.sample, moment.sample + len(samples.times), len(self.residuals)
        surprises, startled, still = result.surprise[:, :count], moment.startled, moment.stillness
        if (startling := np.abs(surprises) > self.threshold).any():
            startled = np.where(startling, np.arange(first, stop)[:, None], startled).max(axis=0)
        if self._may_stick:
            readings = np.where(samples.weights[:, None] == 1, samples.readings[:, self.sensor_columns], np.nan)
            still, evidence = stillness.watch(still, readings, first, self._habits)
            # Too long a stillness is an alarm as well, unless the filter expects just that reading.
            frozen = (evidence > self.threshold**2 / 2) & (np.abs(surprises) > 0)
            surprises = np.where(frozen, np.copysign(self.threshold, surprises), surprises)
        detectors, deviations = detector.detect(moment.detectors, surprises, first, self.threshold)
        latest, time = Track(*[field[-1].copy() for field in result]), float(samples.times[-1])
        return Moment(stop, estimate, detectors, still, startled, latest, time, moment.changes), result, deviations


def _next_snapshot(sample: int) -> int:
    return (sample // SNAPSHOT_EVERY + 1) * SNAPSHOT_EVERY
