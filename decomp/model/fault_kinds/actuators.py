"""How an actuator can fail, so that the machine does not get the input that was logged."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np
import sympy

from decomp.model.fault_kinds.kind import NOT_STUCK, FaultKind, held, width
from decomp.model.variables import UNBOUNDED, Bounds, Input
from submodels.identification.scale import Scale
from submodels.tiles import Array


class ActuatorFault(FaultKind):
    of_input = True

    @abstractmethod
    def gives(self, command: sympy.Basic, size: sympy.Basic, bounds: Bounds) -> sympy.Basic:
        """What the machine gets."""

    def nudged(self, healthy: Array, magnitude: float, scale: Scale) -> Any:
        """What the machine gets rises, even at a bound."""
        return healthy + magnitude * (np.abs(healthy) + 1)


class ActuatorGain(ActuatorFault):
    name, doses = "gain", (True,)

    def gives(self, command: sympy.Basic, size: sympy.Basic, bounds: Bounds) -> sympy.Basic:
        return _limited(size * command, command, bounds)

    def scale(self, declared: Input) -> Scale:
        return Scale("difference", 1.0)

    def unit(self, declared: Input) -> str:
        return ""

    def typical_magnitude(self, declared: Input, scale: Scale) -> float:
        return 1.0

    def nudged(self, healthy: Array, magnitude: float, scale: Scale) -> Any:
        return healthy + magnitude * healthy

    def drawn_size(self, amount: float, factor: float, seconds: float, scale: Scale) -> float:
        return factor


class ActuatorBias(ActuatorFault):
    name = "bias"

    def gives(self, command: sympy.Basic, size: sympy.Basic, bounds: Bounds) -> sympy.Basic:
        return _limited(command + size, command, bounds)

    def scale(self, declared: Input) -> Scale:
        lowest, highest = _travel(declared)
        return Scale("difference", 0.0, lowest - highest, highest - lowest)

    def typical_magnitude(self, declared: Input, scale: Scale) -> float:
        return (scale.highest if math.isfinite(scale.highest) else width(declared.covered) or math.inf) / 2

    def drawn_size(self, amount: float, factor: float, seconds: float, scale: Scale) -> float:
        return float(np.clip(amount, scale.lowest, scale.highest))


class PositionFault(ActuatorFault):
    """Its size is a position of the actuator."""

    def size_limits(self, declared: Input, scale: Scale) -> Bounds:
        return scale.lowest, scale.highest

    def least_felt(self, commands: Array) -> float:
        """The lowest size that makes a difference under these commands."""
        return -math.inf


class LeakingActuator(PositionFault):
    """It does not close beyond its size."""

    name, directions = "leak", "+"

    def gives(self, command: sympy.Basic, size: sympy.Basic, bounds: Bounds) -> sympy.Basic:
        return sympy.Max(command, size, evaluate=False)

    def scale(self, declared: Input) -> Scale:
        return Scale("reading", -2 * NOT_STUCK, *_travel(declared))

    def least_felt(self, commands: Array) -> float:
        return float(commands.min())


class StuckActuator(PositionFault):
    name, sticks, doses = "stuck", True, (False, True)

    def gives(self, command: sympy.Basic, size: sympy.Basic, bounds: Bounds) -> sympy.Basic:
        return held(command, size)

    def scale(self, declared: Input) -> Scale:
        return Scale("reading", 2 * NOT_STUCK, *_travel(declared))


# In the order in which they act on a command.
INPUT_FAULTS = {kind.name: kind for kind in (ActuatorGain(), ActuatorBias(), LeakingActuator(), StuckActuator())}


def _travel(declared: Input) -> Bounds:
    return (
        (declared.modes[0], declared.modes[-1]) if declared.modes and declared.bounds == UNBOUNDED else declared.bounds
    )


def _limited(value: sympy.Basic, command: sympy.Basic, bounds: Bounds) -> sympy.Basic:
    """Within the bounds; or no further out than the command, so that a fault of no size changes nothing."""
    for inward, outward, end in ((sympy.Max, sympy.Min, bounds[0]), (sympy.Min, sympy.Max, bounds[1])):
        if math.isfinite(end):
            value = inward(value, outward(command, end, evaluate=False), evaluate=False)
    return value
