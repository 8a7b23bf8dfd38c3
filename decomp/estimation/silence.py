"""Detects a column that stops giving readings, against its own usual interval both in rows and in seconds."""

import math
from typing import NamedTuple

import numpy as np

from submodels.jit import compiled
from submodels.tiles import Array

_OVERDUE, _SILENT = 2.0, 10.0  # usual intervals without a reading
_FIRST_GUESS = 10.0  # rows between readings, until two have come
# The usual interval is the longest of late. It fades with each reading, and one lapse can no more than double it.
_FADING, _GROWTH = 0.98, 2.0
_LAST, _MISSED, _ROWS, _SECONDS, _IS_SILENT = range(5)


class Lapse(NamedTuple):
    """At `time` a column is found `silent`, or is read again. Its reading before that was at `last`, or NaN."""

    time: float
    column: int
    silent: bool
    last: float


class Silence:
    KEPT = ("_state",)

    def __init__(self, columns: int) -> None:
        self._state = np.zeros((columns, 5))
        self._state[:, _LAST] = np.nan

    def follow(self, times: Array, readings: Array) -> tuple[Array, list[Lapse]]:
        """By how many rows each of `readings[row, column]` is overdue; and the lapses among them, in order."""
        found = np.zeros((3, *readings.shape))
        if not _follow(self._state, times, readings, found):
            return found[0], []
        overdue, changes, last = found
        return overdue, [
            Lapse(float(times[row]), column, bool(changes[row, column] > 0), float(last[row, column]))
            for row, column in np.argwhere(changes).tolist()
        ]


@compiled
def _follow(state: Array, times: Array, readings: Array, found: Array) -> bool:
    changed = False
    for row in range(len(times)):
        for column in range(len(state)):
            own, was_silent = state[column], state[column, _IS_SILENT]
            last = own[_LAST]
            rows, seconds = own[_MISSED] + 1, math.inf if math.isnan(last) else times[row] - last
            if math.isnan(readings[row, column]):
                own[_MISSED], usual = rows, own[_ROWS] or _FIRST_GUESS
                if seconds >= _OVERDUE * own[_SECONDS]:
                    found[0, row, column] = max(rows + 1 - _OVERDUE * usual, 0.0)
                if rows >= _SILENT * usual and seconds >= _SILENT * own[_SECONDS]:
                    own[_IS_SILENT] = 1.0
            else:
                if own[_ROWS]:
                    own[_ROWS] = max(_FADING * own[_ROWS], min(rows, _GROWTH * own[_ROWS]))
                    own[_SECONDS] = max(_FADING * own[_SECONDS], min(seconds, _GROWTH * own[_SECONDS] or seconds))
                elif seconds < math.inf:
                    own[_ROWS], own[_SECONDS] = rows, seconds
                own[_LAST], own[_MISSED], own[_IS_SILENT] = times[row], 0.0, 0.0
            if own[_IS_SILENT] != was_silent:
                found[1, row, column], found[2, row, column], changed = own[_IS_SILENT] - was_silent, last, True
    return changed
