"""The stuck-at test: a healthy sensor does not give the very same reading for long.

A stuck sensor is sure to repeat itself, so the log-likelihood ratio after n repeats is -log S(n), where S is the chance
that a healthy run of equal readings lasts so long. S is the larger of two laws:

    p^n                 independent noise, which repeats a reading with the chance p
    (1 + n / L)^-a      a heavy tail (Lomax), since real noise is correlated and real signals rest

L is the longest of N healthy runs, and a = log2(N + 1), so that a run outlasts them all with the chance 1 / (N + 1).
"""

import math
from typing import NamedTuple

import numpy as np

from submodels.jit import compiled
from submodels.tiles import Array, Indices

_FITTED_RUNS = 255  # how many runs the longest that a fit saw stands for
_SUSPECT = 12.0  # nats beyond which a run may have been a fault that passed, and only doubles the longest healthy one


class HealthyRepeats(NamedTuple):
    """What is known beforehand of how each sensor repeats its readings while healthy."""

    chances: Array  # the probability of a repeat under independent noise; 1 if the sensor is not tested
    longest: Array  # the longest healthy run of equal readings, or 0 if that is unknown
    limits: Array  # [sensor, lowest or highest]: at or beyond these it saturates, and repeats itself freely


class StuckAtState(NamedTuple):
    """For each sensor: its last reading, the sample since which it has read that, and the evidence in nats."""

    reading: Array
    since: Indices
    repeats: Indices  # of this reading
    evidence: Array
    seen: Indices  # readings in the healthy runs before this one
    changes: Indices
    longest: Indices | None = None  # the longest healthy run before this one


def start(sensors: int) -> StuckAtState:
    since, repeats, seen, changes, longest = np.zeros((5, sensors), np.int64)
    return StuckAtState(np.full(sensors, np.nan), since, repeats, np.zeros(sensors), seen, changes, longest)


def repeat_chance(noise: float, resolution: float) -> float:
    """The highest probability that a healthy sensor repeats a reading: when the truth is in mid quantisation step."""
    return math.erf(resolution / (2 * math.sqrt(2) * noise))


def watch(state: StuckAtState, readings: Array, first: int, healthy: HealthyRepeats) -> tuple[StuckAtState, Array]:
    """The evidence after each of `readings[sample, sensor]`, which are numbered from `first`."""
    if state.longest is None:  # from a checkpoint that did not keep it: the longest that runs of this mean would give
        longest = np.ceil(state.seen / np.maximum(state.changes, 1) * np.log1p(state.changes))
        state = state._replace(longest=longest.astype(np.int64))
    state, evidence = StuckAtState._make(map(np.array, state)), np.zeros(readings.shape)
    _watch(state, np.array(readings, order="C"), first, *healthy, evidence)
    return state, evidence


@compiled
def _watch(
    state: StuckAtState, readings: Array, first: int, chances: Array, fitted: Array, limits: Array, evidence: Array
) -> None:
    last, since, repeats, nats, seen, changes, longest = state
    assert longest is not None
    for sensor in np.flatnonzero(chances < 1):
        lowest, highest = limits[sensor, 0], limits[sensor, 1]
        for k in range(len(readings)):
            reading = readings[k, sensor]
            if math.isnan(reading):
                continue
            if reading != last[sensor]:
                # Many sensors read exactly zero when what they measure is off, which says nothing of their noise.
                if lowest < last[sensor] < highest and last[sensor] != 0:
                    run = repeats[sensor] + 1
                    run = min(run, 2 * longest[sensor] + 1) if nats[sensor] > _SUSPECT else run
                    longest[sensor] = max(longest[sensor], run)
                    seen[sensor] += run
                    changes[sensor] += 1
                last[sensor], since[sensor], repeats[sensor], nats[sensor] = reading, first + k, 0, 0.0
                continue
            repeats[sensor] += 1
            runs = changes[sensor] + _FITTED_RUNS * (fitted[sensor] > 0)
            if not runs or not lowest < reading < highest:
                continue
            tail = math.log2(runs + 1) * math.log1p(repeats[sensor] / max(longest[sensor], fitted[sensor], 1.0))
            # The log may show that it repeats more often than declared; in doubt, that is assumed.
            among = seen[sensor] + (runs - changes[sensor]) * max(fitted[sensor] / math.log(_FITTED_RUNS), 1.0)
            observed = 1 - max(runs - 2 * math.sqrt(runs), 0.0) / among
            nats[sensor] = min(tail, -repeats[sensor] * math.log(max(chances[sensor], observed)))
            evidence[k, sensor] = nats[sensor] if reading != 0 else 0.0  # so zero alone raises no alarm
