"""Shares and medians, with 95 % confidence intervals that assume no distribution."""

import statistics
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, betaincinv

_TAIL = 0.025


class Measure(NamedTuple):
    """From so many `runs`. What they are too few for is `None`."""

    value: float | None
    low: float | None
    high: float | None
    runs: int


def share(trials: Iterable[bool]) -> Measure:
    """With the exact interval of Clopper and Pearson."""
    trials = list(trials)
    hits, misses = sum(trials), len(trials) - sum(trials)
    if not trials:
        return Measure(None, None, None, 0)
    low = float(betaincinv(hits, misses + 1, _TAIL)) if hits else 0.0
    high = float(betaincinv(hits + 1, misses, 1 - _TAIL)) if misses else 1.0
    return Measure(hits / len(trials), low, high, len(trials))


def median(values: Iterable[float | None]) -> Measure:
    """Of those that are known. The interval lies between two order statistics, and takes at least six values."""
    known = sorted(value for value in values if value is not None and np.isfinite(value))
    if not known:
        return Measure(None, None, None, 0)
    rank = int(np.sum(bdtr(np.arange(len(known)), len(known), 0.5) <= _TAIL))
    low, high = (known[rank - 1], known[-rank]) if rank else (None, None)
    return Measure(statistics.median(known), low, high, len(known))
