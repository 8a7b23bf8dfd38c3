"""From CSV text to a table: finding the separator and the header, and splitting the rows."""

import csv
import re
from collections.abc import Iterator, Mapping
from itertools import chain, pairwise

from decomp.errors import LogError
from decomp.logs.columns import Choice, fold, label, locate
from decomp.logs.numbers import is_number
from decomp.logs.table import Table

HEADER_SEARCH_LINES = 200
_SEPARATORS = "\t;,|"
_ROWS_THAT_FIX_A_FORMAT = 10

Row = tuple[int, list[str]]  # The line that it starts on, and its fields.


def split_text(text: str, choices: Mapping[str, Choice], notices: list[str]) -> Table:
    if not text.strip():
        raise LogError("the log is empty. It needs a header line and at least one row.")
    lines = text.split("\n")
    separators = _SEPARATORS
    if declared := re.fullmatch(r'"?sep=([^"])"?\W*', lines[0], re.IGNORECASE):
        separators, lines[0] = declared[1], ""
    separator, header_line = _find_header(lines[:HEADER_SEARCH_LINES], separators, choices)
    if any(line.strip(f" {separator}") for line in lines[: header_line - 1]):
        notices.append(f"Line {header_line} was taken as the header, and what is above it was skipped.")

    rows = list(_rows(lines, separator, max(header_line, 1)))
    headers = rows.pop(0)[1] if header_line and rows else []
    if not rows:
        raise LogError("the log has no rows below its header. Check that the export finished.")
    headers = [header.strip() for header in headers] or [""] * len(rows[0][1])
    positions = locate(headers, choices, notices)

    # Separators that trail the header name no column, so a row need not have those fields.
    width = 1 + max([*positions.values(), *(index for index, header in enumerate(headers) if header)])
    may_end_in_number = bool(lines[-1]) and width - 1 in positions.values()
    if len(rows) > 1 and (len(rows[-1][1]) < width or (may_end_in_number and _ends_mid_number(rows, width))):
        notices.append(f"The last line ({rows.pop()[0]}) is cut short and was dropped.")
    for line, fields in rows:
        if len(fields) < width or "".join(fields[len(headers) :]).strip():
            raise LogError(
                f"line {line} has {len(fields)} field(s) where {width} are expected. Mend or delete it; "
                f"a cell that holds {separator!r} must be in quotes."
            )
    line_numbers, records = zip(*rows, strict=True)
    columns = list(zip(*records, strict=False))
    return Table(
        cells={variable: columns[index] for variable, index in positions.items()},
        labels={variable: label(headers, index) for variable, index in positions.items()},
        row_numbers=line_numbers,
        separator=separator,
    )


def _find_header(lines: list[str], separators: str, choices: Mapping[str, Choice]) -> tuple[str, int]:
    """The separator and the header's line, which is 0 where the numbers start without one.

    A line that names every wanted column wins; failing that, the line of words above the most numbers.
    """
    wanted = {fold(choice.header) for choice in choices.values() if choice.position is None}
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    best, found = (False, False, 0, 0), (separators[0], filled[0][0] if filled else 0)
    for separator in [mark for mark in separators if any(mark in line for line in lines)]:
        rows = ((number, _fields(line, separator)) for number, line in filled)
        counts = ((number, fields, sum(map(is_number, fields))) for number, fields in rows if any(fields))
        for (number, fields, numbers), (_, _, numbers_below) in pairwise(chain(counts, [(0, [], 0)])):
            named = len(wanted.intersection(map(fold, fields)))
            names_all = 0 < named == len(wanted)
            is_header = named > 0 or numbers == 0 < numbers_below
            if names_all and numbers_below >= len(choices):
                return separator, number
            if (score := (names_all, is_header, numbers_below if is_header else numbers, named)) > best:
                best, found = score, (separator, number if is_header else 0)
    return found


def _fields(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[: csv.field_size_limit()]], delimiter=separator, skipinitialspace=True))


def _rows(lines: list[str], separator: str, line: int) -> Iterator[Row]:
    """The rows from `line` on that are not blank."""
    skipped = line - 1
    # A quote that is never closed swallows the rest of the file, and shows by swallowing this extra line too.
    reader = csv.reader([*lines[skipped:], ""], delimiter=separator, skipinitialspace=True)
    try:
        for fields in reader:
            if fields and skipped + reader.line_num > len(lines):
                if line < len(lines):
                    raise csv.Error
                fields = fields[:-1]  # Only the last line, cut short inside its quotes.
            if any(map(str.strip, fields)):
                yield line, fields
            line = skipped + reader.line_num + 1
    except csv.Error:
        raise LogError(f"line {line} has a cell that never ends. Close or remove its quote.") from None


def _ends_mid_number(rows: list[Row], width: int) -> bool:
    """Whether the last cell stops half way through a number, or has lost some of its column's decimals."""
    recent = rows[-_ROWS_THAT_FIX_A_FORMAT - 1 :]
    *earlier, last = (fields[width - 1].strip() for _, fields in recent if len(fields) >= width)
    if re.fullmatch(r"[-+]|[-+]?[\d.,]+[eE][-+]?", last):
        return True
    *usual, final = (len(re.sub(r"^[^.,]*", "", cell)) for cell in (*earlier, last))
    return usual == usual[:1] * _ROWS_THAT_FIX_A_FORMAT and bool(usual) and final < usual[0]
