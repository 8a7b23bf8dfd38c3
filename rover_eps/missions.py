"""Simulated loads, for when `decomp simulate` is given none."""

import numpy as np
from numpy.typing import NDArray

from decomp import Model

_SECONDS = 12_000
# Watts for each cell.
_IDLE, _DRIVES = 0.25, (4.5, 6.3, 8.3)
_TURNING = 1.45
# Of the typical motor voltage.
_THROTTLES, _INNER_WHEELS = (0.85, 1.0, 1.15), 0.6
_RAMP_SECONDS = 8


def rover_mission(model: Model, random: np.random.Generator) -> dict[str, NDArray[np.float64]]:
    """From waypoint to waypoint: a turn on the spot, a drive at one of three speeds, and sometimes a stop."""
    power = [_IDLE] * 30
    while len(power) < _SECONDS:
        drive = random.choice(_DRIVES)
        power += [_TURNING * drive] * random.integers(4, 16) + [drive] * random.integers(40, 131)
        if random.random() < 0.3:
            power += [_IDLE] * random.integers(10, 45)
    terrain = random.normal(1.0, 0.03, len(power))
    cells = len(model.planned["P_L"].shares)
    return {"time": np.arange(len(power), dtype=float), "P_L": cells * np.array(power) * terrain}


def driving_mission(model: Model, random: np.random.Generator) -> dict[str, NDArray[np.float64]]:
    """From waypoint to waypoint: a bend to either side, a drive at one of three speeds, and sometimes a stop."""
    throttles = [(0.0, 0.0)] * 30
    while len(throttles) < _SECONDS:
        drive = random.choice(_THROTTLES)
        left, right = random.permutation([drive, _INNER_WHEELS * drive])
        throttles += [(left, right)] * random.integers(8, 20) + [(drive, drive)] * random.integers(40, 131)
        if random.random() < 0.3:
            throttles += [(0.0, 0.0)] * random.integers(15, 45)
    ramp = np.full(_RAMP_SECONDS, 1 / _RAMP_SECONDS)  # a sudden command would draw the stall current
    return {"time": np.arange(len(throttles), dtype=float)} | {
        name: model.inputs[name].typical * np.convolve(side, ramp)[: len(side)]
        for name, side in zip(("u_left", "u_right"), np.transpose(throttles), strict=True)
    }


def pulsed_discharge(model: Model, random: np.random.Generator) -> dict[str, NDArray[np.float64]]:
    """Two minutes of rest, then ten at the typical current, over and over."""
    time = np.arange(_SECONDS, dtype=float)
    return {"time": time, "i": np.where(time % 720 < 120, 0.0, model.inputs["i"].typical)}
