"""How a sensor can fail."""

from typing import Any

import sympy

from decomp.model.fault_kinds.kind import NOT_STUCK, FaultKind, held, width
from decomp.model.variables import Sensor
from submodels.identification.scale import Scale
from submodels.tiles import Array

_SHARE_OF_READINGS = 1 / 6  # about one standard deviation of what the sensor read while healthy
# Steady logs cover little, which does not make a larger bias unlikely: in noise deviations, and of the reading.
_LEAST_OFFSET, _LEAST_SHARE = 5.0, 0.05


class SensorFault(FaultKind):
    of_sensor = True

    def reads(self, value: sympy.Basic, effect: sympy.Basic) -> sympy.Basic:
        """The reading, from the true value and the fault's present effect."""
        return value + effect

    def scale(self, declared: Sensor) -> Scale:
        return Scale.around(0.0)


class SensorBias(SensorFault):
    name = "bias"

    def typical_magnitude(self, declared: Sensor, scale: Scale) -> float:
        share = 1.0 if SensorGain.name in declared.faults else _LEAST_SHARE  # or the default would favour the gain
        ends = min(declared.covered, declared.range, key=width)
        return max(_SHARE_OF_READINGS * width(ends), _LEAST_OFFSET * declared.noise, share * max(map(abs, ends)))


class SensorGain(SensorFault):
    """Its dose is an offset: one in proportion would hold the sensor's noise, and so correlate with its innovations."""

    name = "gain"

    def reads(self, value: sympy.Basic, effect: sympy.Basic) -> sympy.Basic:
        return effect * value

    def scale(self, declared: Sensor) -> Scale:
        return Scale("difference", 1.0)

    def unit(self, declared: Sensor) -> str:
        return ""

    def typical_magnitude(self, declared: Sensor, scale: Scale) -> float:
        return 1.0

    def drawn_size(self, amount: float, factor: float, seconds: float, scale: Scale) -> float:
        return factor


class SensorDrift(SensorFault):
    name, drifts = "drift", True


class StuckSensor(SensorFault):
    name, sticks, size_is_read, correctable, doses = "stuck", True, True, False, ()

    def reads(self, value: sympy.Basic, effect: sympy.Basic) -> sympy.Basic:
        return held(value, effect)

    def scale(self, declared: Sensor) -> Scale:
        return Scale("reading", 2 * NOT_STUCK)

    def nudged(self, healthy: Array, magnitude: float, scale: Scale) -> Any:
        return healthy + magnitude


class IntermittentBias(SensorBias):
    name, flickers, correctable = "intermittent", True, False


SENSOR_FAULTS = {
    kind.name: kind for kind in (SensorBias(), SensorGain(), SensorDrift(), StuckSensor(), IntermittentBias())
}


def can_stick(sensor: Sensor) -> bool:
    return StuckSensor.name in sensor.faults
