"""Finding a system by name: a built-in one, a third party's, or one in a Python file."""

from __future__ import annotations

import importlib.util
import inspect
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import wraps
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import numpy as np

from decomp.errors import DecompError, ModelError, suggestion
from decomp.model.model import Model

ENTRY_POINT_GROUP = "decomp.systems"
_MISSION_STREAM = 1  # apart from the noise, which has the bare seed


@dataclass(frozen=True)
class System:
    """What registers under the entry-point group `decomp.systems`.

    The keyword arguments of `build`, which must have defaults, are the system's options.
    `mission` makes up inputs for a simulation, and `demo_faults` are `(name, size, onset)` to show on them.
    """

    build: Callable[..., Model]
    _: KW_ONLY
    mission: Callable[[Model, np.random.Generator], Any] | None = None
    demo_faults: Sequence[tuple[str, float, float]] = ()

    def inputs(self, model: Model, seed: int) -> Any:
        """For `simulate`: a made-up mission, if this system has them."""
        return self.mission(model, np.random.default_rng([seed, _MISSION_STREAM])) if self.mission else None

    def model(self, settings: Mapping[str, Any]) -> Model:
        """Build it. Settings are options or, failing that, values for `Model.with_values`; either may be text."""
        options = {name: option.default for name, option in inspect.signature(self.build).parameters.items()}
        model = self.build(**{name: _like(options[name], name, settings[name]) for name in options if name in settings})
        if not isinstance(model, Model):
            raise ModelError(f"{getattr(self.build, '__name__', 'The function')} must return a Model, not {model!r}.")
        values = {name: value for name, value in settings.items() if name not in options}
        for name in sorted(values.keys() - model._settable().keys()):
            raise ModelError(
                f"{model.name} has no option or parameter {name}. {suggestion(name, [*options, *model._settable()])}"
            )
        return model.with_values({name: _like(0.0, name, value) for name, value in values.items()}) if values else model


def load(system: str, /, **settings: Any) -> Model:
    """A model by its registered name or as `file.py:name`, with options and parameter values set.

    >>> len(load("rover-eps", series=3, V_EOD=3.0).sensors)
    7
    """
    return find(system).model(settings)


def find(system: str) -> System:
    registered = entry_points(group=ENTRY_POINT_GROUP)
    if system in registered.names:
        return _as_system(registered[system].load(), system)
    path, _, name = system.rpartition(":")
    if path.endswith(".py"):
        return _from_file(Path(path), name)
    if system.endswith(".py"):
        raise DecompError(f"Say which model of {system} is meant, as {system}:NAME.")
    raise DecompError(
        f"There is no system {system!r}. {suggestion(system, sorted(registered.names))} "
        "Your own is given as file.py:name."
    )


def _from_file(path: Path, name: str) -> System:
    specification = importlib.util.spec_from_file_location(f"_decomp_system_{path.stem}", path)
    if not path.is_file() or specification is None or specification.loader is None:
        raise DecompError(f"There is no file {path}.")
    module = sys.modules[specification.name] = importlib.util.module_from_spec(specification)
    sys.path.append(str(path.resolve().parent))  # it may import its neighbours, as it could when run
    _blaming(path, specification.loader.exec_module)(module)
    if not hasattr(module, name):
        models = [
            key for key, value in vars(module).items() if isinstance(value, Model | System) or inspect.isfunction(value)
        ]
        raise DecompError(f"{path} defines no {name}. {suggestion(name, models)}")
    found = _as_system(getattr(module, name), f"{path}:{name}")
    return replace(found, build=_blaming(path, found.build))


def _blaming(path: Path, function: Callable[..., Any]) -> Callable[..., Any]:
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


def _as_system(found: Any, name: str) -> System:
    if isinstance(found, System):
        return found
    if isinstance(found, Model):
        return System(lambda: found)
    if callable(found):
        return System(found)
    raise DecompError(
        f"{name} must be a Model, a function that returns one, or a System; it is {type(found).__name__}."
    )


def _like(example: Any, name: str, value: Any) -> Any:
    """Text from the command line, as the type of the value that it replaces."""
    if not isinstance(value, str) or not isinstance(example, int | float):
        return value
    try:
        return {"true": True, "false": False}[value.lower()] if isinstance(example, bool) else type(example)(value)
    except (KeyError, ValueError):
        kinds = {bool: "true or false", int: "a whole number", float: "a number"}
        raise DecompError(f"{name} must be {kinds[type(example)]}, not {value!r}.") from None
