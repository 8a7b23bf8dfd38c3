"""When a logged margin ran out."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from submodels.tiles import Array, Flags

_NOISE_ROWS, _FEWEST_FOR_NOISE = 200, 20
_BAND = 4.0  # standard deviations of the noise
_JUST_SHORT = 0.01  # of the margin's range
_LAST_STRETCH = 0.02  # of the run
_LAST_ROWS = 3


class Crossing(NamedTuple):
    """`short` is true if the run was stopped just before the margin ran out."""

    time: float
    short: bool


def crossing(times: Array, margin: Array, stop: float, steady: Flags) -> Crossing | None:
    """When no margin was left; or else the closest row, if the run was stopped, at `stop`, just short.

    Between rows under a `steady` load the margin falls in a line. After a move of the load it may have leapt.
    """
    read = np.isfinite(margin)
    times, steady, margin = times[read], steady[read], margin[read]
    if (margin <= 0).any():
        return Crossing(_through_noise(times, margin, int(np.argmax(margin <= 0)), steady), short=False)
    rows = int(np.searchsorted(times, stop, side="right"))
    if not rows:
        return None
    # A sensor may be read a moment after the load, so the row after the stop counts too.
    first = max(rows - _LAST_ROWS, 0)
    closest = first + int(np.argmin(margin[first : rows + 1]))
    stretch = np.searchsorted(times, times[closest] - _LAST_STRETCH * (stop - times[0]))
    closing = margin[max(stretch - 1, 0) : closest + 1].max() - margin[closest]
    within_reach = max(min(_JUST_SHORT * np.ptp(margin), closing), _BAND * _noise(margin, closest))
    return Crossing(float(times[closest]), short=True) if margin[closest] <= within_reach else None


def _through_noise(times: Array, margin: Array, first: int, steady: Flags) -> float:
    """On a slow approach noise crosses early, and then back. A line through those rows tells the true time."""
    band = _BAND * _noise(margin, first)
    # Noise may take a single row just outside the band, but not most of five, nor one far outside.
    clear = np.flatnonzero((np.abs(median_filter(margin, 5, mode="nearest")) > band) | (np.abs(margin) > 2 * band))
    begin, end = clear[clear < first].max(initial=-1) + 1, clear[clear >= first].min(initial=len(margin))
    if not (margin[first:end] > 0).any():
        rows = [first, first - 1] if first and steady[first] else [first]
        return float(np.interp(0.0, margin[rows], times[rows]))
    near = slice(max(begin - (end - begin) // 2, 0), end)
    slope, level = np.polyfit(times[near] - times[first], margin[near], 1)
    return float(np.clip(times[first] - level / slope, times[begin], times[end - 1]) if slope < 0 else times[first])


def _noise(margin: Array, row: int) -> float:
    """The standard deviation just before a row, from the median second difference, which ignores trends and steps."""
    recent = margin[max(row - _NOISE_ROWS, 0) : row + 1]
    if len(recent) < _FEWEST_FOR_NOISE:
        return 0.0
    return float(1.4826 * np.median(np.abs(np.diff(recent, 2))) / np.sqrt(6))
