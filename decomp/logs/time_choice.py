"""Which column is the time. Total elapsed time wins over dates, and dates over the time within a step."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import polars as pl

from decomp.errors import LogError
from decomp.logs.headings import Heading, column_flag, fold
from decomp.logs.notes import Notes
from decomp.logs.numbers import Numbers, numbers_in
from decomp.logs.table import CellBlock
from decomp.logs.times import TimeColumn, Times, kind_of, time_column
from decomp.logs.units import common_unit

_TIME = "(time|zeit|temps|tiempo|tempo|时间)"
_TOTAL = re.compile(
    rf"(total|test|total test|elapsed|prog|program|run|running|cumulative) ?{_TIME}|(time )?elapsed|time total"
)
_PLAIN = re.compile(rf"((rel|relative) ?)?{_TIME}|t|(milli|micro)?sec(ond)?s?|millis")
_STEP = re.compile(rf"(step|cycle|phase|segment) ?{_TIME}|time in step")
_OTHER = re.compile(
    rf"(.* )?({_TIME}|timestamp|stamp|date|datetime|datum|epoch|unix|uptime|utc|clock|ts)( .*)?|ms|minutes|hours"
)
_BY_TOTAL, _BY_PLAIN, _BY_OTHER, _BY_DATE, _BY_STEP = range(5)
_ROWS_TO_COMPARE = 2000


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
    if time.kind == "number" and time.unit != column.unit.lower():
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
    for column in columns:
        kind = kind_of(head.cells.get(column.index)) if names_time(column) or column.index < 3 else None
        if kind and (rank := _rank(column, kind)) is not None:
            ranks[column] = rank
    if len(ranks) == 1 and _BY_OTHER not in ranks.values():
        return list(ranks)
    spans = {column: _span(column, head) for column in ranks}
    # A column that stands still, or often runs back, is not the time unless it is plainly called so.
    able = [c for c in ranks if spans[c] > 0] or [c for c in ranks if ranks[c] != _BY_OTHER]
    if dated := [spans[c] for c in able if ranks[c] == _BY_DATE]:  # as "charge time" is not, if the dates disagree
        able = [c for c in able if ranks[c] != _BY_OTHER or np.isclose(spans[c], dated[0], rtol=0.05, atol=2)]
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
    if _TOTAL.fullmatch(column.name):
        return _BY_TOTAL
    if _PLAIN.fullmatch(column.name):
        return _BY_PLAIN
    return _BY_OTHER if _OTHER.fullmatch(column.name) else None


def _span(column: Heading, head: CellBlock) -> float:
    """How far the column advances in the first rows; 0 if it runs back as well as on."""
    first = CellBlock({column.index: head.cells[column.index][:_ROWS_TO_COMPARE]}, head.row_numbers)
    with suppress(LogError):
        time = time_column(column, first.cells[column.index])
        if time.kind == "number":
            seconds = numbers_in(first.cells[column.index]) * time.scale
        else:
            seconds = Times(time, Numbers(None, Notes()), Notes()).parse(first)
        steps = np.diff(seconds[~np.isnan(seconds)])
        return float(steps[steps > 0].sum()) if 2 * (steps < 0).sum() < (steps > 0).sum() else 0.0
    return np.inf  # reading it will say what is wrong


def _holds_days(column: Heading, head: CellBlock) -> bool:
    cells = head.cells.get(column.index)
    if cells is None or kind_of(cells) != "date":
        return False
    return not pl.Series(cells[:_ROWS_TO_COMPARE]).cast(pl.String).str.contains(r"[1-9]\d?:|:\d?[1-9]").any()
