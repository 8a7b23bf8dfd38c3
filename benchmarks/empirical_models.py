"""The experiment of Saha, Quach and Goebel (2011) on measured random walks: `python -m benchmarks.empirical_models`.

Each of their three models is fitted on five discharges. The particle filter then follows fifteen others in turn, each
run with its own seed, and predicts the end every minute. docs/filters.md sets the figures beside the paper's.
"""

import argparse
import itertools
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import decomp
from benchmarks.scoring import DATA
from decomp.estimation.filters.built_in import BankFilter, Particles, Unscented

RUNS, ALPHA, LAMBDA = 100, 0.1, 0.5
_CUTOFF, _EVERY = 3.3, 60.0
_PAPER = {"empirical-1": "worst", "empirical-2": "between", "empirical-3": "best"}
_WALKS = [DATA / "nasa-18650" / f"random_walk_{number:03}.csv" for number in range(1, 21)]
_FITTED_ON, _SCORED_ON = _WALKS[:5], _WALKS[5:]


def fitted(name: str) -> decomp.Model:
    """By way of its file, as a user has it."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fitted.toml")
        decomp.fit("cell", _FITTED_ON, settings={"model": name, "V_EOD": _CUTOFF}).save(path)
        return decomp.load(path)


def scores(model: decomp.Model, method: BankFilter, runs: int) -> Iterator[tuple[bool, float, float]]:
    """For each run, on the logs in turn: whether it meets alpha-lambda, its relative accuracy, and its coverage."""
    options = {"own_load": True, "alpha": ALPHA, "lambda_": LAMBDA, "every": _EVERY, "filter": method}
    for seed, path in zip(range(runs), itertools.cycle(_SCORED_ON)):
        event = decomp.evaluate(model, [path], seed=seed, **options).logs[0].events["EOD"]
        yield event.alpha_lambda, event.relative_accuracy, event.coverage


def main(runs: int = RUNS) -> None:
    if not all(path.is_file() for path in _WALKS):
        print("The nasa-18650 random walks are not here. Set DECOMP_DATA to the folder of the reference logs.")
        return
    print(f"Models 1 to 3 on {len(_SCORED_ON)} measured random walks to {_CUTOFF} V; alpha {ALPHA}, lambda {LAMBDA}")
    print(f"  {'model':12} {'filter':10} {'runs':>10} {'alpha-lambda':>13} {'RA':>7} {'coverage':>9}   paper")
    for name, rank in _PAPER.items():
        model = fitted(name)
        trials = ("particle", Particles(), runs, rank), ("unscented", Unscented(), len(_SCORED_ON), "")
        for label, method, count, paper in trials:
            met, accuracy, covered = np.mean(list(scores(model, method, count)), axis=0)
            print(f"  {name:12} {label:10} {count:10} {met:13.1%} {accuracy:7.1%} {covered:9.0%}   {paper}", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=RUNS, help="for each model")
    if (wanted := parser.parse_args().runs) < 1:
        parser.error("--runs must be at least 1")
    main(wanted)
