"""Predictors: where to sample what is uncertain, and what the samples' event times say."""

import math
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import Protocol

import numpy as np

from decomp.errors import DecompError
from submodels.tiles import Array

MOST_SAMPLES = 1_000_000
_QUANTILES = 256


class Predictor(Protocol):
    def points(self, dimensions: int, random: np.random.Generator) -> Array:
        """Values of independent standard normal variables, as `[sample, dimension]`."""

    def outcomes(self, times: Array) -> Array:
        """Equally likely times to the event, from the times at those points. Infinity is beyond the horizon."""


@dataclass(frozen=True)
class MonteCarlo:
    """Random samples, stratified in each dimension (a Latin hypercube)."""

    samples: int = 64

    def __post_init__(self) -> None:
        if not isinstance(self.samples, int) or not 1 <= self.samples <= MOST_SAMPLES:
            raise DecompError(f"The number of samples must be from 1 to {MOST_SAMPLES}, not {self.samples}.")

    def points(self, dimensions: int, random: np.random.Generator) -> Array:
        return random.permuted(np.tile(_normal_quantiles(self.samples), (dimensions, 1)), axis=1).T

    def outcomes(self, times: Array) -> Array:
        return times


@dataclass(frozen=True)
class SigmaPoints:
    """The unscented transform: 2n + 1 points give a mean and a variance, and a log-normal is fitted to them."""

    def points(self, dimensions: int, random: np.random.Generator) -> Array:
        axes = math.sqrt(max(dimensions, 3)) * np.eye(dimensions)
        return np.vstack([np.zeros(dimensions), axes, -axes])

    def outcomes(self, times: Array) -> Array:
        dimensions = len(times) // 2
        weights = np.full(len(times), 1 / (2 * max(dimensions, 3)))
        weights[0] = 1 - weights[1:].sum()
        mean = float(weights[weights > 0] @ times[weights > 0])
        if not 0 < mean < math.inf:  # no moments to fit: the points stand for themselves
            order = np.argsort(times)
            return times[order][np.searchsorted(np.cumsum(weights[order]), (np.arange(_QUANTILES) + 0.5) / _QUANTILES)]
        variance = float(weights[weights > 0] @ (times[weights > 0] - mean) ** 2)
        shape = math.log1p(variance / mean**2)
        return mean * np.exp(math.sqrt(shape) * _normal_quantiles(_QUANTILES) - shape / 2)


@cache
def _normal_quantiles(count: int) -> Array:
    normal = NormalDist()
    return np.array([normal.inv_cdf((index + 0.5) / count) for index in range(count)])
