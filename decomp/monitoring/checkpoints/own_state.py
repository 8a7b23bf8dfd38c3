"""The further kinds of value that the state of a user's filter or detector may hold.

Reading one back imports nothing and runs none of its class's code.
"""

import dataclasses
import sys
from collections import deque
from collections.abc import Iterable
from typing import Any

import numpy as np

from decomp.errors import DecompError
from decomp.monitoring.checkpoints.forms import fields_of

_ALLOWED = (
    "numbers, text, NumPy arrays and generators, in lists, tuples, dicts, deques, or named tuples and dataclasses that "
    "are defined at the top level of a file"
)


def taken_apart(value: Any) -> tuple[str, list[Any]]:
    """Its kind, and the parts that `put_together` needs."""
    if isinstance(value, np.ndarray) and value.dtype == object and value.ndim == 1:
        return "objects", list(value)
    if isinstance(value, deque):
        return "deque", [list(value), value.maxlen]
    if isinstance(value, np.random.Generator):
        return "generator", [value.bit_generator.state]
    if _is_record(kind := type(value)) and kind.__qualname__ == kind.__name__:
        return "record", [kind.__module__, kind.__name__, fields_of(value)]
    raise DecompError(f"A {kind.__name__} cannot be stored. A filter's or a detector's state may hold {_ALLOWED}.")


def put_together(kind: str, parts: list[Any], extensions: Iterable[object]) -> Any:
    """A record's class is sought in the files of the `extensions`, which may have been loaded under another name."""
    if kind == "objects":
        return np.fromiter(parts, object, len(parts))
    if kind == "deque":
        return deque(*parts)
    if kind == "generator":
        generators = {each.__name__: each for each in np.random.BitGenerator.__subclasses__()}
        bits: Any = generators[parts[0]["bit_generator"]]()
        bits.state = parts[0]
        return np.random.Generator(bits)
    module, name, fields = parts
    modules = [*(base.__module__ for each in extensions for base in type(each).__mro__), module]
    found = next(filter(_is_record, (getattr(sys.modules.get(each), name, None) for each in modules)), None)
    known = found and (getattr(found, "_fields", None) or [field.name for field in dataclasses.fields(found)])
    if not found or set(known or ()) != set(fields):
        raise DecompError(
            f"The state folder holds a {name} with the fields {', '.join(fields)}, and no such class is defined now. "
            "Use the filter and the detector as they were, or start a new folder."
        )
    if issubclass(found, tuple):
        return tuple.__new__(found, [fields[field] for field in known or ()])
    record = object.__new__(found)
    for field, value in fields.items():
        object.__setattr__(record, field, value)
    return record


def _is_record(kind: Any) -> bool:
    return isinstance(kind, type) and (
        dataclasses.is_dataclass(kind) or (issubclass(kind, tuple) and hasattr(kind, "_fields"))
    )
