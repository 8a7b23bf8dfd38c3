"""One simulated run under one strategy."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from decomp.engines.engine import InProcess
from decomp.logs.log import Block
from decomp.model.faults import Change
from decomp.model.model import Model
from decomp.monitoring.batch import running
from decomp.monitoring.lockstep import alone
from decomp.monitoring.run_settings import RunSettings
from decomp.records import Result
from decomp.workflows.compare.campaign import SimulatedRun
from decomp.workflows.evaluate.diagnosis import Outcome, believed, score_diagnosis
from submodels.tiles import Array

_UNTIMED = 0.1  # of a run: its start, in which submodels are derived and compiled


@dataclass(frozen=True)
class Healthy:
    """A run without a fault. `cost` is in processor seconds for each row."""

    alarms: int
    named: list[str]
    state_error: float | None
    cost: float


@dataclass(frozen=True)
class Faulty:
    """A run with a fault. It counts as isolated only if nothing else is `named`: believed at the end, or in an episode.

    `cost` is in processor seconds for each row, as for a healthy run, and takes in the diagnosis.
    """

    fault: str
    size: float
    onset: float
    outcome: Outcome
    named: list[str]
    detection_delay: float | None
    isolation_delay: float | None
    size_error: float | None
    cost: float


def trial(model: Model, scenario: SimulatedRun, run_settings: RunSettings) -> Healthy | Faulty:
    times, costs = scenario.log["time"], []
    warm = max(round(_UNTIMED * len(times)), 1)

    def blocks() -> Iterator[Block]:
        for rows in (slice(warm), slice(warm, None)):
            began = time.thread_time()
            if len(times[rows]):
                yield Block(times[rows], {name: column[rows] for name, column in scenario.log.items()})
                costs.append((time.thread_time() - began) / len(times[rows]))

    result = alone(running(model, blocks(), None, run_settings, InProcess()))
    if scenario.fault:
        return judged(scenario.fault, result, costs[-1])
    return Healthy(len(result.alarms), _named(result), state_error(scenario.states, result), costs[-1])


def judged(truth: Change, result: Result, cost: float) -> Faulty:
    (score,), named = score_diagnosis([truth], result.alarms, believed(result)).faults, _named(result)
    outcome: Outcome = "ambiguous" if score.outcome == "isolated" and named != [truth.fault] else score.outcome
    isolation_delay = score.isolation_delay if outcome == "isolated" else None
    size_error = None if score.size_error is None else abs(score.size_error)
    return Faulty(
        truth.fault, truth.size, truth.onset, outcome, named, score.detection_delay, isolation_delay, size_error, cost
    )


def state_error(states: Mapping[str, Array], result: Result) -> float | None:
    """The root mean square of the last estimates' errors, each as a share of the range that its state moved through."""
    moving = {name: path for name, path in states.items() if np.ptp(path) > 1e-9 * np.abs(path).max()}
    errors = [(e.mean - moving[e.name][-1]) / np.ptp(moving[e.name]) for e in result.final if e.name in moving]
    return math.sqrt(fmean(np.square(errors))) if errors else None


def _named(result: Result) -> list[str]:
    return list(dict.fromkeys(name for found in believed(result) for name in (found.name, *found.rivals)))
