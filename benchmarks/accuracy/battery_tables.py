"""Healthy batteries, which must be no worse than in the first release, and have honest intervals."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from statistics import fmean

from benchmarks import batteries
from benchmarks.accuracy.judging import Figure, interval_figures, named, no_later, rare, tally

# Each set's scores, its least mean RA, and the seconds to isolate an added bias.
DISCHARGES = {
    "panasonic-table": (batteries.panasonic, 0.986, 0.4),
    "nasa-18650": (batteries.nasa_18650, 0.988, None),
    "lfp": (batteries.lfp, 1.0, None),
    "leaf-pack": (batteries.leaf_pack, 0.97, 3.0),
}
_AGEING = {"B0005": 0.989, "B0006": 0.979}
_LIFE_WITHIN = 0.08


def discharges(name: str, quick: bool) -> Iterator[Figure]:
    scoring, accuracy, delay = DISCHARGES[name]
    scores = list(islice(scoring(), 1 if quick else None))
    yield from _figures("", scores, accuracy)
    if delay is not None:
        yield no_later("an added bias isolated, at worst", max(d for each in scores for d in each.bias_delays), delay)


def cars(quick: bool) -> Iterator[Figure]:
    yield rare("cars with a fault", [bool(named(result)) for result in islice(batteries.cars(), 1 if quick else None)])


def ageing(quick: bool) -> Iterator[Figure]:
    held = []
    for cell, accuracy in list(_AGEING.items())[: 1 if quick else None]:
        scores, end, outlooks = batteries.aged(cell)
        yield from _figures(f"{cell}, ", scores, accuracy)
        for share, (low, middle, high) in outlooks.items():
            value = f"{middle:.0f} ({low:.0f} to {high:.0f}), width {(high - low) / ((1 - share) * end):.0%}"
            near = bool(abs(middle / end - 1) <= _LIFE_WITHIN)
            yield Figure(f"{cell}, end of life from {share:.0%}", value, f"{end}, within {_LIFE_WITHIN:.0%}", near)
            held.append(low <= end <= high)
    yield tally("intervals that hold the end of life", held, 5 / 6)


def over_all_sets(rows: Mapping[str, Sequence[Figure]]) -> Iterator[Figure]:
    """The coverage with each set weighing the same, if all of them were run."""
    if (names := {*DISCHARGES, "nasa-ageing"}) <= rows.keys():
        mean = fmean(each.coverage for name in names for each in rows[name] if each.coverage is not None)
        yield Figure("coverage over all battery sets", f"{mean:.0%}", "85% to 95%", 0.85 <= round(mean, 2) <= 0.95)


def _figures(of: str, scores: Sequence[batteries.Score], accuracy: float) -> Iterator[Figure]:
    yield from interval_figures(of, [each.scores for each in scores], accuracy, (0.8, 1.0))
    yield rare(f"{of}logs with a fault", (bool(named(each.result)) for each in scores))
