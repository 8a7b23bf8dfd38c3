"""The future of the inputs: what a plan says, and otherwise what the past suggests."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from decomp.estimation.priors import NEARLY_IDLE
from decomp.logs import Log
from decomp.model.variables import Input
from submodels.bank import Samples
from submodels.tiles import Array

HORIZON = 1e7
_STEPS_PER_E_FOLD, _COARSE_STEPS_PER_E_FOLD = 400, 100
_NOTABLE_CHANGE = 0.03  # of an input's range in the plan
_RECENT_SECONDS = 120.0
_MOST_MARKS, _BATCHES = 256, 10


class Duty:
    """Tells the time that a machine works from its pauses, and from spells in which it is driven backwards.

    Backwards, as a battery on charge, is where an input's recent mean lies beyond `idle`, away from `typical`.
    The wait before the first load is no work either.
    """

    def __init__(self, inputs: Sequence[Input]) -> None:
        self._idle = [(column, u.idle, u.typical - u.idle) for column, u in enumerate(inputs) if u.idle is not None]
        self._recent, self._begun = [0.0] * len(self._idle), not self._idle

    def working_steps(self, samples: Samples) -> Array:
        working = samples.weights > 0
        if not self._begun:
            loaded = [
                np.abs(samples.inputs[:, column] - idle) > NEARLY_IDLE * abs(far) for column, idle, far in self._idle
            ]
            begun = np.logical_or.accumulate(np.any(loaded, axis=0))
            working, self._begun = working & np.append(False, begun[:-1]), bool(begun[-1])
        kept = np.exp(-samples.steps / _RECENT_SECONDS).tolist()
        for place, (column, idle, forwards) in enumerate(self._idle):
            efforts, recent = ((samples.inputs[:, column] - idle) * forwards).tolist(), self._recent[place]
            means = [
                recent := share * recent + (1 - share) * effort for share, effort in zip(kept, efforts, strict=True)
            ]
            self._recent[place] = recent
            working &= np.array(means) >= 0
        return np.asarray(samples.steps * working)


class PastLoad:
    """The mean of each input so far, and how far the mean of a like stretch of the future may be from it."""

    def __init__(self, inputs: int) -> None:
        self._latest, self._samples = np.zeros(inputs), 0
        self._total = np.zeros(1 + inputs)  # elapsed time, then each input's integral
        self._marks, self._mark_every = [self._total], 1

    def add(self, steps: Array, values: Array) -> None:
        held = np.vstack([self._latest, values[:-1]])
        known = np.isfinite(held).all(axis=1, keepdims=True)  # time under an unknown load is left out
        increments = np.column_stack([np.ones(len(steps)), np.where(known, held, 0.0)]) * known * steps[:, None]
        totals = np.cumsum(np.vstack([self._total, increments]), axis=0)[1:]
        row = -(self._samples + 1) % self._mark_every
        while row < len(totals):
            self._marks.append(totals[row].copy())
            if len(self._marks) > _MOST_MARKS:  # thinned, so that memory stays bounded
                self._marks, self._mark_every = self._marks[::2], 2 * self._mark_every
            row += self._mark_every
        self._latest, self._samples, self._total = values[-1], self._samples + len(steps), totals[-1]

    def mean_and_spread(self) -> Array:
        """As `[input, 2]`. The spread comes from the means of batches, which allows for a load that persists."""
        elapsed, marks = self._total[0], np.array([*self._marks, self._total])
        if elapsed == 0:
            return np.column_stack([np.nan_to_num(self._latest), np.zeros_like(self._latest)])
        edges = np.linspace(0, elapsed, _BATCHES + 1)
        means = np.diff([np.interp(edges, marks[:, 0], integral) for integral in marks.T[1:]]).reshape(-1, _BATCHES)
        means = means / (elapsed / _BATCHES)
        # The past's mean is off by this standard error, and the future's as much again.
        return np.column_stack([means.mean(axis=1), means.std(axis=1, ddof=1) * math.sqrt(2 / _BATCHES)])


class Course(NamedTuple):
    """One planned input: its rows, its integral up to each, and the times at which it has moved notably."""

    at: Array
    values: Array
    integral: Array
    turns: Array


def courses_of(plan: Log | None) -> dict[str, Course]:
    courses = {}
    for name, column in plan.columns.items() if plan else ():
        if plan and (given := ~np.isnan(column)).any():
            at, values = plan.time[given], column[given]
            level, notable, turns = math.inf, _NOTABLE_CHANGE * np.ptp(values), []
            for time, value in zip(at.tolist(), values.tolist(), strict=True):
                if abs(value - level) > notable:
                    level = value
                    turns.append(time)
            courses[name] = Course(at, values, np.append(0.0, np.cumsum(values[:-1] * np.diff(at))), np.array(turns))
    return courses


def future_inputs(
    names: Sequence[str],
    now: float,
    first_step: float,
    inferred: Array,
    courses: Mapping[str, Course],
    fine: bool = True,
) -> tuple[Array, Array]:
    """Times from now to the horizon, and each input's mean and spread from each on, as `[step, input, 2]`.

    Steps grow with the distance, so that each is a small fraction of the time predicted. The plan is averaged
    over each step, and a step ends wherever the plan has moved notably, so that its peaks stay.
    """
    steps = _STEPS_PER_E_FOLD if fine else _COARSE_STEPS_PER_E_FOLD
    even = first_step * np.arange(steps)
    growth = np.arange(max(math.log(HORIZON / first_step / steps), 0) * steps)
    ahead = np.concatenate([even, first_step * steps * np.exp(growth / steps)])
    times = now + np.append(ahead[ahead < HORIZON], HORIZON)
    courses = {name: courses[name] for name in names if name in courses}
    for *_, turns in courses.values():
        turns = np.concatenate([turns - first_step, turns])  # a peak does its worst just before it ends
        times = np.union1d(times, turns[(turns > now) & (turns < now + HORIZON)])
    times = times[np.diff(times, prepend=-np.inf) > 1e-3 * first_step]

    inputs = np.repeat(inferred[None], len(times), axis=0)
    for name, (at, values, integral, _) in courses.items():
        edges = np.append(times, times[-1] + first_step)
        starts = np.maximum(edges, at[0])
        planned = np.diff(starts) > 0.5 * np.diff(edges)
        drawn = np.interp(starts, at, integral) + values[-1] * np.maximum(starts - at[-1], 0.0)
        means = np.diff(drawn)[planned] / np.diff(starts)[planned]
        inputs[planned, list(names).index(name)] = np.column_stack([means, np.zeros_like(means)])
    return times, inputs
