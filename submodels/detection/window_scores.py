"""The multi-window detector's test statistic at each sample, recomputed for reports."""

import math

import numpy as np

from submodels.detection.windows import LARGEST_SHARE, MEMORY, WINDOWS, DetectorState
from submodels.jit import compiled
from submodels.tiles import Array, Indices


def scores(state: DetectorState, innovations: Array, limit: float) -> Array:
    """The most extreme window mean, in standard deviations, along `innovations[sample, residual]` after `state`."""
    found = np.array(innovations.T, order="C")
    _score(state.sums.copy(), state.seen.copy(), found, LARGEST_SHARE * limit)
    return found.T


@compiled
def _score(rings: Array, counts: Indices, values: Array, largest: float) -> None:
    for residual in range(len(values)):
        sums, seen = rings[residual], counts[residual]
        for k in range(values.shape[1]):
            if math.isnan(values[residual, k]):
                continue
            seen += 1
            at, best = seen % (MEMORY + 1), 0.0
            sums[at] = sums[at - 1] + max(-largest, min(values[residual, k], largest))
            for window in range(WINDOWS):
                score = (sums[at] - sums[at - min(1 << window, seen)]) / math.sqrt(1 << window)
                if abs(score) > abs(best):
                    best = score
            values[residual, k] = best
