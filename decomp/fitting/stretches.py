"""Cuts logs into stretches that can each be simulated from one initial state."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decomp.errors import LogError
from decomp.estimation.columns import log_columns, out_of_range
from decomp.estimation.conditioning import is_pause
from decomp.logs import Log
from decomp.model.model import Model
from submodels.tiles import Array

FEWEST_ROWS = 10
_MOST_STRETCHES = 12  # shared among the logs, of which each gives at least one


class Stretch(NamedTuple):
    """`readings[row, column]` has NaN where nothing valid was read; `held` has the nearest earlier value there."""

    log: int
    times: Array
    readings: Array
    held: Array


def stretches_of(model: Model, logs: Sequence[Log]) -> list[Stretch]:
    """The longest ones. What a machine did in a pause is unknown, so a new stretch starts after each."""
    pauses_matter = any(declared.idle is not None for declared in model.inputs.values())
    stretches = []
    for number, log in enumerate(logs):
        if len(log.time) < FEWEST_ROWS:
            raise LogError(f"{log.source} has {len(log.time)} rows. A fit needs at least {FEWEST_ROWS}.")
        readings = np.column_stack([log.columns[name] for name in log_columns(model)])
        readings[out_of_range(model, readings)] = np.nan
        steps = np.diff(log.time)
        cuts = np.flatnonzero(is_pause(steps, np.maximum(np.roll(steps, 1), np.median(steps))) & pauses_matter) + 1
        pieces = [
            Stretch(number, log.time[rows], readings[rows], _held(readings[rows]))
            for rows in np.split(np.arange(len(log.time)), cuts)
            if len(rows) >= FEWEST_ROWS and not np.isnan(readings[rows]).all(axis=0).any()
        ]
        if not pieces:
            raise LogError(f"{log.source} has no {FEWEST_ROWS} rows in a row with valid readings of every column.")
        stretches += sorted(pieces, key=lambda piece: -len(piece.times))[: max(_MOST_STRETCHES // len(logs), 1)]
    return stretches


def _held(readings: Array) -> Array:
    present = ~np.isnan(readings)
    rows = np.where(present, np.arange(len(readings))[:, None], present.argmax(axis=0))
    return np.take_along_axis(readings, np.maximum.accumulate(rows, axis=0), axis=0)
