"""What every kind of source is turned into, before its cells are read as numbers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

Cells = Sequence[str] | np.ndarray


@dataclass(frozen=True)
class Table:
    """The wanted columns of a source, by variable."""

    cells: dict[str, Cells]
    labels: dict[str, str]
    row_numbers: Sequence[int]
    separator: str | None = None  # None where the source is not text

    def place(self, row: int, variable: str | None = None) -> str:
        """Where the user will find a row, or one cell of it."""
        place = f"{'line' if self.separator else 'row'} {self.row_numbers[row]}"
        return f"{place}, column {self.labels[variable]}" if variable else place
