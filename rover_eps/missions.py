"""Simulated loads, for when `decomp simulate` is given none."""

import numpy as np
from numpy.typing import NDArray

from decomp import Model

_SECONDS = 12_000
# Watts for each cell.
_IDLE, _DRIVES = 0.25, (4.5, 6.3, 8.3)
_TURNING = 1.45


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


def pulsed_discharge(model: Model, random: np.random.Generator) -> dict[str, NDArray[np.float64]]:
    """Two minutes of rest, then ten at the typical current, over and over."""
    time = np.arange(_SECONDS, dtype=float)
    return {"time": time, "i": np.where(time % 720 < 120, 0.0, model.inputs["i"].typical)}
