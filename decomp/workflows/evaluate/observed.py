"""What a log shows with no filter and no dynamics: when it was under load, and the values that its columns imply."""

import math
from collections.abc import Collection, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from decomp.errors import ModelError
from decomp.estimation.outliers import spikes_in
from decomp.logs import Log
from decomp.model.faults import Change, change_values, declared_faults, with_faults
from decomp.model.model import Model
from decomp.model.variables import reading_name
from decomp.structure.prediction import margin_of
from decomp.structure.submodel import derive
from submodels.symbolic.equations import TIME
from submodels.tiles import Array, Flags

_LIGHTEST_LOAD = 0.02  # of the log's heaviest
_NOTABLE_MOVE = 0.1  # of an input's range
_CLEAR_OF_NOISE = 5.0  # standard deviations


def loaded_rows(model: Model, log: Log) -> range:
    """From the first row under load to the last. That is all of them, unless the inputs declare what is `idle`."""
    loaded = np.zeros(len(log.time), bool)
    for name, declared in model.inputs.items():
        if declared.idle is not None:
            effort = np.nan_to_num(log.columns[name] - declared.idle) * np.sign(declared.typical - declared.idle)
            peak = max(effort.max(), 0.0)
            loaded |= effort > np.clip(_CLEAR_OF_NOISE * declared.noise, _LIGHTEST_LOAD * peak, peak / 2)
    rows = np.flatnonzero(loaded)
    return range(rows[0], rows[-1] + 1) if len(rows) else range(len(log.time))


def steady_rows(model: Model, log: Log) -> Flags:
    """Those that no notable move of an input leads to."""
    moves = (np.abs(np.diff(log.columns[name], prepend=np.nan)) > least for name, least in _notable(model, log).items())
    return np.asarray(~np.any([np.zeros(len(log.time), bool), *moves], axis=0))


class Observed:
    """The log's readings, without outliers, and with the `faults` of its sensors taken out."""

    def __init__(self, model: Model, log: Log, faults: Sequence[Change] = ()) -> None:
        declared = declared_faults(model)
        undone = [
            change for change in faults if declared[change.fault].kind.correctable and not math.isnan(change.size)
        ]
        lost = {declared[change.fault].subject for change in faults if change not in undone}
        self._model = with_faults(model, tuple(change.fault for change in undone))
        self._columns = {name: log.columns[name] * (math.nan if name in lost else 1.0) for name in model.inputs}
        self._columns |= {reading_name(name): _tame(model, log, name) for name in model.sensors if name not in lost}
        constants = {name: math.nan if name in lost else each.value for name, each in self._model.parameters.items()}
        self._known: dict[str, Any] = {**constants, **change_values(undone), TIME: log.time, **self._columns}

    def values(self, names: Collection[str]) -> dict[str, Array] | None:
        """These variables in each row, or `None` if one of them takes more than algebra on that row."""
        try:
            submodel = derive(self._model, self._columns.__contains__, names)
            formulas = {
                variable: submodel.equations[constraint].solved_for(variable)
                for constraint, variable in submodel.assignments.items()
            }
            needs = {variable: formula.names for variable, formula in formulas.items() if formula is not None}
            order = list(TopologicalSorter(needs).static_order())
        except (ModelError, CycleError):
            return None
        if submodel.states or len(needs) < len(formulas):
            return None
        values = dict(self._known)
        for variable in order:
            if (formula := formulas.get(variable)) is not None:
                values[variable] = formula.evaluate(values)
        return {name: np.broadcast_to(values[name], values[TIME].shape) for name in names}

    def margins(self, event: str) -> list[Array] | None:
        """For each of the event's conditions, what is left before it holds; `None` if the log does not show one."""
        conditions = self._model.events[event]
        values = self.values(dict.fromkeys(name for condition in conditions for name in condition.names))
        if values is None:
            return None
        margins = [margin_of(condition).evaluate(values) for condition in conditions]
        return None if any(np.isnan(margin).all() for margin in margins) else margins


def _tame(model: Model, log: Log, name: str) -> Array:
    """A reading that jumps away and back is an outlier, unless an input moved too, as in a short peak of the load."""
    sensor, column = model.sensors[name], log.columns[name]
    readings = np.where((column < sensor.range[0]) | (column > sensor.range[1]), np.nan, column)
    notable = _notable(model, log)
    for spike in list(spikes_in(readings[:, None], 0, np.array([sensor.total_noise]), [0])):
        around = slice(spike.sample - 1, spike.known + 1)
        if not any(_range(log.columns[key][around]) > move for key, move in notable.items()):
            readings[spike.sample] = np.nan
    return readings


def _notable(model: Model, log: Log) -> dict[str, float]:
    """For each input, the least move that is more than noise or ripple."""
    return {
        key: _NOTABLE_MOVE * _range(log.columns[key]) + _CLEAR_OF_NOISE * u.noise for key, u in model.inputs.items()
    }


def _range(values: Array) -> float:
    return float(np.fmax.reduce(values) - np.fmin.reduce(values))
