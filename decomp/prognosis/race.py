"""Events that are predicted together: one on its own, or all of them where one ends the mission."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decomp.model.faults import size_name, with_faults
from decomp.model.model import Model
from decomp.structure.ordering import equations_of
from decomp.structure.prediction import drawn_loads, margin_name, prediction_submodels, timed_events
from submodels.compiler.build import build_kernel
from submodels.kernel import Kernel
from submodels.simulator import Crossings
from submodels.tiles import Array


class Piece(NamedTuple):
    """A compiled prediction submodel. Its given rows are the `uncertain` values, then the `inputs`.

    Its outputs are the race's `conditions`, of which those from `first_ending` on end a sample.
    """

    kernel: Kernel
    constants: tuple[str, ...]
    uncertain: tuple[str, ...]
    inputs: tuple[str, ...]
    conditions: list[int]
    first_ending: int


class Finish(NamedTuple):
    """When an event comes in each sample; and the variables that it can come from, the worst first."""

    times: Array
    ranking: list[str]


class Race:
    """The last of its `events` ends each sample, so that no other can come after it."""

    def __init__(self, model: Model, events: Sequence[str]) -> None:
        self.events = events
        conditions = [condition for event in events for condition in model.events[event]]
        self._model = model._changed(events={events[-1]: tuple(conditions)})
        self._owners = np.repeat(np.arange(len(events)), [len(model.events[event]) for event in events])
        self._variables = np.array([next((n for n in c.names if n not in model.parameters), "") for c in conditions])

    def pieces(self, faults: tuple[str, ...], local: bool) -> list[Piece]:
        faulty, sizes = with_faults(self._model, faults), set(map(size_name, range(len(faults))))
        numbers = {margin_name(index): index for index in range(len(self._owners))}
        pieces = []
        for submodel in prediction_submodels(self._model, self.events[-1], faults, local):
            varying = [name for name in submodel.parameters if faulty.parameters[name].tracked or name in sizes]
            equations = equations_of(submodel, varying, held=drawn_loads(self._model, submodel))
            conditions = [numbers[target] for target in submodel.targets]
            ending = int(np.argmax(self._owners[conditions] == len(self.events) - 1))
            kernel, constants = build_kernel(equations, observing_steps=True)
            pieces.append(Piece(kernel, constants, (*submodel.states, *varying), submodel.inputs, conditions, ending))
        return pieces

    def finishes(self, pieces: Sequence[Piece], crossings: Sequence[Crossings]) -> list[Finish]:
        """Local events share their samples of the load, so the earliest is taken within each sample."""
        order = np.argsort([index for piece in pieces for index in piece.conditions])
        times, margins = (np.hstack(fields)[:, order] for fields in zip(*crossings, strict=True))
        end = times[:, self._owners == len(self.events) - 1].min(axis=1)
        finishes = []
        for number in range(len(self.events)):
            own = self._owners == number
            first = times[:, own].min(axis=1)
            ranking = _ranked(self._variables[own], times[:, own], margins[:, own])
            finishes.append(Finish(np.where(first <= end, first, np.inf), ranking))
        return finishes


def races_of(model: Model) -> list[Race]:
    events = timed_events(model)
    if model.final_event in events:
        return [Race(model, sorted(events, key=lambda event: event == model.final_event))]
    return [Race(model, [event]) for event in events]


def _ranked(variables: Array, times: Array, margins: Array) -> list[str]:
    """By how often each is first; then by how soon it comes, or else by the margin that it has left."""
    reached = np.isfinite(times).any(axis=1)
    if len(set(variables.tolist())) < 2 or not reached.any():
        return []
    times, margins = times[reached], margins[reached]
    firsts = np.bincount(np.lexsort((margins, times), axis=1)[:, 0], minlength=len(variables))
    order = np.lexsort((np.median(margins, axis=0), np.median(times, axis=0), -firsts))
    return list(dict.fromkeys(variables[order].tolist()))
