"""Opening logs for a system: its options, columns, units and signs, all settled before any monitoring."""

import inspect
import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

from decomp.conventions import Conventions
from decomp.errors import LogError
from decomp.logs import OpenLog, Survey
from decomp.logs.columns import Wanted
from decomp.model.model import Model
from decomp.model.variables import Input, Sensor
from decomp.systems import System, checked_model, find

AnySystem: TypeAlias = str | os.PathLike[str] | System | Model


class Opened(list[OpenLog]):
    """The logs, in the order given, and the options that were `inferred` from them."""

    inferred: dict[str, Any]


def open_logs(
    system: AnySystem,
    sources: Sequence[Any],
    settings: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
) -> tuple[Model, Opened]:
    """The model that suits the logs, and each log ready to be read in that model's units and signs.

    Options in `settings`, or in a model file, win over those inferred. A `Model` has its options already.
    """
    if not isinstance(sources, list | tuple) or not sources:
        raise LogError("Give a list of one or more logs.")
    found, settings = as_system(system), dict(settings or {})
    conventions = found.conventions or Conventions()
    # With no conventions to infer options, the model is known first, and its names help to find the header.
    model = system if isinstance(system, Model) else None if found.conventions else checked_model(found, settings)
    names = [name for key, each in (logged(model) if model else {}).items() for name in (key, *each.aliases)]
    surveys = [Survey(source, [*names, *conventions.names], columns) for source in sources]

    opened = Opened()
    opened.inferred = _inferred(found, conventions, surveys, settings)
    if model is None or isinstance(system, Model):
        model = checked_model(found, opened.inferred | settings)
    for survey in surveys:
        with survey.blamed():
            log = OpenLog(survey, _wanted(model, conventions, survey))
            log.check()
            for variable in conventions.flips(model, log):
                log.flip(variable)
        opened.append(log)
    return model, opened


def as_system(system: AnySystem) -> System:
    if isinstance(system, Model):
        return System(lambda: system, conventions=system.conventions, display=system.display)
    return system if isinstance(system, System) else find(system)


def logged(model: Model) -> dict[str, Input | Sensor]:
    return {**model.inputs, **model.sensors}


def _inferred(
    system: System, conventions: Conventions, surveys: Sequence[Survey], settings: Mapping[str, Any]
) -> dict[str, Any]:
    defaults = {name: option.default for name, option in inspect.signature(system.build).parameters.items()}
    if not defaults:
        return {}
    given = system.given_options(settings)
    options = defaults | given
    free = defaults.keys() - given.keys()
    return {name: value for name, value in conventions.options(surveys, options, free).items() if name in free}


def _wanted(model: Model, conventions: Conventions, survey: Survey) -> dict[str, Wanted]:
    likely = conventions.columns(model, survey)
    return {
        name: Wanted(
            declared.unit,
            declared.aliases,
            likely=likely.get(name, ()),
            guess_unit=partial(conventions.unit, name),
            dispensable=name in conventions.dispensable,
        )
        for name, declared in logged(model).items()
    }
