"""A model's faults, and the model that it becomes once some of them have happened."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import sympy

from decomp.errors import ModelError, suggestion
from decomp.model.equation import Equation
from decomp.model.fault_kinds import SENSOR_FAULTS
from decomp.model.model import Model
from decomp.model.variables import Parameter
from submodels.equations import TIME
from submodels.formula import Expression
from submodels.scale import Scale


class Fault(NamedTuple):
    """`subject` is the parameter or the sensor that fails; `kind` is empty for a parameter."""

    name: str
    subject: str
    kind: str
    directions: str
    scale: Scale
    unit: str

    @property
    def variable(self) -> str:
        """The variable that holds the fault's size at each moment, in a model that has the fault."""
        return self.name if self.kind else f"{self.name}[t]"


class Change(NamedTuple):
    """From time `onset` on, a fault has this size."""

    fault: str
    size: float
    onset: float


@lru_cache(maxsize=16)
def declared_faults(model: Model) -> Mapping[str, Fault]:
    faults = {}
    for name, directions in model.faults.items():
        if name not in model.parameters:
            raise ModelError(f"The fault {name} is no parameter. {suggestion(name, model.parameters)}")
        parameter = model.parameters[name]
        scale = Scale.around(parameter.value, parameter.bounds).towards(directions)
        faults[name] = Fault(name, name, "", directions, scale, parameter.unit)
    taken = model.variables()
    for subject, sensor in model.sensors.items():
        for kind in sensor.faults:
            name = f"{subject}_{kind}"
            if name in taken:
                raise ModelError(f"{name} names both a variable and a fault of sensor {subject}. Rename the variable.")
            faults[name] = Fault(name, subject, kind, "+-", SENSOR_FAULTS[kind].scale, sensor.unit)
    return faults


def size_name(index: int) -> str:
    return f"size[{index}]"


def onset_name(index: int) -> str:
    return f"onset[{index}]"


def change_values(changes: Sequence[Change]) -> dict[str, float]:
    """The parameters that `with_faults` adds, for these changes."""
    sizes = {size_name(index): change.size for index, change in enumerate(changes)}
    return sizes | {onset_name(index): change.onset for index, change in enumerate(changes)}


@lru_cache(maxsize=64)
def with_faults(model: Model, names: tuple[str, ...]) -> Model:
    """The model in which these faults change in turn. Each change's size and onset are new parameters.

    So one kernel serves every size and onset, and the samples before the onset as well as those after it.
    """
    if not names:
        return model
    faults = declared_faults(model)
    for name in names:
        if name not in faults:
            raise ModelError(f"{model.name} has no fault {name}. {suggestion(name, faults)}")
    present = [faults[name] for name in dict.fromkeys(names)]
    moved = {fault.subject: fault.variable for fault in present if not fault.kind}

    def follow(value: Expression) -> Expression:
        return value if moved.keys().isdisjoint(value.names) else value.renamed(lambda name: moved.get(name, name))

    equations = {name: Equation(follow(sides), part) for name, (sides, part) in model.equations.items()}
    sensors = {name: replace(sensor, measures=follow(sensor.measures)) for name, sensor in model.sensors.items()}
    for fault in present:
        course = _course(fault, [index for index, name in enumerate(names) if name == fault.name])
        equations[f"fault {fault.name}"] = Equation.defining(fault.variable, course, model.part_of(fault.subject))
        if fault.kind:
            sensor = sensors[fault.subject]
            reading = SENSOR_FAULTS[fault.kind].reads(sensor.measures.symbolic(), sympy.Symbol(fault.variable))
            sensors[fault.subject] = replace(sensor, measures=Expression.of(reading))
    added = dict.fromkeys(change_values([Change(name, 0.0, 0.0) for name in names]), Parameter(0.0))
    return model._changed(
        equations=equations,
        sensors=sensors,
        parameters={**model.parameters, **added},
        events={event: tuple(map(follow, local)) for event, local in model.events.items()},
    )


def _course(fault: Fault, indices: list[int]) -> Expression:
    before = sympy.Float(fault.scale.nominal) if fault.kind else sympy.Symbol(fault.subject)
    pieces = [
        (sympy.Symbol(size_name(index)), sympy.Symbol(TIME) >= sympy.Symbol(onset_name(index)))
        for index in reversed(indices)
    ]
    return Expression.of(sympy.Piecewise(*pieces, (before, True)))
