"""Where the logs are that the product is scored on, and the model files and made-up cases that go with them."""

import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from decomp import Prediction
from decomp.workflows.evaluate.metrics import coverage, relative_accuracy, relative_width, scored

DATA = Path(os.environ.get("DECOMP_DATA", Path(__file__).parents[2] / "shared" / "data"))
MODELS, CASES = DATA.parent / "models", DATA.parent / "cases"
NASA_COLUMNS = {"time": "time_s", "i": "current_A", "V": "voltage_V"}


class Scores(NamedTuple):
    """Of one log's predictions: the relative accuracy, and the 90 % interval's coverage and relative width."""

    accuracy: float
    coverage: float
    width: float


def scores_of(predictions: Sequence[Prediction], start: float, end: float, after: float = -math.inf) -> Scores:
    counted = scored(predictions, start, end, after)
    return Scores(relative_accuracy(counted, end), coverage(counted, end), relative_width(counted, end))
