"""Filters several vehicles at once, so that their submodels fill the vector lanes together.

The lanes of a tile take the same steps. So vehicles share them over stretches in which they were sampled alike.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from decomp.engines.worker import local_loader
from decomp.estimation.dispatch import Filtered, Tracked, assembled
from decomp.estimation.tracker import Tracker
from decomp.model.model import Model
from submodels.filters.bank import Bank, Samples, Track, side_by_side
from submodels.symbolic.equations import TIME


def filtered_together(trackers: Sequence[Tracker], stretches: Sequence[Samples]) -> list[Filtered]:
    """Each tracker's estimate and track over its stretch, bit for bit as if it had been filtered alone."""
    groups: dict[object, list[tuple[int, int]]] = {}
    for vehicle, (tracker, samples) in enumerate(zip(trackers, stretches, strict=True)):
        timed = tracker.history.now.changes or _mentions_time(tracker.estimator.model)
        clock = (
            samples.steps.tobytes(),
            samples.kinds.tobytes(),
            samples.weights.tobytes(),
            samples.times.tobytes() if timed else None,
        )
        for number, bank in enumerate(tracker.history.now.estimate.filters.banks):
            kind = tracker.estimator.method, bank.kind
            groups.setdefault((clock, kind), []).append((vehicle, number))

    done: dict[tuple[int, int], Tracked] = {}
    for group in groups.values():
        banks, beliefs, offset = [], [], 0
        for vehicle, number in group:
            estimate, width = trackers[vehicle].history.now.estimate, stretches[vehicle].readings.shape[1]
            banks.append(estimate.filters.banks[number].reading(offset + np.arange(width)))
            beliefs.append(estimate.beliefs[number])
            offset += width
        samples = Samples.side_by_side([stretches[vehicle] for vehicle, _ in group])
        belief, track = trackers[group[0][0]].estimator.method.track(
            local_loader(), Bank.joined(banks), side_by_side(beliefs), samples
        )
        for place, bank, end in zip(group, banks, np.cumsum([bank.size for bank in banks]), strict=True):
            lanes = np.arange(end - bank.size, end)  # copied, or each vehicle would keep all the others' alive
            done[place] = belief.lanes(lanes), Track(*(field[:, lanes] for field in track))
    filter_sets = [tracker.history.now.estimate.filters for tracker in trackers]
    return [
        assembled(filters, [done[vehicle, number] for number in range(len(filters.banks))])
        for vehicle, filters in enumerate(filter_sets)
    ]


@lru_cache(maxsize=16)
def _mentions_time(model: Model) -> bool:
    sensors = (part for sensor in model.sensors.values() for part in sensor.expressions.values())
    return any(TIME in each.names for each in (*model.equations.values(), *sensors))
