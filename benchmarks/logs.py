"""Diagnosis and prognosis on the reference logs, with default settings: `python -m benchmarks.logs`."""

import json
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.io import loadmat

import decomp
from benchmarks.runs import diagnosed
from benchmarks.scenarios import load
from benchmarks.scoring import DATA, NASA_COLUMNS, Scores, scores_of
from decomp.logs import read_log
from decomp.workflows.evaluate.metrics import coverage, relative_accuracy, scored


class Found(NamedTuple):
    """How well an injected fault was found: the relative error of its size, and two delays in seconds."""

    error: float
    detected: float
    isolated: float


class Mission(NamedTuple):
    """`found` has each injected fault, with NaN for what was not found."""

    result: decomp.Result
    accuracy: float
    found: dict[str, Found]
    scores: Scores


def rover_truths() -> dict[str, Any]:
    return json.loads((DATA / "rover" / "truth.json").read_text())


def mission(name: str, **options: Any) -> Mission:
    folder, truth = DATA / "rover", rover_truths()[name]
    result = diagnosed(name, "rover-eps", folder / f"{name}.csv", future=folder / f"{name}.plan.csv", **options)
    end, settled = truth["end_of_discharge"], max((fault.isolated or 0 for fault in result.faults), default=0)
    counted = scored(result.predictions, 0, end, after=settled)
    accuracy, named, found = relative_accuracy(counted, end), {fault.name: fault for fault in result.faults}, {}
    print(f"    RA {accuracy:.1%}  coverage {coverage(counted, end):.0%}")
    for true in truth["faults"]:
        fault = named.get(true["name"])
        size, *times = np.array([fault.estimate, fault.detected, fault.isolated] if fault else [None] * 3, float)
        found[true["name"]] = each = Found(abs(size / true["size"] - 1), *(time - true["onset"] for time in times))
        print(f"    {true['name']} = {size:.4g} (truly {true['size']:g})", end=", ")
        print(f"detected after {each.detected:g} s, isolated after {each.isolated:g} s")
    return Mission(result, accuracy, found, scores_of(result.predictions, 0, end, settled))


def unfitted_cell(name: str) -> tuple[decomp.Result, float]:
    """The result of a NASA log with its own load as the plan, and its relative accuracy."""
    path = DATA / "nasa-18650" / f"{name}.csv"
    log = read_log(path, ["i", "V"], columns=NASA_COLUMNS)
    start, end = log.time[np.argmax(log.columns["i"] > 0.05)], log.time[-1]
    plan = {"time": log.time, "i": log.columns["i"]}
    result = diagnosed(name, decomp.load("cell", V_EOD=3.2), path, columns=NASA_COLUMNS, future=plan)
    accuracy = relative_accuracy(scored(result.predictions, start, end), end)
    print(f"    RA {accuracy:.1%}")
    return result, accuracy


def adapt() -> Iterator[tuple[str, decomp.Result, float]]:
    """Each log's name, its result, and the seconds from its fault's onset to the first alarm."""
    for path in sorted((DATA / "adapt").glob("*.mat")):
        onset = loadmat(path, simplify_cells=True)["metadata"]["FaultInject"]["Time"]
        result = diagnosed(path.stem, load("examples/adapt-lite.toml")[1], path)
        delay = min((alarm.time for alarm in result.alarms), default=np.inf) - onset
        print(f"    first alarm {delay:.1f} s after the onset")
        yield path.stem, result, delay


def main() -> None:
    if not DATA.is_dir():
        print("The reference logs are not here. Set DECOMP_DATA to their folder.")
        return
    print("rover-eps, on simulated logs with their plans")
    for name in rover_truths():
        mission(name)
    print("cell, with the paper's parameters, on measured logs with their own load as the plan")
    for name in ("pulsed_001", "reference_001"):
        unfitted_cell(name)
    print("examples/adapt-lite.toml, on measured logs")
    list(adapt())


if __name__ == "__main__":
    main()
