"""Which column holds which variable."""

import re
import shlex
import unicodedata
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from decomp.errors import LogError, listing, suggestion


class Choice(NamedTuple):
    header: str
    flipped: bool
    required: bool

    @property
    def position(self) -> int | None:
        """The column's number, where the header is written as in "#4"."""
        return int(self.header[1:]) if re.fullmatch(r"#[0-9]{1,9}", self.header) else None


def choose(required: Sequence[str], optional: Sequence[str], columns: Mapping[str, str]) -> dict[str, Choice]:
    """What to look for, by variable. An optional variable is required once the user names its column."""
    needed = ["time", *required]
    choices = {variable: Choice(variable, False, variable in needed) for variable in [*needed, *optional]}
    for variable, spelling in columns.items():
        if variable not in choices:
            raise LogError(f"--column names {variable!r}, which is not read. {suggestion(variable, choices)}")
        header = spelling.strip().removeprefix("-").strip()
        if not header:
            raise LogError(f"--column {variable}= names no column. Give a header, or a position such as #4.")
        choices[variable] = Choice(header, spelling.strip().startswith("-"), True)
    return choices


def locate(headers: Sequence[str], choices: Mapping[str, Choice], notices: list[str]) -> dict[str, int]:
    """The index of each variable's column. An exact header wins over one that differs in case."""
    asked = {choice.header for choice in choices.values()}
    # With both v and V wanted, the header V must not stand in for a missing v.
    spare = [None if header in asked else fold(header) for header in headers]
    positions = {}
    for variable, choice in choices.items():
        wanted = choice.header
        if choice.position is None:
            matches = _indices(headers, wanted) or _indices(spare, fold(wanted))
        elif 1 <= choice.position <= len(headers):
            matches = [choice.position - 1]
        else:
            raise LogError(f"there is no column {wanted} for {variable}. Use #1 to #{len(headers)}.")
        if len(matches) > 1:
            raise LogError(
                f"columns {listing(f'#{index + 1}' for index in matches)} are all headed {wanted!r}. "
                f"Choose one, as in {_flag(variable, f'#{matches[0] + 1}')}."
            )
        if matches:
            positions[variable] = matches[0]

    if missing := [name for name, choice in choices.items() if choice.required and name not in positions]:
        unused = [header for index, header in enumerate(headers) if index not in positions.values()]
        raise LogError(_missing_message({name: choices[name].header for name in missing}, unused, headers))
    indices = list(positions.values())
    if sharing := [variable for variable, index in positions.items() if indices.count(index) > 1]:
        notices.append(f"One column was read for more than one variable: {listing(sharing)}.")
    return positions


def fold(header: str) -> str:
    """A header without what people vary freely: case, spacing, Unicode form, and a leading comment mark."""
    return " ".join(unicodedata.normalize("NFKC", header).casefold().split()).removeprefix("# ")


def label(headers: Sequence[str], index: int) -> str:
    return repr(headers[index]) if headers[index] else f"#{index + 1}"


def _indices(headers: Sequence[str | None], wanted: str) -> list[int]:
    return [index for index, header in enumerate(headers) if header == wanted]


def _missing_message(missing: Mapping[str, str], unused: Sequence[str], headers: Sequence[str]) -> str:
    names = listing((name if name == asked else f"{name} ({asked!r})" for name, asked in missing.items()), 30)
    first = next(iter(missing))
    if not any(headers):
        return f"no header names {names}. Add a header line, or give positions, as in {_flag(first, '#1')}."
    guesses = [
        " or ".join(_flag(variable, header) for header in nearest[:3])
        for variable, asked in missing.items()
        if (nearest := _nearest(asked, unused))
    ]
    guess = f" Did you mean {', and '.join(guesses[:4])}?" if guesses else ""
    found = listing((repr(header[:60]) for header in headers if header), 30)
    return f"no column for {names}.{guess} The headers are {found}. Name each with --column VARIABLE=HEADER."


def _nearest(name: str, headers: Sequence[str]) -> list[str]:
    """Exports add words to a name (time_s, Voltage (V)) more often than they misspell it."""
    folded = {fold(header): header for header in headers}
    as_word = re.compile(rf"(?<![^\W_]){re.escape(fold(name))}(?![^\W_])")
    return [folded[key] for key in list(filter(as_word.search, folded)) or get_close_matches(fold(name), folded)]


def _flag(variable: str, header: str) -> str:
    return f"--column {shlex.quote(f'{variable}={header}')}"
