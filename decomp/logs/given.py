"""Rows that a program hands to a live monitor."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from decomp.errors import LogError, listing, suggestion
from decomp.logs.log import Rows


def given_rows(rows: Any, columns: Sequence[str], first_number: int) -> Rows:
    """From a data frame, or a mapping of numbers or of arrays. A column that is left out is a gap."""
    if not isinstance(rows, Mapping):
        if not hasattr(rows, "columns") and not hasattr(rows, "keys"):
            raise LogError(f"A {type(rows).__name__} holds no rows. Give a dict of numbers or arrays, or a data frame.")
        rows = {name: rows[name] for name in (rows.columns if hasattr(rows, "columns") else rows.keys())}
    if "time" not in rows:
        raise LogError(f"The rows have no time. Give it in seconds, as 'time'; they have {listing(map(str, rows))}.")
    try:
        table = np.array([rows["time"], *[rows[name] for name in columns]], float)
    except (KeyError, TypeError, ValueError):
        table = _with_gaps(rows, columns)
    table = table[None] if table.ndim == 1 else table.T
    if table.ndim != 2:
        raise LogError("Give one number for each row in each column.")
    if np.isinf(table).any():
        name = ["time", *columns][np.argmax(np.isinf(table).any(axis=0))]
        raise LogError(f"{name} is infinite. Give NaN or None for a reading that is missing.")
    return Rows(table[:, 0], np.arange(first_number, first_number + len(table)), table[:, 1:], {})


def _with_gaps(rows: Mapping[Any, Any], columns: Sequence[str]) -> np.ndarray:
    missing, spare = [name for name in columns if name not in rows], [str(key) for key in rows if key != "time"]
    for key in set(spare) - set(columns) if missing else ():
        if len(missing) == len(columns) or key.lower() in map(str.lower, missing):
            raise LogError(f"The system has no column {key}. {suggestion(key, missing)}")
    found = []
    for name in ("time", *columns):
        try:
            found.append(np.array(rows[name], float) if name in rows else np.full(np.shape(rows["time"]), np.nan))
        except (TypeError, ValueError):
            raise LogError(f"{name} holds something that is not a number. Give NaN or None for a gap.") from None
        if found[-1].shape != found[0].shape:
            raise LogError(f"{name} has {found[-1].size} values and time has {found[0].size}. Align them.")
    return np.array(found)
