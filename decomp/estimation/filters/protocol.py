"""What a filter that a user writes is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from decomp.plugins import ExtensionPoint
from submodels.tiles import Array

FILTERS = ExtensionPoint("filter", "decomp.filters", ("start", "predict", "update", "gaussian"))
_STEP, _LEAST_STEP = 1e-3, 1e-9  # of finite differences: in standard deviations, and as a share of the mean


class Gaussian(NamedTuple):
    """A normal distribution over a submodel's variables.

    The variables are its states, then its tracked parameters, then the inputs that drive the states.

    Attributes:
        mean: A vector with one entry for each variable.
        covariance: A square matrix.

    Examples:
        >>> import decomp, numpy as np
        >>> decomp.Gaussian(np.zeros(2), np.eye(2)).mean
        array([0., 0.])
    """

    mean: Array
    covariance: Array


@dataclass(frozen=True)
class Transition:
    """One step of a submodel's dynamics: `x <- f(x) + w`, where `w` has the covariance `noise`.

    A row of the log may take several. decomp builds them, and passes them to `Filter.predict`.

    Attributes:
        f: Takes points as `[point, variable]`, and returns where each is after the step.
        noise: The covariance of the process noise over this step. It is often singular.
        bounds: The lowest and the highest value of each variable, as two vectors. `f` holds points to them.

    Examples:
        >>> import decomp, numpy as np
        >>> halving = decomp.Transition(lambda x: x / 2, np.zeros((1, 1)), (-np.inf, np.inf))
        >>> mean, jacobian = halving.linearised(decomp.Gaussian(np.ones(1), np.eye(1)))
        >>> mean, jacobian.round(6)
        (array([0.5]), array([[0.5]]))
    """

    f: Callable[[Array], Array]
    noise: Array
    bounds: tuple[Array, Array]

    def linearised(self, belief: Gaussian) -> tuple[Array, Array]:
        """`f` at the belief's mean, and its Jacobian there, by central differences."""
        return _linearised(self.f, belief, self.bounds)


@dataclass(frozen=True)
class Measurement:
    """One reading of one sensor: `reading = h(x) + v`, where `v` has the variance `noise`.

    decomp builds it, and passes it to `Filter.update`.

    Attributes:
        h: Takes points as `[point, variable]`, and returns a vector with what the sensor would read at each.
        noise: The variance of the sensor's noise, the model's own error and the noise of inputs, together.
        bounds: The lowest and the highest value of each variable, as two vectors. `h` holds points to them.
        reading: What the sensor did read. It is never NaN.

    Examples:
        >>> import decomp, numpy as np
        >>> square = decomp.Measurement(lambda x: x[:, 0] ** 2, 0.01, (-np.inf, np.inf), reading=9.2)
        >>> expected, gradient = square.linearised(decomp.Gaussian(np.array([3.0]), np.eye(1)))
        >>> expected, gradient.round(6)
        (9.0, array([6.]))
    """

    h: Callable[[Array], Array]
    noise: float
    bounds: tuple[Array, Array]
    reading: float

    def linearised(self, belief: Gaussian) -> tuple[float, Array]:
        """`h` at the belief's mean, and its gradient there, by central differences."""
        expected, gradient = _linearised(self.h, belief, self.bounds)
        return float(expected), gradient


class Filter(Protocol):
    """A state estimator for one submodel. Write a class with these four methods, and pass it as `filter`.

    The object holds settings only. All that it learns is in the `state` that its methods pass along, which decomp
    copies, rewinds, sends to workers and stores. A state is made of numbers, text, NumPy arrays and generators, in
    lists, tuples, dicts, deques, or named tuples and dataclasses from the filter's own file.

    Examples:
        >>> import decomp
        >>> class Timid(decomp.Extended):
        ...     def start(self, prior, random):
        ...         return decomp.Gaussian(prior.mean, 4 * prior.covariance)
        >>> decomp.run("tanks", decomp.simulate(decomp.load("tanks")).head(50), filter=Timid()).status
        'healthy'
    """

    def start(self, prior: Gaussian, random: np.random.Generator) -> Any:
        """A state that stands for the `prior`. Keep `random` in the state, if you need random numbers later."""

    def predict(self, state: Any, transition: Transition) -> Any:
        """The state after one step of the dynamics."""

    def update(self, state: Any, measurement: Measurement) -> tuple[Any, float, float]:
        """The state after a reading; and the mean and the variance, noise included, that it was expected to have."""

    def gaussian(self, state: Any) -> Gaussian:
        """The state's mean and covariance, from which faults are fitted and predictions start."""


def _linearised(function: Callable[[Array], Array], belief: Gaussian, bounds: tuple[Array, Array]) -> tuple[Any, Array]:
    """The differences are one-sided at a bound."""
    mean, size = np.clip(belief.mean, *bounds), len(belief.mean)
    steps = np.maximum(_STEP * np.sqrt(np.abs(np.diagonal(belief.covariance))), _LEAST_STEP * np.abs(mean))
    above, below = np.minimum(mean + np.diag(steps), bounds[1]), np.maximum(mean - np.diag(steps), bounds[0])
    values = function(np.vstack([mean, above, below]))
    with np.errstate(all="ignore"):
        jacobian = (values[1 : 1 + size] - values[1 + size :]).T / np.diagonal(above - below)
    return values[0], np.where(np.isfinite(jacobian), jacobian, 0.0)
