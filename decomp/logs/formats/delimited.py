"""Text as a source: Polars splits the pieces that are all plain rows, and the csv module the others."""

import csv
import re
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing

import numpy as np
import polars as pl

from decomp.errors import LogError
from decomp.logs.files import File
from decomp.logs.formats.encodings import pieces
from decomp.logs.formats.text_layout import SPACES, Known, find_layout, spaces_to_tabs
from decomp.logs.notes import Notes
from decomp.logs.spellings import is_gap, is_value
from decomp.logs.table import CellBlock, Cells

_TAIL_LINES = 50  # where footers and cut lines are looked for
_ROWS_THAT_FIX_A_FORMAT = 10
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|avg|min(imum)?|max(imum)?|count):?", re.IGNORECASE)

Row = tuple[int, list[str]]  # The line that it starts on, and its fields.


class Delimited:
    def __init__(self, file: File, encoding: str, known: Known, row_word: str = "line") -> None:
        self._file, self._encoding, self.row_word = file, encoding, row_word
        with closing(pieces(file, encoding)) as each:
            text, is_all = next(each)
        self.layout = layout = find_layout(text, known)
        self.headers: Sequence[str] = layout.headers
        self.units: Sequence[str] = layout.units
        self.separator: str | None = layout.separator
        self._delimiter = "\t" if layout.separator == SPACES else layout.separator
        # Separators that trail the header name no column, so a row need not have those fields.
        self._width = max((index + 1 for index, name in enumerate(self.headers) if name), default=len(self.headers))
        share = 1.0 if is_all else len(text[:1000].encode(encoding, "replace")) / 1000 * len(text) / file.size
        self.expected_rows = int(text.count("\n") / share)

    def head(self) -> CellBlock:
        with closing(self._tables(range(self._width), None, Notes())) as tables:
            return next(tables, CellBlock({}, np.zeros(0, int)))

    def tables(self, columns: Sequence[int], time: int, notes: Notes) -> Iterator[CellBlock]:
        return self._tables(sorted(set(columns)), time, notes)

    def _tables(self, columns: Sequence[int], time: int | None, notes: Notes) -> Generator[CellBlock]:
        line, unfinished = self.layout.first_line, ""
        for number, (text, is_last) in enumerate(pieces(self._file, self._encoding)):
            if number == 0:
                text = "".join(text.split("\n", line - 1)[line - 1 :])
            text = unfinished + text
            table, unfinished = self.split(text, line, columns, time, notes, is_last)
            line += text.count("\n") - unfinished.count("\n")
            if len(table.row_numbers):
                yield table

    def split(
        self, text: str, line: int, columns: Sequence[int], time: int | None, notes: Notes, is_last: bool
    ) -> tuple[CellBlock, str]:
        """These columns of a text that starts at that line; and the text of a last row whose quotes are still open."""
        text = spaces_to_tabs(text) if self.separator == SPACES else text
        tail = "\n".join(text.rsplit("\n", _TAIL_LINES)[-_TAIL_LINES:]) if is_last else ""
        plain = self._split_plain(text[: len(text) - len(tail)], columns, time)
        count = 0 if plain is None else len(plain)
        rows, unfinished = _rows(text if plain is None else tail, self._delimiter, line + count, is_last)
        rows = self._data(rows, columns, time, notes, is_last, ends_open=not text.endswith("\n"))
        cells: dict[int, Cells] = {}
        for at, index in enumerate(columns):
            column = pl.Series([fields[index] or None for _, fields in rows], dtype=pl.String)
            cells[index] = column if plain is None else plain.to_series(at).append(column)
        numbers = np.concatenate([np.arange(line, line + count), np.array([row[0] for row in rows], int)])
        return CellBlock(cells, numbers, self.row_word), unfinished

    def _split_plain(self, text: str, columns: Sequence[int], time: int | None) -> pl.DataFrame | None:
        """None unless every line is a row of data with the right number of fields, and no quotes."""
        if not text or '"' in text or not self._delimiter.isascii():
            return None
        data = text.encode()
        codes = np.frombuffer(data, np.uint8)
        ends = np.flatnonzero(codes == ord("\n"))
        widths = 1 + np.diff(np.searchsorted(np.flatnonzero(codes == ord(self._delimiter)), ends), prepend=0)
        width = int(widths[0])
        trailing = width == len(self.headers) + 1 and (codes[ends - 1] == ord(self._delimiter)).all()
        if (widths != width).any() or not (
            max(self._width, columns[-1] + 1, 2) <= width <= len(self.headers) or trailing
        ):
            return None
        frame = pl.read_csv(
            data,
            has_header=False,
            separator=self._delimiter,
            quote_char=None,
            columns=list(columns),
            infer_schema=False,
        )
        if time is not None:
            timed = frame.to_series(columns.index(time)).str.contains(r"^\s*[-+.]?\d[^a-z]*(e[-+]?\d+)?$")
            if not timed.fill_null(False).all():
                return None
        return frame

    def _data(
        self, rows: list[Row], columns: Sequence[int], time: int | None, notes: Notes, is_last: bool, ends_open: bool
    ) -> list[Row]:
        """The rows that hold data. Without a `time` column, malformed rows are left out too."""
        width = max(self._width, columns[-1] + 1)
        if time is None:
            return [row for row in rows if len(row[1]) >= width and any(map(is_value, row[1]))]
        if is_last and len(rows) > 1 and not self._is_words(rows[-1][1], time, width):
            may_end_in_number = ends_open and width - 1 in columns
            if len(rows[-1][1]) < width or (may_end_in_number and _ends_mid_number(rows, width)):
                notes.say(f"The last line ({rows.pop()[0]}) is cut short and was dropped.")
        data = []
        for line, fields in rows:
            if self._is_words(fields, time, width):
                self._check_order(line, fields, columns)
                notes.count("Skipped {count} line(s) of text among or below the rows", 1, f"{self.row_word} {line}")
            elif len(fields) < width or "".join(fields[len(self.headers) :]).strip():
                raise LogError(
                    f"{self.row_word} {line} has {len(fields)} field(s) where {width} are expected. Mend or delete it; "
                    f"a cell that holds {self.separator!r} must be in quotes."
                )
            else:
                data.append((line, fields))
        return data

    def _is_words(self, fields: list[str], time: int, width: int) -> bool:
        """A repeated header or title, a comment or a footer."""
        first = fields[0].strip()
        if first.startswith("#") or _SUMMARY.fullmatch(first):
            return not is_gap(first)
        if len(fields) < width:
            return not is_value(first) and not any(map(is_value, fields[2:]))
        return not (is_value(fields[time]) or is_gap(fields[time]))

    def _check_order(self, line: int, fields: list[str], columns: Sequence[int]) -> None:
        names = [field.strip() for field in fields]
        moved = [i for i in columns if names[i : i + 1] != [self.headers[i]]]
        if moved and sum(bool(self.headers[i]) and self.headers[i] in names for i in columns) >= 2:
            raise LogError(f"{self.row_word} {line} is a new header, with other columns. Split the file there.")


def _rows(text: str, separator: str, first: int, is_last: bool) -> tuple[list[Row], str]:
    """The rows that are not blank, and the text of a last one whose quotes are still open."""
    lines = text.removesuffix("\n").split("\n")
    # A quote that is never closed swallows the rest of the text, and shows by swallowing this extra line too.
    reader = csv.reader([*lines, ""], delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    done = 0
    try:
        for fields in reader:
            if fields and reader.line_num > len(lines):
                if not is_last:
                    return rows, "\n".join(lines[done:]) + "\n"
                if done + 1 < len(lines):
                    raise csv.Error
                fields = fields[:-1]  # Only the last line, cut short inside its quotes.
            if any(map(str.strip, fields)):
                rows.append((first + done, fields))
            done = reader.line_num
    except csv.Error:
        raise LogError(f"line {first + done} has a cell that never ends. Close or remove its quote.") from None
    return rows, ""


def _ends_mid_number(rows: list[Row], width: int) -> bool:
    """Whether the last cell stops half way through a number, or has lost some of its column's decimals."""
    recent = rows[-_ROWS_THAT_FIX_A_FORMAT - 1 :]
    *earlier, last = (fields[width - 1].strip() for _, fields in recent if len(fields) >= width)
    if re.fullmatch(r"[-+]|[-+]?[\d.,]+[eE][-+]?", last):
        return True
    *usual, final = (len(re.sub(r"^[^.,]*", "", cell)) for cell in (*earlier, last))
    return usual == usual[:1] * _ROWS_THAT_FIX_A_FORMAT and bool(usual) and final < usual[0]
