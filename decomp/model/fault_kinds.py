"""The ways in which a parameter or a sensor can fail."""

from collections.abc import Callable
from typing import NamedTuple

import sympy

from submodels.scale import Scale

DRIFT_ENDING = "_drift"
_FREE = 1e300  # a sensor that is "stuck" beyond this is not stuck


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
