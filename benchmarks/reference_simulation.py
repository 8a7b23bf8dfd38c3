"""A model's noise-free readings, by SciPy's integrator on its uncompiled equations.

Only the declarations are shared with `decomp`: ordering, solving, stepping and faults are all done afresh here.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
import sympy
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from scipy.optimize import root

from decomp import Model
from decomp.workflows.compare.injection import Injection
from submodels.symbolic.equations import TIME, derivative_name

Array = NDArray[np.float64]
Columns = dict[str, Array]
Values = dict[str, float]
Stage = Callable[[Values], None]

EPISODE_ROWS = (4, 25)
_FUNCTIONS = {"sqrt": lambda x: math.sqrt(max(x, 0.0)), "Lookup": np.interp}  # an empty tank has no outflow


class Reference:
    """The model solved for all else, given its states, its parameters and the `known` inputs."""

    def __init__(self, model: Model, known: Collection[str]) -> None:
        self.model = model
        self._rates = [derivative_name(state) for state in model.states]
        blocks = list(_blocks(model, {TIME, *known, *model.states, *model.parameters}))
        self._stages = [_stage(model, unknowns, residuals) for unknowns, residuals in blocks]
        needed = set(self._rates)
        self._rate_stages: list[Stage] = []
        for (unknowns, residuals), stage in zip(blocks[::-1], self._stages[::-1], strict=True):
            if not needed.isdisjoint(unknowns):
                needed.update(symbol.name for residual in residuals for symbol in residual.free_symbols)
                self._rate_stages.insert(0, stage)
        self._initial = _function([state.initial.symbolic() for state in model.states.values()])
        self._measured = _function([sensor.measures.symbolic() for sensor in model.sensors.values()])

    def rows(self, inputs: Columns, parameters: Values, injection: Injection | None = None) -> Iterator[Values]:
        """Every variable at each row. Inputs hold from one row to the next."""
        values = {name: parameter.value for name, parameter in self.model.parameters.items()} | parameters
        healthy = dict(values)

        def evaluate(stages: Sequence[Stage], time: float, state: Array, start: float) -> None:
            values.update(zip(self.model.states, state.tolist(), strict=True))
            values[TIME] = time
            if injection and not injection.fault.kind.of_sensor and start >= injection.onset:
                values[injection.fault.subject] = self._parameter(injection, healthy, time)
            for stage in stages:
                stage(values)

        def rates(time: float, state: Array, start: float) -> list[float]:
            evaluate(self._rate_stages, time, state, start)
            return [values[rate] for rate in self._rates]

        state = np.array(self._initial(values), dtype=float)
        times = inputs["time"].tolist()
        for row, time in enumerate(times):
            values.update({name: float(column[row]) for name, column in inputs.items() if name != "time"})
            evaluate(self._stages, time, state, time)
            yield dict(values)
            ends = times[row + 1 : row + 2] if len(state) else []
            if injection and ends and time < injection.onset < ends[0]:
                ends.insert(0, injection.onset)  # no step straddles the onset
            for start, end in zip([time, *ends], ends, strict=False):
                step = solve_ivp(
                    rates, (start, end), state, args=(start,), first_step=end - start, rtol=1e-6, atol=1e-7
                )
                if not step.success:
                    raise ArithmeticError(f"The integration failed at {start:g} s: {step.message}")
                state = step.y[:, -1]

    def readings(self, inputs: Columns, parameters: Values, injection: Injection | None = None) -> Columns:
        """What each sensor would read without noise."""
        table = np.array([self._measured(row) for row in self.rows(inputs, parameters, injection)], dtype=float)
        readings = dict(zip(self.model.sensors, table.T, strict=True))
        return (
            misread(readings, inputs["time"], injection) if injection and injection.fault.kind.of_sensor else readings
        )

    def _parameter(self, injection: Injection, healthy: Values, time: float) -> float:
        name = injection.fault.subject
        if injection.fault.kind.sets_parameter:
            return injection.size
        lowest, highest = self.model.parameters[name].bounds
        return min(max(healthy[name] + injection.size * (time - injection.onset), lowest), highest)


def misread(readings: Columns, time: Array, injection: Injection) -> Columns:
    """Healthy readings, as they become with a sensor fault."""
    fault, size, onset, seed = injection
    true, after = readings[fault.subject], time >= onset
    switches = np.cumsum(np.random.default_rng(seed).integers(*EPISODE_ROWS, len(time), endpoint=True))
    faulty = {
        "bias": true + size,
        "gain": true * size,
        "drift": true + size * (time - onset),
        "stuck": np.full(len(time), size),
        "intermittent": true + size * (np.searchsorted(switches, np.cumsum(after)) % 2 == 0),
    }
    return readings | {fault.subject: np.where(after, faulty[fault.kind.name], true)}


def logged(
    model: Model, inputs: Columns, readings: Columns, injection: Injection | None, random: np.random.Generator
) -> Columns:
    """A log: the inputs and readings with their noise, resolution and range."""
    time = inputs["time"]
    log = {"time": time} | {name: random.normal(inputs[name], u.noise) for name, u in model.inputs.items()}
    for name, sensor in model.sensors.items():
        column = random.normal(readings[name], sensor.noise)
        if injection and (injection.fault.kind.name, injection.fault.subject) == ("stuck", name):
            column[time >= injection.onset] = injection.size
        if sensor.resolution:
            column = sensor.resolution * np.round(column / sensor.resolution)
        log[name] = np.clip(column, *sensor.range)
    return log


def _blocks(model: Model, known: set[str]) -> Iterator[tuple[list[str], list[sympy.Basic]]]:
    """The smallest sets of equations that must be solved together, each after those that it needs."""
    equations = list(model.equations.values())
    incidence = [(index, name) for index, equation in enumerate(equations) for name in equation.names]
    incidence = [(index, name) for index, name in incidence if name not in known]
    matching = nx.bipartite.maximum_matching(nx.Graph(incidence), range(len(equations)))
    needs = nx.condensation(nx.DiGraph([(matching[name], index) for index, name in incidence]))
    for block in nx.topological_sort(needs):
        members = sorted(needs.nodes[block]["members"])
        sides = [equations[index].sides.symbolic() for index in members]
        yield [matching[index] for index in members], [left - right for left, right in sides]


def _stage(model: Model, unknowns: list[str], residuals: list[sympy.Basic]) -> Stage:
    """One linear equation is solved in closed form, and anything else numerically from the last solution."""
    first = sympy.Symbol(unknowns[0], real=True)
    if len(unknowns) == 1 and not (slope := residuals[0].diff(first)).has(first) and slope != 0:
        solution = _function([-residuals[0].xreplace({first: sympy.S.Zero}) / slope])

        def assign(values: Values) -> None:
            (values[unknowns[0]],) = solution(values)

        return assign
    errors = _function(residuals)

    def solve(values: Values) -> None:
        def mismatch(trial: Array) -> list[float]:
            values.update(zip(unknowns, trial.tolist(), strict=True))
            return errors(values)

        start = [values.get(name, model.guesses.get(name, 1.0)) for name in unknowns]
        found = root(mismatch, start, tol=1e-10)
        if np.abs(mismatch(found.x)).max() > 1e-6:
            raise ArithmeticError(f"No solution for {', '.join(unknowns)}: {found.message}")

    return solve


def _function(expressions: Sequence[sympy.Basic]) -> Callable[[Mapping[str, float]], Any]:
    symbols = sorted(sympy.Tuple(*expressions).free_symbols, key=str)
    plain = {symbol: sympy.Symbol(f"v{index}", real=True) for index, symbol in enumerate(symbols)}
    bodies = [expression.xreplace(plain) for expression in expressions]
    function = sympy.lambdify(list(plain.values()), bodies, [_FUNCTIONS, "math"], docstring_limit=0)
    names = [symbol.name for symbol in symbols]
    return lambda values: function(*map(values.__getitem__, names))
