"""A current, held against what the rest of its log says: the tester's state, and its counters of charge."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from decomp import LogError
from decomp.logs.columns import Direction
from decomp.logs.units import common_unit

if TYPE_CHECKING:
    from decomp.logs import OpenLog

_STATES = ("state", "status", "mode", "md", "step type", "step name", "step mode", "step status", "direction")
_DISCHARGE = (
    r"(?i)^d$|(^|[^a-z])(cc|cv|cccv|cp|cr)?(dch|dchg|dsg|dis|dischg|discharg\w*|entladen)($|[^a-z])|^d-c[cpr]$|放电"
)
_CHARGE = r"(?i)^c$|(^|[^a-z])(cc|cv|cccv|cp)?(cha|chg|chrg|charg\w*|laden)($|[^a-z])|^c-c[cv]$|充电"
_SLIPS = (60.0, 1000.0, 3600.0, 1e6)  # the factors between one unit and another
_AGREES = 0.2


def sign_by_state(log: OpenLog) -> None:
    """A current that is never negative takes its sign from a column that says charge or discharge."""
    survey, binding = log.survey, log.bindings["i"]
    current = survey.rows(binding.heading)
    least = np.nanmax(np.abs(current), initial=0) / 50
    if binding.pinned or binding.heading.less is not None or (current < -least).any():
        return
    for column in (column for column in survey.spare if column.name in _STATES):
        direction = Direction(column, _DISCHARGE, _CHARGE)
        said = direction.signs(survey.cells(column))[current > least]
        if said.any() and np.mean(said != 0) > 0.9:
            direction = replace(direction, otherwise=1 if (said > 0).any() else -1)
            log.bindings["i"] = replace(binding, direction=direction, pinned=True)
            survey.notices.append(f"The current's sign was taken from {column.label}.")
            return


def check_against_counters(log: OpenLog) -> None:
    """Refuses a unit that was only assumed, if the charge that the log counts is off by a factor between two units."""
    survey, current, time = log.survey, log.bindings["i"], log.time_column
    assumed = [name for name, each in (("time", time.heading), ("i", current.heading)) if not common_unit(each.unit)]
    if time.kind != "number" or not assumed:
        return
    steps = np.diff(survey.rows(time.heading)) * time.scale
    amperes = np.abs(survey.rows(current.heading))[1:] * current.scale
    factors = []
    for column in survey.spare:
        if (unit := common_unit(column.unit)) and unit.kind == "Ah" and len(counted := survey.rows(column)) > 1:
            rises, drawn = np.abs(np.diff(counted)) * unit.scale, amperes * steps / 3600
            if (moving := (rises > 0) & (drawn > 0)).sum() > max(len(rises) / 4, 5):
                factors.append((float(np.median(rises[moving] / drawn[moving])), column))
    slips = [(f, c) for f, c in factors if any(abs(max(f, 1 / f) / slip - 1) < _AGREES for slip in _SLIPS)]
    if slips and len(slips) == len(factors):
        factor, column = slips[0]
        headings = {"time": time.heading, "i": current.heading}
        flags = " or ".join(f"{survey.flag(name, headings[name])}@UNIT" for name in assumed)
        raise LogError(
            f"{column.label} counts {factor:.3g} times the charge that the current and the time give. "
            f"State the unit that was assumed wrongly, as in {flags}."
        )
