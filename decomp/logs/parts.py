"""Files that hold several batteries, channels or tests. These are never merged: one is picked, or each in turn."""

import re
import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from decomp.errors import LogError, listing
from decomp.logs.headings import Heading
from decomp.logs.notes import Notes
from decomp.logs.spellings import is_gap, is_value
from decomp.logs.table import CellBlock, Cells, TableSource

ANY = "*"
MOST_PARTS = 10_000
_THING = "(battery|bat|cell|pack|channel|chan|device|vehicle|unit|machine|test)"
_PLAINLY = re.compile(rf"instance|inst|channel|serial( number| no)?|{_THING} (id|no|number|name|index|instance)")
_IF_IN_WORDS = re.compile(_THING)


def labels(cells: Cells) -> pl.Series:
    """As text, with null for a gap, and a whole number written as one."""
    text = (pl.Series(cells).fill_nan(None) if isinstance(cells, np.ndarray) else cells).cast(pl.String)
    return text.str.strip_chars().str.replace(r"^(-?\d+)\.0*$", "$1").replace("", None)


def identifiers(columns: Iterable[Heading], head: CellBlock) -> list[Heading]:
    """The columns that are named as if they told parts apart, and that do not just count the rows."""
    found = []
    for column in columns:
        plainly = _PLAINLY.fullmatch(column.name)
        if (plainly or _IF_IN_WORDS.fullmatch(column.name)) and not column.unit and column.index in head.cells:
            values = labels(head.cells[column.index]).drop_nulls()
            in_words = len(values) and not is_value(values[0]) and not is_gap(values[0])
            if (plainly or in_words) and 2 * values.n_unique() <= len(values):
                found.append(column)
    return found


def several(column: str, values: Sequence[str]) -> LogError:
    return LogError(
        f"it holds several parts, told apart by {column!r}: {listing(values)}. Pick one, as in "
        f"--where {shlex.quote(f'{column}={values[0]}')}, or give the file to `decomp fleet`. "
        f"If the rows are all of one machine, give --where {shlex.quote(f'{column}={ANY}')}."
    )


class OnePart:
    """Refuses a log as soon as one of these columns shows a second value."""

    def __init__(self, columns: Sequence[Heading]) -> None:
        self._seen: dict[Heading, list[str]] = {column: [] for column in columns}

    def check(self, table: CellBlock) -> None:
        for column, seen in self._seen.items():
            seen[:] = dict.fromkeys([*seen, *_distinct(table.cells[column.index])])
            if len(seen) > 1:
                raise several(column.spelling, seen)


def parts_of(source: TableSource, columns: Sequence[Heading], time: int) -> list[dict[str, str]]:
    """A value for each of those columns that has several, in each combination that the rows have."""
    found: dict[tuple[str, ...], None] = {}
    for table in source.tables([time, *(column.index for column in columns)], time, Notes()) if columns else ():
        frame = pl.DataFrame({str(column.index): labels(table.cells[column.index]) for column in columns})
        found |= dict.fromkeys(frame.drop_nulls().unique(maintain_order=True).rows())
        if len(found) > MOST_PARTS:
            raise LogError(f"it holds over {MOST_PARTS:,} parts, which is the limit. Split it.")
    varying = [at for at in range(len(columns)) if len({each[at] for each in found}) > 1]
    return [{columns[at].spelling: each[at] for at in varying} for each in found] if varying else []


class Picked:
    """The rows of a source in which some columns, by their places, have these values."""

    def __init__(self, source: TableSource, values: Mapping[int, str]) -> None:
        self._source, self._values = source, {at: labels(pl.Series([each]))[0] for at, each in values.items()}
        self.headers, self.units, self.separator = source.headers, source.units, source.separator
        self.row_word, self.expected_rows = source.row_word, source.expected_rows

    def head(self) -> CellBlock:
        if len((head := self._only(first := self._source.head())).row_numbers):
            return head
        seen: dict[str, None] = {}
        time = next((at for at, cells in first.cells.items() if at not in self._values and _are_values(cells)), 0)
        for table in self._source.tables(list(first.cells), time, Notes()):
            if len((head := self._only(table)).row_numbers):
                return head
            seen |= dict.fromkeys(each for at in self._values for each in _distinct(table.cells[at]))
        asked = " and ".join(f"{self.headers[at]}={value}" for at, value in self._values.items())
        raise LogError(f"no row has {asked}. The values are {listing(seen)}.")

    def tables(self, columns: Sequence[int], time: int, notes: Notes) -> Iterator[CellBlock]:
        tables = map(self._only, self._source.tables([*columns, *self._values], time, notes))
        return (table for table in tables if len(table.row_numbers))

    def _only(self, table: CellBlock) -> CellBlock:
        if not len(table.row_numbers):
            return table
        matches = ((labels(table.cells[at]) == value).fill_null(False) for at, value in self._values.items())
        return table.only(np.all([each.to_numpy() for each in matches], axis=0))


def _distinct(cells: Cells) -> list[str]:
    return [each for each in labels(cells).drop_nulls().unique(maintain_order=True).head(100) if not is_gap(each)]


def _are_values(cells: Cells) -> bool:
    return isinstance(cells, np.ndarray) or is_value(cells[0] or "")
