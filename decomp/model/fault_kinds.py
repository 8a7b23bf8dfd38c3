"""The ways in which a parameter, a sensor or an actuator can fail."""

import math
from collections.abc import Callable
from typing import NamedTuple

import sympy

from decomp.model.variables import Bounds
from submodels.identification.scale import Scale

DRIFT_ENDING = "_drift"
_FREE = 1e300  # what is "stuck" beyond this is not stuck


class SensorFault(NamedTuple):
    """`reads` gives the reading from the true value and the fault's present effect.

    A reading that is not `correctable` says nothing about the true value, so no submodel may be driven by it.
    """

    reads: Callable[[sympy.Basic, sympy.Basic], sympy.Basic]
    scale: Scale
    unit: str
    correctable: bool = True


def _offset(value: sympy.Basic, offset: sympy.Basic) -> sympy.Basic:
    return value + offset


def _frozen(value: sympy.Basic, reading: sympy.Basic) -> sympy.Basic:
    return sympy.Piecewise((value, reading > _FREE), (reading, True))


SENSOR_FAULTS = {
    "bias": SensorFault(_offset, Scale.around(0.0), "{}"),
    "gain": SensorFault(lambda value, factor: factor * value, Scale("difference", 1.0), ""),
    "drift": SensorFault(_offset, Scale.around(0.0), "{}/s"),
    "stuck": SensorFault(_frozen, Scale("reading", 2 * _FREE), "{}", correctable=False),
    "intermittent": SensorFault(_offset, Scale.around(0.0), "{}", correctable=False),
}


class InputFault(NamedTuple):
    """`gives` is what the machine gets, from the command, the fault's size and the input's bounds."""

    gives: Callable[[sympy.Basic, sympy.Basic, Bounds], sympy.Basic]
    scale: Callable[[float, float], Scale]  # from the bounds
    unit: str = "{}"
    directions: str = "+-"


def _limited(value: sympy.Basic, command: sympy.Basic, bounds: Bounds) -> sympy.Basic:
    """Within the bounds; or no further out than the command, so that a fault of no size changes nothing."""
    for inward, outward, end in ((sympy.Max, sympy.Min, bounds[0]), (sympy.Min, sympy.Max, bounds[1])):
        if math.isfinite(end):
            value = inward(value, outward(command, end, evaluate=False), evaluate=False)
    return value


# In the order in which they act on a command.
INPUT_FAULTS = {
    "gain": InputFault(
        lambda u, factor, bounds: _limited(factor * u, u, bounds), lambda *_: Scale("difference", 1.0), unit=""
    ),
    "bias": InputFault(
        lambda u, offset, bounds: _limited(u + offset, u, bounds),
        lambda lowest, highest: Scale("difference", 0.0, lowest - highest, highest - lowest),
    ),
    "leak": InputFault(
        lambda u, least, _: sympy.Max(u, least, evaluate=False),
        lambda *bounds: Scale("reading", -2 * _FREE, *bounds),
        directions="+",
    ),
    "stuck": InputFault(lambda u, value, _: _frozen(u, value), lambda *bounds: Scale("reading", 2 * _FREE, *bounds)),
}
