"""The ways in which a sensor can fail."""

from collections.abc import Callable
from typing import NamedTuple

import sympy

from submodels.scale import Scale


class SensorFault(NamedTuple):
    """`reads` gives the reading from the true value and the fault's present size."""

    reads: Callable[[sympy.Basic, sympy.Basic], sympy.Basic]
    scale: Scale


SENSOR_FAULTS = {
    "bias": SensorFault(lambda value, offset: value + offset, Scale.around(0.0)),
}
