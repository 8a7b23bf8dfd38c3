"""A first look at a log: its headers, its first rows, and the columns that the user named."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from decomp.errors import LogError, listing
from decomp.logs.files import File
from decomp.logs.formats.protocol import LogFormat
from decomp.logs.headings import Heading, column_flag, fold, heading, words
from decomp.logs.numbers import numbers_in
from decomp.logs.sources import open_source
from decomp.logs.time_choice import choose_time, names_time
from decomp.logs.times import TimeColumn

_SPELLING = re.compile(r"\s*(?P<sign>[-+]?)\s*(?P<header>.*?)(?:@(?P<unit>[^@]+?))?\s*", re.DOTALL)


@dataclass(frozen=True)
class Choice:
    """A column that the user named. `sign` is 0 where that is left to the data."""

    heading: Heading
    sign: int


class Survey:
    """`names` are those of the variables that may be wanted; they help to find the header among title lines."""

    def __init__(
        self,
        source: object,
        names: Sequence[str] = (),
        columns: Mapping[str, str] | None = None,
        log_format: LogFormat | None = None,
    ) -> None:
        self.name = os.fspath(source) if isinstance(source, str | os.PathLike) else "the given table"
        self.name = source.name if isinstance(source, File) else self.name
        self.notices: list[str] = []
        columns = columns or {}
        names = [*names, *(_parts(spelling)["header"] for spelling in columns.values())]
        wanted = {form for name in names for form in (fold(name), words(name)) if form}

        def known(header: str) -> bool:
            found = heading(header)
            return fold(header) in wanted or found.name in wanted or names_time(found)

        with self.blamed():
            self.source = open_source(source, names, known, self.notices, log_format)
            pairs = enumerate(zip(self.source.headers, self.source.units, strict=True))
            self.headings = [heading(text, index, unit) for index, (text, unit) in pairs]
            self.chosen = {variable: self.choice(variable, spelling) for variable, spelling in columns.items()}
            self._head = self.source.head()
            if not len(self._head.row_numbers):
                raise LogError("the log is empty: it has no rows below its header. Check that the export finished.")

    def values(self, column: Heading) -> np.ndarray:
        """The numbers in the column's first rows, as written, without the cells that hold none."""
        values = numbers_in(self._head.cells.get(column.index, np.zeros(0)))
        return values[~np.isnan(values)]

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
        if re.fullmatch(r"#[0-9]{1,9}", header):
            found = self.headings[int(header[1:]) - 1 :][:1] if int(header[1:]) else []
            if not found:
                raise LogError(f"there is no column {header} for {variable}. Use #1 to #{len(self.headings)}.")
        else:
            found = (
                [column for column in self.headings if column.text == header]
                or [column for column in self.headings if fold(column.text) == fold(header)]
                or [column for column in self.headings if column.name and column.name == words(header)]
            )
        if not found:
            raise LogError(self.missing({variable: header}, self.headings))
        if len(found) > 1:
            raise LogError(self.ambiguous({variable: found}))
        return Choice(replace(found[0], unit=unit) if unit else found[0], {"-": -1, "+": 1, "": 0}[sign])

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
