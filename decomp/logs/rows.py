"""The policy for bad rows. A row's fate depends only on the rows before it, so a live stream can share it."""

import numpy as np

from decomp.errors import LogError
from decomp.logs.table import Table


def advances(time: np.ndarray, last_kept: float = -np.inf) -> np.ndarray:
    """Which rows to keep: those that have a time, and a later one than the last kept row's."""
    latest_before = np.fmax.accumulate(np.concatenate([[last_kept], time]))[:-1]
    return time > latest_before


def rows_to_keep(time: np.ndarray, table: Table, notices: list[str]) -> np.ndarray:
    """Applies the policy to a whole log, which is refused if it would lose most of its rows."""
    keep = advances(time)
    untimed = np.isnan(time)
    reasons = [
        f"{dropped.sum()} of {len(time)} rows {reason} (first at {table.place(int(dropped.argmax()))})"
        for reason, dropped in [
            ("with no time", untimed),
            ("whose time is not later than the last kept row's", ~keep & ~untimed),
        ]
        if dropped.any()
    ]
    if keep.sum() < len(time) / 2:
        raise LogError(
            f"most rows would be dropped: {' and '.join(reasons)}. Column {table.labels['time']} must count "
            "seconds upwards. Sort the rows, or choose the total elapsed time with --column time=HEADER."
        )
    notices.extend(f"Dropped {reason}." for reason in reasons)
    return keep
