"""What the rest of the product asks of a kind of fault."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import sympy

from decomp.model.variables import UNBOUNDED, Bounds
from submodels.identification.scale import Scale
from submodels.tiles import Array

NOT_STUCK = 1e300  # what is "stuck" beyond this is free


@dataclass(frozen=True)
class FaultKind(ABC):
    """`declared` is the `Parameter`, `Sensor` or `Input` that fails. The defaults are those of a plain offset."""

    name: ClassVar[str]
    of_sensor: ClassVar[bool] = False
    of_input: ClassVar[bool] = False
    directions: ClassVar[str] = "+-"
    drifts: ClassVar[bool] = False
    """Its size is a rate, per second."""
    sticks: ClassVar[bool] = False
    """It holds a signal at one value, so it has no healthy size, and its direction depends on where that is."""
    sets_parameter: ClassVar[bool] = False
    """Its size is the parameter's new value."""
    size_is_read: ClassVar[bool] = False
    """Its size and onset are in the readings themselves, and need no fit."""
    flickers: ClassVar[bool] = False
    """It comes and goes from row to row, so no equation describes it and no filter reads the sensor."""
    correctable: ClassVar[bool] = True
    """The faulty signal still says something of the true value, so a submodel may be driven by it."""
    doses: ClassVar[tuple[bool, ...]] = (False,)
    """The small changes of its subject that resemble it: True for one in proportion, False for an offset."""

    @abstractmethod
    def scale(self, declared: Any) -> Scale:
        """How its size relates to its magnitude."""

    def unit(self, declared: Any) -> str:
        return f"{declared.unit}/s" if self.drifts else str(declared.unit)

    def typical_magnitude(self, declared: Any, scale: Scale) -> float:
        """Where no prior is declared. It is infinite if nothing says."""
        return math.inf

    def size_limits(self, declared: Any, scale: Scale) -> Bounds:
        """Of a size that is to be simulated."""
        return UNBOUNDED

    def nudged(self, healthy: Array, magnitude: float, scale: Scale) -> Any:
        """The value of the fault's variable under a small magnitude, given its subject's healthy values."""
        return scale.size(magnitude)

    def drawn_size(self, amount: float, factor: float, seconds: float, scale: Scale) -> float:
        """For a campaign: the size that moves a signal by an `amount`, or by a `factor`, after so many seconds."""
        return amount / seconds if self.drifts else amount


def held(value: sympy.Basic, at: sympy.Basic) -> sympy.Basic:
    return sympy.Piecewise((value, at > NOT_STUCK), (at, True))


def width(bounds: Bounds) -> float:
    return bounds[1] - bounds[0]
