"""What is known to have happened in each log, and the file that says so."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from decomp.errors import DecompError, suggestion
from decomp.model.faults import Change, declared_faults
from decomp.model.files.document import Document, keyed, typed, within
from decomp.model.files.limits import MOST_BYTES
from decomp.model.model import Model
from decomp.structure.prediction import timed_events

TRUTH_FORMAT = 1
_KEYS = ("faults", "events", "start")


@dataclass(frozen=True)
class Truth:
    """`faults` is `None` if they are not known, and a size NaN. An event whose time is `None` did not come."""

    faults: list[Change] | None = None
    events: dict[str, float | None] = field(default_factory=dict)
    start: float | None = None


def truths_of(model: Model, names: Sequence[str], given: Any) -> list[Truth]:
    """One for each named log, from a truth file, its contents, or a list of entries in the logs' order."""
    if given is None:
        given = [{}] * len(names)
    is_file = isinstance(given, str | os.PathLike)
    try:
        with within(given if is_file else "The truth"):
            if isinstance(given, list | tuple):
                if len(given) != len(names):
                    raise DecompError(f"there are {len(given)} entries for {len(names)} logs. Give one for each.")
                return [_truth(model, entry) for entry in _plain(given)]
            return _by_name(model, names, _read(Path(given)) if is_file else _plain(given))
    except DecompError as error:  # `within` takes every error for the model's
        raise DecompError(str(error)) from None


def _by_name(model: Model, names: Sequence[str], document: Any) -> list[Truth]:
    entries = typed(document, "the file", dict)
    if "format" in document or "logs" in document:
        if (number := typed(document.get("format", TRUTH_FORMAT), "format", int)) != TRUTH_FORMAT:
            raise DecompError(f"this is format {number}, and this decomp reads format {TRUTH_FORMAT}. Upgrade decomp.")
        entries = typed(keyed(document, "the file", ("format", "logs"), ["logs"])["logs"], "logs", dict)
    truths, owners = [], dict[str, str]()
    for name in names:
        key = _key(name, entries)
        if owners.setdefault(key, os.path.realpath(name)) != os.path.realpath(name):
            raise DecompError(f"{key!r} could mean several of the logs. Put its folder before it, as in folder/{key}.")
        with within(key):
            truths.append(_truth(model, entries[key]))
    return truths


def _key(name: str, entries: Document) -> str:
    """The longest end of the log's path that has an entry, with its suffix or without."""
    parts = Path(name).absolute().parts
    for first in range(len(parts)):
        tail = Path(*parts[first:])
        for key in (tail.as_posix(), tail.with_suffix("").as_posix()):
            if key in entries:
                return key
    raise DecompError(f"there is no entry for {name}. Add one. {suggestion(Path(name).stem, entries)}")


def _truth(model: Model, entry: Any) -> Truth:
    declared = timed_events(model)
    loose = {key: event for key in typed(entry, "the entry", dict) if (event := _event_meant(key, declared))}
    keyed(entry, "the entry", [*_KEYS, *loose])
    nested = typed(entry.get("events", {}), "events", dict)
    events: dict[str, float | None] = {}
    for event, time in [*nested.items(), *((event, entry[key]) for key, event in loose.items())]:
        if event not in declared:
            raise DecompError(f"{model.name} predicts no event {event} within a log. {suggestion(event, declared)}")
        if event in events:
            raise DecompError(f"the time of {event} is given twice. Keep one.")
        events[event] = None if time is None else _time(time, f"the time of {event}")
    faults = None
    if entry.get("faults") is not None:
        faults = sorted((_fault(model, each) for each in typed(entry["faults"], "faults", list)), key=lambda f: f.onset)
    return Truth(faults, events, None if entry.get("start") is None else _time(entry["start"], "start"))


def _event_meant(key: str, events: Sequence[str]) -> str | None:
    """A key may be an event's name, or spell out its initials, as `end_of_life` does those of `EOL`."""
    initials = "".join(word[:1] for word in key.split("_")).upper() if "_" in key else None
    return next((name for name in (key, initials) if name in events and key not in _KEYS), None)


def _fault(model: Model, entry: Any) -> Change:
    keyed(entry, "a fault", ("name", "size", "onset"), required=("name", "onset"))
    if (name := typed(entry["name"], "a fault's name", str)) not in declared_faults(model):
        raise DecompError(f"{model.name} has no fault {name}. {suggestion(name, declared_faults(model))}")
    size = math.nan if entry.get("size") is None else typed(entry["size"], f"the size of {name}", float)
    return Change(name, float(size), _time(entry["onset"], f"the onset of {name}"))


def _time(value: Any, what: str) -> float:
    if not math.isfinite(typed(value, what, float)):
        raise DecompError(f"{what} must be a number of seconds on the log's clock, not {value}.")
    return float(value)


def _plain(given: Any) -> Any:
    """As if read from a file, so that NumPy's numbers and tuples pass the same checks."""

    def converted(value: Any) -> Any:
        with suppress(TypeError, ValueError):
            return dict(value) if isinstance(value, Mapping) else float(value)
        raise DecompError(f"it may hold dictionaries, lists, text and numbers, but no {type(value).__name__}.")

    return json.loads(json.dumps(given, default=converted))


def _read(path: Path) -> Any:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
        if len(data) > MOST_BYTES:
            raise DecompError(f"the file is over the limit of {MOST_BYTES / 1e6:g} MB. Split it.")
        text = data.decode(json.detect_encoding(data)).lstrip("\ufeff").rstrip("\0\x1a")
        return json.loads(text, object_pairs_hook=_without_repeats)
    except OSError as error:
        raise DecompError(f"cannot be read ({error.strerror}). Check the path.") from None
    except UnicodeDecodeError:
        raise DecompError("this is not Unicode text. Save it as UTF-8.") from None
    except json.JSONDecodeError as error:
        raise DecompError(f"line {error.lineno}, column {error.colno}: this is not valid JSON. {error.msg}.") from None
    except (ValueError, RecursionError):
        raise DecompError("this is not valid JSON: it nests too deeply, or a number is too long.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    table: Document = {}
    for key, value in pairs:
        if key in table:
            raise DecompError(f"{key!r} is given twice. Keep one.")
        table[key] = value
    return table
