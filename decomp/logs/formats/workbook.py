"""Workbooks. A sheet is written out as text, so that its titles, units and footers are found like any file's."""

import csv
import io
from collections.abc import Iterable
from typing import Any

from decomp.errors import LogError, listing, suggestion
from decomp.logs.files import File, check_size, members
from decomp.logs.formats.delimited import Delimited
from decomp.logs.formats.text_layout import Known


def open_sheet(file: File, known: Known, notices: list[str]) -> Delimited:
    """The sheet that the path names, or else the longest with a header that names wanted columns."""
    from python_calamine import CalamineError, CalamineWorkbook

    if file.start(2) == b"PK":
        check_size(sum(member.file_size for member in members(file)), whole=True)
    sheets, failure = {}, LogError("the workbook has no sheet. Save it again.")
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.whole()))
        if file.part and file.part not in book.sheet_names:
            raise LogError(f"the workbook has no such sheet. {suggestion(file.part, book.sheet_names)}")
        for name in [file.part] if file.part else book.sheet_names:
            try:
                sheets[name] = _as_text(book.get_sheet_by_name(name).to_python(skip_empty_area=False), known)
            except LogError as error:
                failure = error
    except CalamineError as error:
        raise LogError(f"the workbook cannot be read ({error}). Save it again, without a password.") from None
    if not sheets:
        raise failure
    best = max(sheets, key=lambda name: (min(sheets[name].layout.names_known, 2), sheets[name].expected_rows))
    if others := [repr(name) for name in sheets if name != best]:
        notices.append(f"Sheet {best!r} was read, and not {listing(others)}; name another as FILE/SHEET.")
    return sheets[best]


def _as_text(rows: Iterable[list[Any]], known: Known) -> Delimited:
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell, row) for row in rows)
    data = text.getvalue().encode()
    return Delimited(File(lambda: io.BytesIO(data), len(data)), "utf-8", known, row_word="row")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return " ".join(value.split())
    return int(value) if isinstance(value, bool) else value
