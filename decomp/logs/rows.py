"""The policy for bad rows. A row's fate depends on no later row but the next, so a live stream can share it."""

import numpy as np

from decomp.errors import LogError
from decomp.logs.notes import Notes

_LEAP = 50  # times the step around it: a stamp that far ahead, which the next row takes back, is wrong
_NO_CLOCK = (np.inf, 0.0)
_UNTIMED = "Dropped {count} of {rows} rows with no time"
_NOT_LATER = "Dropped {count} of {rows} rows whose time is not later than the last kept row's"
_AHEAD = "Dropped {count} of {rows} rows whose time is far ahead of the rows around them"
_RESTARTED = "The clock started again {count} time(s), and time was counted on from there"


def advances(time: np.ndarray, last_kept: float = -np.inf) -> np.ndarray:
    """Which rows to keep: those that have a time, and a later one than the last kept row's."""
    latest_before = np.fmax.accumulate(np.concatenate([[last_kept], time]))[:-1]
    return time > latest_before


class Timeline:
    """Turns a log's stamps into strictly increasing times, however the log is cut into blocks.

    `stepwise` says that the clock is known to restart. A clock with a `period` wraps by it: a day for the time of
    day, an hour for dates when summer time ends.
    """

    def __init__(self, notes: Notes, stepwise: bool = False, period: float = np.nan, row_word: str = "row") -> None:
        self._notes, self._stepwise, self._period, self._row_word = notes, stepwise, period, row_word
        self._offset, self._last_kept = 0.0, -np.inf
        self._first = self._latest = self._step = np.nan  # in stamps, since the clock last started
        self._left = _NO_CLOCK  # the last stamp and the offset before the latest restart
        self._held: np.ndarray | None = None
        self.rows = self.kept = self._backward = 0
        self._first_backward = 0.0

    def feed(self, stamps: np.ndarray, numbers: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The times and `values[row, column]` to keep. An odd last stamp is held until the next row shows why."""
        self.rows += len(stamps)
        self._count(_UNTIMED, numbers[np.isnan(stamps)])
        rows = np.column_stack([stamps, numbers, values])[~np.isnan(stamps)]
        if self._held is not None:
            rows = np.concatenate([self._held, rows])
        steps = np.diff(rows[-3:, 0], prepend=[self._latest - self._step, self._latest])
        is_odd = len(rows) > 0 and (steps[-1] < 0 or steps[-1] > _LEAP * steps[-2] or steps[-2] < 0)
        self._held = rows[-1:] if is_odd else None
        return self._settle(rows[:-1], rows[-1, 0]) if is_odd else self._settle(rows, np.nan)

    def finish(self, label: str) -> tuple[np.ndarray, np.ndarray] | None:
        """The row that was held, if any. Refuses a log that lost most of its rows."""
        last = None if self._held is None else self._settle(self._held, np.nan)
        if self._backward > self.rows / 2 or (self.kept < 2 < self.rows) or not self.kept:
            where = f" (first at {self._row_word} {self._first_backward:.0f})" if self._first_backward else ""
            raise LogError(
                f"most rows would be dropped: {self.rows - self.kept} of {self.rows} have no later time than the row "
                f"before{where}. Column {label} must count upwards. Sort the rows, or choose the total elapsed time "
                "with --column time=HEADER."
            )
        return last

    def _settle(self, rows: np.ndarray, following: float) -> tuple[np.ndarray, np.ndarray]:
        stamps, numbers = rows[:, 0], rows[:, 1]
        if not len(rows):
            return stamps, rows[:, 2:]
        if np.isnan(self._first):
            self._first = stamps[0]
        after = np.append(stamps[1:], following)
        times, start = np.empty(len(stamps)), 0
        # Only the rows on either side of a step back need a closer look.
        back = np.diff(stamps, prepend=self._latest) < 0
        for row in np.flatnonzero(back | (after < stamps) | np.roll(back, 1)).tolist():
            self._pass(stamps[start:row], times[start:row])
            start = row
            if self._is_ahead(stamps[row], after[row]):
                times[row], start = np.nan, row + 1
            elif stamps[row] < self._latest and self._restart(stamps[row], after[row]):
                self._count(_RESTARTED, numbers[row : row + 1])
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
        resumes = self._latest < following < stamp and not self._stepwise
        return bool(resumes and stamp - self._latest > _LEAP * max(following - self._latest, self._step))

    def _restart(self, stamp: float, following: float) -> bool:
        """Whether the clock goes on from this earlier stamp; if so, the offset now makes up for it."""
        latest, step = self._latest, following - stamp
        goes_on = stamp < following <= latest
        if self._stepwise:
            shift = latest + (0.0 if stamp > 0 else np.nan_to_num(self._step, nan=1.0) - stamp)
        elif not goes_on:
            return False
        elif 0 < stamp + self._period - latest <= 10 * np.fmax(step, self._step):
            shift = self._period
        elif 0 < stamp <= 2 * step:  # the time since the restart
            shift = latest
        elif stamp <= self._first or stamp - min(self._first, 0) < latest / 10:
            shift = latest - stamp + step
        else:
            return False
        self._left = _NO_CLOCK if self._stepwise or shift == self._period else (latest, self._offset)
        self._offset += shift
        self._first = self._latest = stamp
        return True

    def _count(self, template: str, numbers: np.ndarray) -> None:
        if len(numbers):
            self._notes.count(template, len(numbers), f"{self._row_word} {numbers[0]:.0f}")
