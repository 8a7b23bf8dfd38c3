"""How a log is read, without running anything on it."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from decomp.logs.formats.protocol import LogFormat
from decomp.systems.opening import AnySystem, logged, open_logs


@dataclass(frozen=True)
class Variable:
    """In the system's unit and sign. `column` is the header, or a position such as `#4` where there is none."""

    column: str
    unit: str
    flipped: bool
    missing: int
    min: float | None
    max: float | None
    mean: float | None


@dataclass(frozen=True)
class Inspection:
    """`options` are those that were inferred from the log. Times are seconds on its clock."""

    system: str
    rows: int
    start: float
    duration: float
    time_column: str
    variables: dict[str, Variable]
    options: dict[str, Any]
    notices: list[str]

    def to_dict(self) -> dict[str, Any]:
        return {"format": 1, **asdict(self)}


def inspect(
    system: AnySystem,
    log: Any,
    *,
    settings: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    log_format: LogFormat | str | None = None,
) -> Inspection:
    """Read a whole log as `run` would, and say which columns were taken, what they hold and what was assumed."""
    model, opened = open_logs(system, [log], settings, columns, log_format)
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
