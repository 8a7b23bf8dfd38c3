"""JSON Lines: an object on each line. Nested fields and arrays become columns."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from decomp.errors import LogError
from decomp.logs.files import File, check_size
from decomp.logs.formats.encodings import find_encoding
from decomp.logs.formats.native import Tables


class JsonLines:
    def recognises(self, start: bytes) -> bool:
        text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
        return re.match(rb'\s*\{\s*"[^\n]*(\}\s*\n\s*\{|[^\n]{4000})', text) is not None

    def read(self, path: Path) -> Tables:
        data, notices = path.read_bytes(), list[str]()
        lines = data.decode(find_encoding(File.holding(data, ""), (), notices), "replace").lstrip("\ufeff").split("\n")
        numbered, rows = [(number, line) for number, line in enumerate(lines, 1) if line.strip()], []
        for number, line in numbered:
            try:
                rows.append(dict(flattened(_object(line))))
            except (ValueError, RecursionError):
                if number != numbered[-1][0]:
                    raise LogError(f"line {number} is not a JSON object. Mend or delete it.") from None
                notices.append(f"The last line ({number}) is cut short and was dropped.")
        keys = dict.fromkeys(key for row in rows for key in row)
        check_size(8 * len(keys) * len(rows), whole=True)
        return Tables({"": {key: pl.Series([row.get(key) for row in rows], dtype=pl.String) for key in keys}}, notices)


def flattened(value: Any, name: str = "") -> Iterator[tuple[str, str | None]]:
    """`{"a": {"b": [7]}}` gives `a.b_1`."""
    if isinstance(value, dict):
        for key, each in value.items():
            yield from flattened(each, f"{name}.{key}" if name else key)
    elif isinstance(value, list):
        for number, each in enumerate(value, 1):
            yield from flattened(each, f"{name}_{number}")
    else:
        yield name, None if value is None else str(int(value) if isinstance(value, bool) else value)


def _object(line: str) -> dict[str, Any]:
    if not isinstance(found := json.loads(line), dict):
        raise ValueError(line)
    return found
