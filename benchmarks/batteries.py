"""Real batteries, each scored on logs that its fit has not seen: `python -m benchmarks.batteries [SET ...]`."""

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars

import decomp
from benchmarks import fits
from benchmarks.runs import described, diagnosed, timed
from benchmarks.scoring import DATA, Scores
from decomp.systems.opening import open_logs
from decomp.workflows.evaluate.scores import LogScore
from decomp.workflows.evaluate.trial import Trial
from decomp.workflows.evaluate.truth import Truth

BIAS = 0.05
AGEING_CUTOFFS = {"B0005": 2.7, "B0006": 2.5}
Columns = dict[str, np.ndarray]


class Score(NamedTuple):
    """`bias_delays` are the seconds that it took to isolate each bias that was added to the log."""

    accuracy: float
    coverage: float
    start: float
    end: float
    result: decomp.Result
    seconds: float
    width: float
    bias_delays: tuple[float, ...] = ()

    @property
    def scores(self) -> Scores:
        return Scores(self.accuracy, self.coverage, self.width)

    def __str__(self) -> str:
        return (
            f"RA {self.accuracy:6.1%}  coverage {self.coverage:4.0%}  width {self.width:5.1%}  "
            f"{described(self.result, self.seconds)}"
        )


def fitted(system: str, logs: Sequence[Path], cutoff: float) -> Path:
    return fits.fitted(system, logs, settings={"V_EOD": cutoff})


def read(system: Any, path: Path) -> Columns:
    log = open_logs(system, [path])[1][0].read()
    return {"time": log.time, **log.columns}


def trial(system: Any, path: Path) -> Trial:
    model, (log,) = open_logs(system, [path])
    return Trial(model, log.read(), Truth())


def judged(log: LogScore, seconds: float) -> Score:
    event = log.events["EOD"]
    width = np.inf if event.relative_width is None else event.relative_width
    return Score(event.relative_accuracy, event.coverage, log.start, event.time, log.result, seconds, width)


def score(model: Path, log: Path | Columns, **options: Any) -> Score:
    evaluation, seconds = timed(decomp.evaluate, model, [log], own_load="futures" not in options, **options)
    return judged(evaluation.logs[0], seconds)


def bias_delay(model: Path, log: Columns, sensor: str) -> float:
    """Infinite unless a bias that is added from half-way is isolated, and no other fault is named."""
    onset = (log["time"][0] + log["time"][-1]) / 2
    biased = log | {sensor: log[sensor] + BIAS * (log["time"] >= onset)}
    faults = diagnosed(f"  with {BIAS} V on {sensor} from {onset:.1f} s", model, biased, every=1e9).faults
    alone = [fault.name for fault in faults] == [f"{sensor}_bias"]
    return (faults[0].isolated or np.inf) - onset if alone else np.inf


def left_out(folder: str, names: Sequence[str], cutoff: float) -> Iterator[tuple[Path, Path]]:
    paths = [DATA / folder / name for name in names]
    for path in paths:
        yield fitted("cell", [other for other in paths if other != path], cutoff), path


def panasonic() -> Iterator[Score]:
    for model, path in left_out("panasonic", ["cycle-1.mat", "cycle-2.mat", "hwfet.mat", "us06.mat"], 3.0):
        log, outcome = read(model, path), score(model, path)
        simulated = decomp.simulate(
            decomp.load(model), {"time": log["time"], "i": log["i"]}, noise=False, until_event=False
        )
        error = np.sqrt(np.mean((simulated["V"].to_numpy() - log["V"]) ** 2))
        print(f"  {path.stem:8} {outcome}  open loop {error * 1e3:.1f} mV")
        yield outcome._replace(bias_delays=(bias_delay(model, log, "V"),))


def lfp() -> Iterator[Score]:
    for model, path in left_out("lfp", ["dst.csv", "fuds.csv", "us06.csv"], 2.5):
        print(f"  {path.stem:8} {(outcome := score(model, path))}")
        yield outcome


def nasa_18650() -> Iterator[Score]:
    unseen = [DATA / "nasa-18650" / f"random_walk_{number:03}.csv" for number in range(6, 21)]
    model = fitted("cell", sorted(set((DATA / "nasa-18650").glob("*.csv")) - set(unseen)), 3.3)
    for path in unseen:
        print(f"  {path.stem} {(outcome := score(model, path))}")
        yield outcome


def leaf_pack() -> Iterator[Score]:
    folder = DATA / "leaf-pack"
    model, path = fitted("pack", [folder / "0.3c.csv", folder / "2.75c.csv"], 3.0), folder / "1c.csv"
    log, outcome = read(model, path), score(model, path)
    start, end = outcome.start, outcome.end
    others = [p.time for p in outcome.result.predictions if p.event == "EOD" and p.time < end and p.limiting != "V_1"]
    print(f"  1c {outcome}  V_1 is limiting from {(max(others, default=start) - start) / (end - start):.0%} on")
    yield outcome._replace(bias_delays=tuple(bias_delay(model, log, sensor) for sensor in ("V_1", "V_3")))


def cars() -> Iterator[decomp.Result]:
    """There are no labels and no full discharges to score on, so each car is fitted on its own log."""
    for path in sorted((DATA / "ev-packs").glob("*.zip")):
        result = diagnosed(path.stem, fitted("pack", [path], 3.0), path, every=3600)
        kinds = [warning.kind for warning in result.warnings]
        print(f"    {result.rows} rows, {sum(result.set_aside.values())} readings set aside", end=", ")
        print(f"{kinds.count('unexplained')} unexplained, {kinds.count('misfit')} misfits", end=", ")
        print(f"worst {', '.join(result.ranking.get('EOD', [])[:3])}")
        yield result


def ev_packs() -> Iterator[Score]:
    list(cars())
    yield from ()


def aged(cell: str) -> tuple[list[Score], int, dict[float, tuple[float, ...]]]:
    """The scores of a cell's discharges; its end of life; and that end's percentiles as foreseen on the way there."""
    capacities = polars.read_csv(DATA / "nasa-ageing" / "capacity.csv")
    paths = sorted((DATA / "nasa-ageing" / cell).glob("*.csv"))
    model, later = fitted("cell", paths[:5], AGEING_CUTOFFS[cell]), paths[5:]
    loaded = decomp.load(model, thermal=True)
    trials = [trial(loaded, path) for path in later]
    futures = [each.own_plan() for each in trials]
    life, seconds = timed(decomp.run_life, model, later, futures=futures, settings={"end_of_life": 1.4})
    scores = [
        judged(each.score(cell, result), seconds / len(later))
        for each, result in zip(trials, life.results, strict=True)
    ]
    for path, each in zip(later, scores, strict=True):
        if each.result.status != "healthy" or each.result.episodes:
            print(f"  {path.stem} {each}")
    end = capacities.filter(cell=cell).filter(polars.col("capacity_Ah") <= 1.4)["discharge"][0]
    outlooks = {
        share: tuple(p.time + 5 + (np.inf if x is None else x) for x in (p.p05, p.p50, p.p95))
        for share in (0.4, 0.6, 0.8)
        for p in life.predictions
        if p.time + 5 == round(share * end)
    }
    print(f"  {cell}: {sum(bool(each.result.faults) for each in scores)} logs with a fault; {seconds:.0f} s")
    return scores, end, outlooks


def nasa_ageing() -> Iterator[Score]:
    for cell in AGEING_CUTOFFS:
        yield from aged(cell)[0]


SETS = {
    "panasonic": panasonic,
    "nasa-18650": nasa_18650,
    "lfp": lfp,
    "leaf-pack": leaf_pack,
    "ev-packs": ev_packs,
    "nasa-ageing": nasa_ageing,
}


def main(names: Sequence[str] = ()) -> None:
    if not DATA.is_dir():
        sys.exit("The reference logs are not here. Set DECOMP_DATA to their folder.")
    if unknown := set(names) - SETS.keys():
        sys.exit(f"There is no set {unknown.pop()}. Choose from {', '.join(SETS)}.")
    coverages = []
    for name in names or SETS:
        print(name, flush=True)
        if scores := list(SETS[name]()):
            accuracy, covered = np.mean([each[:2] for each in scores], axis=0)
            print(f"  mean RA {accuracy:.1%}, coverage {covered:.0%}", flush=True)
            coverages.append([covered * len(scores), len(scores)])
    if coverages:
        covered, logs = np.transpose(coverages)
        print(f"coverage: {covered.sum() / logs.sum():.0%} over logs, {np.mean(covered / logs):.0%} over sets")


if __name__ == "__main__":
    main(sys.argv[1:])
