"""A whole log, and the short way to get one. Light to import: the readers are loaded on first use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np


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
    origin: float | None = None
    """The Unix time at which `time` is 0, where the log has dates or Unix time."""


class Block(NamedTuple):
    """Some rows of a `Log`, and never none."""

    time: np.ndarray
    columns: dict[str, np.ndarray]


def read_log(
    source: object,
    required: Sequence[str],
    optional: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
) -> Log:
    """Read `time` and the named variables from a file, a data frame or a mapping of arrays.

    `columns` gives a variable's header where that is not its name: `-HEADER` flips the sign, and `#4` is
    the fourth column. Only time is converted; `decomp.reading` reads a log in a system's units and signs.
    Raises `LogError` with the source, the place and the remedy.

    >>> read_log({"t": [0, 1], "amps": [-2, -3]}, ["i"], columns={"time": "t", "i": "-amps"}).columns
    {'i': array([2., 3.])}
    """
    from decomp.logs.columns import Wanted
    from decomp.logs.read import OpenLog
    from decomp.logs.survey import Survey

    wanted = {name: Wanted(required=name in required) for name in (*required, *optional)}
    return OpenLog(Survey(source, list(wanted), columns), wanted).read()
