"""Simulated logs, with faults and noise."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from decomp.engines.worker import local_loader
from decomp.errors import DecompError, LogError, ModelError, listing, suggestion
from decomp.estimation.priors import initial_value
from decomp.logs import Log, read_log
from decomp.model.faults import Change, change_values, declared_faults, with_faults
from decomp.model.model import Model
from decomp.model.variables import UNBOUNDED, column_name
from decomp.structure.causality import causal_model
from decomp.structure.ordering import equations_of
from decomp.structure.prediction import drawn_loads, for_plan, margin_of, planned_model, timed_events
from decomp.structure.submodel import derive
from submodels.compiler.build import build_kernel
from submodels.equations import TIME
from submodels.simulator import trajectories
from submodels.tiles import Array

if TYPE_CHECKING:
    import polars

DEFAULT_ROWS = 600
_EPISODE_ROWS = (4, 25)
_LEVELS = (1.0, 0.5, 2.0, 1.0)  # of the typical inputs, visited for operating points
_ROWS_AT_A_LEVEL = 16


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
    """A simulated log: `time`, the inputs and the sensors' readings, one row for each row of `inputs`.

    `inputs` is a file, a data frame or a mapping with `time` and each input or the planned input that replaces it.
    Without it, the inputs keep their typical values for 600 steps. Each fault is `(name, size, onset)`,
    or `(name, size, onset, duration)` for one that ramps to its size.
    A disturbance follows its column in `inputs`, or else keeps its typical value. It is not logged.
    With `noise`, readings are noisy and the copies of a component differ by their parameters' spreads.
    With `until_event`, the log ends with the first row at which an event holds.
    """
    import polars

    plan = (
        _steady(model, {name: [u.typical] for name, u in model.inputs.items()}, DEFAULT_ROWS + 1)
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
    flickering = [change for change in changes if declared_faults(model)[change.fault].kind == "intermittent"]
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
    values = _follow(faulty, plan, wanted, {**parameters, **change_values(changes)})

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
        if (fault := declared_faults(model)[change.fault]).kind == "stuck" and fault.of_sensor:
            log[fault.subject][plan.time >= change.onset] = change.size
    return {column: series[:rows] for column, series in log.items()}


def true_states(model: Model, plan: Log, parameters: Mapping[str, float]) -> dict[str, Array]:
    """Each state along a healthy run."""
    values = _follow(for_plan(model, plan.columns), plan, list(model.states), parameters) if model.states else {}
    return {state: values[state] for state in model.states}


def read_plan(model: Model, source: Any, columns: Mapping[str, str] | None = None, complete: bool = False) -> Log:
    """A table of inputs or planned inputs. A `complete` one has a value for each input in every row.

    It is for a simulation, so it may give disturbances too.
    """
    plan = read_log(source, [], [*model.inputs, *model.planned, *(model.disturbances if complete else ())], columns)
    missing = [name for name in planned_model(for_plan(model, plan.columns)).inputs if name not in plan.columns]
    if missing and (complete or not plan.columns):
        options = (f"{name} or {model.planned[name].replaces}" if name in model.planned else name for name in missing)
        raise LogError(f"{plan.source} has no column {listing(options)}. Name its columns after the system's inputs.")
    for name, values in plan.columns.items():
        if complete and np.isnan(values).any():
            raise LogError(
                f"{plan.source} has no value for {name} at {plan.time[np.isnan(values)][0]:g} s. Fill it in."
            )
    return plan


def operating_points(model: Model) -> dict[str, Array]:
    """Every variable's values along a short healthy run, in which each input visits its modes or its bounds."""
    levels = {
        name: u.modes or [*np.clip(np.multiply(_LEVELS, u.typical), *u.bounds), *filter(math.isfinite, u.bounds)]
        for name, u in model.inputs.items()
    }
    plan = _steady(model, levels, _ROWS_AT_A_LEVEL)
    names = [name for name in causal_model(model).mentions if name not in model.parameters and name != TIME]
    values = _follow(for_plan(model, plan.columns), plan, [*names, *model.states], {})
    return values | {name: np.full(len(plan.time), parameter.value) for name, parameter in model.parameters.items()}


def _follow(model: Model, plan: Log, wanted: Sequence[str], parameters: Mapping[str, float]) -> dict[str, Array]:
    planned = planned_model(model)
    submodel = derive(planned, planned.inputs.__contains__, dict.fromkeys(wanted), reversible={})
    given = [name for name in submodel.parameters if name in model.disturbances and name in plan.columns]
    kernel, constants = build_kernel(equations_of(submodel, given, held=drawn_loads(model, submodel)))
    parameters = {**parameters, **{name: plan.columns[name][0] for name in model.disturbances if name in plan.columns}}
    (outputs,), _ = trajectories(
        local_loader(),
        kernel,
        np.array([[parameters.get(name, model.parameters[name].value) for name in constants]], dtype=float),
        np.array([[initial_value(model, state, parameters) for state in submodel.states]], dtype=float),
        plan.time,
        np.array([plan.columns[name] for name in (*given, *submodel.inputs)]).reshape(-1, len(plan.time)).T,
        model.max_step,
    )
    return dict(zip(submodel.targets, outputs.T, strict=True)) | {TIME: plan.time}


def _steady(model: Model, levels: Mapping[str, Sequence[float]], rows_each: int) -> Log:
    """Each input holds its levels in turn. Every other one is slower about it, so that they meet in new ways."""
    longest = max(map(len, levels.values()), default=1)
    turns = np.arange(rows_each * (2 * longest if longest > 1 else 1)) // rows_each
    columns = {
        name: np.take(values, turns >> index % 2, mode="wrap") for index, (name, values) in enumerate(levels.items())
    }
    return Log(model.max_step * np.arange(len(turns)), columns, (), "typical inputs")


def _differing_copies(model: Model, random: np.random.Generator) -> dict[str, float]:
    """A parameter that only sets initial values is left alone: its spread is ignorance, not variety."""
    mentioned = causal_model(model).mentions
    return {
        name: float(np.clip(random.normal(parameter.value, parameter.spread), *parameter.bounds))
        for name, parameter in model.declared("parameters").items()
        if parameter.spread and name in model.origins and name in mentioned
    }


def _episodes(after_onset: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """On from the onset, then off and on again, each for a random number of rows."""
    switches = np.cumsum(random.integers(*_EPISODE_ROWS, len(after_onset)))
    return np.asarray(after_onset & (np.searchsorted(switches, np.cumsum(after_onset)) % 2 == 0))


def _check(model: Model, change: Change, plan: Log) -> None:
    if not (fault := declared_faults(model).get(change.fault)):
        raise ModelError(
            f"{model.name} has no fault {change.fault}. {suggestion(change.fault, declared_faults(model))}"
        )
    lowest, highest = model.parameters[fault.subject].bounds if fault.kind == "step" else UNBOUNDED
    if fault.of_input and fault.scale.kind == "reading":
        lowest, highest = fault.scale.lowest, fault.scale.highest
    if not 0 <= change.duration < math.inf:
        raise DecompError(f"{change.fault} cannot take {change.duration:g} s to reach its size. Give 0 for a step.")
    if not lowest <= change.size <= highest or (fault.kind != "step" and math.isinf(change.size)):
        raise DecompError(f"{change.fault} cannot be {change.size:g}: it must lie between {lowest:g} and {highest:g}.")
    if not change.onset <= plan.time[-1]:
        raise DecompError(
            f"{change.fault} would begin at {change.onset:g} s, but the inputs end at {plan.time[-1]:g} s."
        )
