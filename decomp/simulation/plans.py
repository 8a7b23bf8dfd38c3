"""Reads a table of planned inputs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from decomp import logs
from decomp.errors import LogError, listing
from decomp.logs import Log
from decomp.model.model import Model
from decomp.structure.prediction import for_plan, planned_model


def read_plan(model: Model, source: Any, columns: Mapping[str, str] | None = None, complete: bool = False) -> Log:
    """A table of inputs or planned inputs. A `complete` one has a value for each input in every row.

    It is for a simulation, so it may give disturbances too.
    """
    plan = logs.read_log(
        source, [], [*model.inputs, *model.planned, *(model.disturbances if complete else ())], columns
    )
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
