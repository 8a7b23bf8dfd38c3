"""From the time column's cells to seconds."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from decomp.errors import LogError
from decomp.logs.dates import DAY, ORDERS, clock_seconds, date_seconds, stated_offset
from decomp.logs.headings import Heading, column_flag
from decomp.logs.notes import Notes
from decomp.logs.numbers import Numbers, are_gaps, numbers_in
from decomp.logs.spellings import is_clock, is_date, is_number
from decomp.logs.table import CellBlock, Cells
from decomp.logs.units import common_unit
from decomp.logs.zones import LocalTime, is_zone, skips_an_hour

_UNIX_UNITS = {"ns": 1e18, "us": 1e15, "ms": 1e12}  # as of 2001; a stamp from then to 2049 shows its unit
_DAY_NUMBERS = ((30_000, 70_000), (720_000, 760_000))  # the dates of spreadsheets, and of MATLAB
_SHORTEST_MONTH = 27 * DAY
_SERIAL_DAYS = (36_526, 60_000)  # from 2000 on
_USUAL_STEPS = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600])


@dataclass(frozen=True)
class TimeColumn:
    """`kind` is "number", "clock" or "date". A time of `day` goes with a date in another column.

    Dates are local to the `zone` if one was given. They are `zoned` if they state their own, or have been given one.
    """

    heading: Heading
    kind: str
    unit: str
    day: int | None = None
    zone: str = ""
    zoned: bool = False

    @property
    def scale(self) -> float:
        """Seconds in one unit of a number."""
        return getattr(common_unit(self.unit), "scale", 1.0)

    @property
    def indices(self) -> list[int]:
        return [self.heading.index] if self.day is None else [self.heading.index, self.day]


def kind_of(cells: Cells | None) -> str | None:
    """Which kind of time the cells could be, if any."""
    if cells is None:
        return None
    if isinstance(cells, np.ndarray):
        if cells.dtype.kind in "mM":
            return "date" if cells.dtype.kind == "M" else "clock"
        cells = _as_text(cells[~np.isnan(cells)][:20])  # 20240131235959 is a date
    first = cells.drop_nulls().head(20).str.strip_chars().to_list()
    tests = {"date": is_date, "clock": is_clock, "number": is_number}
    counts = {kind: sum(bool(test(cell)) for cell in first) for kind, test in tests.items()}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None


def _as_text(numbers: np.ndarray) -> pl.Series:
    return pl.Series(numbers).cast(pl.String)


def time_column(heading: Heading, cells: Cells | None) -> TimeColumn:
    """Settle the unit or the form from the header and the first rows."""
    stated = [each.strip() for each in heading.unit.split(",")]  # as in "dmy,Europe/Berlin"
    zone = next(filter(is_zone, stated), "") if heading.unit not in heading.text else ""
    kind, unit = kind_of(cells) or "number", ",".join(each for each in stated if each != zone).lower()
    states_one = kind == "date" and isinstance(cells, pl.Series) and stated_offset(cells.head(20)) is not None
    if kind == "clock" and isinstance(cells, pl.Series):
        unit = _short_form(heading, cells)
    elif kind == "number" and getattr(common_unit(unit), "kind", "") != "s":
        unit = _unit_by_size(heading, np.zeros(0) if cells is None else numbers_in(cells))
    return TimeColumn(heading, kind, unit, zone="" if states_one else zone, zoned=states_one or bool(zone))


def _unit_by_size(heading: Heading, values: np.ndarray) -> str:
    values = values[np.isfinite(values)]
    size = float(np.median(values)) if len(values) else 0.0
    unit = next((unit for unit, about in _UNIX_UNITS.items() if about < size < 2.5 * about), "s")
    if "date" in heading.name and any(low < size < high for low, high in _DAY_NUMBERS):
        unit = "days"
    elif _SERIAL_DAYS[0] < size < _SERIAL_DAYS[1] and len(values) > 2:  # by their steps, which no clock's would be
        unit = "days" if np.isclose(DAY * np.median(np.diff(values)), _USUAL_STEPS, rtol=0.01).any() else unit
    return unit


def _short_form(heading: Heading, cells: pl.Series) -> str:
    if heading.unit.lower() in ("mm:ss", "m:s", "min:s", "min:sec"):
        return "mm:ss"
    short = cells.filter(cells.str.count_matches(":") == 1)
    if heading.unit.lower() in ("hh:mm", "h:m", "h:min") or short.is_empty() or short.str.contains("(?i)m").any():
        return "hh:mm"
    if short.str.contains("[.,]").any() or cells.str.count_matches(":").max() == 2:
        return "mm:ss"
    flags = " or ".join(column_flag("time", f"{heading.spelling}@{form}") for form in ("mm:ss", "hh:mm"))
    raise LogError(f"column {heading.label}: {short[0]!r} may count minutes or hours. Say which, with {flags}.")


class Times:
    """Reads the blocks of one log. Dates become seconds since the first, whose Unix time is `origin`."""

    def __init__(self, column: TimeColumn, numbers: Numbers, notes: Notes) -> None:
        self._column, self._numbers, self._notes = column, numbers, notes
        # Until the date changes, it does not matter whether 01/02 is in January.
        self._orders = [column.unit] if column.unit in ORDERS else list(ORDERS)
        self._origins: dict[str, tuple[float, float]] = {}
        self._latest = 0.0
        self.origin: float | None = None
        self.offset: float | None = None  # of the first date from UTC, if that is known
        self._local = {order: LocalTime(column.zone) for order in ("", *ORDERS)} if column.zone else {}

    def parse(self, table: CellBlock) -> np.ndarray:
        """With NaN for a gap."""
        column = self._column
        cells = table.cells[column.heading.index]
        if column.kind == "number":
            values = self._numbers.parse(table, column.heading.index, column.heading.label)
            scale = column.scale
            return values * scale if scale >= 1 else values / round(1 / scale)  # 300 ms is exactly 0.3 s
        if isinstance(cells, np.ndarray) and cells.dtype.kind == "f":
            cells = _as_text(cells)
        if isinstance(cells, np.ndarray):
            if cells.dtype.kind == "m":
                return cells / np.timedelta64(1, "s")
            whole = cells.astype("datetime64[s]")
            second = np.timedelta64(1, "s")
            return self._elapsed({"": ((whole - np.datetime64(0, "s")) / second, (cells - whole) / second)}, table)
        if column.kind == "clock":
            seconds = clock_seconds(cells, column.unit)
            self._check(cells, seconds, table)
            return seconds
        gaps = are_gaps(cells)
        if column.day is not None:
            days = pl.Series(table.cells[column.day]).cast(pl.String).str.strip_chars()
            cells = (days.str.replace(r"[ T]00:00:00[.0]*$", "") + " " + cells).scatter(np.flatnonzero(gaps), None)
        if self.offset is None and not self._local:
            self.offset = stated_offset(cells)
        readings = date_seconds(cells, self._orders)
        misses = {order: np.isnan(whole).sum() for order, (whole, _) in readings.items()}
        self._orders = [order for order in readings if misses[order] == min(misses.values())]
        self._check(cells, readings[self._orders[0]][0], table)
        return self._elapsed({order: readings[order] for order in self._orders}, table)

    @property
    def zoned(self) -> bool:
        return self.offset is not None

    @property
    def origins(self) -> list[float]:
        """`origin`, and what else it may be while the order of day and month is in doubt."""
        return [sum(origin) for order, origin in self._origins.items() if order in self._orders or not order]

    def describe(self) -> None:
        if self.origin is not None:
            start = datetime(1970, 1, 1) + timedelta(seconds=self.origin)
            doubt = " UTC" * self.zoned + ("" if self.is_certain else f" ({ORDERS[self._orders[0]]})")
            self._notes.say(f"Time counts seconds from the first date, {start}{doubt}.")

    @property
    def is_certain(self) -> bool:
        """Whether the first date is the same with its month or its day first, as far as either is still possible."""
        return len({origin for order, origin in self._origins.items() if order in self._orders}) <= 1

    def _elapsed(self, readings: dict[str, tuple[np.ndarray, np.ndarray]], table: CellBlock) -> np.ndarray:
        elapsed = {}
        for order, (whole, fraction) in readings.items():
            if not (dated := np.flatnonzero(~np.isnan(whole))).size:
                return whole
            whole = self._in_utc(whole, order)
            start, part = self._origins.setdefault(order, (whole[dated[0]], fraction[dated[0]]))
            elapsed[order] = np.round((whole - start) + (fraction - part), 9)
        order, *others = elapsed
        if not all(np.array_equal(elapsed[order], elapsed[other], equal_nan=True) for other in others):
            order = self._settle_order(elapsed, table)
        self.origin, self._latest = float(sum(self._origins[order])), elapsed[order][dated[-1]]
        return elapsed[order]

    def _in_utc(self, whole: np.ndarray, order: str) -> np.ndarray:
        if self._local:
            offsets = self._local[order].offsets(whole)
            self.offset = float(offsets[~np.isnan(whole)][0]) if self.offset is None else self.offset
            return np.asarray(whole - offsets)
        if not self.zoned and skips_an_hour(whole):
            flag = column_flag("time", f"{self._column.heading.spelling}@Europe/Berlin")
            self._notes.say(
                f"The dates skip an hour, as when summer time begins. If so, give their zone, as in {flag}."
            )
        return whole

    def _settle_order(self, elapsed: dict[str, np.ndarray], table: CellBlock) -> str:
        """The reading in which the log goes on to another day, rather than leaping by months."""
        leaps = {o: np.abs(np.diff(t[~np.isnan(t)], prepend=self._latest)).max() for o, t in elapsed.items()}
        heading, (first, *others) = self._column.heading, elapsed.values()
        self._orders = [order for order, leap in leaps.items() if leap < _SHORTEST_MONTH]
        flags = {order: column_flag("time", f"{heading.spelling}@{order}") for order in elapsed}
        if len(self._orders) != 1:
            row = int(np.nanargmax(np.any([first != other for other in others], axis=0)))
            raise LogError(
                f"{table.place(row, heading.label)}: the date may have its month or its day first. "
                f"Say which, with {' or '.join(flags.values())}."
            )
        (order,) = self._orders
        del flags[order]
        self._notes.say(
            f"Dates were read with the {ORDERS[order]}; if that is wrong, give {' or '.join(flags.values())}."
        )
        return order

    def _check(self, cells: pl.Series, seconds: np.ndarray, table: CellBlock) -> None:
        if np.isnan(seconds).any() and (bad := np.isnan(seconds) & ~are_gaps(cells)).any():
            row = int(bad.argmax())
            raise LogError(
                f"{table.place(row, self._column.heading.label)}: {cells[row][:40]!r} is not a valid "
                f"{'date' if self._column.kind == 'date' else 'clock time'} like the others. Correct or delete it."
            )
