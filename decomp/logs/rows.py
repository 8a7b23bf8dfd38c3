"""The policy for bad rows. A row's fate depends on no later row but the next, so a live stream can share it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from decomp.errors import LogError
from decomp.logs.notes import Notes

_LEAP = 50  # times the step around it: a stamp that far ahead, which the next row takes back, is wrong
_NO_CLOCK = (np.inf, 0.0)


class Mishap(NamedTuple):
    """How it is told of a whole log, and of one row."""

    tally: str
    single: str


_UNTIMED = Mishap("Dropped {count} of {rows} rows with no time", "has no time, and was dropped")
_NOT_LATER = Mishap(
    "Dropped {count} of {rows} rows whose time is not later than the last kept row's",
    "is not later than the last kept row, and was dropped",
)
_AHEAD = Mishap(
    "Dropped {count} of {rows} rows whose time is far ahead of the rows around them",
    "is far ahead of the rows around it, and was dropped",
)
_RESTARTED = Mishap(
    "The clock started again {count} time(s), and time was counted on from there",
    "starts the clock again, and time is counted on from there",
)


def advances(time: np.ndarray, last_kept: float = -np.inf) -> np.ndarray:
    """Which rows to keep: those that have a time, and a later one than the last kept row's."""
    latest_before = np.fmax.accumulate(np.concatenate([[last_kept], time]))[:-1]
    return time > latest_before


class Clock(NamedTuple):
    """`stepwise` says that it is known to restart. One with a `period` wraps by it: a day for the time of day, an hour
    for dates when summer time ends. `row_word` is what messages call a row, and `label` the column.
    """

    stepwise: bool = False
    period: float = np.nan
    row_word: str = "row"
    label: str = "'time'"


class Timeline:
    """Turns a log's stamps into strictly increasing times, however the log is cut into blocks.

    The `listener` is told of each mishap, with the numbers of its rows.
    """

    KEPT = (
        "notes", "rows", "kept", "_offset", "_last_kept", "_first", "_latest", "_step", "_left", "_held", "_backward",
        "_first_backward",
    )  # fmt: skip

    def __init__(
        self, notes: Notes, clock: Clock, listener: Callable[[Mishap, np.ndarray], None] | None = None
    ) -> None:
        self.notes, self.clock, self._listener = notes, clock, listener
        self._offset, self._last_kept = 0.0, -np.inf
        self._first = self._latest = self._step = np.nan  # in stamps, since the clock last started
        self._left = _NO_CLOCK  # the last stamp and the offset before the latest restart
        self._held: np.ndarray | None = None
        self.rows = self.kept = self._backward = 0
        self._first_backward = 0.0

    def feed(self, stamps: np.ndarray, numbers: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The times and `values[row, column]` to keep. An odd last stamp is held until the next row shows why."""
        self.rows += len(stamps)
        if len(stamps) == 1 and self._follows_on(stamp := float(stamps[0])):
            self._step, self._latest, self._last_kept = stamp - self._latest, stamp, stamp + self._offset
            self.kept += 1
            return stamps + self._offset, values
        self._count(_UNTIMED, numbers[np.isnan(stamps)])
        rows = np.column_stack([stamps, numbers, values])[~np.isnan(stamps)]
        if self._held is not None:
            rows = np.concatenate([self._held, rows])
        earlier = self._settle(rows[:-1], rows[-1, 0] if len(rows) else np.nan)
        is_odd = len(rows) and self.kept and not 0 <= rows[-1, 0] - self._latest <= _LEAP * self._step
        self._held = rows[-1:] if is_odd else None
        last = self._settle(rows[:0] if is_odd else rows[-1:], np.nan)
        return np.append(earlier[0], last[0]), np.vstack([earlier[1], last[1]])

    @property
    def held(self) -> float:
        """The number of the row that is held, or infinity."""
        return np.inf if self._held is None else float(self._held[0, 1])

    def has_passed(self, stamps: np.ndarray) -> np.ndarray:
        """Which lie in the time that is covered, and are too late to be the start of a new clock."""
        start = np.fmax(self._first, np.fmin(10 * self._step, self._latest / 10))
        return np.asarray((stamps > start) & (stamps <= self._latest))

    def release(self) -> tuple[np.ndarray, np.ndarray] | None:
        """At the log's end: the row that was held, if any."""
        held, self._held = self._held, None
        return None if held is None else self._settle(held, np.nan)

    def check(self) -> None:
        """Refuses a log that lost most of its rows."""
        if self._backward > self.rows / 2 or (self.kept < 2 < self.rows) or not self.kept:
            where = f" (first at {self.clock.row_word} {self._first_backward:.0f})" if self._first_backward else ""
            raise LogError(
                f"most rows would be dropped: {self.rows - self.kept} of {self.rows} have no later time than the row "
                f"before{where}. Column {self.clock.label} must count upwards. Sort the rows, or choose the total "
                "elapsed time with --column time=HEADER."
            )

    def _follows_on(self, stamp: float) -> bool:
        regular = 0 < stamp - self._latest <= _LEAP * self._step and stamp <= self._left[0]
        return regular and self._held is None and stamp + self._offset > self._last_kept

    def _settle(self, rows: np.ndarray, following: float) -> tuple[np.ndarray, np.ndarray]:
        stamps, numbers = rows[:, 0], rows[:, 1]
        if not len(rows):
            return stamps, rows[:, 2:]
        if np.isnan(self._first):
            self._first = stamps[0]
        after = np.append(stamps[1:], following)
        times, start = np.empty(len(stamps)), 0
        # Only the rows on either side of a step back need a closer look, and those that stay behind after it.
        back = np.diff(stamps, prepend=self._latest) < 0
        suspects = np.flatnonzero(back | (after < stamps) | np.roll(back, 1))[::-1].tolist()
        while suspects:
            row = suspects.pop()
            self._pass(stamps[start:row], times[start:row])
            start = row
            if self._is_ahead(stamps[row], after[row]):
                times[row], start = np.nan, row + 1
            elif stamps[row] < self._latest and self._restart(stamps[row], after[row]):
                self._count(_RESTARTED, numbers[row : row + 1])
            if row + 1 < len(stamps) and after[row] < self._latest and suspects[-1:] != [row + 1]:
                suspects.append(row + 1)
        self._pass(stamps[start:], times[start:])

        keep = advances(times, self._last_kept)
        backward = numbers[times < np.fmax.accumulate(np.fmax(times, self._last_kept))]
        self._backward += len(backward)
        self._first_backward = self._first_backward or (backward[0] if len(backward) else 0.0)
        self._count(_AHEAD, numbers[np.isnan(times)])
        self._count(_NOT_LATER, numbers[~keep & ~np.isnan(times)])
        self.kept += int(keep.sum())
        self._last_kept = times[keep][-1] if keep.any() else self._last_kept
        return times[keep], rows[keep, 2:]

    def _pass(self, stamps: np.ndarray, times: np.ndarray) -> None:
        """Add the offset. If the stamps leap back to the clock from before a restart, that was a lapse."""
        left, offset = self._left
        if (stamps > left).any():
            row, self._left = int((stamps > left).argmax()), _NO_CLOCK
            self._pass(stamps[:row], times[:row])
            stamps, times = stamps[row:], times[row:]
            if stamps[0] - self._latest > max(_LEAP * self._step, (stamps[0] - self._first) * 0.9):
                self._offset = offset
        times[:] = stamps + self._offset
        if len(stamps):
            steps = np.diff(np.fmax.accumulate(np.append(self._latest, stamps)))
            self._step = steps[steps > 0][-1] if (steps > 0).any() else self._step
            self._latest = np.fmax(self._latest, stamps.max())

    def _is_ahead(self, stamp: float, following: float) -> bool:
        resumes = self._latest < following < stamp and not self.clock.stepwise
        return bool(resumes and stamp - self._latest > _LEAP * max(following - self._latest, self._step))

    def _restart(self, stamp: float, following: float) -> bool:
        """Whether the clock goes on from this earlier stamp; if so, the offset now makes up for it."""
        latest, step = self._latest, following - stamp
        slack = 1.5 if step > self.clock.period / 100 else 10  # or rows that merely overlap would pass for a wrap
        goes_on = stamp < following <= latest
        if self.clock.stepwise:
            shift = latest + (0.0 if stamp > 0 else np.nan_to_num(self._step, nan=1.0) - stamp)
        elif not goes_on:
            return False
        elif 0 < stamp + self.clock.period - latest <= slack * np.fmax(step, self._step):
            shift = self.clock.period
        elif 0 < stamp <= 2 * step:  # the time since the restart
            shift = latest
        elif stamp <= self._first or stamp - min(self._first, 0) < latest / 10:
            shift = latest - stamp + step
        else:
            return False
        self._left = _NO_CLOCK if self.clock.stepwise or shift == self.clock.period else (latest, self._offset)
        self._offset += shift
        self._first = self._latest = stamp
        return True

    def _count(self, mishap: Mishap, numbers: np.ndarray) -> None:
        if len(numbers):
            self.notes.count(mishap.tally, len(numbers), f"{self.clock.row_word} {numbers[0]:.0f}")
            if self._listener:
                self._listener(mishap, numbers)
