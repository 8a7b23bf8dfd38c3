"""Workbooks. A sheet is written out as text, so that its titles, units and footers are found like any file's."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import polars as pl

from decomp.errors import LogError, listing, suggestion
from decomp.logs.files import File, check_size, members
from decomp.logs.formats.delimited import Delimited
from decomp.logs.formats.text_layout import Known
from decomp.logs.headings import heading
from decomp.logs.table import CellBlock
from decomp.logs.time_choice import is_stepwise, names_time, seconds_in

_DAY_ZERO = datetime(1899, 12, 31)
_SEAM_ROWS, _SEAM_STEPS = 10, 10.0


def open_sheet(file: File, known: Known, notices: list[str]) -> Delimited:
    """The sheet that the path names, or else the longest with a header that names wanted columns."""
    from python_calamine import CalamineError, CalamineWorkbook

    if file.start(2) == b"PK":
        check_size(sum(member.file_size for member in members(file)), whole=True)
    sheets, cells, failure = {}, {}, LogError("the workbook has no sheet. Save it again.")
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.whole()))
        if file.part and file.part not in book.sheet_names:
            raise LogError(f"the workbook has no such sheet. {suggestion(file.part, book.sheet_names)}")
        for name in [file.part] if file.part else book.sheet_names:
            try:
                cells[name] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                sheets[name] = _as_text(cells[name], known)
            except LogError as error:
                failure = error
    except CalamineError as error:
        raise LogError(f"the workbook cannot be read ({error}). Save it again, without a password.") from None
    if not sheets:
        raise failure
    best = max(sheets, key=lambda name: (min(sheets[name].layout.names_known, 2), sheets[name].expected_rows))
    record = _record_around(best, sheets, cells)
    if len(record) > 1:
        notices.append(f"The record goes on from sheet to sheet, so {listing(map(repr, record))} were joined.")
    if others := [repr(name) for name in sheets if name not in record]:
        notices.append(f"Sheet {best!r} was read, and not {listing(others)}; name another as FILE/SHEET.")
    if len(record) == 1:
        return sheets[best]
    later = (row for name in record[1:] for row in cells[name][sheets[name].layout.first_line - 1 :])
    return _as_text([*cells[record[0]], *later], known)


def _record_around(name: str, sheets: Mapping[str, Delimited], cells: Mapping[str, list[list[Any]]]) -> list[str]:
    """The run of sheets with this one's headers, in which each takes up the time where the one before left it."""
    runs: list[list[str]] = []
    for each in (each for each in sheets if sheets[each].headers == sheets[name].headers):
        first = cells[each][sheets[each].layout.first_line - 1 :][:1]
        if runs and _goes_on(sheets[each].headers, [*cells[runs[-1][-1]][-_SEAM_ROWS:], *first]):
            runs[-1].append(each)
        else:
            runs.append([each])
    return next(run for run in runs if name in run)


def _goes_on(headers: Sequence[str], rows: list[list[Any]]) -> bool:
    """Whether every clock makes a usual step into the last row."""
    clocks = [
        each for at, text in enumerate(headers) if names_time(each := heading(text, at)) and not is_stepwise(each)
    ]
    texts = {c.index: pl.Series([str(_cell(row[c.index])) for row in rows if c.index < len(row)]) for c in clocks}
    table = CellBlock(dict(texts), np.arange(len(rows)))
    steps = [np.diff(each) for each in (seconds_in(clock, table) for clock in clocks) if each is not None]
    steps = [each for each in steps if len(each) > 1 and (each[:-1] > 0).any()]
    return bool(steps) and all(0 <= each[-1] <= _SEAM_STEPS * np.nanmax(each[:-1]) for each in steps)


def _as_text(rows: Iterable[list[Any]], known: Known) -> Delimited:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell, row) for row in rows)
    data = text.getvalue().encode()
    return Delimited(File(lambda: io.BytesIO(data), len(data)), "utf-8", known, row_word="row")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return " ".join(value.split())
    if isinstance(value, date) and value.year <= _DAY_ZERO.year + 1:  # a time of 24 hours or more
        value = datetime.fromisoformat(value.isoformat()) - _DAY_ZERO
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 6), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return int(value) if isinstance(value, bool) else value
