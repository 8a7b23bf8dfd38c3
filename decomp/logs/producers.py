"""What known programs and devices write: a table of signatures, and of what their columns hold."""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from platformdirs import user_config_path

from decomp.errors import LogError, suggestion
from decomp.logs.headings import Heading, heading

FORMAT = 1
_OF_A_PRODUCER = {"signature": list, "columns": dict}
_OF_A_COLUMN = {"is": str, "sign": int, "gaps": list, "magnitude": bool}


@dataclass(frozen=True)
class Producer:
    """Its log has all the headers of the `signature`. `columns` has each header as it would be written plainly."""

    name: str
    signature: Sequence[re.Pattern[str]]
    columns: Sequence[tuple[re.Pattern[str], dict[str, Any]]]

    def knows(self, header: str) -> bool:
        return any(each.fullmatch(header) for each in self.signature)

    def wrote(self, headers: Sequence[str]) -> bool:
        return all(any(map(each.fullmatch, headers)) for each in self.signature)

    def explained(self, column: Heading) -> Heading:
        for pattern, entry in self.columns:
            if found := pattern.fullmatch(column.text):
                plain = heading(entry["is"].replace("{n}", found.groupdict().get("n", "")))
                marks = {"sign": entry.get("sign", 0), "magnitude": entry.get("magnitude", False)}
                unit = plain.unit or column.unit
                return replace(column, name=plain.name, unit=unit, gaps=tuple(entry.get("gaps", ())), **marks)
        return replace(column, foreign=True)


def known_producers(built_in: Path | None) -> list[Producer]:
    """The user's come first, so that they win."""
    named = os.environ.get("DECOMP_PRODUCERS")
    own = Path(named) if named else user_config_path("decomp") / "producers.toml"
    return [each for path in (own if named or own.is_file() else None, built_in) if path for each in _read(path)]


def _read(path: Path) -> Sequence[Producer]:
    try:
        return _parsed(path.read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise LogError(f"The table of producers {path} cannot be read: {error}") from None


@lru_cache(maxsize=4)
def _parsed(text: str) -> Sequence[Producer]:
    rows = tomllib.loads(text)
    if rows.pop("format", FORMAT) != FORMAT:
        raise ValueError(f"its format is not {FORMAT}. Upgrade decomp.")
    return [_producer(name, row) for name, row in rows.items()]


def _producer(name: str, row: Any) -> Producer:
    _check(f"[{name}]", row, _OF_A_PRODUCER, needed=list(_OF_A_PRODUCER))
    if not row["signature"]:
        raise ValueError(f"[{name}] has an empty signature, which every log would match.")
    return Producer(name, [_pattern(str(each)) for each in row["signature"]], list(_columns(name, row["columns"])))


def _columns(name: str, entries: dict[str, Any]) -> Iterator[tuple[re.Pattern[str], dict[str, Any]]]:
    for header, given in entries.items():
        entry = {"is": given} if isinstance(given, str) else given
        _check(f"{header} of [{name}]", entry, _OF_A_COLUMN, needed=["is"])
        if entry.get("sign", 0) not in (-1, 0, 1) or not all(isinstance(x, int | float) for x in entry.get("gaps", ())):
            raise ValueError(f"{header} of [{name}] must have a sign of 1 or -1, and gaps that are numbers.")
        yield _pattern(header), entry


def _check(place: str, table: Any, kinds: Mapping[str, type], needed: Sequence[str]) -> None:
    if not isinstance(table, dict) or not all(key in table for key in needed):
        raise ValueError(f"{place} must be a table with {' and '.join(needed)}.")
    for key, value in table.items():
        if key not in kinds:
            raise ValueError(f"{place} has the key {key}. {suggestion(key, kinds)}")
        if not isinstance(value, kinds[key]):
            raise ValueError(f"{key} of {place} must be a {kinds[key].__name__}.")


def _pattern(header: str) -> re.Pattern[str]:
    """`*` stands for any text, `?` for any character, and `{n}` for a number."""
    text = re.escape(header).replace(r"\*", ".*").replace(r"\?", ".").replace(r"\{n\}", r"(?P<n>\d+)", 1)
    return re.compile(text, re.IGNORECASE)
