"""Which column is the time. Total elapsed time wins over dates, and dates over the time within a step."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import polars as pl

from decomp.errors import LogError
from decomp.logs.headings import Heading, column_flag, fold, heading
from decomp.logs.notes import Notes
from decomp.logs.numbers import Numbers, numbers_in
from decomp.logs.table import CellBlock
from decomp.logs.times import TimeColumn, Times, kind_of, time_column
from decomp.logs.units import common_unit

_TIME = "(time|zeit|temps|tiempo|tempo|时间)"
_TOTAL = re.compile(
    rf"(total|test|total test|elapsed|prog|program|run|running|cumulative) ?{_TIME}|(time )?elapsed|time total"
    "|(测试|总|累计)时间"
)
_PLAIN = re.compile(rf"((rel|relative) ?)?{_TIME}|t|(milli|micro)?sec(ond)?s?|millis")
_STEP = re.compile(rf"(step|cycle|phase|segment) ?{_TIME}|time in step")
_OTHER = re.compile(
    rf"(.* )?({_TIME}|timestamp|stamp|date|datetime|datum|epoch|unix|uptime|utc|clock|ts)( .*)?|ms|minutes|hours"
)
_BY_TOTAL, _BY_PLAIN, _BY_OTHER, _BY_DATE, _BY_STEP = range(5)
_ROWS_TO_COMPARE = 2000
_STRETCHES, _AGREES = 5, 0.25
_UNITS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "days": 86400.0}


def names_time(column: Heading) -> bool:
    return _rank(column, "number") is not None


def is_stepwise(column: Heading) -> bool:
    return bool(_STEP.fullmatch(column.name))


def choose_time(
    columns: Sequence[Heading], head: CellBlock, named: Heading | None, notices: list[str]
) -> list[TimeColumn]:
    """The time column; none if there is none, and several if they are equally likely and disagree."""
    found = [named] if named else _best(columns, head)
    if len(found) != 1:
        return [TimeColumn(column, "number", "s") for column in found]
    (column,) = found
    if not named and fold(column.text) != "time":
        notices.append(f"Time was read from {column.label}.")
    time = time_column(column, head.cells.get(column.index))
    if time.kind == "number" and (shown := _unit_by_dates(time, columns, head)):
        unit, dates = shown
        if named and named.unit != heading(named.text).unit:
            notices.append(f"The dates in {dates.label} say that {column.label} is in {unit}, not {named.unit}.")
        else:
            notices.append(f"{column.label} was read in {unit}, as the dates in {dates.label} show.")
            time = replace(time, unit=unit)
    elif time.kind == "number" and time.unit != column.unit.lower():
        if time.unit != "s" or not (named or column.text == "time"):
            other = column_flag("time", f"{column.spelling}@{'ms' if time.unit == 's' else 's'}")
            notices.append(f"Time has no known unit and was taken to be in {time.unit}; state another as in {other}.")
    elif time.kind == "number" and time.scale != 1:
        notices.append(f"Time was converted from {column.unit} to seconds.")
    if time.kind == "clock" and not _TOTAL.fullmatch(column.name) and not is_stepwise(column):
        days = [other for other in columns if other.name in ("date", "datum", "day") and _holds_days(other, head)]
        if days and isinstance(head.cells[column.index], pl.Series) and time.unit != "mm:ss":
            notices.append(f"The date was read from {days[0].label}.")
            time = replace(time, kind="date", unit=column.unit, day=days[0].index)
    return [time]


def _best(columns: Sequence[Heading], head: CellBlock) -> list[Heading]:
    if exact := [column for column in columns if column.text == "time"]:
        return exact
    ranks = {}
    own = [column for column in columns if not column.foreign]
    for column in own if any(map(names_time, own)) else columns:
        kind = kind_of(head.cells.get(column.index)) if names_time(column) or column.index < 3 else None
        if kind and (rank := _rank(column, kind)) is not None:
            ranks[column] = rank
    if len(ranks) == 1 and _BY_OTHER not in ranks.values():
        return list(ranks)
    spans = {column: _span(column, head) for column in ranks}
    # A column that stands still, or often runs back, is not the time unless it is plainly called so.
    able = [c for c in ranks if spans[c] > 0] or [c for c in ranks if ranks[c] != _BY_OTHER]
    if dated := [spans[c] for c in able if ranks[c] == _BY_DATE]:  # as "charge time" is not, if the dates disagree
        slack = 60 if dated[0] % 60 == 0 else 2  # dates may lack their seconds
        able = [c for c in able if ranks[c] != _BY_OTHER or np.isclose(spans[c], dated[0], rtol=0.05, atol=slack)]
    found = [column for column in able if ranks[column] == min(ranks[other] for other in able)]
    if len(found) > 1 and "t" in (column.text for column in found):
        found = [column for column in found if column.text != "T"]
    agree = all(np.isclose(spans[column], spans[found[0]], rtol=0.01) for column in found)
    return found[:1] if agree else found


def _rank(column: Heading, kind: str) -> int | None:
    if kind == "date":
        return _BY_DATE
    unit = common_unit(column.unit)
    if unit and unit.kind != "s":
        return None
    if is_stepwise(column):
        return _BY_STEP
    if _TOTAL.fullmatch(column.name) or (unit and column.name in ("test", "run", "total")):
        return _BY_TOTAL
    if _PLAIN.fullmatch(column.name):
        return _BY_PLAIN
    return _BY_OTHER if _OTHER.fullmatch(column.name) else None


def seconds_in(column: Heading, table: CellBlock) -> np.ndarray | None:
    """The column's first rows as times; None if they cannot be read so."""
    first = CellBlock({column.index: table.cells[column.index][:_ROWS_TO_COMPARE]}, table.row_numbers)
    with suppress(LogError):
        time = time_column(column, first.cells[column.index])
        if time.kind == "number":
            return numbers_in(first.cells[column.index]) * time.scale
        return Times(time, Numbers(None, Notes()), Notes()).parse(first)
    return None


def runs_backwards(time: TimeColumn, head: CellBlock) -> bool:
    """Whether the newest row comes first."""
    seconds = None
    if time.heading.index in head.cells:
        with suppress(LogError):
            first = {index: head.cells[index][:_ROWS_TO_COMPARE] for index in time.indices}
            seconds = Times(time, Numbers(";", Notes()), Notes()).parse(CellBlock(first, head.row_numbers))
    return seconds is not None and _falls(np.diff(seconds[~np.isnan(seconds)]))


def _falls(steps: np.ndarray) -> bool:
    return bool((steps < 0).sum() > max(20 * (steps > 0).sum(), 1))


def _span(column: Heading, head: CellBlock) -> float:
    """How far the column advances in the first rows; 0 if it runs back as well as on."""
    if (seconds := seconds_in(column, head)) is None:
        return np.inf  # reading it will say what is wrong
    steps = np.diff(seconds[~np.isnan(seconds)])
    steps = (
        -steps if _falls(steps) and ("stamp" in column.name or kind_of(head.cells[column.index]) == "date") else steps
    )
    return float(steps[steps > 0].sum()) if 2 * (steps < 0).sum() < (steps > 0).sum() else 0.0


def _unit_by_dates(time: TimeColumn, columns: Sequence[Heading], head: CellBlock) -> tuple[str, Heading] | None:
    """Another unit than it seemed to have, if the dates beside it pass at that rate; and their column."""
    dated = (c for c in columns if (names_time(c) or c.index < 3) and kind_of(head.cells.get(c.index)) == "date")
    if (dates := next(dated, None)) is None or (seconds := seconds_in(dates, head)) is None:
        return None
    both = np.column_stack([numbers_in(head.cells[time.heading.index][:_ROWS_TO_COMPARE]), seconds])
    both = both[np.isfinite(both).all(axis=1)]
    if len(both) <= _STRETCHES:
        return None
    # By stretches, since the test's clock may stand still in a pause.
    counted, passed = np.diff(both[np.linspace(0, len(both) - 1, _STRETCHES + 1).astype(int)], axis=0).T
    if (counted == 0).any() or (passed == 0).any():
        return None
    rate = float(np.median(passed / counted))
    unit = next((unit for unit, scale in _UNITS.items() if abs(rate / scale - 1) < _AGREES), None)
    return (unit, dates) if unit and not np.isclose(_UNITS[unit], time.scale, atol=0) else None


def _holds_days(column: Heading, head: CellBlock) -> bool:
    cells = head.cells.get(column.index)
    if cells is None or kind_of(cells) != "date":
        return False
    return not pl.Series(cells[:_ROWS_TO_COMPARE]).cast(pl.String).str.contains(r"[1-9]\d?:|:\d?[1-9]").any()
