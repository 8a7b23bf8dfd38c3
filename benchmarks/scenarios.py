"""Runs simulated by SciPy, each reproducible from its system, fault and seed.

They are drawn as those of `decomp compare` are, but owe nothing to the compiled simulator.
"""

from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.reference_simulation import Columns, Reference, Values, logged, misread
from decomp import Model
from decomp.systems.families.missions import random_steps
from decomp.systems.system import System, find
from decomp.workflows.compare.injection import ROWS, Injection, deviations, drawn_fault, drawn_parameters, stream

_ROOT = Path(__file__).parents[1]
# A smaller pack has every kind of fault that 24 cells have, and is quicker to simulate.
OPTIONS = {"rover-eps": {"series": 3}, "rover": {"series": 6}}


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
        return deviations(self.model, other, self.readings)


def located(system: str) -> str | Path:
    """A built-in name, or the path of one of this project's files."""
    return _ROOT / system if (_ROOT / system).is_file() else system


@cache
def load(system: str) -> tuple[System, Model]:
    found = find(located(system))
    return found, found.model(OPTIONS.get(system, {}))


def scenario(system: str, fault: str | None, seed: int) -> Scenario:
    """A run with this fault, or a healthy one."""
    model = load(system)[1]
    random = stream(fault, seed)
    reference = _reference(system, tuple(model.inputs))
    inputs, parameters = _inputs(system, random), drawn_parameters(model, random)
    healthy = reference.readings(inputs, parameters)
    read = partial(_readings, reference, inputs, parameters, healthy)
    truth = drawn_fault(model, fault, parameters, inputs["time"], read, random) if fault else None
    readings = read(truth)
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
    return random_steps(model, random, ROWS)


def _readings(
    reference: Reference, inputs: Columns, parameters: Values, healthy: Columns, injection: Injection | None
) -> Columns:
    if injection is None:
        return healthy
    if injection.fault.kind.of_sensor:
        return misread(healthy, inputs["time"], injection)
    return reference.readings(inputs, parameters, injection)
