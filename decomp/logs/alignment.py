"""Signals that each have their own time stamps, as one table."""

from collections.abc import Mapping

import numpy as np

from decomp.logs.files import check_size

Signal = tuple[np.ndarray, np.ndarray]  # times in seconds, and values
_TOGETHER = 0.25  # of the fastest signal's usual step


def aligned(signals: Mapping[str, Signal], held: bool = False) -> dict[str, np.ndarray]:
    """A row for each moment at which some were read. `held` values last until the next; otherwise there is a gap."""
    stamps = np.unique(np.concatenate([np.zeros(0), *(times for times, _ in signals.values())]))
    steps = [np.median(np.diff(each)) for times, _ in signals.values() if len(each := np.unique(times)) > 1]
    starts = stamps[np.diff(stamps, prepend=-np.inf) > _TOGETHER * min(steps, default=0.0)]
    if len(starts) < max((len(np.unique(times)) for times, _ in signals.values()), default=0) / 2:
        starts = stamps  # the stamps run into one another
    check_size(8 * len(starts) * len(signals), whole=True)
    table = {
        "time": stamps[np.searchsorted(stamps, np.append(starts[1:], np.inf)[: len(starts)]) - 1]
    }  # once all are in
    for name, (times, values) in signals.items():
        order = np.argsort(times, kind="stable")
        rows, latest = np.searchsorted(starts, times[order], "right") - 1, np.full(len(starts), -1)
        latest[rows] = order
        if held:
            latest = latest[np.maximum.accumulate(np.where(latest >= 0, np.arange(len(starts)), 0))]
        table[name] = np.append(np.asarray(values, float), np.nan)[latest]
    return table
