"""What a fit has learnt of a model's error, as variables of its filters.

A residual's *discrepancy* is a Gauss-Markov process that is added to the expected reading. The fitted parameters are
tracked from the fit's covariance, so those that the logs left loose widen the residual wherever they come to matter.
"""

import math
from collections.abc import Sequence

import numpy as np
import sympy

from decomp.estimation import priors
from decomp.model.equation import Equation
from decomp.model.model import Model, amended, replaced
from decomp.model.variables import Parameter, Sensor, State, reading_name
from submodels.identification.scale import Scale
from submodels.symbolic.equations import Statement, assign, derivative_name
from submodels.symbolic.formula import Expression
from submodels.tiles import Array

_WIDEST_RATIO = 10.0  # to its fitted value, that a tracked parameter can reach
ACTUAL = "[actual]"  # the ending of a variable that has its discrepancy added


def discrepancy_name(reading: str) -> str:
    return f"<discrepancy of {reading}>"


def correlation_time_name(reading: str) -> str:
    return f"<correlation time of {reading}>"


def with_discrepancy(model: Model, reading: str, sensor: Sensor) -> Model:
    noise = sensor.discrepancy * math.sqrt(2 / sensor.discrepancy_time)
    return amended(
        model,
        states={discrepancy_name(reading): State(Expression.of(0), spread=sensor.discrepancy, noise=noise)},
        parameters={correlation_time_name(reading): Parameter(sensor.discrepancy_time)},
    )


def with_discrepant_events(model: Model) -> Model:
    """Where an event is about what a sensor measures, the model's lasting error in that residual counts towards it."""
    watched = {name for local in model.events.values() for condition in local for name in condition.names}
    shifted, equations = {}, {}
    for name, sensor in model.sensors.items():
        if sensor.discrepancy and len(sensor.measures.names) == 1 and sensor.measures.names[0] in watched:
            factor, variable = sensor.measures.symbolic().as_coeff_Mul()
            if variable.is_Symbol and variable.name not in shifted and variable.name not in model.parameters:
                model, reading = with_discrepancy(model, reading_name(name), sensor), reading_name(name)
                error, time = map(sympy.Symbol, (discrepancy_name(reading), correlation_time_name(reading)))
                shifted[variable.name] = f"{variable.name}{ACTUAL}"
                for target, value in (
                    (shifted[variable.name], variable + error / factor),
                    (derivative_name(error.name), -error / time),
                ):
                    equations[target] = Equation.defining(target, Expression.of(value), model.part_of(name))
    if not shifted:
        return model
    events = {
        event: tuple(each.renamed(lambda n: shifted.get(n, n)) for each in local)
        for event, local in model.events.items()
    }
    return replaced(model, equations={**model.equations, **equations}, events=events)


def is_uncertain(parameter: Parameter) -> bool:
    """Whether it is tracked, or has a fit's uncertainty."""
    return parameter.tracked or bool(parameter.uncertainty)


def discrepancy_statements(reading: str, expected: str, part: str) -> list[Statement]:
    modelled, discrepancy, time = map(
        sympy.Symbol, (reading, discrepancy_name(reading), correlation_time_name(reading))
    )
    return [
        assign(expected, Expression.of(modelled + discrepancy), part),
        assign(derivative_name(discrepancy.name), Expression.of(-discrepancy / time), part),
    ]


def fit_covariance(model: Model, names: Sequence[str]) -> Array:
    rows = [model.parameters[name].uncertainty if name in model.parameters else () for name in names]
    root = np.zeros((len(names), max(map(len, rows), default=0)))
    for place, row in enumerate(rows):
        root[place, : len(row)] = row
    return root @ root.T


def signed_bounds(model: Model, names: Sequence[str]) -> Array:
    """The declared bounds, narrowed so that a parameter that kept its sign in the fit keeps it in the filter."""
    bounds = priors.bounds(model, names).astype(float)
    for place, name in enumerate(names):
        parameter = model.parameters.get(name)
        if parameter and parameter.uncertainty and Scale.around(parameter.value, parameter.bounds).kind == "ratio":
            bounds[place] = np.clip(sorted(parameter.value * _WIDEST_RATIO ** np.array([-1, 1])), *bounds[place])
    return bounds
