"""Resampling with kernel jitter, which keeps the particles diverse in variables that have little process noise.

Copies of a particle never separate along a constant parameter, so plain resampling soon leaves one value of it. Here
the copies are shrunk towards the mean and jittered (Liu and West, 2001), and then moved so that their mean and
covariance are exactly the intended ones. Otherwise the sampling errors of thousands of resamplings would compound.
"""

import math

import numpy as np

from submodels.filters.particle_arithmetic import Streams, cholesky, diffuse, inverted, moments, transform, uniform
from submodels.jit import inner
from submodels.tiles import Array, Indices

_WIDEST_KERNEL = 0.95


def kernel_width(count: int, size: int) -> float:
    """The jitter's bandwidth in standard deviations: Silverman's rule, narrowed for few variables, widened for many.

    In one or two dimensions the particles can resolve several modes. In ten their clusters are sampling noise, which
    misleads later weights.
    """
    silverman = (4 / (count * (size + 2))) ** (1 / (size + 4))
    return float(min(silverman * math.sqrt(size / 3), _WIDEST_KERNEL))


@inner
def parents(weights: Array, offset: float) -> Indices:
    """Systematic resampling: each particle has its due number of copies, rounded up or down. `offset` is uniform."""
    count = len(weights)
    chosen, due = np.zeros(count + 2, np.int64), offset
    for parent in range(count - 1):  # mark where each one's copies end, since a branch on their number is slow
        due += weights[parent] * count
        chosen[int(due)] = parent + 1
    latest = 0
    for child in range(count):
        latest = chosen[child] = max(latest, chosen[child])
    return chosen[:count]


@inner
def resample(
    rows: Array, size: int, weights: Array, effective: float, width: float, pool: Array, stream: Streams
) -> None:
    """Resample the particles in the first `size` rows, in place. `effective` is their effective sample size."""
    count, tiles = weights.size, len(weights)
    chosen = parents(weights.reshape(count), uniform(stream))
    mean, weighted = moments(rows, size, weights)
    weights.fill(1 / count)
    chance = 3 * math.sqrt(size * max(1 / effective - 1 / count, 0.0))
    factor = cholesky(_significant(moments(rows, size, weights)[1], weighted, chance))
    factor *= math.sqrt(effective / (effective - 1))  # Bessel's correction, for what chance correlations take away

    for i in range(size):
        row = rows[i].reshape(-1)
        before = row.copy()
        for child in range(count):
            row[child] = before[np.uint64(chosen[child])]
    transform(rows, mean, inverted(factor) * math.sqrt(1 - width**2), np.zeros(size), tiles)
    diffuse(rows, np.eye(size), width, tiles, pool, stream)
    centre, covariance = moments(rows, size, weights)
    transform(rows, centre, factor @ inverted(cholesky(covariance)), mean, tiles)


@inner
def _significant(unweighted: Array, weighted: Array, chance: float) -> Array:
    """The weighted covariance, except in directions where the weights change the variance by a share below `chance`.

    Weights that say nothing of a direction still change its variance a little, and such changes compound to a collapse.
    """
    factor = cholesky(unweighted)
    inverse = inverted(factor)
    relative = inverse @ weighted @ inverse.T
    if not np.isfinite(relative).all():
        return weighted
    ratios, directions = np.linalg.eigh(relative)
    for i in range(len(ratios)):
        for j in range(len(ratios) if abs(ratios[i] - 1) > chance else 0):
            directions[j, i] *= math.sqrt(max(ratios[i], 0.0))
    root = factor @ directions
    return root @ root.T
