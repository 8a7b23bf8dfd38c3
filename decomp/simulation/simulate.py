"""Simulated logs, with faults and noise."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from decomp.errors import DecompError, ModelError, suggestion
from decomp.logs import Log
from decomp.model.faults import Change, change_values, declared_faults, subject_of, with_faults
from decomp.model.model import Model, given_model
from decomp.model.variables import column_name
from decomp.simulation.plans import read_plan
from decomp.simulation.trajectory import steady_inputs, trajectory
from decomp.structure.causality import causal_model
from decomp.structure.prediction import for_plan, margin_of, planned_model, timed_events
from submodels.tiles import Array

if TYPE_CHECKING:
    import polars

DEFAULT_ROWS = 600
_EPISODE_ROWS = (4, 25)


def simulate(
    model: Model,
    inputs: Any = None,
    *,
    faults: Iterable[tuple[str, float, float] | tuple[str, float, float, float]] = (),
    seed: int = 0,
    noise: bool = True,
    until_event: bool = True,
    columns: Mapping[str, str] | None = None,
) -> polars.DataFrame:
    """Make a simulated log, with faults and noise.

    Args:
        model: The model to simulate.
        inputs: A file, a data frame or a mapping, with `time` and each input or the planned input that replaces it.
            Without it, the inputs keep their typical values for 600 steps. A disturbance follows its column here, or
            else keeps its typical value.
        faults: The faults to inject. Each is `(name, size, onset)`, or `(name, size, onset, duration)` for one that
            ramps to its size. The size means what a `Finding`'s `estimate` does, and times are in seconds.
        seed: Seeds the random numbers.
        noise: Whether readings are noisy, and the copies of a component differ by their parameters' spreads.
        until_event: Whether the log ends with the first row at which an event holds.
        columns: The header in `inputs` for each variable whose column is not found by its name.

    Returns:
        A Polars data frame with `time`, the inputs and the sensors' readings, and a row for each row of `inputs`.
        Disturbances are not logged.

    Examples:
        >>> import decomp
        >>> tanks = decomp.load("tanks", count=2)
        >>> log = decomp.simulate(tanks, faults=[("leak_2", 0.02, 200)], noise=False)
        >>> log.columns
        ['time', 'q_in', 'level_1', 'level_2']
        >>> round(log["level_2"][0]), round(log["level_2"][-1])
        (30, 25)
    """
    import polars

    model = given_model(model)
    plan = (
        steady_inputs(model, {name: [u.typical] for name, u in model.inputs.items()}, DEFAULT_ROWS + 1)
        if inputs is None
        else read_plan(model, inputs, columns, complete=True)
    )
    changes = sorted((Change(*fault) for fault in faults), key=lambda change: change.onset)
    for change in changes:
        _check(model, change, plan)
    random = np.random.default_rng(seed)
    parameters = _differing_copies(model, random) if noise else {}
    return polars.DataFrame(simulated(model, plan, changes, parameters, random, noise, until_event))


def simulated(
    model: Model,
    plan: Log,
    changes: Sequence[Change],
    parameters: Mapping[str, float],
    random: np.random.Generator,
    noise: bool = True,
    until_event: bool = False,
) -> dict[str, Array]:
    """The columns of `simulate`, for changes that are valid and in order, and these healthy values of parameters."""
    flickering = [change for change in changes if declared_faults(model)[change.fault].kind.flickers]
    changes = [change for change in changes if change not in flickering]
    faulty = with_faults(for_plan(model, plan.columns), tuple(change.fault for change in changes))
    events = timed_events(model) if until_event else []
    conditions = [condition for event in events for condition in planned_model(faulty).events[event]]
    wanted = [
        *model.inputs,
        *model.readings(),
        *(name for condition in conditions for name in condition.names),
    ]
    changes = [change._replace(reference=parameters.get(change.fault)) for change in changes]
    values = trajectory(faulty, plan, wanted, {**parameters, **change_values(changes)})

    ended = np.any([np.zeros(len(plan.time), bool), *(margin_of(c).evaluate(values) <= 0 for c in conditions)], axis=0)
    rows = int(np.argmax(ended)) + 1 if ended.any() else len(ended)
    log = {"time": plan.time}
    for name in [*model.inputs, *model.readings()]:
        column = column_name(name)
        if not np.isfinite(values[name][:rows]).all():
            when = plan.time[np.argmin(np.isfinite(values[name]))]
            raise ModelError(
                f"The equations give no value for {column} at {when:g} s. Check the inputs and parameters."
            )
        spread = (model.inputs.get(column) or model.sensors[column]).noise if noise else 0.0
        log[column] = values[name] + spread * random.standard_normal(len(plan.time))
    for change in flickering:
        log[declared_faults(model)[change.fault].subject] += change.size * _episodes(plan.time >= change.onset, random)
    for column, sensor in model.sensors.items():
        if noise and sensor.resolution:
            log[column] = sensor.resolution * np.round(log[column] / sensor.resolution)
        log[column] = np.clip(log[column], *sensor.range)
    for change in changes:
        if (fault := declared_faults(model)[change.fault]).kind.size_is_read:
            log[fault.subject][plan.time >= change.onset] = change.size
    return {column: series[:rows] for column, series in log.items()}


def true_states(model: Model, plan: Log, parameters: Mapping[str, float]) -> dict[str, Array]:
    """Each state along a healthy run."""
    values = trajectory(for_plan(model, plan.columns), plan, list(model.states), parameters) if model.states else {}
    return {state: values[state] for state in model.states}


def _differing_copies(model: Model, random: np.random.Generator) -> dict[str, float]:
    """Random values for each copy's parameters, drawn by their spreads.

    A parameter that only sets initial values is left alone: its spread says what is unknown, not how copies vary.
    """
    mentioned = causal_model(model).mentions
    return {
        name: float(np.clip(random.normal(parameter.value, parameter.spread), *parameter.bounds))
        for name, parameter in model.declared("parameters").items()
        if parameter.spread and name in model.origins and name in mentioned
    }


def _episodes(after_onset: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """When an intermittent fault is present: from the onset, then off and on, each for a random number of rows."""
    switches = np.cumsum(random.integers(*_EPISODE_ROWS, len(after_onset)))
    return np.asarray(after_onset & (np.searchsorted(switches, np.cumsum(after_onset)) % 2 == 0))


def _check(model: Model, change: Change, plan: Log) -> None:
    if not (fault := declared_faults(model).get(change.fault)):
        raise ModelError(
            f"{model.name} has no fault {change.fault}. {suggestion(change.fault, declared_faults(model))}"
        )
    lowest, highest = fault.kind.size_limits(subject_of(model, fault), fault.scale)
    if not 0 <= change.duration < math.inf:
        raise DecompError(f"{change.fault} cannot take {change.duration:g} s to reach its size. Give 0 for a step.")
    if not lowest <= change.size <= highest or (not fault.kind.sets_parameter and math.isinf(change.size)):
        raise DecompError(f"{change.fault} cannot be {change.size:g}: it must lie between {lowest:g} and {highest:g}.")
    if not change.onset <= plan.time[-1]:
        raise DecompError(
            f"{change.fault} would begin at {change.onset:g} s, but the inputs end at {plan.time[-1]:g} s."
        )
