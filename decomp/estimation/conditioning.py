"""Turns a log's rows into the filters' samples, using nothing but earlier rows."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from decomp.estimation.holds import Holds
from decomp.estimation.silence import Lapse, Silence
from submodels.filters.bank import Row, Samples
from submodels.jit import compiled, inner
from submodels.tiles import Array, Indices

_RECENT_STEPS = 5
_PAUSE_SECONDS, _PAUSE_STEPS = 120.0, 8  # a pause is longer than both
_NOISY_MOVE = 4.0  # standard deviations by which noise alone may move a reading
_BRIDGED, _REPORTED = 1.5, 2.5  # how many usual steps make a gap
# The first row's update is made in small parts, so that a filter can converge from far away along a curved output.
_FIRST_ROW_WEIGHTS = 1.5 ** np.arange(32) / np.sum(1.5 ** np.arange(32))


class Gap(NamedTuple):
    start: float
    end: float


class Memory(NamedTuple):
    """What is remembered of the rows so far."""

    held: Array  # each column's last reading
    missed: Array  # for how many rows it has had none; -1 if it has never had one
    largest_move: Array
    steps: Array  # the last few
    clock: Array  # the last time, and the longest that the usual step has been


class Conditioner:
    """Fills in a log's missing readings and its gaps in time.

    A missing reading of a column that drives a submodel is replaced by the last one, and trusted less the longer
    it is missing. Once it is overdue, it may be anywhere in its span. A sensor's reading that the logger merely
    repeats is a missing one. `lapses` has the columns that went silent or came back in the last rows given.

    A gap in time is crossed in extra samples, which halve towards its end:
    slow states depend on the mean of what happened in it, and fast states on its end.
    If the machine can be idle, a long gap is a pause instead: it is taken to be off, and its state is found afresh.
    """

    KEPT = ("_memory", "_silence", "_holds")

    def __init__(
        self,
        noise: Array,
        typical: Array,
        feedthrough: Mapping[int, list[int]] | None = None,
        idle: Mapping[int, float] | None = None,
        spans: Array | None = None,
        sensors: Sequence[int] = (),
    ) -> None:
        """By column: `feedthrough` has the logged inputs that act on it at once, `idle` its value with the machine off.

        `spans[column]` is the least and the most that the width of its range can be. `sensors` are column numbers.
        """
        self._spans = np.array([(0.0, math.inf)] * len(noise) if spans is None else spans, float)
        self._silence, self._holds = Silence(len(noise)), Holds(sensors)
        self.lapses: list[Lapse] = []
        self._noise, self._idle = np.array(noise, float), idle or {}
        pairs = [(column, cause) for column, causes in (feedthrough or {}).items() for cause in causes]
        self._feedthrough = np.array(pairs, np.int64).reshape(-1, 2)
        held, recent = np.array(typical, float), np.full(_RECENT_STEPS, np.inf)
        self._memory = Memory(held, np.full(len(held), -1.0), np.zeros(len(held)), recent, np.array([np.nan, 0.0]))

    @property
    def unread(self) -> list[int]:
        """The columns that have had no reading yet."""
        return np.flatnonzero(self._memory.missed < 0).tolist()

    def condition(self, times: Array, readings: Array) -> tuple[Samples, list[Gap]]:
        first, before = math.isnan(self._memory.clock[0]), self._memory.held.copy()
        times, readings = np.array(times, float), np.array(readings, float, order="C")
        by_row, by_column = np.empty((4, len(times))), np.empty((4, *readings.shape))
        overdue, self.lapses = self._silence.follow(times, readings)
        self._holds.drop_repeats(readings)
        regular = _fill(
            self._memory, self._noise, self._spans, self._feedthrough, times, readings, overdue, by_row, by_column
        )
        kinds = Row.LOGGED.repeated(len(times))
        samples = Samples(times, by_row[0], by_row[1], readings, by_column[0], by_column[1], by_column[2], kinds)
        if regular and not first:
            return samples, []

        (steps, _, usual, slowest), largest_move = by_row, by_column[3]
        pieces, gaps, done = [_eased_in(samples.part(0, 1))] * first, [], int(first)
        for row in np.flatnonzero(steps > _BRIDGED * usual).tolist():
            earlier = samples.inputs[row - 1] if row else before
            pieces.append(samples.part(done, row))
            if self._idle and is_pause(steps[row], usual[row]):
                pieces.append(_paused(samples.part(row, row + 1), self._idle))
            else:
                pieces.append(_bridged(samples.part(row, row + 1), earlier, largest_move[row], usual[row]))
            done = row + 1
            if steps[row] > _REPORTED * slowest[row]:
                gaps.append(Gap(float(times[row] - steps[row]), float(times[row])))
        return Samples._make(map(np.concatenate, zip(*pieces, samples.part(done), strict=True))), gaps


@compiled
def _fill(
    memory: Memory,
    noise: Array,
    spans: Array,
    feedthrough: Indices,
    times: Array,
    readings: Array,
    overdue: Array,
    by_row: Array,
    by_column: Array,
) -> bool:
    """Fill the output arrays, and return whether no row follows a gap.

    `by_row` gets the steps, the weights, the usual step, and the longest that this has been. `by_column` gets the
    inputs, their variances, their jumps and their largest moves.
    """
    held, missed, largest, recent, clock = memory
    regular, shares = True, np.zeros(len(held))
    for row in range(len(times)):
        step, usual = 0.0 if math.isnan(clock[0]) else times[row] - clock[0], _median(recent)
        clock[0], clock[1] = times[row], max(clock[1], usual if usual < math.inf else 0.0)
        by_row[0, row], by_row[1, row], by_row[2, row], by_row[3, row] = step, 1.0, usual, clock[1]
        regular &= step <= _BRIDGED * usual
        for place in range(_RECENT_STEPS - 1):
            recent[place] = recent[place + 1]
        recent[-1] = step if step > 0 else math.inf

        for column in range(len(held)):
            reading, seen, move = readings[row, column], missed[column] >= 0, 0.0
            if math.isnan(reading):
                missed[column] += seen
            else:
                move, held[column], missed[column] = abs(reading - held[column]) * seen, reading, 0.0
            largest[column] = max(largest[column], move)
            shares[column] = max(move - _NOISY_MOVE * noise[column], 0.0) / (largest[column] or 1.0)
            # The filters take each sample's error as new. A held value's is not, so its variance grows to make up.
            added = missed[column] * (2 * noise[column] ** 2 + largest[column] ** 2 / 4)
            added = added if missed[column] >= 0 else max(held[column] ** 2, 1.0)
            if overdue[row, column]:
                span = min(max(spans[column, 0], abs(held[column]), largest[column]), spans[column, 1])
                added += overdue[row, column] * span**2 / 4
            by_column[1, row, column] = noise[column] ** 2 + added
            by_column[0, row, column], by_column[2, row, column] = held[column], 0.0
            by_column[3, row, column] = largest[column]
        # An input's largest move so far cannot have made a column leap by more than that column's largest.
        for pair in range(len(feedthrough)):
            column, cause = feedthrough[pair, 0], feedthrough[pair, 1]
            by_column[2, row, column] = max(by_column[2, row, column], largest[column] * shares[cause])
    return regular


@inner
def _median(few: Array) -> float:
    middle = math.inf
    for value in few:
        rank = 0
        for other in few:
            rank += other <= value
        middle = min(middle, value) if 2 * rank > len(few) else middle
    return middle


def is_pause(step: Any, usual: Any) -> Any:
    return (step > _PAUSE_SECONDS) & (step > _PAUSE_STEPS * usual)


def _paused(row: Samples, idle: Mapping[int, float]) -> Samples:
    """The inputs go idle at once, the pause passes, and the row is taken in as if it were the first."""
    inputs, unread = row.inputs.copy(), np.full_like(row.readings, np.nan)
    inputs[0, list(idle)] = list(idle.values())
    stopping = row._replace(
        times=row.times - row.steps,
        steps=np.zeros(1),
        readings=unread,
        inputs=inputs,
        kinds=Row.BRIDGE.repeated(1),
    )
    return stopping.joined(_eased_in(row))


def _eased_in(row: Samples) -> Samples:
    """A fresh start, and then down-weighted repeats of the row whose weights add up to 1."""
    repeated = Samples._make(np.repeat(field, 1 + len(_FIRST_ROW_WEIGHTS), axis=0) for field in row)
    repeated.steps[1:] = 0.0
    repeated.kinds[0], repeated.kinds[1:], repeated.weights[1:] = Row.FRESH_START, Row.EASED, _FIRST_ROW_WEIGHTS
    return repeated


def _bridged(row: Samples, earlier: Array, largest_move: Array, usual: float) -> Samples:
    """The row, after samples that cross the gap before it."""
    (end,), (length,) = row.times, row.steps
    left = (length - usual) / 2.0 ** np.arange(max(1, int(np.log2(length / usual)) + 1))
    count = len(left)
    bridge = Samples(
        times=end - left,
        steps=-np.diff(left, prepend=length),
        weights=np.ones(count),
        readings=np.full((count, len(earlier)), np.nan),
        inputs=np.repeat((earlier + row.inputs) / 2, count, axis=0),
        variances=np.repeat(row.variances + largest_move**2 / 4, count, axis=0),
        jumps=np.zeros((count, len(earlier))),
        kinds=Row.BRIDGE.repeated(count),
    )
    return bridge.joined(row._replace(steps=left[-1:]))
