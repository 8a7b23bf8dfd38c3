"""Runs the filters and detectors along the samples, and rewinds them when the model changes."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from decomp.engines.engine import Engine, run_all
from decomp.estimation.filters import Estimate, Filter, FilterSet, build_filter, log_columns
from decomp.model.faults import Change, change_values, with_faults
from decomp.model.model import Model
from decomp.structure.residuals import sensitive_residuals
from submodels import detector
from submodels.bank import Belief, Samples, Track
from submodels.detector import DetectorState, Deviation
from submodels.tiles import WIDTH
from submodels.ukf import track

SNAPSHOT_EVERY = 128
REWIND_LIMIT = 4096


class Moment(NamedTuple):
    """Everything that is carried from sample to sample, as it is before sample number `sample`."""

    sample: int
    estimate: Estimate
    detectors: DetectorState
    latest: Track | None


class Tracker:
    """The first filters follow the sensors, in the model's order; the others follow the `metered` variables."""

    def __init__(self, model: Model, metered: Sequence[str], engine: Engine, false_alarm_rate: float) -> None:
        self.model, self.engine = model, engine
        self.residuals = list(model.sensors)
        self.threshold = detector.threshold(false_alarm_rate, len(self.residuals))
        self.changes: tuple[Change, ...] = ()
        self._columns = {name: index for index, name in enumerate(log_columns(model))}
        self._filters: dict[tuple[str, ...], list[Filter]] = {
            (): [build_filter(model, target, self._columns) for target in [*model.readings(), *metered]]
        }
        filters = self.filters_for(())
        self.now = Moment(0, Estimate(filters, filters.first_beliefs()), detector.start(len(self.residuals)), None)
        self._snapshots = [self.now]
        self._samples: Samples | None = None

    @property
    def earliest(self) -> int:
        """The first sample that can still be replayed."""
        return self._snapshots[0].sample

    @property
    def received(self) -> int:
        return self.earliest + len(self._samples.times) if self._samples else 0

    def receive(self, samples: Samples) -> None:
        self._samples = self._samples.joined(samples) if self._samples else samples

    def samples(self, start: int, stop: int) -> Samples:
        assert self._samples is not None and start >= self.earliest
        return self._samples.part(start - self.earliest, stop - self.earliest)

    def time(self, sample: int) -> float:
        return float(self.samples(sample, sample + 1).times[0])

    def advance(self, stop: int) -> tuple[Samples, Track, list[Deviation]]:
        """Go towards sample number `stop`, but not past a snapshot or the first sample that raises an alarm."""
        start = self.now.sample
        stop = min(stop, _next_snapshot(start))
        after, result, deviations = self._run(self.now, stop)
        if deviations and deviations[0].sample + 1 < stop:
            after, result, deviations = self._run(self.now, deviations[0].sample + 1)
        self.now, samples = after, self.samples(start, after.sample)
        if after.sample % SNAPSHOT_EVERY == 0:
            self._snapshots.append(after)
            if after.sample - self.earliest > REWIND_LIMIT:
                self._samples = self.samples(self._snapshots[1].sample, self.received)
                del self._snapshots[0]
        return samples, result, deviations

    def adopt(self, changes: Sequence[Change], since: int) -> list[Deviation]:
        """Recover: replay from before sample `since` as if the changes had been known. Returns the alarms raised."""
        moments, deviations = self._replay(changes, since)
        self._snapshots = [snapshot for snapshot in self._snapshots if snapshot.sample < moments[0].sample]
        self._snapshots += [moment for moment in moments if moment.sample % SNAPSHOT_EVERY == 0]
        self.now, self.changes = moments[-1], tuple(changes)
        return deviations

    def supposing(self, changes: Sequence[Change], since: int) -> Moment:
        """The present, had these changes been adopted instead."""
        return self.now if tuple(changes) == self.changes else self._replay(changes, since)[0][-1]

    def rewound(self, changes: Sequence[Change], since: int) -> Moment:
        """The last snapshot before sample `since`, with the filters of a model that has these changes."""
        snapshot = self._snapshots[max(since - self.earliest, 0) // SNAPSHOT_EVERY]
        return snapshot._replace(estimate=snapshot.estimate.for_filters(self.filters_for(changes)))

    def filters_for(self, changes: Sequence[Change]) -> FilterSet:
        names = tuple(change.fault for change in changes)
        if names not in self._filters:
            faulty = with_faults(self.model, names)
            reached = {f"{sensor}*" for name in names for sensor in sensitive_residuals(self.model)[name]}
            self._filters[names] = [
                build_filter(faulty, each.target, self._columns)
                if index >= len(self.residuals) or each.target in reached
                else each
                for index, each in enumerate(self._filters[()])
            ]
        return FilterSet(self._filters[names], change_values(changes))

    def _replay(self, changes: Sequence[Change], since: int) -> tuple[list[Moment], list[Deviation]]:
        moments, deviations = [self.rewound(changes, since)], []
        while (start := moments[-1].sample) < self.now.sample:
            after, _, found = self._run(moments[-1], min(_next_snapshot(start), self.now.sample))
            moments.append(after)
            deviations += found
        return moments, deviations

    def _run(self, moment: Moment, stop: int) -> tuple[Moment, Track, list[Deviation]]:
        samples, filters = self.samples(moment.sample, stop), moment.estimate.filters
        shares = [_shares(bank.size, self.engine.workers) for bank in filters.banks]
        jobs = [
            partial(track, bank=bank.lanes(lanes), belief=belief.lanes(lanes), samples=samples)
            for bank, belief, pieces in zip(filters.banks, moment.estimate.beliefs, shares, strict=True)
            for lanes in pieces
        ]
        finished = iter(run_all(self.engine, jobs))
        beliefs, result = [], Track(*np.empty((3, len(samples.times), len(filters.filters))))
        for members, pieces in zip(filters.members, shares, strict=True):
            parts, tracks = zip(*(next(finished) for _ in pieces), strict=True)
            beliefs.append(Belief(*map(np.concatenate, zip(*parts, strict=True))))
            for whole, fields in zip(result, zip(*tracks, strict=True), strict=True):
                whole[:, members] = np.hstack(fields)
        surprises = result.surprise[:, : len(self.residuals)]
        detectors, deviations = detector.detect(moment.detectors, surprises, moment.sample, self.threshold)
        latest = Track(*(field[-1].copy() for field in result))
        return Moment(stop, Estimate(filters, beliefs), detectors, latest), result, deviations


def _next_snapshot(sample: int) -> int:
    return (sample // SNAPSHOT_EVERY + 1) * SNAPSHOT_EVERY


def _shares(lanes: int, workers: int) -> list[slice]:
    """A bank's lanes, in whole tiles, for up to so many workers."""
    length = -(-lanes // (WIDTH * workers)) * WIDTH
    return [slice(start, start + length) for start in range(0, lanes, length)]
