"""Finding what users have written, in a Python file or behind an entry point, and blaming it when it fails."""

import importlib.util
import inspect
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import wraps
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from decomp.errors import DecompError, ModelError, listing, suggestion

_IN_A_FILE = re.compile(r"(?P<path>.+?\.py):(?P<name>\w+)(?::(?P<arguments>.*))?", re.DOTALL)


@dataclass(frozen=True)
class ExtensionPoint:
    """One kind of thing that users can write: what it is called, its entry-point `group` and the `methods` it needs."""

    noun: str
    group: str
    methods: tuple[str, ...]

    def named(self, text: str, built_in: Mapping[str, Any]) -> Any:
        """From `NAME` or `file.py:name`. Either may go on with the arguments of a class, as `:VALUE,KEY=VALUE`."""
        if in_file := _IN_A_FILE.fullmatch(text):
            name, arguments = in_file["name"], in_file["arguments"] or ""
            found = defined_in(Path(in_file["path"]), name, (type,))
        else:
            name, _, arguments = text.partition(":")
            found = built_in[name] if name in built_in else self.registered(name, list(built_in))
        if isinstance(found, type) or (callable(found) and self._missing(found)):
            found = _called(found, name, arguments, f"The {self.noun} {text}")
        elif arguments:
            raise DecompError(f"The {self.noun} {text}: {name} is made already, and takes no arguments.")
        return found

    def registered(self, name: str, others: list[str]) -> Any:
        """What an installed package has registered. The `others` are suggested too, if the name is misspelt."""
        if name.endswith(".py"):
            raise DecompError(f"Say which {self.noun} of {name} is meant, as {name}:NAME.")
        if name not in (installed := entry_points(group=self.group)).names:
            known = suggestion(name, [*others, *sorted(installed.names)])
            raise DecompError(f"There is no {self.noun} {name!r}. {known} Your own is given as file.py:name.")
        try:
            return installed[name].load()
        except Exception as error:
            raise DecompError(f"The {self.noun} {name} is installed, but cannot be loaded: {error!r}.") from error

    def checked(self, found: Any) -> Any:
        if isinstance(found, type):
            raise DecompError(f"Give the {self.noun} as an object, such as {found.__name__}(), and not as its class.")
        if missing := self._missing(found):
            methods = f"method{'s' * (len(missing) > 1)} {listing(missing)}"
            raise DecompError(f"{name_of(found)} is no {self.noun}: it lacks the {methods}.")
        return found

    def _missing(self, found: Any) -> list[str]:
        return [method for method in self.methods if not callable(getattr(found, method, None))]


def name_of(extension: object) -> str:
    return type(extension).__name__


def is_built_in(extension: object) -> bool:
    return type(extension).__module__.startswith("decomp.")


@contextmanager
def blamed(extension: object, kind: type[DecompError] = DecompError) -> Iterator[None]:
    """Turn a failure of a user's object, or of what it returned, into a message with the line in its file."""
    try:
        yield
    except DecompError:
        raise
    except Exception as error:
        files = {each.__code__.co_filename for each in vars(type(extension)).values() if inspect.isfunction(each)}
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
        place = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else "a result that cannot be used"
        raise kind(f"{name_of(extension)} failed ({place}): {type(error).__name__}: {error}") from error


def defined_in(path: Path, name: str, kinds: tuple[type, ...] = ()) -> Any:
    """Runs the file. For a misspelt name, its functions and its values of these `kinds` are suggested."""
    specification = importlib.util.spec_from_file_location(f"_decomp_user_{path.stem}", path)
    if not path.is_file() or specification is None or specification.loader is None:
        raise DecompError(f"There is no file {path}.")
    module = sys.modules[specification.name] = importlib.util.module_from_spec(specification)
    sys.path.append(str(path.resolve().parent))  # it may import its neighbours, as it could when run
    blaming(path, specification.loader.exec_module)(module)
    if not hasattr(module, name):
        known = [key for key, value in vars(module).items() if isinstance(value, kinds) or inspect.isfunction(value)]
        raise DecompError(f"{path} defines no {name}. {suggestion(name, known)}")
    return getattr(module, name)


def blaming(path: Path, function: Callable[..., Any]) -> Callable[..., Any]:
    """Turn a failure in the user's file into a message with its line."""

    @wraps(function)
    def guarded(*arguments: Any, **options: Any) -> Any:
        try:
            return function(*arguments, **options)
        except Exception as error:
            frames = [
                f for f in traceback.extract_tb(error.__traceback__) if Path(f.filename).resolve() == path.resolve()
            ]
            place = f"{path}, line {frames[-1].lineno}" if frames else str(path)
            kind = "" if isinstance(error, DecompError) else f"{type(error).__name__}: "
            raise ModelError(f"{place}: {kind}{error}") from error

    return guarded


def _called(maker: Callable[..., Any], name: str, text: str, subject: str) -> Any:
    items = [text] if _is_file(text) else [item.strip() for item in text.split(",") if item.strip()]
    pairs = [item.split("=", 1) for item in items if "=" in item and not _is_file(item)]
    plain = [_value(item) for item in items if "=" not in item or _is_file(item)]
    signature = inspect.signature(maker)
    try:
        arguments = signature.bind(*plain, **{key.strip(): _value(value.strip()) for key, value in pairs})
        return maker(*arguments.args, **arguments.kwargs)
    except DecompError:
        raise
    except Exception as error:
        raise DecompError(
            f"{subject}: {error}. {name} takes {', '.join(signature.parameters) or 'nothing'}."
        ) from error


def _is_file(text: str) -> bool:
    return os.path.isfile(text)  # noqa: PTH113, since a long text is no error to it


def _value(text: str) -> bool | int | float | str:
    """A number where it reads as one, unless it names a file."""
    for kind in () if _is_file(text) else (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)
