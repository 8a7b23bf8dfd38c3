"""A first look at a log: its headers, its first rows, and the columns that the user named."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from decomp.errors import LogError, listing, suggestion
from decomp.logs.files import File
from decomp.logs.formats.protocol import LogFormat
from decomp.logs.headings import Heading, column_flag, fold, heading, words
from decomp.logs.numbers import numbers_in, unit_in, without_units
from decomp.logs.parts import ANY, Picked, identifiers, parts_of
from decomp.logs.producers import Producer
from decomp.logs.shapes import OldestFirst, long_columns, pivoted
from decomp.logs.sources import TABLE, Opening, open_source
from decomp.logs.table import Cells, TableSource
from decomp.logs.time_choice import choose_time, names_time, runs_backwards
from decomp.logs.times import TimeColumn

_POSITION = r"#[0-9]{1,9}"
_SPELLING = re.compile(r"\s*(?P<sign>[-+]?)\s*(?P<header>.*?)(?:@(?P<unit>[^@]+?))?\s*", re.DOTALL)


@dataclass(frozen=True)
class Choice:
    """A column that the user named. `sign` is 0 where that is left to the data."""

    heading: Heading
    sign: int


class Survey:
    """`names` are those of the variables that may be wanted; they help to find the header among title lines.

    `where` picks a part of the file, by the values of some columns.
    """

    def __init__(
        self,
        source: object,
        names: Sequence[str] = (),
        columns: Mapping[str, str] | None = None,
        log_format: LogFormat | None = None,
        where: Mapping[str, object] | None = None,
        producers: Sequence[Producer] = (),
    ) -> None:
        self.name = os.fspath(source) if isinstance(source, str | os.PathLike) else "the given table"
        self.name = source.name if isinstance(source, File) else self.name
        self.notices: list[str] = []
        columns = columns or {}
        names = [*names, *(_parts(spelling)["header"] for spelling in columns.values())]
        wanted = {form for name in names for form in (fold(name), words(name)) if form}

        def known(header: str) -> bool:
            found = heading(header)
            is_wanted = fold(header) in wanted or found.name in wanted or names_time(found)
            return is_wanted or any(each.knows(header) for each in producers)

        self._where = {column: str(value) for column, value in (where or {}).items()}
        with self.blamed():
            opening = Opening(names, known, self.notices, log_format, self._where.get(TABLE))
            table, self._tables = open_source(source, opening)
            self._look_at(table, producers)
            if values := self._picking():
                self._look_at(Picked(self.source, values), producers)
            if not isinstance(source, File):  # a stream's rows are taken as they come
                self._rearrange(columns.get("time"), producers)
            self.chosen = {variable: self.choice(variable, spelling) for variable, spelling in columns.items()}

    def values(self, column: Heading) -> np.ndarray:
        """The numbers in the column's first rows, as written, without the cells that hold none."""
        values = self.rows(column)
        return values[~np.isnan(values)]

    def rows(self, column: Heading) -> np.ndarray:
        """The same, with NaN for those cells."""
        cells = self.cells(column)
        cells, scales, offsets = without_units(cells, column.unit) if column.unit_in_cells else (cells, 1.0, 0.0)
        values = column.meant(numbers_in(cells) * scales + offsets)
        return values if column.less is None else np.abs(values) - np.abs(self.rows(self.headings[column.less]))

    def cells(self, column: Heading) -> Cells:
        return self._head.cells.get(column.index, np.zeros(0))

    @cached_property
    def identifiers(self) -> list[Heading]:
        """The columns that would show a second battery, channel or test."""
        return [each for each in identifiers(self.spare, self._head) if each.index not in self._picked]

    def parts(self) -> list[dict[str, str]]:
        """A `where` for each of the batteries, channels or tests in the file; none if it has just one."""
        if len(self._tables) > 1:
            return [{TABLE: name} for name in self._tables]
        with self.blamed():
            return parts_of(self.source, self.identifiers, self.times[0].heading.index) if self.times else []

    def _look_at(self, source: TableSource, producers: Sequence[Producer]) -> None:
        self.source, self._head = source, source.head()
        if not len(self._head.row_numbers):
            raise LogError("the log is empty: it has no rows below its header. Check that the export finished.")
        pairs = enumerate(zip(source.headers, source.units, strict=True))
        self.headings = [heading(text, index, unit) for index, (text, unit) in pairs]
        for column in self.headings:
            if unit := unit_in(self._head.cells.get(column.index)):
                self.headings[column.index] = replace(column, unit=unit, unit_in_cells=True)
        if producer := next((each for each in producers if each.wrote(source.headers)), None):
            self.headings = list(map(producer.explained, self.headings))
            if (notice := f"The columns are those that {producer.name} writes.") not in self.notices:
                self.notices.append(notice)

    def _picking(self) -> dict[int, str]:
        self._picked: dict[int, str] = {}
        for name, value in self._where.items():
            if name != TABLE or not self._tables:
                found = self._named(name) or [each for each in self.headings if each.name == heading(name).name]
                if len(found) != 1:
                    hint = suggestion(name, list(self.source.headers))
                    raise LogError(f"--where {name}={value} must name one column. {hint}")
                self._picked[found[0].index] = value
        return {index: value for index, value in self._picked.items() if value != ANY}

    def _rearrange(self, time_column: str | None, producers: Sequence[Producer]) -> None:
        long, named = long_columns(self.headings, self._head), None
        with suppress(LogError):  # it may be meant for the rearranged table
            named = self.choice("time", time_column) if time_column else None
        notices = self.notices if long else []  # otherwise they are given when the time is chosen again
        if len(times := choose_time(self.headings, self._head, named.heading if named else None, notices)) != 1:
            return
        if long:
            free = [column for column in self.headings if column.index not in self._picked]
            self._look_at(pivoted(self.source, free, long, times[0]), producers)
            self._picked = {}
            self.notices.append(f"It has a row for each reading, so each name in {long[0].label} became a column.")
        elif runs_backwards(times[0], self._head) and not (named and named.sign):
            self._look_at(OldestFirst(self.source, times[0].heading.index), producers)
            self.notices.append("The newest row comes first, so the rows were read from the last to the first.")

    @cached_property
    def times(self) -> list[TimeColumn]:
        """The column to take time from; none or several if that is in doubt."""
        named = self.chosen.get("time")
        with self.blamed():
            return choose_time(self._free(), self._head, named.heading if named else None, self.notices)

    @cached_property
    def spare(self) -> list[Heading]:
        """The columns that hold neither the time nor a variable that the user named."""
        timing = {index for time in self.times for index in time.indices}
        return [column for column in self._free() if column.index not in timing]

    def flag(self, variable: str, column: Heading, sign: str = "") -> str:
        """The `--column` flag that picks this column."""
        is_plain = re.fullmatch(r"[^-+#@][^@]*", column.text) and list(self.source.headers).count(column.text) == 1
        return column_flag(variable, sign + (column.text if is_plain else f"#{column.index + 1}"))

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the log's name before the message of an error."""
        try:
            yield
        except LogError as error:
            raise LogError(f"{self.name}: {str(error).removeprefix(f'{self.name}: ')}") from None

    def _free(self) -> list[Heading]:
        taken = {choice.heading.index for choice in self.chosen.values()}
        return [column for column in self.headings if column.index not in taken]

    def choice(self, variable: str, spelling: str) -> Choice:
        sign, header, unit = _parts(spelling).group("sign", "header", "unit")
        if unit and f"{header}@{unit}" in self.source.headers:
            header, unit = f"{header}@{unit}", None
        if not header:
            raise LogError(f"--column {variable}= names no column. Give a header, or a position such as #4.")
        found = self._named(header)
        if not found and re.fullmatch(_POSITION, header):
            raise LogError(f"there is no column {header} for {variable}. Use #1 to #{len(self.headings)}.")
        if not found:
            raise LogError(self.missing({variable: header}, self.headings))
        if len(found) > 1:
            raise LogError(self.ambiguous({variable: found}))
        return Choice(replace(found[0], unit=unit) if unit else found[0], {"-": -1, "+": 1, "": 0}[sign])

    def _named(self, header: str) -> list[Heading]:
        if re.fullmatch(_POSITION, header):
            return self.headings[int(header[1:]) - 1 :][:1] if int(header[1:]) else []
        return (
            [column for column in self.headings if column.text == header]
            or [column for column in self.headings if fold(column.text) == fold(header)]
            or [column for column in self.headings if column.name and column.name == words(header)]
        )

    def ambiguous(self, rivals: Mapping[str, Sequence[Heading]]) -> str:
        """A message with every flag that is needed, so that one more try is enough."""
        variable, columns = next(iter(rivals.items()))
        if len({fold(column.text) for column in columns}) == 1:
            doubt = f"columns {listing(f'#{column.index + 1}' for column in columns)} are all headed {columns[0].label}"
        else:
            doubt = f"any of the columns {listing(column.label for column in columns)} could be {variable}"
        more = f", and {listing(list(rivals)[1:])} are in like doubt" if len(rivals) > 1 else ""
        flags = " ".join(self.flag(name, each[0]) for name, each in rivals.items())
        return f"{doubt}{more}. Choose, as in {flags}"

    def missing(self, asked: Mapping[str, str], unused: Sequence[Heading]) -> str:
        names = listing((name if name == header else f"{name} ({header!r})" for name, header in asked.items()), 30)
        if not any(self.source.headers):
            example = column_flag(next(iter(asked)), "#1")
            return f"no header names {names}. Add a header line, or give positions, as in {example}."
        guesses = [
            " or ".join(self.flag(variable, column) for column in nearest[:3])
            for variable, header in asked.items()
            if (nearest := _nearest(header, unused))
        ]
        guess = f" Did you mean {', and '.join(guesses[:4])}?" if guesses else ""
        found = listing((repr(header[:60]) for header in self.source.headers if header), 30)
        return f"no column for {names}.{guess} The headers are {found}. Name each with --column VARIABLE=HEADER."


def _parts(spelling: str) -> re.Match[str]:
    parts = _SPELLING.fullmatch(spelling)
    assert parts
    return parts


def _nearest(name: str, columns: Sequence[Heading]) -> list[Heading]:
    """Exports add words to a name (time_s, Voltage (V)) more often than they misspell it."""
    folded = {fold(column.text): column for column in columns}
    as_word = re.compile(rf"(?<![^\W_]){re.escape(fold(name))}(?![^\W_])")
    return [folded[key] for key in list(filter(as_word.search, folded)) or get_close_matches(fold(name), folded)]
