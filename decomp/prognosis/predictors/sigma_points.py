"""The unscented transform as a predictor (Daigle, Saxena and Goebel, 2012)."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from decomp.prognosis.predictors.predictor import Simulate, normal_quantiles
from submodels.tiles import Array

_REACH_SQUARED = 3.0
_QUANTILES, _ON_A_LINE = 1024, 128


@dataclass(frozen=True)
class SigmaPoints:
    """Predicts the remaining useful life by the unscented transform (Daigle, Saxena and Goebel, 2012).

    For n uncertain variables it simulates 2n + 1 points: the centre, and two on each axis, at the square root of 3
    standard deviations. They give the mean, the variance and the skew, to which a shifted log-normal distribution is
    fitted. It suits few variables and a smooth answer.

    Examples:
        >>> import decomp
        >>> log = decomp.simulate(decomp.load("cell"), {"time": range(300), "i": [0.0] + [2.0] * 299})
        >>> round(decomp.run("cell", log, predictor=decomp.SigmaPoints()).outlook[0].p50 / 60, -1)  # minutes left
        50.0
    """

    probabilities: ClassVar[tuple[float, ...]] = ()

    def points(self, dimensions: int, random: np.random.Generator) -> Array:
        """The 2n + 1 sigma points, as `[point, dimension]`. See `Predictor`."""
        axes = math.sqrt(_REACH_SQUARED) * np.eye(dimensions)
        return np.vstack([np.zeros(dimensions), axes, -axes])

    def outcomes(self, times: Array, simulate: Simulate) -> Array:
        """Equally likely times from the distribution that is fitted to the sigma points' times."""
        centre, (above, below) = times[0], times[1:].reshape(2, -1)
        normal = normal_quantiles(_QUANTILES)
        if not np.isfinite(times).all():
            return _along_a_line(centre, above, below, simulate)
        slopes, bends = (above - below) / 2 / math.sqrt(_REACH_SQUARED), (above + below - 2 * centre) / _REACH_SQUARED
        # Summed axis by axis, since the usual weights turn negative beyond three dimensions, and so can the variance.
        variance = slopes @ slopes + bends @ bends / 2
        if variance == 0:
            return np.full(1, centre)
        # A kink counts on every axis, so the sum can overshoot. A mean is within a standard deviation of its median.
        shift = np.clip(bends.sum() / 2, -math.sqrt(variance), math.sqrt(variance))
        skew = float(np.clip(bends @ slopes**2 / variance**1.5, -1, 1))
        shape = np.expm1(skew * normal) / skew if abs(skew) > 1e-9 else normal
        return np.maximum(centre + shift + math.sqrt(variance) * (shape - shape.mean()) / shape.std(), 0.0)


def _along_a_line(centre: float, above: Array, below: Array, simulate: Simulate) -> Array:
    """Where a point never reaches the event there are no moments. The line along which it comes sooner is sampled."""
    sooner = 1 / np.maximum(above, 1e-9) - 1 / np.maximum(below, 1e-9)
    if not sooner.any():
        return np.full(1, centre)
    return simulate(np.outer(normal_quantiles(_ON_A_LINE), sooner / np.linalg.norm(sooner)))
