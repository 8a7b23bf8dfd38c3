"""What can be declared about each kind of variable."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any, TypeAlias

import sympy

from decomp.errors import ModelError
from submodels.symbolic.equations import derivative_name

Name: TypeAlias = str | sympy.Symbol
Bounds = tuple[float, float]
UNBOUNDED: Bounds = (-math.inf, math.inf)


def der(state: sympy.Symbol) -> sympy.Symbol:
    """The rate of change of a state, per second."""
    if not isinstance(state, sympy.Symbol):
        raise ModelError(f"der() takes one state, not {state}. Declare a state for that quantity.")
    return sympy.Symbol(derivative_name(state.name))


def reading_name(sensor: str) -> str:
    """What a sensor reads, as opposed to the variable that it measures, which may have the same name."""
    return f"{sensor}*"


def present_name(variable: str) -> str:
    """What a parameter or an input really is, in a model in which a fault has changed it."""
    return f"{variable}[t]"


def is_present_name(name: str) -> bool:
    return name.endswith("[t]")


def column_name(variable: str) -> str:
    return variable.removesuffix("*")


@dataclass(frozen=True)
class State:
    """A quantity that is integrated over time.

    `initial` is a number or an expression in parameters, and `spread` its standard deviation.
    `noise` is how far the state wanders from its equation in a second, growing with the root of time.
    They default to 1 % and 0.01 % of the initial value or, if that is 0, of the size that typical inputs give it.
    """

    initial: Any = 0.0
    _: KW_ONLY
    unit: str = ""
    spread: float | None = None
    noise: float | None = None
    bounds: Bounds = UNBOUNDED


@dataclass(frozen=True)
class Parameter:
    """A constant. With a `spread` (one standard deviation) it is tracked; with `noise` it may wander.

    `uncertainty` is its row of a square root of a fit's covariance: the covariance of two parameters is the dot
    product of their rows, the shorter one padded with zeros.
    """

    value: float
    _: KW_ONLY
    unit: str = ""
    spread: float = 0.0
    noise: float = 0.0
    bounds: Bounds = UNBOUNDED
    uncertainty: Sequence[float] = ()

    @property
    def tracked(self) -> bool:
        return self.spread > 0 or self.noise > 0


@dataclass(frozen=True, kw_only=True)
class Input:
    """A logged cause. `typical` is used where no log gives a value.

    `modes` lists the few values that a switch, such as a relay or a valve, can take.
    `idle` is its value while the machine is off, as it is taken to be in a long gap of the log.
    `aliases` are other headers that its column may have.
    `covered` is the range of its values in the logs that the model was fitted to.
    `faults` are the ways in which the machine may not get what was logged: any of stuck, leak, bias and gain.
    """

    unit: str = ""
    noise: float = 0.0
    typical: float = 1.0
    bounds: Bounds = UNBOUNDED
    modes: Sequence[float] = ()
    idle: float | None = None
    aliases: Sequence[str] = ()
    covered: Bounds = UNBOUNDED
    faults: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Disturbance:
    """A cause that is not logged. Residuals avoid it where they can, and otherwise estimate it as a random walk.

    It starts at `typical`, give or take `spread`, and wanders by `noise` per root second.
    By default those two are wide, on the scale at which it matters to the model.
    """

    unit: str = ""
    typical: float = 0.0
    spread: float | None = None
    noise: float | None = None
    bounds: Bounds = UNBOUNDED

    def as_parameter(self) -> Parameter:
        """As filters and predictions see it. A default is 1 here: `estimation.priors` has its real size."""
        spread, noise = (1.0 if value is None else value for value in (self.spread, self.noise))
        return Parameter(self.typical, unit=self.unit, spread=spread, noise=noise, bounds=self.bounds)


@dataclass(frozen=True)
class Sensor:
    """A logged effect. `noise` is the standard deviation of a reading.

    `model_error`, a number or an expression, is how far the model's own value may be off at a given moment.
    `resolution` is the step between readings; a reading outside `range` is set aside.
    `faults` are any of bias, gain, drift, stuck and intermittent.
    `tolerance` multiplies the thresholds of its alarms, for a model whose errors are not just noise.
    `deadband`, a number or an expression, is a deviation that counts as noise for alarms, but still corrects the state.
    `aliases` are other headers that its column may have.

    `fit` learns the rest. `discrepancy` is the standard deviation of the model's lasting error in this residual, a
    Gauss-Markov process whose correlation time is `discrepancy_time` seconds.
    `slow_tolerance` multiplies the thresholds of the score tests for slow faults, and `signature_tolerance` those
    of the tests for a fault's quick signature too, which are off while it is 0.
    `repeats` is the longest run of equal readings that the healthy sensor gave, and `covered` their range.
    """

    measures: Any
    _: KW_ONLY
    noise: float
    unit: str = ""
    faults: Sequence[str] = ()
    model_error: Any = 0.0
    resolution: float = 0.0
    range: Bounds = UNBOUNDED
    tolerance: float = 1.0
    deadband: Any = 0.0
    aliases: Sequence[str] = ()
    discrepancy: float = 0.0
    discrepancy_time: float = 100.0
    slow_tolerance: float = 1.0
    signature_tolerance: float = 0.0
    repeats: float = 0.0
    covered: Bounds = UNBOUNDED

    @property
    def expressions(self) -> dict[str, Any]:
        return {"measures": self.measures, "model_error": self.model_error, "deadband": self.deadband}

    def rewritten(self, change: Callable[[Any], Any]) -> Sensor:
        return replace(self, **{key: change(value) for key, value in self.expressions.items()})

    @property
    def total_noise(self) -> float:
        """With the error of rounding to the resolution."""
        return math.sqrt(self.noise**2 + self.resolution**2 / 12)


@dataclass(frozen=True, kw_only=True)
class Planned:
    """A variable whose future is easier to know than that of the input that it `replaces` in predictions.

    `shares` gives other variables as fractions of this one. That assumption lets predictions be made locally.
    """

    replaces: Name
    unit: str = ""
    shares: Mapping[Any, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Prior:
    """What is believed of a fault before any log: it is `weight` times as likely as another.

    `size` is a typical distance from the healthy value, in the fault's own unit; from infinity, a typical value.
    """

    weight: float = 1.0
    size: float | None = None
