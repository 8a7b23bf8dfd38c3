"""Tables that do not have a column for each signal and the oldest row first, rearranged so that they do."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from decomp.errors import LogError
from decomp.logs.alignment import aligned
from decomp.logs.files import check_size
from decomp.logs.formats.frames import Frame
from decomp.logs.headings import Heading
from decomp.logs.notes import Notes
from decomp.logs.numbers import Numbers, numbers_in
from decomp.logs.parts import labels, several
from decomp.logs.spellings import is_value
from decomp.logs.table import CellBlock, Cells, TableSource
from decomp.logs.times import TimeColumn, Times

_NAMES = ("entity id", "field", "signal", "signal name", "sensor", "variable", "metric", "parameter", "tag", "name")
_VALUES = ("value", "state", "reading")
_UNITS = ("unit", "units", "unit of measurement")
_ON_CHANGE = "last changed"  # Home Assistant writes a row only when a value changes
_MOST_SIGNALS = 20_000


def long_columns(columns: Sequence[Heading], head: CellBlock) -> tuple[Heading, Heading] | None:
    """The columns of names and of values, if the table has a row for each reading."""
    by_name = {column.name: column for column in columns if column.index in head.cells}
    names, values = (next((by_name[each] for each in known if each in by_name), None) for known in (_NAMES, _VALUES))
    if names is None or values is None or np.isnan(numbers_in(head.cells[values.index])).all():
        return None
    return None if is_value(labels(head.cells[names.index])[0] or "0") else (names, values)


def pivoted(source: TableSource, columns: Sequence[Heading], long: tuple[Heading, Heading], time: TimeColumn) -> Frame:
    """With a column for each name. Readings that are no numbers, such as `unavailable`, are gaps."""
    check_size(8 * source.expected_rows * len(columns), whole=True)
    (names, values), notes = long, Notes()
    numbers, known = Numbers(source.separator, notes), source.head().cells
    tags = [each for each in columns if each.index in known.keys() - {names.index, values.index, *time.indices}]
    times, blocks = Times(time, numbers, notes), []
    for table in source.tables(list(known), time.heading.index, notes):
        block = {"name": labels(table.cells[names.index]), "time": times.parse(table)}
        block["value"] = numbers.parse(table, values.index, values.label, dispensable=True)
        blocks.append(pl.DataFrame(block | {str(tag.index): labels(table.cells[tag.index]) for tag in tags}))
        numbers.check_marks()
    rows = pl.concat(blocks).filter(pl.col("name").is_not_null() & pl.col("time").is_not_nan())
    if rows["name"].n_unique() > _MOST_SIGNALS:
        raise LogError(f"it has over {_MOST_SIGNALS:,} names in {names.label}, which is the limit.")
    signals = {}
    for (name,), own in rows.partition_by("name", as_dict=True).items():
        _check_single(own, tags)
        unit = next((own[str(tag.index)][0] for tag in tags if tag.name in _UNITS), None)
        header = str(name).removeprefix("sensor.") + (f" ({unit})" if unit else "")
        signals[header] = own["time"].to_numpy(), own["value"].to_numpy()
    wide = aligned(signals, held=time.heading.name == _ON_CHANGE)
    if times.origin is not None:
        wide["time"] = np.round(1e6 * (wide["time"] + times.origin)).astype("datetime64[us]")
    return Frame(wide)


def _check_single(rows: pl.DataFrame, tags: Sequence[Heading]) -> None:
    """A tag with a few values under one name tells machines apart."""
    for tag in tags:
        found = rows[str(tag.index)].drop_nulls().unique(maintain_order=True)
        if 1 < len(found) <= len(rows) / 2 and not is_value(found[0]) and tag.name not in ("quality", "status"):
            raise several(tag.spelling, found.to_list())


class OldestFirst:
    """A source whose newest row comes first, turned round. The columns that are asked for are held in memory."""

    def __init__(self, source: TableSource, time: int) -> None:
        self._source, self._time = source, time
        self.headers, self.units, self.separator = source.headers, source.units, source.separator
        self.row_word, self.expected_rows = source.row_word, source.expected_rows
        check_size(8 * self.expected_rows * len(self.headers), whole=True)

    def head(self) -> CellBlock:
        return next(self.tables(list(self._source.head().cells), self._time, Notes()))

    def tables(self, columns: Sequence[int], time: int, notes: Notes) -> Iterator[CellBlock]:
        for table in reversed(list(self._source.tables(columns, time, notes))):
            cells = {index: _turned(each) for index, each in table.cells.items()}
            yield replace(table, cells=cells, row_numbers=table.row_numbers[::-1])


def _turned(cells: Cells) -> Cells:
    return cells.reverse() if isinstance(cells, pl.Series) else cells[::-1]


def joined_rows(stamps: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Fills each row's gaps from the rows after it that have its stamp. Returns which rows still say something."""
    repeats = np.diff(stamps, prepend=np.nan) == 0
    if not repeats.any() or not np.isnan(values).any():
        return np.ones(len(stamps), bool)
    firsts, later = np.maximum.accumulate(np.where(repeats, 0, np.arange(len(stamps)))), np.flatnonzero(repeats)[::-1]
    used, left = np.zeros((2, len(stamps)), bool)
    for column in values.T:
        read = later[~np.isnan(column[later])]
        fills = np.isnan(column[firsts[read]])
        column[firsts[read[fills]]] = column[read[fills]]
        used[read[fills]], left[read[~fills]] = True, True
    return ~used | left
