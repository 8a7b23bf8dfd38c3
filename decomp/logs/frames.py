"""From a data frame or a mapping of arrays to a table, without importing the frame's library."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from decomp.errors import LogError
from decomp.logs.columns import Choice, label, locate
from decomp.logs.table import Cells, Table


def split_frame(frame: Any, choices: Mapping[str, Choice], notices: list[str]) -> Table:
    if hasattr(frame, "get_columns"):  # Polars
        items = [(series.name, series) for series in frame.get_columns()]
    elif hasattr(frame, "items"):  # pandas, or a mapping
        items = list(frame.items())
    else:
        raise LogError(f"a {type(frame).__name__} is no log. Give a path, a data frame or a dict of arrays.")
    headers = [str(header).strip() for header, _ in items]
    positions = locate(headers, choices, notices)
    labels = {variable: label(headers, index) for variable, index in positions.items()}
    cells = {variable: _cells(items[index][1], labels[variable]) for variable, index in positions.items()}

    rows = len(cells["time"])
    for variable, column in cells.items():
        if len(column) != rows:
            raise LogError(f"column {labels[variable]} has {len(column)} rows and time has {rows}. Align them.")
    if not rows:
        raise LogError("the log is empty. It needs at least one row.")
    return Table(cells, labels, range(1, rows + 1))


def _cells(column: Any, name: str) -> Cells:
    values = np.asarray(column, dtype=None if hasattr(column, "dtype") else object)
    if values.ndim != 1:
        raise LogError(f"column {name} has shape {values.shape}. Give one value for each row.")
    if values.dtype.kind in "mM":
        raise LogError(f"column {name} holds dates or durations. Convert them to plain seconds.")
    if values.dtype.kind in "biuf":
        return np.ma.filled(np.ma.array(values, np.float64, mask=np.ma.getmask(column)), np.nan)
    return [str(int(value) if isinstance(value, bool) else value) for value in values]
