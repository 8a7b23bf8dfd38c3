"""Events that are predicted together: one on its own, or all of them where one ends the mission."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy

from decomp.estimation.priors import wander
from decomp.model.checks import conditions as checked_conditions
from decomp.model.faults import size_name, with_faults
from decomp.model.model import Model
from decomp.structure.ordering import equations_of
from decomp.structure.prediction import drawn_loads, margin_name, prediction_submodels, timed_events
from submodels.compiler.build import build_kernel
from submodels.compiler.kernel import Kernel
from submodels.simulation.crossings import Crossings, Roles
from submodels.tiles import Array

_RACE = "race"


class Piece(NamedTuple):
    """A compiled prediction submodel. Its given rows are the `uncertain` values, then the `inputs`.

    `wanders` has the process noise of those that have any. Its outputs are the race's `conditions`.
    """

    kernel: Kernel
    constants: tuple[str, ...]
    uncertain: tuple[str, ...]
    wanders: Mapping[str, float]
    inputs: tuple[str, ...]
    conditions: list[int]
    roles: Roles


class Finish(NamedTuple):
    """When an event comes in each sample; and the variables that it can come from, the worst first."""

    times: Array
    ranking: list[str]


class Race:
    """The last of its `events` ends each sample, so that no other can come after it.

    `watched` variables are read as each sample ends.
    """

    def __init__(self, model: Model, events: Sequence[str], watched: Sequence[str] = ()) -> None:
        self.events, self.watched = events, watched
        values = [each for name in watched for each in checked_conditions(name, sympy.Symbol(name) <= 0)]
        conditions = [*values, *(condition for event in events for condition in model.events[event])]
        self._model = model._changed(events={_RACE: tuple(conditions)}, final_event=None)
        counts = [len(values), *(len(model.events[event]) for event in events)]
        self._owners = np.repeat(np.arange(-1, len(events)), counts)
        self._variables = np.array([next((n for n in c.names if n not in model.parameters), "") for c in conditions])
        self.pieces = lru_cache(maxsize=16)(self._pieces)

    def _pieces(self, faults: tuple[str, ...], local: bool) -> list[Piece]:
        faulty, sizes = with_faults(self._model, faults), set(map(size_name, range(len(faults))))
        numbers = {margin_name(index): index for index in range(len(self._owners))}
        pieces = []
        for submodel in prediction_submodels(self._model, _RACE, faults, local):
            varying = [name for name in submodel.parameters if faulty.parameters[name].tracked or name in sizes]
            equations = equations_of(submodel, varying, held=drawn_loads(self._model, submodel))
            conditions, uncertain = [numbers[target] for target in submodel.targets], (*submodel.states, *varying)
            roles = Roles(*np.searchsorted(self._owners[conditions], [0, max(len(self.events) - 1, 0)]).tolist())
            wanders = {name: noise for name in uncertain if (noise := wander(faulty, name))}
            kernel, constants = build_kernel(equations, observing_steps=True)
            pieces.append(Piece(kernel, constants, uncertain, wanders, submodel.inputs, conditions, roles))
        return pieces

    def finishes(self, pieces: Sequence[Piece], crossings: Sequence[Crossings]) -> list[Finish]:
        """Local events share their samples of the load, so the earliest is taken within each sample."""
        times, margins = _joined(pieces, crossings)
        end = times[:, self._owners == len(self.events) - 1].min(axis=1)
        finishes = []
        for number in range(len(self.events)):
            own = self._owners == number
            first = times[:, own].min(axis=1)
            ranking = _ranked(self._variables[own], times[:, own], margins[:, own])
            finishes.append(Finish(np.where(first <= end, first, np.inf), ranking))
        return finishes

    def readings(self, pieces: Sequence[Piece], crossings: Sequence[Crossings]) -> Array:
        """The watched variables as each sample ended, as `[sample, variable]`."""
        return _joined(pieces, crossings).margins[:, : len(self.watched)]


@lru_cache(maxsize=16)
def races_of(model: Model) -> list[Race]:
    events = timed_events(model)
    if model.final_event in events:
        return [Race(model, sorted(events, key=lambda event: event == model.final_event))]
    return [Race(model, [event]) for event in events]


@lru_cache(maxsize=16)
def arrival_race(model: Model) -> Race:
    """Watches the model's reports, up to its final event if it has one."""
    return Race(model, [event for event in timed_events(model) if event == model.final_event], model.reports)


def _joined(pieces: Sequence[Piece], crossings: Sequence[Crossings]) -> Crossings:
    order = np.argsort([index for piece in pieces for index in piece.conditions])
    return Crossings(*(np.hstack(fields)[:, order] for fields in zip(*crossings, strict=True)))


def _ranked(variables: Array, times: Array, margins: Array) -> list[str]:
    """By how often each is first; then by how soon it comes, or else by the margin that it has left."""
    reached = np.isfinite(times).any(axis=1)
    if len(set(variables.tolist())) < 2 or not reached.any():
        return []
    times, margins = times[reached], margins[reached]
    firsts = np.bincount(np.lexsort((margins, times), axis=1)[:, 0], minlength=len(variables))
    order = np.lexsort((np.median(margins, axis=0), np.median(times, axis=0), -firsts))
    return list(dict.fromkeys(variables[order].tolist()))
