"""What flying takes: the power to hover, and a simulated flight."""

import math

import numpy as np
from numpy.typing import NDArray

from decomp import DecompError, Model, Steady
from rover_eps.cells.common import HIGHEST_READING

GRAVITY = 9.80665  # m/s^2
_NOMINAL_VOLTS = 3.7
_SECONDS, _ON_THE_GROUND, _CLIMB_SECONDS = 3600, 15, 12
_CLIMB, _LEGS, _GUSTS = 1.25, (0.92, 1.0, 1.12), 0.05  # of the hover power


def hover(
    mass: float, rotor_area: float, density: float = 1.225, efficiency: float = 0.5, spread: float = 0.15
) -> Steady:
    """The battery power that a multirotor needs to hover, as a future load.

    It is momentum theory's `weight ** 1.5 / sqrt(2 * density * rotor_area)`, divided by the efficiency.

    Args:
        mass: The take-off mass, in kg.
        rotor_area: The area that all rotors sweep, in m^2.
        density: The air's density, in kg/m^3.
        efficiency: The share of the battery's power that ideal rotors would need.
        spread: The power's standard deviation, as a fraction of it.

    Returns:
        A steady load of the power `P`, in watts, to pass to `run` as `load`.

    Examples:
        >>> import rover_eps
        >>> load = rover_eps.hover(mass=3.6, rotor_area=0.36)
        >>> round(load.value), round(load.spread)
        (447, 67)
    """
    for name, value, unit in (("mass", mass, "kg"), ("rotor_area", rotor_area, "m^2"), ("density", density, "kg/m^3")):
        if not 0 < value < math.inf:
            raise DecompError(f"{name} must be in {unit}, finite and above zero; not {value:g}.")
    if not 0 < efficiency <= 1:
        raise DecompError(f"efficiency must be a fraction above 0 and at most 1, not {efficiency:g}.")
    if not 0 <= spread < 1:
        raise DecompError(f"spread must be a fraction of the power, from 0 to below 1; not {spread:g}.")
    weight = mass * GRAVITY
    power = weight * math.sqrt(weight / (2 * density * rotor_area)) / efficiency
    return Steady(power, spread * power, input="P")


def survey_flight(model: Model, random: np.random.Generator) -> dict[str, NDArray[np.float64]]:
    """A wait on the ground, a climb, then legs at three speeds in gusty air."""
    effort = [0.0] * _ON_THE_GROUND + [_CLIMB] * _CLIMB_SECONDS
    while len(effort) < _SECONDS:
        effort += [random.choice(_LEGS)] * random.integers(20, 61)
    cells = sum(sensor.range[1] for name, sensor in model.sensors.items() if name.startswith("V")) / HIGHEST_READING
    hovering = cells * _NOMINAL_VOLTS * model.inputs["i"].typical
    gusts = random.normal(1.0, _GUSTS, len(effort))
    return {"time": np.arange(len(effort), dtype=float), "P": hovering * np.array(effort) * gusts}
