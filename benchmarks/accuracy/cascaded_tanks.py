"""Two healthy logs of tanks that overflow, with a sensor that saturates. Each is scored by a fit on the other."""

from collections.abc import Iterator
from itertools import permutations

from benchmarks.accuracy.judging import Figure, named, rare
from benchmarks.fits import fitted
from benchmarks.runs import diagnosed
from benchmarks.scoring import DATA, MODELS


def row(quick: bool) -> Iterator[Figure]:
    pairs = list(permutations(DATA / "cascaded-tanks" / f"{name}.csv" for name in ("estimation", "validation")))
    results = [
        diagnosed(unseen.stem, fitted(MODELS / "cascaded-tanks.toml", [seen]), unseen)
        for seen, unseen in (pairs[:1] if quick else pairs)
    ]
    yield rare("healthy logs with a fault", (bool(named(result)) for result in results))
