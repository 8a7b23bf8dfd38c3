"""What a model says of how its healthy sensors repeat themselves, for the stuck-at test."""

import math
from collections.abc import Sequence

import numpy as np

from decomp.model.fault_kinds.sensors import can_stick
from decomp.model.model import Model
from decomp.model.variables import UNBOUNDED, Bounds
from submodels.detection.stuck_at import HealthyRepeats, repeat_chance

_FAR = 1e9  # stands for the end of a variable that has no bound


def healthy_repeats(model: Model, sensors: Sequence[str]) -> HealthyRepeats:
    """Only a sensor that is declared able to stick is tested."""
    chances, longest, limits = np.ones(len(sensors)), np.zeros(len(sensors)), np.zeros((len(sensors), 2))
    for index, name in enumerate(sensors):
        if can_stick(sensor := model.sensors[name]):
            chances[index], longest[index] = repeat_chance(sensor.noise, sensor.resolution), sensor.repeats
            limits[index] = saturation(model, name)
    return HealthyRepeats(chances, longest, limits)


def saturation(model: Model, name: str) -> Bounds:
    """The readings at and beyond which a sensor rests on a limit: of its range, or of what it measures.

    What it measures has a limit if it stays the same while its variables go ever further, within their bounds.
    """
    sensor = model.sensors[name]
    ends = np.array([-2.0, -1.0, 1.0, 2.0])
    values = {}
    for power, variable in enumerate(sensor.measures.names, 1):  # unlike powers, so that no ratio stays the same
        declared = model.states.get(variable) or model.inputs.get(variable)
        far = np.clip(_FAR * np.sign(ends) * np.abs(ends) ** power, *(declared.bounds if declared else UNBOUNDED))
        values[variable] = np.full(4, model.parameters[variable].value) if variable in model.parameters else far
    low, high = np.broadcast_to(sensor.measures.evaluate(values), 4).reshape(2, 2).tolist()
    lowest, highest = sensor.range
    for (value, further), (other, _) in ((low, high), (high, low)):
        if value == further and math.isfinite(value):
            lowest = max(lowest, value) if value < other else lowest
            highest = min(highest, value) if value > other else highest
    return lowest + sensor.resolution / 2, highest - sensor.resolution / 2
