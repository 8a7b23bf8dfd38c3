"""A plan cut from a log's own load. It goes on after the log, since a load that stops would tell where the end is."""

from typing import NamedTuple

import numpy as np

from decomp.logs import Log
from decomp.model.model import Model
from decomp.workflows.evaluate.observed import Observed
from submodels.tiles import Array

_STEADY = 0.03  # of the load's level
_STEADY_SHARE = 0.98  # of the time; the rest is for the edges


class OwnLoad(NamedTuple):
    plan: dict[str, Array]
    steady: bool


def own_load(model: Model, log: Log, start: float, end: float) -> OwnLoad:
    """A load that is steady from `start` to `end` goes on for ever. Any other is repeated once after the log ends.

    It also counts as steady if a planned input is, such as a power that is drawn with a rising current.
    """
    inputs = {name: log.columns[name] for name in model.inputs}
    candidates = [inputs]
    if model.planned and (planned := Observed(model, log).values(model.planned)):
        replaced = {plan.replaces for plan in model.planned.values()}
        candidates.append({name: values for name, values in inputs.items() if name not in replaced} | planned)
    during, before = (log.time >= start) & (log.time < end), log.time < end
    steps = np.diff(log.time, append=log.time[-1])
    for columns in candidates:
        noise = {name: model.inputs[name].noise if name in model.inputs else 0.0 for name in columns}
        levels = {name: _level(values[during], steps[during], noise[name]) for name, values in columns.items()}
        if not np.isnan(list(levels.values())).any():
            onwards = {name: np.append(values[before], levels[name]) for name, values in columns.items()}
            return OwnLoad({"time": np.append(log.time[before], end), **onwards}, steady=True)
    again = log.time + np.ptp(log.time) + (np.median(steps) or 1.0)
    twice = {name: np.tile(values, 2) for name, values in inputs.items()}
    return OwnLoad({"time": np.append(log.time, again), **twice}, steady=False)


def _level(values: Array, steps: Array, noise: float) -> float:
    """NaN unless the values keep to one."""
    values, steps = values[np.isfinite(values)], steps[np.isfinite(values)]
    if not steps.sum():
        return np.nan
    level = float(np.median(values))
    near = np.abs(values - level) <= _STEADY * abs(level) + 3 * noise
    # Rare pulses on top of nothing are near the level most of the time, but their mean is not.
    typical = abs(np.average(values, weights=steps) - level) <= _STEADY * abs(level) + 3 * noise / np.sqrt(len(values))
    return level if typical and np.average(near, weights=steps) >= _STEADY_SHARE else np.nan
