"""How a flight battery is fitted. Flights are short and never end empty, so the chemistry's curve sets the scale."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from decomp import FitPlan, Freedom, LogError, Model, Parameter
from rover_eps.cells import cell_model
from rover_eps.cells.common import Outline
from rover_eps.fitting import Columns, cell_traces, plan_from
from rover_eps.flight.battery import flight_values, typical_outline
from rover_eps.outline import Trace, charge_at, step_resistance, usable

_LEAST_FALL = 0.03  # in charge, over all logs
_RATED_WIDTH = 0.02  # how far a fit may move a capacity that the user gave
_CURVE_WIDTH = 0.25  # of each rise in the curve, where the logs may never go
_FITTED_DOUBT = 0.15  # of the resistance: other days are warmer or colder than those of the fit


def flight_fit_plan(model: Model, options: Mapping[str, Any], logs: Sequence[Columns]) -> FitPlan:
    name, chemistry = options.get("model", "table"), options.get("chemistry", "lipo")
    traces = cell_traces(options, logs)
    rated = options.get("rated_capacity")
    outline = _outline(usable(traces), chemistry, rated)
    plan = plan_from(model, {**options, "model": name, "hysteresis": False}, traces, outline, logs)
    free = {key: Freedom(_CURVE_WIDTH, True) if key.startswith("rise_") else each for key, each in plan.free.items()}
    if rated:
        free[cell_model(name).capacity] = Freedom(_RATED_WIDTH, True)
    doubt = {"R_doubt": Parameter(_FITTED_DOUBT * outline.resistance)}
    return replace(
        plan,
        free=free,
        options={**options, "model": name, "fitted": True},
        start=flight_values(name, outline),
        finish=lambda fitted, errors: {**plan.finish(fitted, errors), **doubt},
    )


def _outline(traces: Sequence[Trace], chemistry: str, rated: float | None) -> Outline:
    """The capacity is the charge drawn in all flights, over their fall along the chemistry's curve."""
    drawn = float(sum(trace.drawn[-1] for trace in traces))
    typical = typical_outline(chemistry, rated or max(np.ptp(trace.drawn) for trace in traces))
    outline = typical._replace(resistance=step_resistance(traces) or typical.resistance)
    if rated:
        return outline
    fall = sum(_charge(outline, trace, 0) - _charge(outline, trace, -1) for trace in traces)
    if fall < _LEAST_FALL or drawn <= 0:
        raise LogError(
            "The voltage falls too little in these logs to show the capacity. "
            "Add longer flights, check series and chemistry, or give --set rated_capacity=AH."
        )
    return outline._replace(capacity=drawn / fall)


def _charge(outline: Outline, trace: Trace, row: int) -> float:
    return charge_at(outline, trace.voltage[row], trace.current[row])
