"""Evidence that a sensor is stuck: a noisy sensor does not give the very same reading for long."""

import math
from typing import NamedTuple

import numpy as np

from submodels.jit import compiled
from submodels.tiles import Array, Indices


class Stillness(NamedTuple):
    """For each sensor: its last reading, the sample since which it has read that, and the evidence in nats."""

    reading: Array
    since: Indices
    repeats: Indices  # of this reading
    evidence: Array
    seen: Indices  # readings before this one began
    changes: Indices


def start(sensors: int) -> Stillness:
    since, repeats, seen, changes = np.zeros((4, sensors), np.int64)
    return Stillness(np.full(sensors, np.nan), since, repeats, np.zeros(sensors), seen, changes)


def repeat_chance(noise: float, resolution: float) -> float:
    """The most often that a healthy sensor repeats itself: when the truth lies in the middle of a step."""
    return math.erf(resolution / (2 * math.sqrt(2) * noise))


def watch(state: Stillness, readings: Array, first: int, chances: Array) -> tuple[Stillness, Array]:
    """The evidence after each of `readings[sample, sensor]`, which are numbered from `first`."""
    state, evidence = Stillness._make(map(np.array, state)), np.zeros(readings.shape)
    _watch(state, np.array(readings, order="C"), first, chances, evidence)
    return state, evidence


@compiled
def _watch(state: Stillness, readings: Array, first: int, chances: Array, evidence: Array) -> None:
    for sensor in np.flatnonzero(chances < 1):
        for k in range(len(readings)):
            reading = readings[k, sensor]
            if math.isnan(reading):
                continue
            if reading == state.reading[sensor]:
                state.repeats[sensor] += 1
            else:
                state.seen[sensor] += state.repeats[sensor] + 1
                state.changes[sensor] += 1
                state.reading[sensor], state.since[sensor], state.repeats[sensor] = reading, first + k, 0
            # The log may show that it repeats more often than declared; in doubt, that is assumed.
            changes = state.changes[sensor]
            observed = 1 - max(changes - 2 * math.sqrt(changes), 0.0) / state.seen[sensor]
            state.evidence[sensor] = -state.repeats[sensor] * math.log(max(chances[sensor], observed))
            # Many sensors read exactly zero when what they measure is off, so that alone raises no alarm.
            evidence[k, sensor] = state.evidence[sensor] if reading != 0 else 0.0
