"""Logs for live monitors, and what `run` says of them."""

from dataclasses import asdict
from functools import cache

import numpy as np

import decomp
from decomp.records import json_fields
from rover_eps import ROVER_EPS

SMALL = {"series": 4, "parallel": 2}
OPTIONS = {"every": 47.0, "predictor": decomp.MonteCarlo(16), "display": decomp.Display(100, warn_at=3000)}
LIVE_ONLY = ("row", "status", "episode", "summary")
FLAGS = ["--set", "series=4", "--every", "47", "--samples", "16", "--average", "100", "--warn-at", "50"]


@cache
def small_rover():
    return decomp.load("rover-eps", **SMALL)


@cache
def troubled(seed=0, rows=1300):
    """Simulated: two faults, a gap, a dropout, a wild reading, and each kind of bad time."""
    rover, faults = small_rover(), [("V_2_bias", 0.1, 150), ("R_p", 8.0, 700)]
    log = decomp.simulate(rover, ROVER_EPS.inputs(rover, seed), faults=faults, seed=seed)
    order = [*range(60), 59, *range(60, 200), 190, *range(200, 300), *range(330, rows)]
    log = {column.name: column.to_numpy()[order] for column in log}
    log["i_L"][90:95] = log["time"][400] = np.nan
    log["time"][500] += 1e5
    log["V_3"][600] += 2.0
    return log


def by_type(lines):
    """The records of JSON lines as `run` lists them: with no repeats, and each fault as it was last told."""
    unique = {}
    for line in lines:
        assert unique.setdefault(line["number"], line) == line
    found = {"alarm": [], "fault": [], "prediction": [], "warning": []}
    for _, line in sorted(unique.items()):
        found[line["type"]].append({k: v for k, v in line.items() if k not in ("type", "number", "vehicle")})
    found["fault"] = [
        fault for fault in {each["name"]: each for each in found["fault"]}.values() if fault["probability"]
    ]
    found["warning"] = sorted((w["kind"], w["message"]) for w in found["warning"] if w["kind"] not in LIVE_ONLY)
    return found


def of_run(result):
    kinds = {"alarm": result.alarms, "fault": result.faults, "prediction": result.predictions}
    found = {kind: [asdict(each, dict_factory=json_fields) for each in records] for kind, records in kinds.items()}
    return found | {"warning": sorted((warning.kind, warning.message) for warning in result.warnings)}
