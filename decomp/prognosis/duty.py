"""A machine's duty: how much use a log stands for, and a plan that repeats it for years."""

import math
from collections.abc import Mapping

import numpy as np

from decomp.errors import LogError, ModelError, listing, suggestion
from decomp.logs import Log
from decomp.model.model import Model
from submodels.symbolic.equations import TIME
from submodels.tiles import Array

_PAUSE_STEPS = 10.0  # a longer step than so many usual ones is a pause, in which there is no use
_GROWTH = 0.02  # of the time ahead, that one repetition of a duty lasts at least
_LEVELS = 16


def check_wear(model: Model) -> None:
    wearing = [*model.states, *(name for name, parameter in model.parameters.items() if parameter.spread)]
    known = {TIME, *model.inputs, *model.sensors, *model.parameters}
    for name, use in model.wear.items():
        if name not in wearing:
            raise ModelError(
                f"{name} wears, so it must be a state, or a parameter with a spread. {suggestion(name, wearing)}"
            )
        if unknown := [each for each in use.names if each not in known]:
            raise ModelError(
                f"The use that wears {name} can have only inputs, sensors and parameters, not {listing(unknown)}."
            )


def working_steps(log: Log) -> Array:
    """The seconds for which each row holds."""
    steps = np.diff(log.time, append=log.time[-1])
    return np.where(steps > _PAUSE_STEPS * np.median(steps), 0.0, steps)


def use_in(model: Model, name: str, log: Log, usual: Mapping[str, float] | None = None) -> float:
    """The integral over the log of the use that wears `name`. A column that the log lacks has its `usual` value."""
    values = {key: each.value for key, each in model.parameters.items()} | dict(usual or {}) | {TIME: log.time}
    values |= {key: _held(log.time, column) for key, column in log.columns.items()}
    with np.errstate(all="ignore"):
        total = float(np.sum(model.wear[name].evaluate(values) * working_steps(log)))
    if not 0 <= total < math.inf:
        raise LogError(
            f"{log.source}: the use that wears {name} adds up to {total:g}. It must be finite, and not negative."
        )
    return total


def repeated(model: Model, duty: Log, now: float, horizon: float) -> dict[str, Array]:
    """A plan with the duty's inputs, over and over. Wear is slow, so far ahead the repetitions are stretched in time.

    Each holds the same values for the same shares of the time, which is what a wear law that is not linear needs.
    """
    steps = working_steps(duty)
    held = {
        name: _held(duty.time, duty.columns[name]) for name in duty.columns if name in (*model.inputs, *model.planned)
    }
    order = np.lexsort([*held.values()][::-1])
    middles = np.searchsorted(np.cumsum(steps[order]), (np.arange(_LEVELS) + 0.5) / _LEVELS * steps.sum())
    starts = [0.0]
    while starts[-1] < horizon:
        starts.append(starts[-1] + max(_GROWTH * starts[-1], _GROWTH * float(steps.sum())))
    times = np.interp(np.arange((len(starts) - 1) * _LEVELS) / _LEVELS, np.arange(len(starts)), starts)
    return {"time": now + times} | {
        name: np.tile(column[order[middles]], len(starts) - 1) for name, column in held.items()
    }


def _held(times: Array, column: Array) -> Array:
    """With its gaps filled."""
    read = np.isfinite(column)
    return np.asarray(np.interp(times, times[read], column[read])) if read.any() else column
