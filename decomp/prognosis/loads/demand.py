"""What a load model is given, and what it returns."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from decomp.errors import DecompError
from decomp.plugins import ExtensionPoint
from decomp.prognosis.past import PastLoad
from submodels.simulation.crossings import Legs
from submodels.tiles import Array

LOAD_MODELS = ExtensionPoint("load model", "decomp.load_models", ("demands",))


class Demand(NamedTuple):
    """The future of some inputs, as a `LoadModel` returns it: their `mean`, plus uncertain legs.

    All that is uncertain must come from the standard normal points that `legs` is given, and not from random numbers
    of its own. Every predictor can then be used with it, and results can be repeated.

    Attributes:
        inputs: The names of the inputs that it speaks for.
        mean: A vector with each one's usual value.
        dimensions: How many standard normal variables `legs` needs. It may be 0.
        legs: Takes points as `[sample, dimension]`, and returns the `Legs` that are added to the mean.
        weight: Takes seconds ahead, and returns the integral up to then of a factor on the legs, as `[time, input]`.
            By default the factor is 1.
        ripple: Levels, as `[level, input]`, that all samples add to the mean in turn, round and round.
        hold: The seconds for which each of those lasts.
        finishes: Whether the work is done when the last leg but one ends. Predictions then have a `finishing`.

    Examples:
        >>> import decomp, numpy as np
        >>> two_amperes = decomp.Demand(["i"], np.array([2.0]), 1, lambda points: decomp.Legs.steady(0.1 * points))
        >>> two_amperes.legs(np.array([[1.0], [-1.0]])).levels.ravel()
        array([ 0.1, -0.1])
    """

    inputs: Sequence[str]
    mean: Array
    dimensions: int
    legs: Callable[[Array], Legs]
    weight: Callable[[Array], Array] = lambda ahead: ahead[:, None]
    ripple: Array = np.zeros((1, 1))
    hold: float = math.inf
    finishes: bool = False


class LoadModel(Protocol):
    """Says what the inputs will be where no plan does. Write a class with this method, and pass it as `load`.

    It must remember nothing from one call to the next. It may have two attributes: `input`, the one input that it is
    about; and `memory`, how many seconds of the past it reads, which by default is all.

    Examples:
        >>> import decomp
        >>> class HalfAsMuchAgain:
        ...     def demands(self, past):
        ...         return decomp.Steady(1.5 * past.last().mean[0]).demands(past)
        >>> decomp.check_load_model(HalfAsMuchAgain())
    """

    def demands(self, past: PastLoad) -> Mapping[str | None, Demand]:
        """One under `None`, or one for each of several named cases. Inputs that they leave out go on as in the past."""


def input_of(load: object) -> str | None:
    return getattr(load, "input", None)


def memory_of(load: object) -> float:
    return getattr(load, "memory", math.inf)


def constant_demand(inputs: Sequence[str], mean: Array, spread: Array) -> Demand:
    """Each input stays at one value, which is normal."""
    effects = np.diag(spread)[spread > 0]
    return Demand(inputs, mean, len(effects), lambda points: Legs.steady(points @ effects))


def chosen_input(named: str | None, inputs: Sequence[str]) -> str:
    if named is None and len(inputs) != 1:
        choice = f"one of {', '.join(inputs)}" if inputs else "an input, but no event depends on one"
        raise DecompError(f"Say which input the load is, as input=NAME. It must be {choice}.")
    return named or inputs[0]


def checked(name: str, value: float, lowest: float = -math.inf) -> float:
    if isinstance(value, str | None) or not math.isfinite(value) or value < lowest:
        least = f" of at least {lowest:g}" if lowest > -math.inf else ""
        raise DecompError(f"{name} must be a finite number{least}, not {value!r}.")
    return value
