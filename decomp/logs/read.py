"""Reading a log: split the source into a table, parse its numbers, drop its bad rows."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from decomp.errors import LogError, listing
from decomp.logs.columns import choose
from decomp.logs.delimited import split_text
from decomp.logs.frames import split_frame
from decomp.logs.matlab import is_matlab, read_matlab
from decomp.logs.numbers import parse_numbers
from decomp.logs.rows import rows_to_keep
from decomp.logs.text import read_text


@dataclass(frozen=True, eq=False)
class Log:
    time: np.ndarray
    """Seconds, strictly increasing."""
    columns: dict[str, np.ndarray]
    """By variable, with NaN for a gap. Leaves out time, and optional variables that the log lacks."""
    notices: tuple[str, ...]
    """What was assumed or dropped, in one sentence for each kind."""
    source: str
    """The name to use in messages."""


def read_log(
    source: object,
    required: Sequence[str],
    optional: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
) -> Log:
    """Read `time` and the named variables from a CSV or MATLAB file, a data frame or a mapping of arrays.

    `columns` gives a variable's header where that is not its name: `-HEADER` flips the sign, and `#4` is
    the fourth column. Raises `LogError` with the source, the place and the remedy.

    >>> read_log({"t": [0, 1], "amps": [-2, -3]}, ["i"], columns={"time": "t", "i": "-amps"}).columns
    {'i': array([2., 3.])}
    """
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    name = str(path) if path else "the given table"
    notices: list[str] = []
    try:
        choices = choose(required, optional, columns or {})
        if path and is_matlab(path):
            table = split_frame(read_matlab(path), choices, notices)
        elif path:
            text = read_text(path, [choice.header for choice in choices.values()], notices)
            table = split_text(text, choices, notices)
        else:
            table = split_frame(source, choices, notices)
        values = parse_numbers(table, notices)
        # Subtracting from zero, unlike negating, leaves no -0.0.
        values = {key: 0.0 - column if choices[key].flipped else column for key, column in values.items()}
        keep = rows_to_keep(values["time"], table, notices)
        values = {variable: column[keep] for variable, column in values.items()}
        if empty := [table.labels[variable] for variable, column in values.items() if np.isnan(column).all()]:
            raise LogError(f"column {listing(empty)} has no value in any row. Choose another with --column.")
    except LogError as error:
        raise LogError(f"{name}: {error}") from None
    return Log(values.pop("time"), values, tuple(notices), name)
