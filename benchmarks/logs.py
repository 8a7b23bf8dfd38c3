"""Diagnosis and prognosis on the reference logs, with default settings: `python -m benchmarks.logs`."""

import json

import numpy as np
from scipy.io import loadmat

import decomp
from benchmarks.scenarios import load
from benchmarks.scoring import DATA, NASA_COLUMNS
from decomp.evaluation.metrics import coverage, relative_accuracy, scored
from decomp.logs import read_log


def rover() -> None:
    print("rover-eps, on simulated logs with their plans")
    folder = DATA / "rover"
    for name, truth in json.loads((folder / "truth.json").read_text()).items():
        result = decomp.run(decomp.load("rover-eps"), folder / f"{name}.csv", future=folder / f"{name}.plan.csv")
        end, settled = truth["end_of_discharge"], max((fault.isolated or 0 for fault in result.faults), default=0)
        counted = scored(result.predictions, 0, end, after=settled)
        accuracy, covered = relative_accuracy(counted, end), coverage(counted, end)
        print(f"  {name:22} RA {accuracy:.1%}  coverage {covered:4.0%}  {len(result.alarms)} alarms")
        injected = {fault["name"]: fault for fault in truth["faults"]}
        for fault in result.faults:
            true = injected.get(fault.name, {"onset": np.nan, "size": np.nan})
            delays = np.array([fault.detected, fault.isolated], float) - true["onset"]
            print(f"    {fault.name} = {fault.estimate:.4g} (truly {true['size']:g})", end=", ")
            print("detected after {:g} s, isolated after {:g} s".format(*delays))


def unfitted_cell() -> None:
    print("cell, with the paper's parameters, on measured logs with their own load as the plan")
    for name in ("pulsed_001", "reference_001"):
        path = DATA / "nasa-18650" / f"{name}.csv"
        log = read_log(path, ["i", "V"], columns=NASA_COLUMNS)
        start, end = log.time[np.argmax(log.columns["i"] > 0.05)], log.time[-1]
        plan = {"time": log.time, "i": log.columns["i"]}
        result = decomp.run(decomp.load("cell", V_EOD=3.2), path, columns=NASA_COLUMNS, future=plan)
        accuracy = relative_accuracy(scored(result.predictions, start, end), end)
        print(f"  {name:22} RA {accuracy:.1%}  {len(result.alarms)} alarms")


def adapt() -> None:
    print("examples/adapt-lite.toml, on measured logs")
    for path in sorted((DATA / "adapt").glob("*.mat")):
        onset = loadmat(path, simplify_cells=True)["metadata"]["FaultInject"]["Time"]
        result = decomp.run(load("examples/adapt-lite.toml")[1], path)
        found = ", ".join(f"{fault.name} ({fault.probability:.0%})" for fault in result.faults)
        print(f"  {path.stem:28} first alarm {result.alarms[0].time - onset:.1f} s after the onset: {found}")


def main() -> None:
    if not DATA.is_dir():
        print("The reference logs are not here. Set DECOMP_DATA to their folder.")
        return
    for part in (rover, unfitted_cell, adapt):
        part()


if __name__ == "__main__":
    main()
