"""Whether intervals and chances mean what they say, on simulated rover missions: `python -m benchmarks.calibration`."""

import itertools
import json
import sys

import numpy as np
import polars as pl

import decomp
from benchmarks.scoring import DATA
from decomp.workflows.evaluate.metrics import coverage, relative_accuracy, scored
from rover_eps import ROVER_EPS

MISSIONS, PLANS = 200, 500
_ABOUT_NINETY = (0.85, 0.95)
_NEVER = 1e9


def intervals(rover: decomp.Model) -> None:
    scores: dict[str, list[tuple[float, float]]] = {"no plan": [], "a known plan": []}
    for seed in range(MISSIONS):
        plan = ROVER_EPS.inputs(rover, seed)
        log = decomp.simulate(rover, plan, seed=seed)
        for name, future, every in (("no plan", None, 100), ("a known plan", plan, 500)):
            result = decomp.run(rover, log, future=future, every=every, seed=seed)
            counted = scored(result.predictions, 0, result.end)
            scores[name].append((coverage(counted, result.end), relative_accuracy(counted, result.end)))
    for name, each in scores.items():
        (covered, accuracy), error = np.mean(each, axis=0), np.std(each, axis=0)[0] / MISSIONS**0.5
        print(f"With {name}, over {MISSIONS} missions: coverage {covered:.1%} +/- {error:.1%}, RA {accuracy:.1%}")


def reference_logs(rover: decomp.Model) -> None:
    """Beside what the energy that is truly left would give, at the mean power so far."""
    if not (folder := DATA / "rover").is_dir():
        print("The reference logs are not here. Set DECOMP_DATA to their folder.")
        return
    for name, truth in json.loads((folder / "truth.json").read_text()).items():
        if not truth["faults"]:
            end, drawn = (
                truth["end_of_discharge"],
                np.cumsum(pl.read_csv(folder / f"{name}.plan.csv")["P_L"].to_numpy()),
            )
            counted = scored(decomp.run(rover, folder / f"{name}.csv").predictions, 0, end)
            now = np.array([int(each.time) for each in counted])
            ideal = (drawn[end - 1] - drawn[now - 1]) / (drawn[now - 1] / now)
            best = np.mean(np.maximum(1 - np.abs(ideal / (end - now) - 1), 0))
            print(
                f"With no plan, on {name}: RA {relative_accuracy(counted, end):.1%}; from the true energy, {best:.1%}"
            )


def chances(rover: decomp.Model) -> None:
    """Each mission is stopped at a random time, and planned to end where the chance of finishing is about 90 %."""
    for known in (True, False):
        stated, finished = [], []
        for seed in itertools.count(MISSIONS):
            mission = ROVER_EPS.inputs(rover, seed)
            log = decomp.simulate(rover, mission, seed=seed)
            so_far = log.head(int(np.random.default_rng(seed).uniform(0.05, 0.8) * len(log)))
            (first,) = decomp.run(rover, so_far, future=mission if known else None, every=_NEVER).outlook
            end = round(first.time + first.p05 + 0.22 * (first.p50 - first.p05))  # a normal's tenth percentile
            question = {"future": {name: column[: end + 1] for name, column in mission.items()}} if known else {}
            (asked,) = decomp.run(rover, so_far, until=None if known else end, every=_NEVER, **question).outlook
            if _ABOUT_NINETY[0] <= asked.finishing <= _ABOUT_NINETY[1]:
                stated.append(asked.finishing)
                finished.append(log["time"][-1] > end)
            if len(stated) == PLANS:
                break
        load = "known" if known else "inferred from the past"
        print(f"Of {PLANS} plans with the load {load}, given {np.mean(stated):.1%}: {np.mean(finished):.1%} finish")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (reference_logs, intervals, chances)}
    for name in sys.argv[1:] or parts:
        parts[name](decomp.load("rover-eps"))
        sys.stdout.flush()
