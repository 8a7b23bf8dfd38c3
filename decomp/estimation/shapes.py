"""Gives standard normal points the skew and the modes of a particle set, by a smooth, increasing map."""

import numpy as np

from submodels.tiles import Array

_SCORES = np.linspace(-2.5, 2.5, 26)  # normal scores of the quantiles that are matched
_BLUR = _SCORES[1] - _SCORES[0]
_NODES = np.linspace(-6.0, 6.0, 61)


def shaped(points: Array, particles: Array, weights: Array) -> Array:
    """Each column of the points, distributed as that row of the particles is, but with mean 0 and variance 1."""
    from scipy.special import ndtr  # slow to import, and only particles need it

    spread = np.sqrt((particles - (particles @ weights)[:, None]) ** 2 @ weights)
    offsets = np.zeros((len(particles), len(_SCORES)))
    for row in np.flatnonzero(spread > 0):
        order = np.argsort(particles[row])
        below = np.cumsum(weights[order]) - weights[order] / 2
        offsets[row] = np.interp(ndtr(_SCORES), below, particles[row, order]) / spread[row] - _SCORES
    middles, rises = (_SCORES[1:] + _SCORES[:-1]) / 2, np.diff(offsets)

    def mapped(normal: Array) -> Array:
        return np.asarray(normal + np.sum(ndtr((normal[..., None] - middles) / _BLUR) * rises, axis=-1))

    nodes, density = mapped(_NODES[:, None]), np.exp(-(_NODES**2) / 2) / np.sum(np.exp(-(_NODES**2) / 2))
    mean = density @ nodes
    return np.asarray((mapped(points) - mean) / np.sqrt(density @ (nodes - mean) ** 2))
