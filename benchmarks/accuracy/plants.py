"""Simulated machines that are not their models: parameters are off, sensors lag, and the noise is coloured."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy.signal import lfilter

import decomp
from benchmarks.reference_simulation import Columns, logged, misread
from benchmarks.scenarios import load
from decomp.systems.families.missions import random_steps
from decomp.workflows.compare.injection import ROWS, Injection, drawn_fault, stream

PARAMETER_ERROR = 0.05
LAG_ROWS, CORRELATION_ROWS = 0.5, 10.0  # time constants


@dataclass(frozen=True)
class Plant:
    system: str
    model: decomp.Model

    @classmethod
    def of(cls, system: str) -> Self:
        """Each parameter of the equations is too high or too low, alike in all the copies of a component."""
        model = load(system)[1]
        acting = {name for equation in model.equations.values() for name in equation.names}
        errors = {name: stream(model.family_of(name), 0).choice([-1, 1]) * PARAMETER_ERROR for name in acting}
        values = {
            name: float(np.clip(parameter.value * (1 + errors[name]), *parameter.bounds))
            for name, parameter in model.parameters.items()
            if name in acting
        }
        return cls(system, model.with_values(values))

    def run(self, fault: str | None, seed: int) -> tuple[Columns, Injection | None]:
        """A log, and the fault in it, which is drawn as those of `benchmarks.campaign` are."""
        random = stream(fault, seed)
        inputs = self._inputs(random)
        read = partial(self._readings, inputs, self._lagging(inputs))
        truth = drawn_fault(self.model, fault, {}, inputs["time"], read, random) if fault else None
        readings = read(truth)
        for name, sensor in self.model.sensors.items():
            readings[name] = readings[name] + sensor.noise * coloured(len(inputs["time"]), random)
        return logged(self.model, inputs, readings, truth, random), truth

    def _inputs(self, random: np.random.Generator) -> Columns:
        """What the plant draws at the start of its system's mission, or else random steps."""
        found = load(self.system)[0]
        if not (found.mission and (mission := found.mission(self.model, random))):
            return random_steps(self.model, random, ROWS)
        log = self._simulated({name: np.asarray(column[:ROWS], float) for name, column in mission.items()})
        return {name: log[name] for name in ("time", *self.model.inputs)}

    def _readings(self, inputs: Columns, healthy: Columns, injection: Injection | None) -> Columns:
        if injection is None:
            return dict(healthy)
        if injection.fault.kind.of_sensor:
            return misread(healthy, inputs["time"], injection)
        return self._lagging(inputs, injection.change)

    def _lagging(self, inputs: Columns, *faults: tuple[str, float, float]) -> Columns:
        log = self._simulated(inputs, *faults)
        return {name: lagged(log[name]) for name in self.model.sensors}

    def _simulated(self, inputs: Columns, *faults: tuple[str, float, float]) -> Columns:
        log = decomp.simulate(self.model, inputs, faults=faults, noise=False, until_event=False)
        return {column.name: column.to_numpy() for column in log}


def lagged(signal: np.ndarray) -> np.ndarray:
    kept = math.exp(-1 / LAG_ROWS)
    return signal[0] + lfilter([1 - kept], [1, -kept], signal - signal[0])


def coloured(rows: int, random: np.random.Generator) -> np.ndarray:
    """A stationary Gauss-Markov process of unit variance."""
    kept = math.exp(-1 / CORRELATION_ROWS)
    return lfilter([math.sqrt(1 - kept**2)], [1, -kept], random.standard_normal(rows), zi=[kept * random.normal()])[0]
