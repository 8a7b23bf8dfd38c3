"""What the prognoser asks of a predictor."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from statistics import NormalDist
from typing import Protocol

import numpy as np

from submodels.tiles import Array

Simulate = Callable[[Array], Array]


class Predictor(Protocol):
    @property
    def probabilities(self) -> Sequence[float]:
        """Those at which the time left is to be reported, beside 5, 50 and 95 %."""

    def points(self, dimensions: int, random: np.random.Generator) -> Array:
        """The first values of the independent standard normal surrogates to try, as `[sample, dimension]`."""

    def outcomes(self, times: Array, simulate: Simulate) -> Array:
        """Equally likely times to the event, from those at the first points. `simulate` gives them at any others.

        Infinity is beyond the horizon.
        """


def normal_scores(probabilities: Iterable[float]) -> Array:
    """The standard normal quantiles, without the import of SciPy."""
    return np.fromiter(map(NormalDist().inv_cdf, probabilities), float)


@cache
def normal_quantiles(count: int) -> Array:
    """The middles of so many equally likely slices of the standard normal distribution."""
    return normal_scores((np.arange(count) + 0.5) / count)
