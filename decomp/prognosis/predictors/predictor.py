"""What a predictor is given, and what it returns."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from statistics import NormalDist
from typing import Protocol

import numpy as np

from decomp.plugins import ExtensionPoint
from submodels.tiles import Array

PREDICTORS = ExtensionPoint("predictor", "decomp.predictors", ("points", "outcomes"))


@dataclass(frozen=True)
class Simulate:
    """Call it with further points for their times. It also has the first `points`, and `random` numbers."""

    times_at: Callable[[Array], Array]
    points: Array
    random: np.random.Generator

    def __call__(self, points: Array) -> Array:
        return self.times_at(points)


class Predictor(Protocol):
    """Carries uncertainty to the time of an event. Write a class with these two methods, and pass it as `predictor`.

    decomp turns all that is uncertain (the state, the parameters, the faults' sizes, the future load and the process
    noise) into independent standard normal variables. A predictor chooses at which values of those to simulate, and
    says what the simulated times mean. It must remember nothing from one call to the next, since several predictions
    may be under way at once. An attribute `probabilities` may list further quantiles to report.

    Examples:
        >>> import decomp, numpy as np
        >>> class Antithetic:
        ...     def points(self, dimensions, random):
        ...         half = random.standard_normal((100, dimensions))
        ...         return np.vstack([half, -half])
        ...     def outcomes(self, times, simulate):
        ...         return times
        >>> decomp.check_predictor(Antithetic())
    """

    def points(self, dimensions: int, random: np.random.Generator) -> Array:
        """The first values to simulate, as `[sample, dimension]`. There may be no dimension at all."""

    def outcomes(self, times: Array, simulate: Simulate) -> Array:
        """A vector of equally likely times to the event, from the `times` at those points. Infinity is never.

        `simulate` takes any further points, as `[sample, dimension]`, and returns their times. `simulate.points` are
        the first points, and `simulate.random` is a generator for a second stage or for resampling.
        """


def quantiles_of(predictor: Predictor) -> Sequence[float]:
    """The probabilities at which the time left is to be reported, beside 5, 50 and 95 %."""
    return getattr(predictor, "probabilities", ())


def normal_scores(probabilities: Iterable[float]) -> Array:
    """The standard normal quantiles, without the import of SciPy."""
    return np.fromiter(map(NormalDist().inv_cdf, probabilities), float)


@cache
def normal_quantiles(count: int) -> Array:
    """The middles of so many equally likely slices of the standard normal distribution."""
    return normal_scores((np.arange(count) + 0.5) / count)
