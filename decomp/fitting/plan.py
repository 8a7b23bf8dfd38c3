"""What a fit is to do. A system can supply its own plan; any model has a default one."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from decomp.model.model import Model
from decomp.model.variables import Parameter, State
from submodels.identification.scale import Scale
from submodels.tiles import Array

Columns = Mapping[str, Array]
Finish = Callable[[Model, Sequence[tuple[Columns, Columns]]], Mapping[str, Parameter | State]]
_WIDE = 3.0


class Freedom(NamedTuple):
    """How far a value may be from its start, as a standard deviation: of its logarithm if `relative`.

    A tracked one may also differ `between_logs`, by a third of its spread unless that is given.
    """

    width: float
    relative: bool
    between_logs: float | None = None


class Stage(NamedTuple):
    """Fits these parameters, on the logs with these numbers, and holds the others."""

    names: Sequence[str]
    logs: Sequence[int]


@dataclass(frozen=True)
class FitPlan:
    """Names are those of a component, and stand for every copy.

    `options` rebuild the model and `start` resets its values. `first` gives starting values for one stretch of a log,
    from its columns. `warm_up` is fitted before all else, and `stages` instead of all at once if the user asks.
    `quiet` states and parameters keep their declared noise and spread. With `local`, each sensor is simulated from its
    neighbours, as it is monitored, and not from the inputs alone. `finish` sets what follows from the fitted model and
    its errors, which it is given as each stretch's columns and each stretch's readings minus the model's:
    a parameter's value and spread, or a state's noise and spread. With several logs, `generalise` then does the
    same from the errors of each log under the parameters that the others gave.
    `wearing` is what is refitted after each log of a life beside the tracked parameters, and by how much.
    With `hold_loose`, what the logs cannot show keeps its start. With `uncertainty`, the covariance is stored.
    """

    free: Mapping[str, Freedom]
    options: Mapping[str, Any] = field(default_factory=dict)
    start: Mapping[str, float] = field(default_factory=dict)
    first: Callable[[Columns], Mapping[str, float]] = lambda _: {}
    warm_up: Sequence[str] = ()
    stages: Callable[[], Sequence[Stage]] | None = None
    quiet: Sequence[str] = ()
    local: bool = False
    finish: Finish = lambda *_: {}
    wearing: Mapping[str, Freedom] = field(default_factory=dict)
    notes: Sequence[str] = ()
    hold_loose: bool = False
    uncertainty: bool = False
    generalise: Finish | None = None


def default_freedom(parameter: Parameter) -> Freedom:
    """A value keeps its sign, unless it is zero or its bounds say that it may pass through zero."""
    relative = Scale.around(parameter.value, parameter.bounds).kind == "ratio"
    return Freedom(_WIDE if relative else _WIDE * max(abs(parameter.value), 1.0), relative)


def default_plan(model: Model) -> FitPlan:
    """Every parameter but for what is infinite, is a disturbance, or only exists to express a fault."""
    return FitPlan(
        {
            model.family_of(name): default_freedom(parameter)
            for name, parameter in model.parameters.items()
            if math.isfinite(parameter.value) and name not in model.disturbances and not expresses_fault(model, name)
        },
        hold_loose=True,
        uncertainty=True,
    )


def expresses_fault(model: Model, name: str) -> bool:
    """Whether a parameter is at its healthy value by definition: zero, infinite or on a bound until its fault."""
    parameter = model.parameters[name]
    return name in model.faults and (math.isinf(parameter.value) or parameter.value in (0.0, *parameter.bounds))
