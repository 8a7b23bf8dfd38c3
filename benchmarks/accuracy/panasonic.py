"""A healthy cell, fitted on two drive cycles and run on two that are unlike them."""

from collections.abc import Iterator

from benchmarks.accuracy.judging import Figure, named, rare
from benchmarks.batteries import fitted
from benchmarks.runs import diagnosed
from benchmarks.scoring import DATA

FOLDER = DATA / "panasonic"


def row(quick: bool) -> Iterator[Figure]:
    model = fitted("cell", [FOLDER / "us06.mat", FOLDER / "hwfet.mat"], 3.0)
    names = ["cycle-1"] if quick else ["cycle-1", "cycle-2"]
    yield rare("healthy logs with a fault", [bool(named(diagnosed(n, model, FOLDER / f"{n}.mat"))) for n in names])
