"""The remaining useful life beyond warm lithium cells, on measured logs that the fit has not seen."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import polars

import decomp
from benchmarks import batteries, fits
from benchmarks.accuracy.judging import Figure, interval_figures, named, rare
from benchmarks.scoring import CASES, DATA, MODELS, Scores, scores_of

_CLOGGED, _CRITICAL = 400.0, 30.0  # Pa, mm
_SMOOTHING = 51  # rows


def panasonic_cold(quick: bool) -> Iterator[Figure]:
    """Each fit has two cycles at 25 C and two at 0 C. The logs at 10 C are scored with each of the fits."""
    warm, cold = [DATA / "panasonic" / f"{name}.mat" for name in ("hwfet", "us06")], DATA / "panasonic-cold"
    frozen, cool, scores = sorted(cold.glob("0C-*.mat")), sorted(cold.glob("10C-*.mat")), {}
    for unseen in frozen[:1] if quick else frozen:
        model = batteries.fitted("cell", [*(path for path in frozen if path != unseen), *warm], 3.0)
        for path in (unseen, *cool):
            print(f"  {path.stem:12} {(outcome := batteries.score(model, path))}")
            scores.setdefault(path.stem, []).append(outcome)
    yield from interval_figures(
        "", [np.mean([each.scores for each in runs], axis=0) for runs in scores.values()], 0.88, (0.8, 0.97)
    )
    yield rare("runs with a fault", [bool(named(each.result)) for runs in scores.values() for each in runs])


def lead_acid(quick: bool) -> Iterator[Figure]:
    paths, scores = sorted((DATA / "lead-acid").glob("*.csv")), []
    for path in paths[:1] if quick else paths:
        model = batteries.fitted("pack", [other for other in paths if other != path], 10.8 / 6)
        print(f"  {path.stem:5} {(outcome := batteries.score(model, path))}")
        scores.append(outcome)
    yield from interval_figures("", [each.scores for each in scores], 0.9, (0.8, 1.0))
    yield rare("logs with a fault", [bool(named(each.result)) for each in scores])


def dust_filter(quick: bool) -> Iterator[Figure]:
    """The logs stop at a noisy 600 Pa, so the event is moved to 400 Pa. The plan is the log's own feed and flow."""
    paths, declared = sorted((DATA / "dust-filter").glob("*.csv")), fits.folder() / "dust-filter.toml"
    declared.write_text((MODELS / "dust-filter.toml").read_text().replace("drop > 600", f"drop > {_CLOGGED}"))
    model, scores = fits.fitted(declared, paths[:10]), []
    for path in paths[10 : 13 if quick else None]:
        log = polars.read_csv(path)
        smooth = log["dp"].rolling_mean(_SMOOTHING, center=True, min_samples=1)
        scores.append(
            _scored(model, path, log["time"][0], log.filter(smooth > _CLOGGED)["time"][0], future=log.drop("dp"))
        )
    yield from interval_figures("", scores, 0.85, (0.8, 0.97), widest=1.0)


def crack(quick: bool) -> Iterator[Figure]:
    """Fitted on each quarter in turn. A crack grows exponentially, so its logarithm is interpolated between rows."""
    paths = sorted((DATA / "crack").glob("*.csv"))
    scores = []
    for quarter in (paths[first::4] for first in range(1 if quick else 4)):
        model, own = fits.fitted(MODELS / "crack.toml", quarter), []
        for path in (path for path in paths if path not in quarter):
            time, length = polars.read_csv(path).to_numpy().T
            if length[-1] >= _CRITICAL:
                end = np.interp(np.log(_CRITICAL), np.log(length), time)
                own.append(scores_of(decomp.run(model, path).predictions, time[0], end))
        scores.append(Scores(*np.mean(own, axis=0)))
        print(f"  fitted from {quarter[0].stem} on: {_described(scores[-1])}")
    yield from interval_figures("", scores, 0.95, (0.8, 0.97))


def cases(quick: bool) -> Iterator[Figure]:
    """Two made-up logs: a crack with 235 days left, and a small flight battery of which nothing is said."""
    (left,) = decomp.run(CASES / "diagnosis/crack-slow.toml", CASES / "diagnosis/crack-slow.csv").outlook
    days = np.array([left.p05, left.p50, left.p95], float) / 86400
    yield Figure(
        "crack-slow, days",
        _interval(days),
        "235 to within 5 %, and held",
        abs(days[1] / 235 - 1) < 0.05 and days[0] < 235 < days[2],
    )
    flight = decomp.run("multirotor", CASES / "logs/small_flight_pack.csv", every=20).predictions
    for each in (each for each in flight if each.event == "reserve" and each.time in (20, 60, 120, 240)):
        seconds, true = np.nan_to_num(np.array([each.p05, each.p50, each.p95], float), nan=np.inf), 403 - each.time
        yield Figure(
            f"small_flight_pack at {each.time:g} s",
            _interval(seconds),
            f"holds {true:g} s",
            seconds[0] <= true <= seconds[2],
        )


def _interval(points: Sequence[float]) -> str:
    return f"{points[1]:.0f} ({points[0]:.0f} to {points[2]:.0f})"


def _scored(model: Path, path: Path, start: float, end: float, **options: Any) -> Scores:
    scores = scores_of(decomp.run(model, path, **options).predictions, start, end)
    print(f"  {path.stem} {_described(scores)}")
    return scores


def _described(scores: Scores) -> str:
    return f"RA {scores.accuracy:6.1%}  coverage {scores.coverage:4.0%}  width {scores.width:5.1%}"
