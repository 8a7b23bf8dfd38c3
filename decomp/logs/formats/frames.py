"""Data frames, mappings of arrays and Parquet files as sources."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import polars as pl

from decomp.errors import LogError
from decomp.logs.files import check_size
from decomp.logs.notes import Notes
from decomp.logs.table import CellBlock, Cells

_BLOCK_CELLS = 1 << 20


class Frame:
    """Columns in memory. pandas is never imported."""

    separator: str | None = None
    row_word = "row"

    def __init__(self, frame: Any) -> None:
        if hasattr(frame, "get_columns"):  # Polars
            items = [(series.name, series) for series in frame.get_columns()]
        elif hasattr(frame, "items"):  # pandas, or a mapping
            items = [*_index(frame), *frame.items()]
        elif getattr(getattr(frame, "dtype", None), "names", None):
            items = [(name, frame[name]) for name in frame.dtype.names]
        else:
            raise LogError(f"a {type(frame).__name__} is no log. Give a path, a data frame or a dict of arrays.")
        self.headers: Sequence[str] = [str(header).strip() for header, _ in items]
        self.units: Sequence[str] = [""] * len(items)
        self._columns = [c if hasattr(c, "dtype") else np.asarray(c, object) for _, c in items]
        self.expected_rows = max((len(column) for column in self._columns if column.shape), default=0)

    def head(self) -> CellBlock:
        rows = min(self.expected_rows, self._block_rows())
        cells = {}
        for index, column in enumerate(self._columns):
            with suppress(LogError):
                cells[index] = _cells(column, 0, rows, self.headers[index])
        return CellBlock(cells, np.arange(1, rows + 1))

    def tables(self, columns: Sequence[int], time: int, notes: Notes) -> Iterator[CellBlock]:
        lengths = {index: (self._columns[index].shape or (1,))[0] for index in columns}
        rows = lengths[time]
        for index, length in lengths.items():
            if length != rows:
                raise LogError(f"column {self.headers[index]!r} has {length} rows and time has {rows}. Align them.")
        for start in range(0, rows, self._block_rows()):
            stop = min(start + self._block_rows(), rows)
            cells = {index: _cells(self._columns[index], start, stop, self.headers[index]) for index in columns}
            yield CellBlock(cells, np.arange(start + 1, stop + 1))

    def _block_rows(self) -> int:
        return _BLOCK_CELLS // max(len(self.headers), 8) + 1


class Scanned:
    """A lazy Polars frame, such as a Parquet file, collected a slice at a time."""

    separator: str | None = None
    row_word = "row"

    def __init__(self, frame: pl.LazyFrame) -> None:
        self._frame = frame
        with _blaming_the_file():
            self.headers: Sequence[str] = [name.strip() for name in frame.collect_schema().names()]
            self.expected_rows: int = frame.select(pl.len()).collect().item()
        self.units: Sequence[str] = [""] * len(self.headers)
        check_size(8 * self.expected_rows * len(self.headers))
        self._block_rows = 4 * _BLOCK_CELLS // max(len(self.headers), 8) + 1

    def head(self) -> CellBlock:
        with _blaming_the_file():
            return Frame(self._frame.head(self._block_rows).collect()).head()

    def tables(self, columns: Sequence[int], time: int, notes: Notes) -> Iterator[CellBlock]:
        columns = sorted(set(columns))
        for start in range(0, self.expected_rows, self._block_rows):
            with _blaming_the_file():
                block = self._frame.select(pl.nth(columns)).slice(start, self._block_rows).collect()
            cells = {i: _cells(column, 0, len(block), column.name) for i, column in zip(columns, block, strict=True)}
            yield CellBlock(cells, np.arange(start + 1, start + len(block) + 1))


@contextmanager
def _blaming_the_file() -> Iterator[None]:
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise LogError(f"the table is damaged ({str(error).partition(chr(10))[0]}). Save it again.") from None


def _index(frame: Any) -> list[tuple[str, Any]]:
    """pandas often keeps time in the index."""
    index: Any = getattr(frame, "index", None)
    if not hasattr(index, "dtype") or index.name in frame or not (index.name or index.dtype.kind in "mM"):
        return []
    return [(index.name or ("date" if index.dtype.kind == "M" else "elapsed"), index)]


def _cells(column: Any, start: int, stop: int, header: str) -> Cells:
    if len(column.shape) != 1:
        raise LogError(f"column {header!r} has shape {column.shape}. Give one value for each row.")
    part = getattr(column, "iloc", column)[start:stop]
    if isinstance(part, pl.Series) and part.dtype == pl.String:
        return part
    values = np.asarray(part)
    if values.dtype.kind in "mM":
        return values
    if values.dtype.kind in "biuf":
        return np.ma.filled(np.ma.array(values, np.float64, mask=np.ma.getmask(part)), np.nan)
    return pl.Series([str(int(value) if isinstance(value, bool) else value) for value in values], dtype=pl.String)
