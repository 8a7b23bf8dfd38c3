"""Any number of rows in bounded memory. Neighbours are merged into their extremes, so that no spike is lost."""

from typing import NamedTuple

import numpy as np

CLOSE_UP = 160  # rows on either side of a moment of interest
_MOST_CLOSE_UPS = 4
_GAP = 20  # of the steps beside it, beyond which a line is broken


class Bins(NamedTuple):
    """Each stands for the rows from its number in `rows` on. `lows` and `highs` are `[bin, column]`."""

    rows: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    lows: np.ndarray
    highs: np.ndarray

    @property
    def thinned(self) -> bool:
        return bool((self.ends > self.starts).any())

    @property
    def peaks(self) -> np.ndarray:
        """The extreme that is further from zero."""
        return np.where(-self.lows > self.highs, self.lows, self.highs)

    def columns(self, chosen: slice) -> "Bins":
        return self._replace(lows=self.lows[:, chosen], highs=self.highs[:, chosen])

    def between(self, start: float, end: float) -> "Bins":
        inside = (self.ends >= start) & (self.starts <= end)
        return Bins(*(field[inside] for field in self))

    def merged(self, firsts: np.ndarray) -> "Bins":
        """With a bin from each of these places to the next."""
        lows, highs = np.fmin.reduceat(self.lows, firsts), np.fmax.reduceat(self.highs, firsts)
        return Bins(self.rows[firsts], self.starts[firsts], np.maximum.reduceat(self.ends, firsts), lows, highs)

    def line(self, column: int, bridging: bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Times and values that pass through both extremes of each bin, with NaN at a gap in time.

        A sensor that is slower than the log has bins with no value, so these are bridged unless that is refused.
        """
        known = np.isfinite(self.lows[:, column]) & np.isfinite(self.highs[:, column])
        starts, ends = self.starts[known], self.ends[known]
        lows, highs = self.lows[known, column], self.highs[known, column]
        if len(starts) < 2:
            return np.r_[starts, ends], np.r_[lows, highs]
        falling, steps = np.gradient(lows / 2 + highs / 2) < 0, starts[1:] - ends[:-1]
        # Steps are judged by their neighbours, since a row between two gaps would not be drawn.
        beside = np.maximum(np.r_[np.inf, steps[:-1]], np.r_[steps[1:], np.inf])
        gaps = (steps > _GAP * beside) & (steps > (ends[-1] - starts[0]) / 100)
        gaps |= (np.diff(np.flatnonzero(known)) > 1) & (not bridging)
        values = np.column_stack([np.where(falling, highs, lows), np.where(falling, lows, highs), lows * np.nan])
        drawn = np.column_stack([known[known], (ends > starts) | (highs > lows), np.r_[gaps, False]])
        return np.column_stack([starts, ends, ends])[drawn], values[drawn]


class Envelope:
    """Holds `most` bins, or twice as many single rows; and single rows around the first few moments of interest."""

    def __init__(self, most: int) -> None:
        self._most, self._count, self._waiting = most, 0, 0
        self._parts: list[Bins] = []
        self._close_ups: list[int] = []

    def add(self, times: np.ndarray, values: np.ndarray) -> None:
        """The next rows, as `values[row, column]`."""
        self._parts.append(Bins(self._count + np.arange(len(times)), times, times, values, values))
        self._count, self._waiting = self._count + len(times), self._waiting + len(times)
        if self._waiting > 2 * self._most:  # the latest rows stay single, since an alarm may follow them
            self._parts, self._waiting = [self._thinned([*self._close_ups, self._count])], 0

    def close_up(self) -> None:
        """Keep every row around the latest."""
        if len(self._close_ups) < _MOST_CLOSE_UPS:
            self._close_ups.append(self._count)

    def bins(self) -> Bins:
        return self._thinned(self._close_ups)

    def _thinned(self, spared: list[int]) -> Bins:
        bins = Bins(*map(np.concatenate, zip(*self._parts, strict=True)))
        if self._count <= 2 * self._most:  # a pair's extremes take as much room as the pair
            return bins
        width = 1 << ((self._count - 1) // self._most).bit_length()  # it doubles, so that old bins nest in new ones
        near = (np.abs(bins.rows[:, None] - np.array(spared)) <= CLOSE_UP).any(axis=1)
        return bins.merged(np.flatnonzero(near | (np.diff(bins.rows // width, prepend=-1) > 0)))


def thinned(times: np.ndarray, values: np.ndarray, most: int) -> Bins:
    envelope = Envelope(most)
    envelope.add(times, values)
    return envelope.bins()
