"""A ball screw. Pulses that the drive got were taken out of the logged command, and so look like an outside force."""

from collections.abc import Iterator

import polars

import decomp
from benchmarks.accuracy.judging import Figure, episode_at, first, is_first, keeps_time, named, near, rare, spans, tally
from benchmarks.fits import fitted
from benchmarks.runs import diagnosed
from benchmarks.scoring import DATA, MODELS

FOLDER = DATA / "servo"
NEWTONS_A_VOLT, PULSE, ADDED = 35.15, -175.75, 5.0  # F0 opposes the drive
_QUICK_ROWS = 4_200
_ON_TIME = 0.05  # seconds


def row(quick: bool) -> Iterator[Figure]:
    model = fitted(MODELS / "servo.toml", [FOLDER / "healthy-a.csv"])
    offset = decomp.load(model).parameters["F0"].value
    pulses, healthy = (
        polars.read_csv(FOLDER / f"{name}.csv", infer_schema_length=None)[: _QUICK_ROWS if quick else None]
        for name in ("pulses", "healthy-b")
    )
    result = diagnosed("pulses", model, pulses.drop("pulse"))
    times = spans(pulses["time"].to_numpy(), pulses["pulse"].to_numpy())
    held = [(episode_at(result, "F0", sum(span) / 2), span) for span in times]
    yield tally("pulses in an episode of F0", (e is not None for e, _ in held))
    yield tally("and sized within 10 %", (e is not None and near(e.estimate - offset, PULSE, 0.1) for e, _ in held))
    timely = (e is not None and keeps_time(e, span, _ON_TIME, result.end) for e, span in held)
    yield tally(f"and begun and ended within {_ON_TIME:g} s", timely, None)

    healthy = healthy.select("time", "q", "u")
    yield rare("healthy-b with a fault", [bool(named(diagnosed("healthy-b", model, healthy)))])
    onset = healthy["time"][len(healthy) // 2]
    pushed = healthy.with_columns(polars.col("u") + (polars.col("time") >= onset) * (ADDED / NEWTONS_A_VOLT))
    result = diagnosed(f"with {ADDED:g} N from {onset:g} s", model, pushed)
    size = first(result).estimate - offset if is_first(result, "F0") else None
    value = "not found" if size is None else f"F0 first, {size:+.1f} N"
    yield Figure(f"an added {ADDED:g} N", value, "F0 first, upwards", size is not None and size > 0)
