"""A model's variables along given inputs, with no noise."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from decomp.engines.worker import local_loader
from decomp.logs import Log
from decomp.model.initial import initial_value
from decomp.model.model import Model
from decomp.structure.ordering import equations_of
from decomp.structure.prediction import drawn_loads, planned_model
from decomp.structure.submodel import derive
from submodels.compiler.build import build_kernel
from submodels.simulation.simulator import trajectories
from submodels.symbolic.equations import TIME
from submodels.tiles import Array


def trajectory(model: Model, plan: Log, wanted: Sequence[str], parameters: Mapping[str, float]) -> dict[str, Array]:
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


def steady_inputs(model: Model, levels: Mapping[str, Sequence[float]], rows_each: int) -> Log:
    """Each input holds its levels in turn. Every other one is slower about it, so that they meet in new ways."""
    longest = max(map(len, levels.values()), default=1)
    turns = np.arange(rows_each * (2 * longest if longest > 1 else 1)) // rows_each
    columns = {
        name: np.take(values, turns >> index % 2, mode="wrap") for index, (name, values) in enumerate(levels.items())
    }
    return Log(model.max_step * np.arange(len(turns)), columns, (), "typical inputs")
