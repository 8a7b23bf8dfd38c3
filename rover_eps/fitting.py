"""How batteries are fitted: which model, from what start, and in which stages."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from decomp import FitPlan, Freedom, LogError, Model, Parameter, Stage, State
from rover_eps.cells import TABLE, CellModel, cell_model, component
from rover_eps.cells.chemistries import LITHIUM, other_chemistry
from rover_eps.cells.common import NEW_TO_WORN, UNFITTED, Outline
from rover_eps.cells.curves import iron_phosphate
from rover_eps.cells.table import slow_shift
from rover_eps.outline import Array, Trace, cell_voltages, charge_at, chemistry, outline_of, trace_of

Columns = Mapping[str, Array]
Errors = Sequence[tuple[Columns, Columns]]  # each stretch of a log, and what the fit leaves of its sensors
_THERMAL = {"heating": Freedom(1.5, True), "tau_thermal": Freedom(1.5, True), "T_ambient": Freedom(0.5, False, 1.0)}
_WEAR = 0.1  # of a fit's freedom: how far the curves may change in one discharge
_LASTING = ("lead", "activation", "V_full")  # these would take over from the capacity
_DEADBAND = 0.6  # of the fit's own error: a step of about that size is no sign of a fault
_SLOW_HOURS = 5.0  # a discharge that would take longer is a slow one
_WIDE_KELVIN = 8.0  # between the logs' usual temperatures, for them to show how each process follows it
_STEADY = 0.1  # of the mean current


def fit_plan(model: Model, options: Mapping[str, Any], logs: Sequence[Columns]) -> FitPlan:
    """`options` are those that the user set or the logs gave."""
    traces = cell_traces(options, logs)
    if options.get("guessed"):  # the fit finds the size, and picks the model, by itself
        options = {name: each for name, each in options.items() if name != "model"}
        options |= {"guessed": False, "rated_capacity": 0.0}
    chemistry = other_chemistry(options.get("chemistry", LITHIUM))
    plan = plan_from(model, options, traces, outline_of(traces, chemistry.open_circuit if chemistry else None), logs)
    if chemistry is None:
        return plan
    start = {**plan.start, **{name: value for name, value in chemistry.values.items() if name in plan.free}}
    # The default `V_shift` suits lithium. On these flatter curves it would hide a tenth of the charge.
    return replace(plan, start=start, generalise=_generalise)


def cell_traces(options: Mapping[str, Any], logs: Sequence[Columns]) -> list[Trace]:
    """One for each log. Of a pack, the cell that falls lowest shows most of the curve."""
    return [min(_cells(options, log).values(), key=_lowest_voltage) for log in logs]


def plan_from(
    model: Model, options: Mapping[str, Any], traces: Sequence[Trace], outline: Outline, logs: Sequence[Columns]
) -> FitPlan:
    chosen = _choices(options, outline, traces)
    if "thermal" not in options and model.name in ("cell", "pack", "multirotor"):
        options = {**options, "thermal": "T" in model.sensors}
    name, thermal = {**options, **chosen}["model"], "T" in model.sensors
    kind = cell_model(name)
    if thermal and kind is TABLE and "arrhenius" not in options and model.name in ("cell", "pack"):
        chosen |= {"arrhenius": True} if np.ptp([np.nanmedian(log["T"]) for log in logs]) > _WIDE_KELVIN else {}
    hysteresis, arrhenius = ({**options, **chosen}.get(each, False) for each in ("hysteresis", "arrhenius"))
    cell = component(name, UNFITTED, hysteresis, thermal, arrhenius)
    widths = {name: width for stage in kind.stages for name, width in stage.items() if name in cell.parameters}
    free = {name: Freedom(width, cell.parameters[name].bounds[0] >= 0) for name, width in widths.items()}
    if thermal and arrhenius:
        free |= {"activation": Freedom(0.01, False), "activation_heating": Freedom(0.01, False)}
    start = dict(kind.start(outline))
    if thermal:
        usual, ambient = (float(np.mean([np.nanquantile(log["T"], share) for log in logs])) for share in (0.5, 0.01))
        start |= {"T_reference": usual, "T_ambient": ambient, "heating": 0.03 * outline.resistance / outline.capacity}

    def first(columns: Columns) -> dict[str, float]:
        charge = {
            f"SOC_0{label}": charge_at(outline, trace.voltage[0], trace.current[0])
            for label, trace in _cells(options, columns).items()
            if len(trace.time)
        }
        return charge | ({"T_ambient": float(columns["T"][0])} if thermal else {})

    picked = (
        f"The {name} model{' with hysteresis' * bool(chosen.get('hysteresis'))} was picked; --set model= picks another."
    )
    return FitPlan(
        free | (_THERMAL if thermal else {}),
        # A temperature is used whenever a later log has one, but only if this fit had one to learn from.
        options={name: value for name, value in {**options, **chosen}.items() if name != "thermal" or not value},
        start=start,
        first=first,
        warm_up=[kind.capacity, *(name for name in free if name.startswith("R_")), *_THERMAL],
        stages=lambda: _stages(kind, outline, traces),
        quiet=["SOC", "T_cell", "T_ambient", "leak", "V_shift"],
        local=True,
        finish=_finishing(kind, _has_own_end_of_life(model, name)),
        generalise=_generalise if any(_is_cycle(each, outline) for each in traces) else None,
        wearing={
            name: Freedom(_WEAR * each.width, each.relative)
            for name, each in free.items()
            if not name.startswith(_LASTING)
        },
        notes=[picked] * ("model" in chosen),
    )


def _cells(options: Mapping[str, Any], columns: Columns) -> dict[str, Trace]:
    current = columns["i"] if "i" in columns else columns["i_L"] / options.get("parallel", 2)
    voltages = cell_voltages(columns, options.get("series", 1))
    return {label: trace_of(columns["time"], current, volts) for label, volts in voltages.items()}


def _lowest_voltage(trace: Trace) -> float:
    return float(np.quantile(trace.voltage, 0.01)) if len(trace.time) else np.inf


def _choices(options: Mapping[str, Any], outline: Outline, traces: Sequence[Trace]) -> dict[str, Any]:
    """The table follows any chemistry. Hysteresis is large in iron phosphate, and shows if current goes both ways."""
    chosen: dict[str, Any] = {} if "model" in options else {"model": "table"}
    if cell_model({**options, **chosen}["model"]) is TABLE and "hysteresis" not in options:
        put_back = sum(np.sum(np.maximum(-np.diff(trace.drawn), 0)) for trace in traces)
        chosen["hysteresis"] = bool(chemistry(traces) is iron_phosphate and put_back > 0.02 * outline.capacity)
    return chosen


def _stages(kind: CellModel, outline: Outline, traces: Sequence[Trace]) -> list[Stage]:
    """Those of Hogge et al. (2023): a slow discharge, then a constant one, then a variable one."""
    groups: dict[str, list[int]] = {"slow": [], "constant": [], "variable": []}
    for number, trace in enumerate(traces):
        loaded = np.flatnonzero(trace.current > _STEADY * trace.current.max(initial=0))
        current = trace.current[loaded[0] : loaded[-1] + 1] if len(loaded) else np.zeros(1)
        steady = np.quantile(np.abs(current - np.median(current)), 0.9) <= _STEADY * np.median(current)
        slow = current.max() * _SLOW_HOURS < outline.capacity
        groups["slow" if slow else "constant" if steady else "variable"].append(number)
    if missing := [name for name, numbers in groups.items() if not numbers]:
        raise LogError(
            f"A fit in stages needs a slow (under C/{_SLOW_HOURS:g}), a constant and a variable discharge, "
            f"and no log is a {' or a '.join(missing)} one. Add it, or fit without stages."
        )
    return [Stage([*names, *_THERMAL], numbers) for names, numbers in zip(kind.stages, groups.values(), strict=True)]


def _has_own_end_of_life(model: Model, name: str) -> bool:
    """From a model file or an earlier fit. A refit of an aged cell must not move it."""
    usual = NEW_TO_WORN * component(name, UNFITTED).parameters[cell_model(name).capacity].value
    values = [parameter.value for key, parameter in model.parameters.items() if key.startswith("end_of_life")]
    return cell_model(name).capacity in map(model.family_of, model.parameters) and not np.allclose(values, usual)


def _finishing(kind: CellModel, keeps_end_of_life: bool) -> Callable[[Model, Errors], dict[str, Parameter]]:
    def finish(model: Model, stretches: Errors) -> dict[str, Parameter]:
        capacities = [p.value for name, p in model.parameters.items() if name.startswith(kind.capacity)]
        overall, at_the_end = _voltage_errors(model, stretches)
        found = {"V_error": Parameter(0.0, spread=at_the_end)}
        if "V_deadband" in model.parameters:
            found["V_deadband"] = Parameter(_DEADBAND * overall)
        life = {"end_of_life": Parameter(NEW_TO_WORN * float(np.median(capacities)))}
        return found | (life if "EOL" in model.events and not keeps_end_of_life else {})

    return finish


def _is_cycle(trace: Trace, outline: Outline) -> bool:
    """Whether it holds a charge. Without one, a small leak cannot be told from a loss of capacity."""
    return bool(np.max(np.maximum.accumulate(trace.drawn) - trace.drawn) > outline.capacity / 3)


def _generalise(model: Model, stretches: Errors) -> dict[str, Parameter | State]:
    """A narrower `V_shift` lets a leak show, but only logs that were left out can vouch for one."""
    overall, at_the_end = _voltage_errors(model, stretches)
    shift = slow_shift(overall * (len(stretches) / (len(stretches) - 1)) ** 0.5)  # few logs vouch for less
    found: dict[str, Parameter | State] = {"V_error": Parameter(0.0, spread=at_the_end)}
    return found | ({"V_shift": shift} if "V_shift" in map(model.family_of, model.states) else {})


def _voltage_errors(model: Model, stretches: Errors) -> tuple[float, float]:
    """A cell's RMS error, overall and at the end of a discharge."""
    overall, at_the_end = [], []
    for columns, errors in stretches:
        for sensor in (name for name in errors if name.startswith("V")):
            cells = float(model.sensors[sensor].measures.symbolic().as_coeff_Mul()[0])
            valid, squares = np.isfinite(errors[sensor]), (errors[sensor] / cells) ** 2
            # A discharge ends where the voltage is lowest, so the errors there are those that a prediction has.
            low = valid & (columns[sensor] <= np.quantile(columns[sensor], 0.1))
            overall += [np.mean(squares[valid])] if valid.any() else []
            at_the_end += [np.mean(squares[low])] if low.any() else []
    return float(np.sqrt(np.mean(overall))), float(np.sqrt(np.median(at_the_end)))
