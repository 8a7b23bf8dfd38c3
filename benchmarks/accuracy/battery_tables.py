"""Healthy batteries, against the figures of the first release."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from benchmarks import batteries
from benchmarks.accuracy.judging import Figure, named, no_later, no_less_accurate, rare

# Each set's scores, its mean RA and coverage, and the seconds to isolate an added bias.
DISCHARGES = {
    "panasonic-table": (batteries.panasonic, 0.986, 0.49, 0.4),
    "nasa-18650": (batteries.nasa_18650, 0.988, 1.0, None),
    "lfp": (batteries.lfp, 1.0, 1.0, None),
    "leaf-pack": (batteries.leaf_pack, 0.957, 1.0, 3.0),
}
# Mean RA and coverage, and the discharges by which the end of life is missed.
_AGEING = {"B0005": (0.989, 0.98, 5), "B0006": (0.979, 0.99, 2)}
_NOMINAL_COVERAGE = 0.9


def discharges(name: str, quick: bool) -> Iterator[Figure]:
    scoring, accuracy, coverage, delay = DISCHARGES[name]
    scores = list(islice(scoring(), 1 if quick else None))
    yield from _figures("", scores, accuracy, coverage)
    if delay is not None:
        yield no_later("an added bias isolated, at worst", max(d for each in scores for d in each.bias_delays), delay)


def cars(quick: bool) -> Iterator[Figure]:
    yield rare("cars with a fault", [bool(named(result)) for result in islice(batteries.cars(), 1 if quick else None)])


def ageing(quick: bool) -> Iterator[Figure]:
    for cell, (accuracy, coverage, released) in list(_AGEING.items())[: 1 if quick else None]:
        scores, error = batteries.aged(cell)
        yield from _figures(f"{cell}, ", scores, accuracy, coverage)
        yield Figure(f"{cell}, end of life", f"{error:.0f} discharges off", f"{released}", bool(error < released + 0.5))


def _figures(of: str, scores: Sequence[batteries.Score], accuracy: float, coverage: float) -> Iterator[Figure]:
    """An interval that covers more than it claims to is no better for that."""
    yield no_less_accurate(f"{of}mean RA", float(np.mean([each.accuracy for each in scores])), accuracy)
    covered, least = float(np.mean([each.coverage for each in scores])), min(coverage, _NOMINAL_COVERAGE)
    yield Figure(f"{of}coverage", f"{covered:.0%}", f"{least:.0%}", round(covered, 2) >= least)
    yield rare(f"{of}logs with a fault", (bool(named(each.result)) for each in scores))
