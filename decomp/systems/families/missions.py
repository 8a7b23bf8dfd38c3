"""Made-up inputs for any model."""

import numpy as np

from decomp.model.model import Model
from submodels.tiles import Array

_ROWS = 2000
_STEP = 0.3  # of the typical value
_ROWS_AT_A_LEVEL = (20, 80)


def random_steps(model: Model, random: np.random.Generator, rows: int = _ROWS) -> dict[str, Array]:
    """Each input steps about its typical value, within its bounds. A switch stays where it typically is."""
    inputs = {"time": model.max_step * np.arange(rows, dtype=float)}
    for name, declared in model.inputs.items():
        levels = declared.typical * (1 + (0 if declared.modes else _STEP) * random.uniform(-1, 1, rows))
        inputs[name] = np.clip(np.repeat(levels, random.integers(*_ROWS_AT_A_LEVEL, rows))[:rows], *declared.bounds)
    return inputs
