"""Turns a log's rows into the filters' samples, using nothing but earlier rows."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from submodels.bank import Samples
from submodels.tiles import Array

_RECENT_STEPS = 5
_PAUSE_SECONDS, _PAUSE_STEPS = 120.0, 8  # a pause is longer than both
_NOISY_MOVE = 4.0  # standard deviations by which noise alone may move a reading
_BRIDGED, _REPORTED = 1.5, 2.5  # how many usual steps make a gap
# The first row is taken in a little at a time, so that a filter can come from far away along a curved output.
_FIRST_ROW_WEIGHTS = 1.5 ** np.arange(32) / np.sum(1.5 ** np.arange(32))


class Gap(NamedTuple):
    start: float
    end: float


class Conditioner:
    """Bridges what a log leaves out.

    A missing reading of a column that drives a submodel is replaced by the last one, and trusted less the longer
    it is missing. A gap in time is crossed in extra samples of weight below one, which halve towards its end:
    slow states depend on the mean of what happened in it, and fast states on its last moments.
    If the machine can be idle, a long gap is a pause instead: it is taken to be off, and its state is found afresh.
    """

    def __init__(
        self,
        noise: Array,
        typical: Array,
        feedthrough: Mapping[int, list[int]] | None = None,
        idle: Mapping[int, float] | None = None,
    ) -> None:
        """By column: the logged inputs that act on it at once, and its value while the machine is off."""
        self._noise, self._feedthrough, self._idle = noise, feedthrough or {}, idle or {}
        self._time: float | None = None
        self._held, self._seen = typical, np.zeros(len(noise), bool)
        self._missed = np.zeros(len(noise))
        self._largest_move = np.zeros(len(noise))
        self._steps = np.full(_RECENT_STEPS, np.inf)
        self._slowest_rate = 0.0

    def condition(self, times: Array, readings: Array) -> tuple[Samples, list[Gap]]:
        first, before = self._time is None, self._held
        steps = np.diff(times, prepend=times[0] if self._time is None else self._time)
        inputs, moves, largest_move, doubt = self._fill(readings)
        jumps = self._jumps(moves, largest_move)
        samples = Samples(times, steps, np.ones(len(times)), readings, inputs, self._noise**2 + doubt, jumps)

        history = np.concatenate([self._steps, np.where(steps > 0, steps, np.inf)])
        usual = np.median(sliding_window_view(history, _RECENT_STEPS), axis=1)[:-1]
        slowest = np.maximum.accumulate(np.maximum(np.where(np.isfinite(usual), usual, 0.0), self._slowest_rate))
        self._time, self._steps, self._slowest_rate = times[-1], history[-_RECENT_STEPS:], slowest[-1]

        pieces, gaps, done = [_eased_in(samples.part(0, 1))] * first, [], int(first)
        for row in np.flatnonzero(steps > _BRIDGED * usual).tolist():
            earlier = inputs[row - 1] if row else before
            pieces.append(samples.part(done, row))
            if self._idle and is_pause(steps[row], usual[row]):
                pieces.append(_paused(samples.part(row, row + 1), self._idle))
            else:
                pieces.append(_bridged(samples.part(row, row + 1), earlier, largest_move[row], usual[row]))
            done = row + 1
            if steps[row] > _REPORTED * slowest[row]:
                gaps.append(Gap(float(times[row] - steps[row]), float(times[row])))
        return Samples(*map(np.concatenate, zip(*pieces, samples.part(done), strict=True))), gaps

    def _jumps(self, moves: Array, largest_move: Array) -> Array:
        """An input's largest move so far cannot have made a column leap by more than that column's largest."""
        shares = np.maximum(moves - _NOISY_MOVE * self._noise, 0.0) / np.where(largest_move > 0, largest_move, 1.0)
        jumps = np.zeros_like(moves)
        for column, causes in self._feedthrough.items():
            jumps[:, column] = largest_move[:, column] * shares[:, causes].max(axis=1)
        return jumps

    def _fill(self, readings: Array) -> tuple[Array, Array, Array, Array]:
        """Held values, their moves, each column's largest move so far, and the variance that holding adds."""
        rows, present = np.arange(1, len(readings) + 1)[:, None], ~np.isnan(readings)
        latest = np.maximum.accumulate(np.where(present, rows, 0), axis=0)
        held = np.take_along_axis(np.vstack([self._held, readings]), latest, axis=0)
        seen = np.vstack([self._seen, self._seen | (latest > 0)])
        moves = np.abs(np.diff(held, axis=0, prepend=self._held[None])) * seen[:-1]
        largest_move = np.maximum.accumulate(np.maximum(moves, self._largest_move), axis=0)
        missed = rows - latest + np.where(latest == 0, self._missed, 0)
        # The filters take each sample's error as new. A held value's is not, so its variance grows to make up.
        doubt = np.where(seen[1:], missed * (2 * self._noise**2 + largest_move**2 / 4), np.maximum(held**2, 1.0))
        self._held, self._seen, self._missed, self._largest_move = (
            held[-1],
            seen[-1],
            missed[-1],
            largest_move[-1],
        )
        return held, moves, largest_move, doubt


def is_pause(step: Any, usual: Any) -> Any:
    return (step > _PAUSE_SECONDS) & (step > _PAUSE_STEPS * usual)


def _paused(row: Samples, idle: Mapping[int, float]) -> Samples:
    """The inputs go idle at once, the pause passes, and the row is taken in as if it were the first."""
    inputs, unread = row.inputs.copy(), np.full_like(row.readings, np.nan)
    inputs[0, list(idle)] = list(idle.values())
    stopping = Samples(row.times - row.steps, np.zeros(1), np.full(1, 0.5), unread, inputs, row.variances, row.jumps)
    return stopping.joined(_eased_in(row))


def _eased_in(row: Samples) -> Samples:
    """A fresh start, and then the row a little at a time."""
    repeated = Samples(*(np.repeat(field, 1 + len(_FIRST_ROW_WEIGHTS), axis=0) for field in row))
    repeated.steps[1:] = 0.0
    return repeated._replace(weights=np.append(0.0, _FIRST_ROW_WEIGHTS))


def _bridged(row: Samples, earlier: Array, largest_move: Array, usual: float) -> Samples:
    """The row, after samples that cross the gap before it."""
    (end,), (length,) = row.times, row.steps
    left = (length - usual) / 2.0 ** np.arange(max(1, int(np.log2(length / usual)) + 1))
    count = len(left)
    bridge = Samples(
        times=end - left,
        steps=-np.diff(left, prepend=length),
        weights=np.full(count, 0.5),
        readings=np.full((count, len(earlier)), np.nan),
        inputs=np.repeat((earlier + row.inputs) / 2, count, axis=0),
        variances=np.repeat(row.variances + largest_move**2 / 4, count, axis=0),
        jumps=np.zeros((count, len(earlier))),
    )
    return bridge.joined(row._replace(steps=left[-1:]))
