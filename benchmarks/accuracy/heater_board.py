"""A healthy heater board under four loads, two runs each, to whose thermometers offsets are added."""

from collections.abc import Iterator
from pathlib import Path

import polars

from benchmarks.accuracy.judging import Figure, named, rare, sure_and_wrong, tally
from benchmarks.fits import fitted
from benchmarks.runs import diagnosed
from benchmarks.scoring import DATA, MODELS

FOLDER = DATA / "heater-board"
LOADS = ("step_50", "sin_2_50", "sin_5_50", "sin_50_50")
OFFSETS = {"1 K from half-way": (1.0, 0.5), "5 K from the first row": (5.0, 0.0)}


def row(quick: bool) -> Iterator[Figure]:
    paths = sorted(FOLDER.glob("*.csv"))
    left_out = [[path for path in paths if path.stem.startswith(f"{load}-")] for load in LOADS]
    yield from _scored("each load left out", paths, left_out[:1] if quick else left_out)
    if not quick:
        yield from _scored("second runs", paths, [[path for path in paths if path.stem.endswith("-2")]])


def _scored(scheme: str, paths: list[Path], folds: list[list[Path]]) -> Iterator[Figure]:
    print(f"  {scheme}")
    false, wrong, found = [], [], {offset: [] for offset in OFFSETS}
    for unseen in folds:
        model = fitted(MODELS / "heater-board.toml", [path for path in paths if path not in unseen])
        for path in unseen:
            log = polars.read_csv(path, infer_schema_length=None)
            false.append(bool(named(diagnosed(path.stem, model, log))))
            for offset, (kelvin, share) in OFFSETS.items():
                for sensor in ("T1", "T2"):
                    added = kelvin * (polars.col("time") >= log["time"][int(share * len(log))])
                    result = diagnosed(f"  {sensor} + {offset}", model, log.with_columns(polars.col(sensor) + added))
                    found[offset].append(any(f"{sensor}_bias" in (f.name, *f.rivals) for f in result.faults))
                    wrong.append(sure_and_wrong(result, f"{sensor}_bias".__eq__))
    yield rare(f"{scheme}, healthy logs with a fault", false)
    yield from (tally(f"{scheme}, {offset} named", outcomes) for offset, outcomes in found.items())
    yield tally(f"{scheme}, sure and wrong about an offset", wrong, None)
