"""Finding a system by name: a built-in one, a third party's, or one in a model file or a Python file."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import wraps
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import numpy as np

from decomp.errors import DecompError, ModelError, suggestion
from decomp.fitting.plan import Columns, FitPlan, default_plan
from decomp.logs import Log
from decomp.model.faults import declared_faults
from decomp.model.files.document import within
from decomp.model.files.reader import ModelFile, is_model_file
from decomp.model.model import Model, replaced, settable
from decomp.plugins import blaming, defined_in
from decomp.prognosis.display import Display
from decomp.prognosis.loads.demand import LoadModel
from decomp.structure.causality import causal_model
from decomp.structure.residuals import identifying_residual
from decomp.systems.conventions import Conventions

ENTRY_POINT_GROUP = "decomp.systems"
_MISSION_STREAM = 1  # apart from the noise, which has the bare seed


@dataclass(frozen=True)
class System:
    """What registers under the entry-point group `decomp.systems`.

    The keyword arguments of `build`, which must have defaults, are the system's options.
    `mission` makes up inputs for a simulation, and `demo_faults` are `(name, size, onset)` to show on them.
    `conventions` say how the field writes its logs, and which options a log settles.
    `fitting` plans a fit, from the model, the options that are settled, and each log's columns.
    `loads` are the field's own load models, by their names on the command line. `display` is that of a run by default.
    `released` takes out of a model what the system has gained since format 1 of a state folder, so that such a
    folder is still known to be its own.
    `file` is the model file that it was read from, if any.
    """

    build: Callable[..., Model]
    _: KW_ONLY
    mission: Callable[[Model, np.random.Generator], Any] | None = None
    demo_faults: Sequence[tuple[str, float, float]] = ()
    conventions: Conventions | None = None
    fitting: Callable[[Model, Mapping[str, Any], Sequence[Columns]], FitPlan] | None = None
    loads: Mapping[str, Callable[..., LoadModel]] = field(default_factory=dict, hash=False)
    display: Display | None = None
    released: Callable[[Model], Model] | None = None
    file: Path | None = None

    def inputs(self, model: Model, seed: int) -> Any:
        """For `simulate`: a made-up mission, if this system has them."""
        return self.mission(model, np.random.default_rng([seed, _MISSION_STREAM])) if self.mission else None

    def given_options(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Those that the model file or the settings give."""
        return _typed_options(self, {**(ModelFile(self.file).options if self.file else {}), **settings})

    def fit_plan(
        self, model: Model, settings: Mapping[str, Any], inferred: Mapping[str, Any], logs: Sequence[Log]
    ) -> FitPlan:
        if self.fitting is None:
            return default_plan(model)
        columns = [{"time": log.time, **log.columns} for log in logs]
        return self.fitting(model, {**inferred, **self.given_options(settings)}, columns)

    def model(self, settings: Mapping[str, Any]) -> Model:
        """Build it. Settings are options or, failing that, values for `Model.with_values`; either may be text."""
        options = {name: option.default for name, option in inspect.signature(self.build).parameters.items()}
        model = self.build(**_typed_options(self, settings))
        if not isinstance(model, Model):
            raise ModelError(f"{getattr(self.build, '__name__', 'The function')} must return a Model, not {model!r}.")
        if options and not self.file:
            model = replaced(model, recipe=(model.name, _typed_options(self, settings)))
        hooks = {"conventions": self.conventions or model.conventions, "display": self.display or model.display}
        if any(getattr(model, name) is not hook for name, hook in hooks.items()):  # else what was derived stays cached
            model = replaced(model, **hooks)
        values = {name: value for name, value in settings.items() if name not in options}
        if self.file is None:
            return _with_values(model, values, options)
        with within(self.file):  # checked now, while an error can still name the file
            model = _with_values(model, values, options)
            if not model.equations and not model.sensors:
                raise ModelError("there are no equations. Declare some under [equations].")
            causal_model(model)
            declared_faults(model)
        return model


def load(system: str | os.PathLike[str], /, **settings: Any) -> Model:
    """A model by its registered name, as `file.toml` or as `file.py:name`, with options and parameter values set.

    >>> len(load("rover-eps", series=3, V_EOD=3.0).sensors)
    7
    """
    return checked_model(find(system), settings)


def checked_model(found: System, settings: Mapping[str, Any]) -> Model:
    model = found.model(settings)
    if found.file:
        with within(found.file):
            for fault in declared_faults(model):
                identifying_residual(model, fault)  # refuses a fault that no sensor can see
    return model


def _typed_options(system: System, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the settings that are options, each as the type of its default."""
    options = inspect.signature(system.build).parameters
    return {name: _like(options[name].default, name, value) for name, value in settings.items() if name in options}


def find(system: str | os.PathLike[str]) -> System:
    system = os.fspath(system)
    if is_model_file(system):
        return _from_model_file(Path(system))
    registered = entry_points(group=ENTRY_POINT_GROUP)
    if system in registered.names:
        return _as_system(registered[system].load(), system)
    path, _, name = system.rpartition(":")
    if path.endswith(".py"):
        return _from_python_file(Path(path), name)
    if system.endswith(".py"):
        raise DecompError(f"Say which model of {system} is meant, as {system}:NAME.")
    raise DecompError(
        f"There is no system {system!r}. {suggestion(system, sorted(registered.names))} "
        "Your own is given as file.toml or file.py:name."
    )


def _from_model_file(path: Path) -> System:
    """A file that extends a built-in system keeps that system's options and hooks."""
    file = ModelFile(path)
    if file.built_in is None:
        return System(lambda: file.model(), file=path)
    registered = entry_points(group=ENTRY_POINT_GROUP).names
    if file.built_in not in registered:
        raise ModelError(
            f"{path}: extends {file.built_in!r}, which is neither a .toml file nor a built-in system. "
            f"{suggestion(file.built_in, sorted(registered))}"
        )
    base = find(file.built_in)

    @wraps(base.build)
    def build(**options: Any) -> Model:
        with within(f"{path}: [options]"):
            built_in = base.model(file.options | options)
        return replaced(file.model(built_in), recipe=built_in.recipe)

    def mission(model: Model, random: np.random.Generator) -> Any:
        original = base.model(file.options)
        same_inputs = (model.inputs.keys(), model.planned.keys()) == (original.inputs.keys(), original.planned.keys())
        return base.mission(model, random) if base.mission and same_inputs else None

    return replace(base, build=build, mission=mission, file=path)


def _from_python_file(path: Path, name: str) -> System:
    found = _as_system(defined_in(path, name, (Model, System)), f"{path}:{name}")
    return replace(found, build=blaming(path, found.build))


def _as_system(found: Any, name: str) -> System:
    if isinstance(found, System):
        return found
    if isinstance(found, Model):
        return System(lambda: found, conventions=found.conventions, display=found.display)
    if callable(found):
        return System(found)
    raise DecompError(
        f"{name} must be a Model, a function that returns one, or a System; it is {type(found).__name__}."
    )


def _with_values(model: Model, values: Mapping[str, Any], options: Mapping[str, Any]) -> Model:
    for name in sorted(values.keys() - settable(model).keys()):
        raise ModelError(
            f"{model.name} has no option or parameter {name}. {suggestion(name, [*options, *settable(model)])}"
        )
    return model.with_values({name: _like(0.0, name, value) for name, value in values.items()}) if values else model


def _like(example: Any, name: str, value: Any) -> Any:
    """A setting, which may be text from the command line, as the type of the value that it replaces."""
    if type(example) not in (bool, int, float):
        return value
    text = str(value)
    try:
        return {"true": True, "false": False}[text.lower()] if isinstance(example, bool) else type(example)(text)
    except (KeyError, ValueError):
        kinds = {bool: "true or false", int: "a whole number", float: "a number"}
        raise DecompError(f"{name} must be {kinds[type(example)]}, not {value!r}.") from None
