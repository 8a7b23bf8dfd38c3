"""The simpler model that a system is in each position of its switches."""

import math
from collections.abc import Mapping
from itertools import product

import sympy

from decomp.model.equation import Equation
from decomp.model.model import Model, replaced
from submodels.symbolic.formula import Expression

MOST_MODES = 16


def modes_of(model: Model) -> list[dict[str, float]]:
    """Every combination of the switches. Past `MOST_MODES`, each switch is moved alone from the typical position."""
    switches = {name: declared for name, declared in model.inputs.items() if declared.modes}
    if math.prod(len(switch.modes) for switch in switches.values()) <= MOST_MODES:
        positions = product(*(switch.modes for switch in switches.values()))
        return [dict(zip(switches, position, strict=True)) for position in positions if switches]
    usual = {name: switch.typical for name, switch in switches.items()}
    moved = [usual | {name: mode} for name, switch in switches.items() for mode in switch.modes if mode != usual[name]]
    return [usual, *moved]


def in_mode(model: Model, mode: Mapping[str, float]) -> Model:
    """With the switches' positions put in, and with them every variable that those alone decide."""
    known, equations = dict(mode), dict(model.equations)
    while True:
        for label, equation in equations.items():
            if equation.subject not in known or equation.subject in mode or len(equation.names) > 1:
                equations[label] = Equation(_substituted(equation.sides, known), equation.part)
        decided = {
            name: float(value.evaluate({}))
            for e in equations.values()
            if (name := e.subject) and e.names == (name,) and name.isidentifier() and (value := e.solved_for(name))
        }
        if decided.keys() <= known.keys():
            break
        known |= decided
    sensors = {name: y.rewritten(lambda value: _substituted(value, mode)) for name, y in model.sensors.items()}
    return replaced(model, equations=equations, sensors=sensors)


def _substituted(expression: Expression, values: Mapping[str, float]) -> Expression:
    if values.keys().isdisjoint(expression.names):
        return expression
    numbers = {
        name: sympy.Integer(value) if value.is_integer() else sympy.Float(value) for name, value in values.items()
    }
    symbolic = expression.symbolic()
    return Expression.of(symbolic.xreplace({s: numbers[s.name] for s in symbolic.free_symbols if s.name in numbers}))
