"""From cells to numbers."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from decomp.errors import LogError
from decomp.logs.headings import Heading
from decomp.logs.notes import Notes
from decomp.logs.spellings import GAPS, GAPS_IN_SHEETS, NUMBER, is_clock, is_date
from decomp.logs.table import CellBlock, Cells
from decomp.logs.units import conversion

_MOST_UNITS = 20
_MAYBE_THOUSANDS = r"^[-+]?[1-9]\d{0,2},\d{3}$"
_WITH_A_UNIT = rf"^\s*(?P<number>{NUMBER})\s*(?P<unit>[^\d\s.,:+-][^\s:]*)\s*$"


def unit_in(cells: Cells | None) -> str | None:
    """The unit that most of the first cells carry, as in `57.9 V`."""
    if not isinstance(cells, pl.Series) or not (first := cells.head(20).drop_nulls()).len():
        return None
    if not re.match(_WITH_A_UNIT, first[0]) and not re.match(_WITH_A_UNIT, first[-1]):  # spares a wide log the rest
        return None
    units = first.filter(~first.str.contains(f"^{NUMBER}$")).str.extract(_WITH_A_UNIT, 2).drop_nulls()
    return min(units.mode()) if 2 * len(units) > len(first) else None


def without_units(cells: Cells, unit: str) -> tuple[Cells, np.ndarray, np.ndarray]:
    """The bare numbers, and the scales and offsets that bring them to that unit. Any other cell stays whole."""
    if not isinstance(cells, pl.Series):
        return cells, np.ones(1), np.zeros(1)
    numbers, units = cells.str.extract_groups(_WITH_A_UNIT).struct.unnest()
    scales, offsets, known = np.ones(len(cells)), np.zeros(len(cells)), np.zeros(len(cells), bool)
    for each in units.drop_nulls().unique().head(_MOST_UNITS):
        if factors := conversion(each, unit):
            rows = (units == each).fill_null(False).to_numpy()
            (scales[rows], offsets[rows]), known[rows] = factors, True
    return numbers.zip_with(pl.Series(known), cells), scales, offsets


def numbers_in(cells: Cells) -> np.ndarray:
    """With NaN for anything that is no finite number, and a comma taken as a decimal mark."""
    if isinstance(cells, pl.Series):
        plain = cells.cast(pl.Float64, strict=False)
        is_plain = plain.null_count() == cells.null_count()
        cells = plain.to_numpy() if is_plain else _floats(_plain(cells).str.replace(",", ".", literal=True))
    return np.where(np.isfinite(cells), cells, np.nan) if cells.dtype.kind == "f" else np.full(len(cells), np.nan)


def are_gaps(cells: pl.Series) -> np.ndarray:
    return cells.str.strip_chars().str.to_lowercase().is_in(GAPS + GAPS_IN_SHEETS).fill_null(True).to_numpy()


class Numbers:
    """Reads the blocks of one log, which must keep to one decimal mark."""

    def __init__(self, separator: str | None, notes: Notes) -> None:
        self._notes = notes
        self._examples: dict[str, str] = {}  # of each mark, with its place
        self._comma_is_decimal = separator == ";"

    def of(self, table: CellBlock, column: Heading, dispensable: bool = False) -> np.ndarray:
        """A column's values in its own unit, with all that its heading says of them."""
        if column.unit_in_cells:
            cells, scales, offsets = without_units(table.cells[column.index], column.unit)
            bare = replace(table, cells={column.index: cells})
            return column.meant(self.parse(bare, column.index, column.label, dispensable) * scales + offsets)
        values = column.meant(self.parse(table, column.index, column.label, dispensable))
        if column.less is None:
            return values
        other = self.parse(table, column.less, f"#{column.less + 1}", dispensable)
        both = np.nan_to_num(np.abs(values)) - np.nan_to_num(np.abs(other))
        return np.where(np.isnan(values + other) & (both == 0), np.nan, both)  # the idle one may be left blank

    def parse(self, table: CellBlock, index: int, label: str, dispensable: bool = False) -> np.ndarray:
        """Finite floats, with NaN for a gap. In a `dispensable` column, whatever is unreadable is a gap too."""
        cells = table.cells[index]
        if isinstance(cells, np.ndarray):
            if cells.dtype.kind in "mM":
                raise LogError(f"column {label} holds dates or durations. Choose another with --column.")
            values, bad = cells, np.isinf(cells)
        else:
            values, bad = self._parse_text(cells, table, label)
        if not bad.any():
            return values
        row = int(bad.argmax())
        if not dispensable:
            cause = _not_a_number(cells[row]) if np.isnan(values[row]) else "the value is infinite. Correct it"
            raise LogError(f"{table.place(row, label)}: {cause}, or leave the cell empty.")
        self._notes.count(f"Left out {{count}} unreadable cell(s) of {label}", int(bad.sum()), table.place(row))
        return np.where(bad, np.nan, values)

    def check_marks(self) -> None:
        """After each block. Commas that might separate thousands are refused rather than guessed at."""
        if "," not in self._examples:
            return
        if "." in self._examples:
            doubt = f"has a comma, but {self._examples['.']} has a point"
        elif not self._comma_is_decimal:
            doubt = "may have a decimal comma or a thousands separator"
        else:
            self._notes.say("Commas in numbers were read as decimal marks.")
            return
        raise LogError(
            f"{self._examples[',']} {doubt}. Save the numbers with decimal points and no thousands separators."
        )

    def _parse_text(self, cells: pl.Series, table: CellBlock, label: str) -> tuple[np.ndarray, np.ndarray]:
        parsed = cells.cast(pl.Float64, strict=False)
        if parsed.null_count() == cells.null_count():
            values = parsed.to_numpy()
            bad = np.isinf(values)
        else:
            cells = _plain(cells)
            values = _floats(cells.str.replace(",", ".", literal=True))
            bad = ~np.isfinite(values) & ~are_gaps(cells)
            if (commas := self._find(",", cells, values, table, label)).any() and not self._comma_is_decimal:
                self._comma_is_decimal = not cells.filter(commas).str.contains(_MAYBE_THOUSANDS).all()
        if "." not in self._examples:
            self._find(".", cells, values, table, label)
        return values, bad

    def _find(self, mark: str, cells: pl.Series, values: np.ndarray, table: CellBlock, label: str) -> np.ndarray:
        marked = cells.str.contains(mark, literal=True).fill_null(False).to_numpy() & np.isfinite(values)
        if marked.any():
            row = int(marked.argmax())
            where = table.place(row, label)
            self._examples.setdefault(mark, f"{where}: {cells[row]!r}" if mark == "," else f"{cells[row]!r} at {where}")
        return marked


def _floats(cells: pl.Series) -> np.ndarray:
    return cells.cast(pl.Float64, strict=False).to_numpy()


def _plain(cells: pl.Series) -> pl.Series:
    """Without padding, and without the thousands separators that cannot be decimal marks."""
    cells = cells.str.strip_chars().str.replace("\N{MINUS SIGN}", "-", literal=True)
    if not cells.str.contains(r"[.,].*[.,]|\d[\s']\d").any():
        return cells
    cell = pl.first()
    ungrouped = (
        pl.when(~cell.str.contains(f"^{NUMBER}$"))
        .then(cell)
        .when(cell.str.contains(r",.*\.|,.*,"))
        .then(cell.str.replace_all(",", ""))
        .when(cell.str.contains(r"\..*,"))
        .then(cell.str.replace_all(r"\.", ""))
        .otherwise(cell.str.replace_all(r"[\s']", ""))
    )
    return cells.to_frame().select(ungrouped).to_series()


def _not_a_number(cell: str) -> str:
    if is_date(cell.strip()) or is_clock(cell.strip()):
        return f"{cell[:40]!r} is a date or a time. Choose another column with --column"
    return f"{cell.strip()[:40]!r} is not a number. Write a plain number, with no unit"
