"""Things that a user's Python file defines."""

import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

from decomp.errors import DecompError, ModelError, suggestion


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
