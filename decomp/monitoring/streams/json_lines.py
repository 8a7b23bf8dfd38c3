"""JSON Lines as lines of CSV, so that one reader and one policy serve both."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from decomp.errors import LogError


def are_json(lines: Iterable[str]) -> bool:
    return next((line.lstrip() for line in lines if line.strip()), "").startswith("{")


def keys_of(lines: Iterable[str]) -> list[str]:
    keys: dict[str, Any] = {}
    for line in lines:
        with suppress(LogError):
            keys |= _object(line, 0)
    return list(keys)


def header_of(keys: Sequence[str]) -> str:
    return ",".join(map(_cell, keys))


def as_csv(line: str, number: int, keys: Sequence[str]) -> str:
    if not line.strip():
        return ""
    row = _object(line, number)
    if row.keys().isdisjoint(keys):
        raise LogError(f"line {number} has none of the keys of the first rows.")
    return ",".join(_cell(row.get(key)) for key in keys)


def _object(line: str, number: int) -> dict[str, Any]:
    try:
        row = json.loads(line, parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError):
        row = None
    if not isinstance(row, dict):
        raise LogError(f"line {number} is no JSON object.")
    return row


def _cell(value: Any) -> str:
    if value is None or isinstance(value, bool):
        return "" if value is None else str(int(value))
    text = " ".join(str(value).encode(errors="replace").decode().splitlines())
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text
