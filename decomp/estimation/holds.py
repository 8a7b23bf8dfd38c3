"""Finds a logger that repeats a slow sensor's last reading (a zero-order hold), so that each reading counts once.

A held sensor changes at a fixed period, and by any amount. A quantised one repeats itself for runs of any length, or,
on a ramp, moves by equal steps. A run of a given length m comes by chance about once in m, so one that keeps the period
is worth log(m) nats for a hold.
"""

import math
from collections.abc import Sequence

import numpy as np

from submodels.jit import compiled
from submodels.tiles import Array, Indices

# In nats. A log starts at the threshold `_BELIEVED`, since a logger that holds does so from its first row.
_BELIEVED, _SUREST, _BROKEN = 8.0, 20.0, 8.0
_JITTER = 0.1  # of the period, but at least one row
_UNLIKE = 0.25  # share by which two moves differ if they are not the same step
_VALUE, _RUN, _MOVE, _PERIOD, _NATS, _RUNS = range(6)


class Holds:
    """Detects a zero-order hold in each of the sensors' `columns`."""

    KEPT = ("_state",)

    def __init__(self, columns: Sequence[int]) -> None:
        self._columns, self._state = np.array(columns, np.int64), np.zeros((len(columns), 6))
        self._state[:, _VALUE], self._state[:, _NATS] = np.nan, _BELIEVED

    def drop_repeats(self, readings: Array) -> None:
        """Blank the held repeats in `readings[row, column]`.

        One in each period stays, so a stuck sensor is still seen.
        """
        _drop_repeats(self._state, self._columns, readings)


@compiled
def _drop_repeats(state: Array, columns: Indices, readings: Array) -> None:
    for row in range(len(readings)):
        for sensor in range(len(columns)):
            own, reading = state[sensor], readings[row, columns[sensor]]
            if math.isnan(reading):
                continue
            run, period = own[_RUN], own[_PERIOD]
            if reading == own[_VALUE]:
                if own[_NATS] > _BELIEVED and run % period:
                    readings[row, columns[sensor]] = math.nan
                own[_RUN] += 1
                continue
            move = abs(reading - own[_VALUE])
            if run:
                periods = max(round(run / period), 1) if period else 0
                kept = min(run, period) > 1 and abs(run - periods * period) <= periods * max(1.0, _JITTER * period)
                if kept and periods == 1:
                    if abs(move - own[_MOVE]) > _UNLIKE * max(move, own[_MOVE]):
                        worth = math.log(period if run == period else max(period / 3, 1.0))
                        own[_NATS] = min(own[_NATS] + worth, _SUREST)
                    own[_PERIOD] = max(period, run) if own[_NATS] > _BELIEVED and run <= period + 1 else run
                elif own[_RUNS] < 2 and run > period:  # the log may have begun part way through the first run
                    own[_PERIOD] = run
                elif not (kept and own[_NATS] > _BELIEVED):  # a held sensor too can read the same twice
                    own[_NATS] = max(own[_NATS] - _BROKEN, 0.0)
                    own[_PERIOD] = period if own[_NATS] > _BELIEVED else run
                own[_RUNS] += 1
            own[_VALUE], own[_RUN], own[_MOVE] = reading, 1.0, move
