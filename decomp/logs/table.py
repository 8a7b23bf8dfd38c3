"""What every kind of source is turned into, before its cells are read as numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import polars as pl

from decomp.logs.notes import Notes

Cells = pl.Series | np.ndarray
"""Text, with null for an empty cell; or floats, dates or durations."""


@dataclass(frozen=True)
class CellBlock:
    """A block of rows, with cells by the index of their column."""

    cells: dict[int, Cells]
    row_numbers: np.ndarray
    row_word: str = "row"

    def place(self, row: int, label: str | None = None) -> str:
        """Where the user will find a row, or one cell of it."""
        return f"{self.row_word} {self.row_numbers[row]}" + (f", column {label}" if label else "")

    def only(self, keep: np.ndarray) -> "CellBlock":
        if keep.all():
            return self
        cells = {i: c.filter(keep) if isinstance(c, pl.Series) else c[keep] for i, c in self.cells.items()}
        return CellBlock(cells, self.row_numbers[keep], self.row_word)


class TableSource(Protocol):
    """A file or a frame, which can be read more than once."""

    headers: Sequence[str]
    units: Sequence[str]  # from a row of their own, or blank
    separator: str | None
    row_word: str  # "line" or "row"
    expected_rows: int  # an estimate, for text

    def head(self) -> CellBlock:
        """The first rows of every column, without whatever is malformed."""

    def tables(self, columns: Sequence[int], time: int, notes: Notes) -> Iterator[CellBlock]:
        """All rows, in blocks. The `time` column tells rows of data from rows of words."""
