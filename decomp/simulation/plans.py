"""Reads a table of planned inputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from decomp.errors import LogError, listing
from decomp.logs import Log, OpenLog, Survey
from decomp.logs.columns import Wanted
from decomp.logs.headings import words
from decomp.logs.plan_clock import on_the_clock_of
from decomp.model.model import Model
from decomp.structure.prediction import for_plan, planned_model

_NEARLY = 0.75


def read_plan(
    model: Model,
    source: Any,
    columns: Mapping[str, str] | None = None,
    complete: bool = False,
    beside: OpenLog | None = None,
) -> Log:
    """A table of inputs or planned inputs, in the model's units, and on the clock of the log that it is `beside`.

    A `complete` one has a value for each input in every row. It is for a simulation, so it may give disturbances too.
    """
    declared: dict[str, Any] = {**model.inputs, **model.planned, **(model.disturbances if complete else {})}
    wanted = {name: Wanted(each.unit, getattr(each, "aliases", ()), required=False) for name, each in declared.items()}
    table = OpenLog(Survey(source, list(wanted), columns), wanted)
    _check_spelling(model, table, [name for name in wanted if name not in table.bindings])
    plan = table.read() if beside is None else on_the_clock_of(beside, table)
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


def _check_spelling(model: Model, table: OpenLog, absent: Sequence[str]) -> None:
    """A plan may leave an input out, so a misspelt one would go unnoticed."""
    bound, names = {each.heading.index for each in table.bindings.values()}, {words(name): name for name in absent}
    others = {words(name) for name in (*model.sensors, *model.states, *model.parameters)}
    for column in table.survey.spare:
        if column.index not in bound and column.name not in others:
            for near in get_close_matches(column.name, names, 1, _NEARLY):
                raise LogError(
                    f"{table.source}: {column.label} is nearly {names[near]}, but has another name or unit. "
                    "Correct it, or delete the column."
                )
