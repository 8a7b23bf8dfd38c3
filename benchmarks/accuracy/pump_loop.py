"""A pump whose valve is throttled for some minutes of each log."""

from collections.abc import Iterator

import polars

from benchmarks.accuracy.judging import Figure, rare, spans, tally
from benchmarks.fits import fitted
from benchmarks.runs import diagnosed
from benchmarks.scoring import DATA, MODELS

FOLDER = DATA / "pump-loop"
WITHIN = 200.0  # seconds


def row(quick: bool) -> Iterator[Figure]:
    """It is quick enough as it is."""
    model, found, early = fitted(MODELS / "pump-loop.toml", sorted(FOLDER.glob("healthy-*.csv"))), [], []
    for path in sorted(FOLDER.glob("throttled-*.csv")):
        log = polars.read_csv(path, infer_schema_length=None)
        start, end = spans(log["time"].to_numpy(), log["throttled"].to_numpy())[0]
        result = diagnosed(f"{path.stem} ({start:g} to {end:g} s)", model, log.drop("throttled"))
        found.append(any(each.name == "R" and abs(each.onset - start) <= WITHIN for each in result.episodes))
        early.append(any(alarm.time < start for alarm in result.alarms))
    yield tally(f"an episode of R, begun within {WITHIN:g} s of the throttling", found, 7 / 8)
    yield rare("logs with an alarm before it", early)
