"""TOML as a person would lay it out: one entry to a line, with its keys in braces."""

import json
import re
import textwrap
from collections.abc import Mapping
from typing import Any

_WIDTH = 120


def block(header: str, entries: Mapping[str, Any]) -> str:
    lines = [f"{_key(key)} = {_value(value)}" for key, value in entries.items()]
    return "".join(f"{line}\n" for line in [header, *lines] if line)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if not isinstance(value, list | tuple):
        return repr(value)
    line = ", ".join(map(_value, value))
    if len(line) <= _WIDTH:
        return f"[{line}]"
    lines = [f"{_value(item)}," for item in value] if '"' in line else textwrap.wrap(f"{line},", _WIDTH - 4)
    return "\n    ".join(["[", *lines]) + "\n]"
