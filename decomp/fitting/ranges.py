"""The range that a column covered in the logs of a fit."""

from collections.abc import Iterable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from submodels.tiles import Array

_NEAR = 0.25  # of the range: how far beyond it a lone reading is still no outlier


def covered(stretches: Iterable[Array]) -> tuple[float, float]:
    """The lowest and the highest valid reading, but for lone ones far beyond the running medians of three."""
    valid = [each[np.isfinite(each)] for each in stretches]
    medians = np.concatenate(
        [np.median(sliding_window_view(each, 3), axis=1) if len(each) >= 3 else each for each in valid]
    )
    readings, margin = np.concatenate(valid), _NEAR * np.ptp(medians)
    kept = readings[(readings >= medians.min() - margin) & (readings <= medians.max() + margin)]
    return float(kept.min()), float(kept.max())
