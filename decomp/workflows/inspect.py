"""How a log is read, without running anything on it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from decomp.logs.formats.protocol import LogFormat
from decomp.systems.opening import AnySystem, logged, open_logs


@dataclass(frozen=True)
class Variable:
    """A column's summary, in the system's unit and sign. `column` is its header, or else a position such as `#4`."""

    column: str
    unit: str
    flipped: bool
    missing: int
    min: float | None
    max: float | None
    mean: float | None


@dataclass(frozen=True)
class Inspection:
    """How a log is read, as `inspect` reports it.

    Attributes:
        system: The model's name.
        rows: The number of rows that were read.
        start: The time of the first row, in seconds on the log's clock.
        duration: The seconds from the first row to the last.
        time_column: The column that the time was read from.
        variables: For each input and sensor: its `column`, its `unit`, whether its sign was `flipped`, how many values
            are `missing`, and their `min`, `max` and `mean` in the system's unit and sign.
        options: The system's options that were inferred from the log.
        notices: What was assumed or dropped.

    Examples:
        >>> import decomp
        >>> log = {"time (min)": [0, 1, 2], "i": [0.0, 2.0, 2.0], "V": [4.1, None, 3.9]}
        >>> inspection = decomp.inspect("cell", log)
        >>> inspection.rows, inspection.duration, inspection.variables["V"].missing
        (3, 120.0, 1)
    """

    system: str
    rows: int
    start: float
    duration: float
    time_column: str
    variables: dict[str, Variable]
    options: dict[str, Any]
    notices: list[str]

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, with the same fields."""
        return {"format": 1, **asdict(self)}


def inspect(
    system: AnySystem,
    log: Any,
    *,
    settings: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    log_format: LogFormat | str | None = None,
    where: Mapping[str, object] | None = None,
) -> Inspection:
    """Read a whole log as `run` would, and say which columns were taken, what they hold and what was assumed.

    Args:
        system: A `Model`, a `System`, a registered name such as "cell", the path of a model file, or "file.py:name".
        log: A file, a data frame or a mapping of arrays.
        settings: The system's options and parameter values, by name, as `load` takes them.
        columns: The log's header for each variable whose column is not found by its name.
        log_format: A `LogFormat`, or its name, for files of a kind that decomp does not read by itself.
        where: Picks one battery, channel or test from a file that holds several: the value of a column, by its header.

    Returns:
        A summary of the log, as the system sees it.

    Examples:
        >>> import decomp
        >>> log = {"time": [0, 1, 2], "Current (mA)": [0, 2000, 2000], "Voltage": [4.1, 4.0, 3.9]}
        >>> current = decomp.inspect("cell", log).variables["i"]
        >>> current.column, current.max, current.unit
        ('Current (mA)', 2.0, 'A')
    """
    model, opened = open_logs(system, [log], settings, columns, log_format, where)
    (table,) = opened
    rows, start, end = 0, 0.0, 0.0
    count, mean = np.zeros((2, len(table.bindings)))
    lowest, highest = np.full((2, len(table.bindings)), np.nan)
    for block in table.blocks():
        values = np.array(list(block.columns.values())).reshape(-1, len(block.time))
        start, end, rows = start if rows else block.time[0], block.time[-1], rows + len(block.time)
        lowest = np.fmin(lowest, np.fmin.reduce(values, axis=1))
        highest = np.fmax(highest, np.fmax.reduce(values, axis=1))
        before, count = count, count + (~np.isnan(values)).sum(axis=1)
        share = 1 / np.maximum(count, 1)  # a running mean, since a sum of huge readings could overflow
        mean = mean * (before * share) + np.nansum(values * share[:, None], axis=1)

    declared = logged(model)
    variables = {}
    for at, (name, binding) in enumerate(table.bindings.items()):
        low, high, average = (float(each[at]) if count[at] else None for each in (lowest, highest, mean))
        unit, missing = declared[name].unit, rows - int(count[at])
        variables[name] = Variable(binding.heading.spelling, unit, binding.sign < 0, missing, low, high, average)
    time, notices = table.time_column.heading.spelling, list(table.notices)
    return Inspection(model.name, rows, float(start), float(end - start), time, variables, opened.inferred, notices)
