"""Where the logs are, and how predictions on them are scored."""

import os
from pathlib import Path

import numpy as np

DATA = Path(os.environ.get("DECOMP_DATA", Path(__file__).parents[2] / "shared" / "data"))
NASA_COLUMNS = {"time": "time_s", "i": "current_A", "V": "voltage_V"}


def scored(predictions, start, end, after=-np.inf):
    """Those from 100 s into a discharge to 90 % of it."""
    return [p for p in predictions if max(start + 100, after) <= p.time <= start + 0.9 * (end - start)]


def relative_accuracy(predictions, end):
    """The mean of 1 - |median - truth| / truth, each at least 0."""
    errors = [1.0 if p.p50 is None else abs(p.p50 / (end - p.time) - 1) for p in predictions]
    return float(np.mean(1 - np.minimum(errors, 1.0)))


def coverage(predictions, end):
    """The share whose 5 % to 95 % interval holds the truth."""
    held = [p.p05 is not None and p.p05 <= end - p.time <= (p.p95 or np.inf) for p in predictions]
    return float(np.mean(held))
