"""Reading a log, in blocks or whole: split the source, parse its numbers, drop its bad rows."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from decomp.errors import LogError, listing
from decomp.logs.clock import UNIX_TIME, iso_date
from decomp.logs.columns import Direction, Wanted, bind
from decomp.logs.dates import DAY
from decomp.logs.log import Block, Log
from decomp.logs.notes import Notes
from decomp.logs.numbers import Numbers
from decomp.logs.parts import OnePart
from decomp.logs.rows import Clock, Timeline
from decomp.logs.shapes import joined_rows
from decomp.logs.survey import Survey
from decomp.logs.table import CellBlock
from decomp.logs.time_choice import is_stepwise
from decomp.logs.times import Times

_FIRST_BLOCKS = 3
_PERIODS = {"clock": DAY, "date": 3600.0, "number": np.nan}


class OpenLog:
    """A log whose columns and units are settled. Its rows can be read any number of times."""

    def __init__(self, survey: Survey, wanted: Mapping[str, Wanted]) -> None:
        self.survey, self.source = survey, survey.name
        with survey.blamed():
            self.bindings = bind(survey, wanted)
        (self.time_column,) = survey.times
        heading, period = self.time_column.heading, _PERIODS[self.time_column.kind]
        period = np.nan if self.time_column.zoned else period
        self.clock = Clock(is_stepwise(heading), period, survey.source.row_word, heading.label)
        self.expected_rows = survey.source.expected_rows
        """Exact once the log has been read to its end."""
        self.origin: float | None = None
        self.first_date: str | None = None  # the same, in ISO 8601
        self.times: Times | None = None  # as of the latest pass over the rows
        self._row_notices: tuple[str, ...] = ()

    @property
    def notices(self) -> tuple[str, ...]:
        """Those about dropped rows are there once the log has been read to its end."""
        return (*self.survey.notices, *self._row_notices)

    def flip(self, variable: str) -> None:
        self.bindings[variable] = replace(self.bindings[variable], sign=-self.bindings[variable].sign)

    def check(self) -> None:
        """Meet the errors of the first blocks, and so all those of a short log, before any work is done on it."""
        for _ in islice(self.blocks(), _FIRST_BLOCKS):
            pass

    def blocks(self, variables: Sequence[str] | None = None) -> Generator[Block]:
        """The rows, a few megabytes at a time, of all variables or of some."""
        names = list(self.bindings if variables is None else variables)
        has_value = np.zeros(len(names), bool)
        with self.survey.blamed():
            for time, values in self._rows(names):
                if len(time):
                    has_value |= ~np.isnan(values).all(axis=0)
                    columns = dict(zip(names, np.ascontiguousarray(values.T), strict=True))
                    for name in (name for name in names if self.bindings[name].reversed):
                        columns[name][
                            np.searchsorted(np.ravel(self.bindings[name].reversed), time, "right") % 2 == 1
                        ] *= -1
                    yield Block(time, columns)
            bindings = (self.bindings[name] for name, seen in zip(names, has_value, strict=True) if not seen)
            if empty := [binding.heading.label for binding in bindings if not binding.dispensable]:
                gaps = [
                    gap for each in self.bindings.values() if each.heading.label in empty for gap in each.heading.gaps
                ]
                marked = f", since {gaps[0]:g} stands for unknown" if gaps else ""
                raise LogError(
                    f"column {listing(empty)} has no value in any row{marked}. Choose another with --column."
                )

    def read(self) -> Log:
        """All rows at once."""
        blocks = list(self.blocks())
        columns = {name: np.concatenate([block.columns[name] for block in blocks]) for name in self.bindings}
        return Log(np.concatenate([block.time for block in blocks]), columns, self.notices, self.source, self.origin)

    def on_its_clock(self, other: Log) -> Log:
        """Another table with its dates counted from this log's first. `plan_clock` also weighs other readings."""
        return other.counted_from(self.origin)

    def extent(self) -> tuple[float, float]:
        """Its first time and its last, which for a long log is estimated from the first rows."""
        times = np.concatenate([block.time for block in islice(self.blocks(), _FIRST_BLOCKS)])
        return float(times[0]), float(times[0] + np.ptp(times) * max(self.expected_rows / len(times), 1.0))

    def _rows(self, names: Sequence[str]) -> Generator[tuple[np.ndarray, np.ndarray]]:
        notes = Notes()
        parser, timeline = Parser(self, names, notes), Timeline(notes, self.clock)
        bound = {binding.heading.index for binding in self.bindings.values()}
        identifiers = [each for each in self.survey.identifiers if each.index not in bound]
        part, indices = OnePart(identifiers), [*parser.indices, *(each.index for each in identifiers)]
        for table in self.survey.source.tables(indices, self.time_column.heading.index, notes):
            part.check(table)
            stamps, values = parser.parse(table)
            self.origin, self.first_date, self.times = parser.origin, parser.first_date, parser.times
            kept = joined_rows(stamps, values)
            yield timeline.feed(*(each if kept.all() else each[kept] for each in (stamps, table.row_numbers, values)))
        if not timeline.rows:
            raise LogError(
                f"column {self.clock.label} holds no time that can be read. Write plain numbers, hh:mm:ss or "
                "dates such as 2024-01-31 23:59:59, or choose another with --column time=HEADER."
            )
        last = timeline.release()
        timeline.check()
        if last:
            yield last
        parser.times.describe()
        self.expected_rows = timeline.kept
        if len(names) == len(self.bindings):
            self._row_notices = notes.sentences(timeline.rows)


class Parser:
    """Turns one pass over a log's cells into stamps, and the values of these variables."""

    def __init__(self, log: OpenLog, names: Sequence[str], notes: Notes) -> None:
        chosen, self.notes = log.survey.chosen, notes
        self._bindings = [log.bindings[name] for name in names]
        self._numbers = Numbers(log.survey.source.separator, notes)
        self.times = Times(log.time_column, self._numbers, notes)
        self._sign = -1 if "time" in chosen and chosen["time"].sign < 0 else 1
        self.indices = [*log.time_column.indices, *(index for binding in self._bindings for index in binding.indices)]
        self.origin: float | None = None

    @property
    def first_date(self) -> str | None:
        """The date at which the log's clock reads 0, if it has dates or Unix time."""
        return None if self.origin is None else iso_date(self.origin, self.times.zoned or self.times.origin is None)

    def parse(self, table: CellBlock) -> tuple[np.ndarray, np.ndarray]:
        stamps = self._sign * self.times.parse(table) + 0.0
        timed = table.only(~np.isnan(stamps))  # a row with no time may hold anything
        values = np.full((len(stamps), len(self._bindings)), np.nan, order="F")
        rows = slice(None) if timed is table else ~np.isnan(stamps)
        for at, each in enumerate(self._bindings):
            cells = self._numbers.of(timed, each.heading, each.dispensable)
            values[rows, at] = each.apply(self._signed(cells, timed, each.direction) if each.direction else cells)
        self._numbers.check_marks()
        self.origin = 0.0 if self.times.origin is None and (stamps > UNIX_TIME).any() else self.times.origin
        return stamps, values

    def _signed(self, values: np.ndarray, table: CellBlock, direction: Direction) -> np.ndarray:
        signs = direction.signs(table.cells[direction.heading.index])
        if (unsaid := (signs == 0) & (np.abs(values) > np.nanmax(np.abs(values), initial=0) / 50)).any():
            template = f"In {{count}} rows, {direction.heading.label} gives no direction, so the sign may be wrong"
            self.notes.count(template, int(unsaid.sum()), table.place(int(unsaid.argmax())))
        return np.where(signs == 0, direction.otherwise * values, signs * np.abs(values)) + 0.0


def read_log(
    source: object,
    required: Sequence[str],
    optional: Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
) -> Log:
    """Read `time` and the named variables from a file, a data frame or a mapping of arrays.

    `columns` gives a variable's header where that is not its name: `-HEADER` flips the sign, and `#4` is
    the fourth column. Only time is converted; `open_logs` reads a log in a system's units and signs.
    Raises `LogError` with the source, the place and the remedy.

    >>> read_log({"t": [0, 1], "amps": [-2, -3]}, ["i"], columns={"time": "t", "i": "-amps"}).columns
    {'i': array([2., 3.])}
    """
    wanted = {name: Wanted(required=name in required) for name in (*required, *optional)}
    return OpenLog(Survey(source, list(wanted), columns), wanted).read()
