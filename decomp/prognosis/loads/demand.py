"""What the prognoser asks of a load model."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from decomp.errors import DecompError
from decomp.prognosis.past import PastLoad
from submodels.simulation.crossings import Legs
from submodels.tiles import Array


class Demand(NamedTuple):
    """The future of some inputs: their `mean`, plus the `legs` that standard normal `[sample, dimension]` points give.

    `weight` is the integral of a factor on the legs' levels up to so many seconds ahead, as `[time, input]`.
    All samples add the `ripple[level, input]` to the mean, round and round, each level for `hold` seconds.
    If it `finishes`, the work is done when the last leg but one ends.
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
    @property
    def input(self) -> str | None:
        """The one input or planned input that it is about, if it names one."""

    @property
    def memory(self) -> float:
        """How many seconds of the past it reads."""

    def demands(self, past: PastLoad) -> Mapping[str | None, Demand]:
        """One under `None`, or one for each of several cases. Inputs that they leave out are inferred from the past."""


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
