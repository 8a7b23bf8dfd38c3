"""Simulated runs with random inputs, parameters and faults, each reproducible from its system, fault and seed.

One rule sizes every fault: its peak effect on the sensor that it moves most is drawn from 10 to 40 noise deviations,
unless the parameter's bounds or a factor of 10 stop it short. A stuck sensor jumps by that much, and then stays.
"""

import math
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.reference_simulation import Columns, Injection, Reference, Values, logged, misread
from decomp import Model
from decomp.model.faults import Fault, declared_faults
from decomp.systems import System, find

ROWS = 400
ONSETS = (0.25, 0.6)  # as fractions of the run
DEVIATIONS = (10.0, 40.0)
LARGEST_FACTOR = 10.0
_INPUT_STEP, _INPUT_ROWS = 0.3, (20, 80)

_ROOT = Path(__file__).parents[1]
# A smaller pack has every kind of fault that 24 cells have, and is quicker to simulate.
_OPTIONS = {"rover-eps": {"series": 3}, "rover": {"series": 6}}


@dataclass(frozen=True)
class Scenario:
    """`readings` are free of noise, and `log` is what the monitor gets. `parameters` are this run's healthy values."""

    reference: Reference
    inputs: Columns
    parameters: Values
    truth: Injection | None
    healthy: Columns
    readings: Columns
    log: Columns

    @property
    def model(self) -> Model:
        return self.reference.model

    def misfit(self, injection: Injection | None) -> np.ndarray:
        """How far the readings would be from the true ones with this fault instead, in noise deviations."""
        other = _readings(self.reference, self.inputs, self.parameters, self.healthy, injection)
        return _deviations(self.model, other, self.readings)


@cache
def load(system: str) -> tuple[System, Model]:
    found = find(_ROOT / system if (_ROOT / system).is_file() else system)
    return found, found.model(_OPTIONS.get(system, {}))


def scenario(system: str, fault: str | None, seed: int) -> Scenario:
    """A run with this fault, or a healthy one."""
    model = load(system)[1]
    random = np.random.default_rng([seed, zlib.crc32((fault or "").encode())])
    reference = _reference(system, tuple(model.inputs))
    inputs, parameters = _inputs(system, random), _parameters(model, random)
    healthy = reference.readings(inputs, parameters)
    truth = _injection(reference, inputs, parameters, healthy, declared_faults(model)[fault], random) if fault else None
    readings = _readings(reference, inputs, parameters, healthy, truth)
    log = logged(model, inputs, readings, truth, random)
    return Scenario(reference, inputs, parameters, truth, healthy, readings, log)


@cache
def _reference(system: str, known: tuple[str, ...]) -> Reference:
    return Reference(load(system)[1], known)


def _inputs(system: str, random: np.random.Generator) -> Columns:
    """The start of the system's mission, or else random steps around the typical inputs."""
    found, model = load(system)
    if found.mission and (mission := found.mission(model, random)):
        plan = {name: np.asarray(column[:ROWS], dtype=float) for name, column in mission.items()}
        if plan.keys() >= model.inputs.keys():
            return plan
        # A mission of planned inputs: log what the nominal system draws under it.
        rows = list(_reference(system, tuple(plan)).rows(plan, {}))
        return {"time": plan["time"]} | {name: np.array([row[name] for row in rows]) for name in model.inputs}
    inputs = {"time": model.max_step * np.arange(ROWS, dtype=float)}
    for name, declared in model.inputs.items():
        levels = declared.typical * (1 + (0 if declared.modes else _INPUT_STEP) * random.uniform(-1, 1, ROWS))
        inputs[name] = np.clip(np.repeat(levels, random.integers(*_INPUT_ROWS, ROWS))[:ROWS], *declared.bounds)
    return inputs


def _parameters(model: Model, random: np.random.Generator) -> Values:
    """A parameter that only sets initial values is left alone: its spread is ignorance, not variety."""
    acting = {name for equation in model.equations.values() for name in equation.names}
    acting |= {name for sensor in model.sensors.values() for name in sensor.measures.names}
    return {
        name: float(np.clip(random.normal(parameter.value, parameter.spread), *parameter.bounds))
        for name, parameter in model.parameters.items()
        if parameter.spread and name in acting
    }


def _injection(
    reference: Reference,
    inputs: Columns,
    parameters: Values,
    healthy: Columns,
    fault: Fault,
    random: np.random.Generator,
) -> Injection:
    model, time = reference.model, inputs["time"]
    onset = float(time[0] + random.uniform(*ONSETS) * (time[-1] - time[0]))
    sign = 1.0 if random.choice(list(fault.directions)) == "+" else -1.0
    wanted, seed = random.uniform(*DEVIATIONS), int(random.integers(2**32))
    if fault.kind == "stuck":
        jump = sign * wanted * model.sensors[fault.subject].total_noise
        return Injection(fault, float(np.interp(onset, time, healthy[fault.subject]) + jump), onset)
    amount, injection = 1e-4, None
    for _ in range(12):  # the effect is about proportional to the amount
        size = _size(model, parameters, fault, sign * amount, float(time[-1] - onset))
        if injection and size == injection.size:
            break
        injection = Injection(fault, size, onset, seed)
        effect = np.abs(_deviations(model, _readings(reference, inputs, parameters, healthy, injection), healthy)).max()
        if effect == 0 or (abs(effect / wanted - 1) < 0.1 and DEVIATIONS[0] <= effect <= DEVIATIONS[1]):
            break
        amount *= wanted / float(effect)
    assert injection
    return injection


def _size(model: Model, parameters: Values, fault: Fault, amount: float, duration: float) -> float:
    """A fault's size, from a signed amount that is zero without it. A drift reaches that amount at the run's end."""
    factor = math.exp(min(max(amount, -math.log(LARGEST_FACTOR)), math.log(LARGEST_FACTOR)))
    if fault.of_sensor:
        return {"gain": factor, "drift": amount / duration}.get(fault.kind, amount)
    parameter = model.parameters[fault.subject]
    before = parameters.get(fault.subject, parameter.value)
    if math.isinf(before):
        after = -1 / amount
    else:
        after = before * factor ** math.copysign(1, before) if parameter.value else before + amount
    after = float(np.clip(after, *parameter.bounds))
    return (after - before) / duration if fault.kind == "drift" else after


def _readings(
    reference: Reference, inputs: Columns, parameters: Values, healthy: Columns, injection: Injection | None
) -> Columns:
    if injection is None:
        return healthy
    if injection.fault.of_sensor:
        return misread(healthy, inputs["time"], injection)
    return reference.readings(inputs, parameters, injection)


def _deviations(model: Model, readings: Columns, others: Columns) -> np.ndarray:
    return np.concatenate([(readings[name] - others[name]) / y.total_noise for name, y in model.sensors.items()])
