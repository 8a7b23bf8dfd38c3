"""Made `diagnoses/`: a state for each thing that a diagnoser of the first release could hold, from simulated logs.

    PYTHONPATH=RELEASE python tests/released/make_diagnoses.py

`held.json` has the faults and the estimates that the release gave where it stopped, and the truth at the log's end.
"""

import json
import os
from dataclasses import asdict
from pathlib import Path

import numpy as np
import polars as pl
from make import TANK, packed, simulated

import decomp
from decomp.monitoring.checkpoints.folder import FORMAT

TIME = np.arange(1000.0)
FILLING = {"time": TIME, "q_in": np.where(TIME % 100 < 50, 0.1, 0.14)}
MODELS = {
    "tracked.toml": TANK.replace("k = 0.1", "k = { value = 0.1, spread = 0.01, noise = 1e-5 }"),
    "narrow.toml": TANK.replace("k = 0.1", "k = { value = 0.1, spread = 0.001, noise = 1e-4 }"),
    "drifting.toml": TANK.replace('k = "-"', 'k_drift = "-"'),
    "biased.toml": TANK.replace("noise = 0.01", 'noise = 0.01, faults = ["bias", "gain", "stuck"]'),
}


def with_level(log, change):
    return log.with_columns(level=pl.Series(change(log["level"].to_numpy())).round(4))


def states():
    """The name, model, log, row to stop before, and the faults at the end."""
    yield "tracked", "tracked.toml", simulated("tracked.toml", FILLING, [("k", 0.06, 300)], k=0.112), 450, ["k"]
    yield "gradual", "narrow.toml", simulated("drifting.toml", FILLING, [("k_drift", -2.5e-5, 0)], seed=1), 880, ["k"]
    healthy = simulated("biased.toml", FILLING, seed=2)
    yield "ended", "biased.toml", with_level(healthy, lambda y: y + 0.2 * (TIME >= 250) * (TIME < 450)), 600, []
    twice = with_level(healthy, lambda y: y + 0.2 * (TIME >= 250) + 0.2 * (TIME >= 450))
    yield "twice", "biased.toml", twice, 600, ["level_bias"]
    yield "rivals", "biased.toml", with_level(healthy, lambda y: y + 0.05 * (TIME >= 340)), 352, ["level_bias"]
    yield (
        "stuck",
        "biased.toml",
        with_level(healthy, lambda y: y[np.minimum(TIME, 300).astype(int)]),
        450,
        ["level_stuck"],
    )
    wavy = with_level(healthy, lambda y: y + 0.2 * np.sin(TIME / 3) * (TIME >= 400) * (TIME < 700))
    yield "unexplained", "biased.toml", wavy, 500, []


def main():
    assert FORMAT == 1, "This is not the first release."
    (folder := Path(__file__).with_name("diagnoses")).mkdir()
    os.chdir(folder)
    for name, text in MODELS.items():
        Path(name).write_text(text)
    lines = []
    for name, system, log, stop, truth in states():
        with decomp.Monitor(system, state=f"{name}/state") as monitor:
            monitor.feed(log[:stop])
            monitor.poll(wait=True)
            held = {"system": system, "stop": stop, "truth": truth, "faults": list(map(asdict, monitor.faults))}
            held["h"] = next(each.mean for each in monitor.estimates if each.name == "h")
        log[stop:].write_csv(f"{name}/log.csv")
        packed(name)
        lines.append(f"{json.dumps(name)}: {json.dumps(held)}")
    Path("held.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
