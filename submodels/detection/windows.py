"""The multi-window detector: Z-tests on the mean normalised innovation over the last 1, 2, 4, ... 256 samples."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from submodels.jit import compiled, inner
from submodels.tiles import Array, Indices

WINDOWS = 9
MEMORY = 2 ** (WINDOWS - 1)
# No single sample counts for more than this share of the threshold, so it takes two to raise an alarm.
LARGEST_SHARE = 0.75
_LEAST_PATIENCE = 32
_RECENT = 8  # samples, whose mean is compared with the residual's level since its active alarm


class DetectorState(NamedTuple):
    """For each residual: running sums of its innovations and their sample numbers, in ring buffers; its alarm."""

    sums: Array
    numbers: Indices
    seen: Indices
    sign: Indices  # of the active alarm, or 0
    patience: Indices  # the longest window that keeps that alarm up, and how long it must be quiet to be withdrawn
    quiet: Indices  # samples since the threshold was last passed
    standing: Array  # since that alarm: samples, their recent mean, their level, and the variance of the difference


class Deviation(NamedTuple):
    """An alarm on one residual. `sample`, when it was raised, and its estimated `onset` are sample numbers."""

    sample: int
    residual: int
    sign: int
    onset: int


def threshold(false_alarms_per_sample: float, residuals: int) -> float:
    """In standard deviations. By the union bound, white Gaussian innovations alarm no more often than asked."""
    return -NormalDist().inv_cdf(false_alarms_per_sample / (2 * WINDOWS * max(residuals, 1)))


def start(residuals: int) -> DetectorState:
    ring = (residuals, MEMORY + 1)
    seen, sign, patience, quiet = np.zeros((4, residuals), np.int64)
    return DetectorState(
        np.zeros(ring), np.zeros(ring, np.int64), seen, sign, patience, quiet, np.zeros((residuals, 4))
    )


def detect(state: DetectorState, innovations: Array, first: int, limit: float) -> tuple[DetectorState, list[Deviation]]:
    """Scan `innovations[sample, residual]`, numbered from `first`, skipping NaN.

    An alarm stands, and is not repeated, until its residual has been quiet for a few times as long as the alarm took
    to build up. The residual's past is then forgotten, so that a passing disturbance hides no later fault. Nor does a
    lasting one: a further alarm is raised if the residual moves from its level since the alarm by more than its scatter
    allows.
    """
    state = DetectorState._make(map(np.array, state))
    found = np.empty((innovations.shape[1] * (2 * len(innovations) // _LEAST_PATIENCE + 2), 4), np.int64)
    count = _scan(state, np.array(innovations.T, order="C"), first, limit, found)
    return state, sorted(Deviation(*row) for row in found[:count].tolist())


@compiled
def _scan(state: DetectorState, innovations: Array, first: int, limit: float, found: Indices) -> int:
    count, largest = 0, LARGEST_SHARE * limit
    for residual in range(len(innovations)):
        sums, numbers = state.sums[residual], state.numbers[residual]
        for k in range(innovations.shape[1]):
            innovation = innovations[residual, k]
            if math.isnan(innovation):
                continue
            seen = state.seen[residual] = state.seen[residual] + 1
            at = seen % (MEMORY + 1)  # what lies before it wraps round as a negative index
            total = sums[at] = sums[at - 1] + max(-largest, min(innovation, largest))
            numbers[at] = first + k
            passed = False
            for window in range(WINDOWS):
                length = 1 << window
                if state.sign[residual] == 0 or length <= state.patience[residual]:
                    passed |= (total - sums[at - min(length, seen)]) ** 2 > limit * limit * length
            state.quiet[residual] = 0 if passed else state.quiet[residual] + 1
            if state.sign[residual] and state.quiet[residual] >= state.patience[residual]:
                state.sign[residual], state.seen[residual], sums[0] = 0, 0, 0.0
            standing, onset = state.standing[residual], -1
            if state.sign[residual] and _leaves_its_level(standing, innovation, limit):
                state.sign[residual] = 1 if standing[1] > 0 else -1
                onset = numbers[at - min(_RECENT, seen) + 1]
            elif passed and state.sign[residual] == 0:
                best = 0.0
                for length in range(1, min(seen, MEMORY) + 1):  # the likeliest start of a step
                    score = (total - sums[at - length]) / math.sqrt(length)
                    if abs(score) > abs(best):
                        best, onset = score, numbers[at - length + 1]
                        state.patience[residual] = min(max(8 * length, _LEAST_PATIENCE), MEMORY)
                state.sign[residual] = 1 if best > 0 else -1
            if onset >= 0:
                found[count, 0], found[count, 1] = first + k, residual
                found[count, 2], found[count, 3] = state.sign[residual], onset
                count, standing[0] = count + 1, 0
    return count


@inner
def _leaves_its_level(standing: Array, innovation: float, limit: float) -> bool:
    """Whether the residual has left its level since the alarm, other than by going back to zero. Updates `standing`."""
    count, recent, level, variance = standing[0] + 1, standing[1], standing[2], standing[3]
    recent += (max(-1e9, min(innovation, 1e9)) - recent) / min(count, _RECENT)
    least = limit * limit * max(variance, 1 / (2 * _RECENT - 1))
    leaves = count > _LEAST_PATIENCE and min((recent - level) ** 2, recent**2) > least
    level += (recent - level) / min(count, MEMORY)
    variance += ((recent - level) ** 2 - variance) / min(count, MEMORY)
    standing[0], standing[1], standing[2], standing[3] = count, recent, level, variance
    return leaves
