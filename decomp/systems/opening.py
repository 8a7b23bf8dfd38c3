"""Opening logs for a system: its options, columns, units and signs, all settled before any monitoring."""

import inspect
import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias

from decomp.errors import LogError
from decomp.logs import OpenLog, Survey
from decomp.logs.columns import Wanted
from decomp.logs.formats.protocol import LogFormat, log_format_of
from decomp.logs.producers import known_producers
from decomp.model.model import Model
from decomp.model.variables import Input, Sensor
from decomp.systems.conventions import Conventions
from decomp.systems.system import System, checked_model, find

AnySystem: TypeAlias = str | os.PathLike[str] | System | Model


class Opened(list[OpenLog]):
    """The logs, in the order given, and the options that were `inferred` from them."""

    inferred: dict[str, Any]


def open_logs(
    system: AnySystem,
    sources: Sequence[Any],
    settings: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    log_format: LogFormat | str | None = None,
    where: Mapping[str, object] | None = None,
) -> tuple[Model, Opened]:
    """The model that suits the logs, and each log ready to be read in that model's units and signs.

    Options in `settings`, or in a model file, win over those inferred. A `Model` has its options already.
    """
    if not isinstance(sources, list | tuple) or not sources:
        raise LogError("Give a list of one or more logs.")
    opener, opened = Opener(system, settings, columns, log_format, where), Opened()
    surveys = list(map(opener.survey, sources))
    opened.inferred = opener.inferred(surveys)
    model = opener.model(opened.inferred)
    opened += [opener.settled(model, survey) for survey in surveys]
    return model, opened


class Opener:
    """The steps of opening logs. Logs that settle the same options get the very same model."""

    def __init__(
        self,
        system: AnySystem,
        settings: Mapping[str, Any] | None = None,
        columns: Mapping[str, str] | None = None,
        log_format: LogFormat | str | None = None,
        where: Mapping[str, object] | None = None,
    ) -> None:
        self._system, self._settings, self._columns = as_system(system), dict(settings or {}), columns
        self._format, self._where = log_format_of(log_format), dict(where or {})
        self._conventions = self._system.conventions or Conventions()
        self._producers = known_producers(self._conventions.producers)
        self._models: dict[str, Model] = {}
        # With no conventions to infer options, the model is known first, and its names help to find the header.
        known = logged(self.model({})) if isinstance(system, Model) or not self._system.conventions else {}
        self.names = [*(name for key, each in known.items() for name in (key, *each.aliases)), *self._conventions.names]

    def survey(self, source: Any, part: Mapping[str, str] | None = None) -> Survey:
        return Survey(source, self.names, self._columns, self._format, {**self._where, **(part or {})}, self._producers)

    def inferred(self, surveys: Sequence[Survey]) -> dict[str, Any]:
        """The options that these logs settle."""
        defaults = {name: option.default for name, option in inspect.signature(self._system.build).parameters.items()}
        if not defaults:
            return {}
        given = self._system.given_options(self._settings)
        values, settled = self._system.given_names(self._settings), self._conventions.settled_by
        free = {name for name in defaults.keys() - given.keys() if values.isdisjoint(settled.get(name, ()))}
        found = self._conventions.options(surveys, defaults | given, free)
        return {name: value for name, value in found.items() if name in free}

    def model(self, inferred: Mapping[str, Any]) -> Model:
        if (key := repr(sorted(inferred.items()))) not in self._models:
            self._models[key] = checked_model(self._system, {**inferred, **self._settings})
        return self._models[key]

    def bound(self, model: Model, survey: Survey) -> OpenLog:
        """With its columns and units, but its signs as they are written."""
        with survey.blamed():
            log = OpenLog(survey, _wanted(model, self._conventions, survey))
            self._conventions.reconcile(model, log)
        return log

    def settled(self, model: Model, survey: Survey) -> OpenLog:
        log = self.bound(model, survey)
        with survey.blamed():
            log.check()
            for variable in self._conventions.flips(model, log):
                log.flip(variable)
        return log


def as_system(system: AnySystem) -> System:
    if isinstance(system, Model):
        return System(lambda: system, conventions=system.conventions, display=system.display)
    return system if isinstance(system, System) else find(system)


def logged(model: Model) -> dict[str, Input | Sensor]:
    return {**model.inputs, **model.sensors}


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
