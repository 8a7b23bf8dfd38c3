"""Made the files beside it, from simulated logs. It needs the first release, commit 0caafe9, and no later one:

    PYTHONPATH=RELEASE python tests/released/make.py

`states.json` says how each state folder was made, what its log truly holds, and which records had been delivered.
"""

import json
import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl

import decomp
from decomp.monitoring import live
from decomp.monitoring.checkpoints.folder import FORMAT
from decomp.monitoring.checkpoints.identity import _fingerprint

TIME = np.arange(310.0)
PULSES = {"time": TIME, "i": np.where(TIME % 60 < 10, 0.0, np.where(TIME % 60 < 35, 2.0, 1.0))}
DRIVE = {"time": TIME, "i_L": 2 * PULSES["i"]}
FILLING = {"time": TIME, "q_in": np.where(TIME % 100 < 50, 0.1, 0.14)}
TANK = """\
[inputs]
q_in = { typical = 0.1 }
[parameters]
k = 0.1
[states]
h = 1.0
[equations]
balance = "20 * der(h) = q_in - k * sqrt(h)"
[sensors]
level = { measures = "h", noise = 0.01 }
[faults]
k = "-"
[events]
overflow = "h > 3"
"""
WIRED_CELL = """\
extends = "cell-fitted.toml"
name = "wired cell"
[parameters]
R_wire = 0.01
[sensors]
V = { measures = "V - R_wire * i" }
[faults]
R_wire = "+"
"""
MODELS = [
    ("cell", {}),
    ("cell", {"model": "table", "hysteresis": True, "thermal": True, "V_noise": 0.002}),
    ("cell", {"model": "electrochemistry", "thermal": True}),
    ("cell-fitted.toml", {"V_EOD": 3.1}),
    ("wired-cell.toml", {}),
    ("pack", {"series": 3, "cell_voltages": False}),
    ("pack", {"model": "electrochemistry", "series": 2, "leak_1": 0.01}),
    ("multirotor", {}),
    ("rover", {"series": 1}),
]


def simulated(system, inputs, faults=(), seed=0, **settings):
    """Every log is of the same machine: `simulate` would draw a pack's cells anew with the noise."""
    model, random = decomp.load(system, **settings), np.random.default_rng(seed)
    log = decomp.simulate(model, inputs, faults=faults, noise=False)
    noisy = (
        log[name] + random.normal(0, each.noise, len(log)) for name, each in {**model.inputs, **model.sensors}.items()
    )
    return log.with_columns(noisy).with_columns(pl.all().round(4))


def held(diagnoser):
    stages = {"open": diagnoser._open, "adopted": diagnoser._adopted, "misfit": diagnoser._misfits.residuals}
    return [stage for stage, content in stages.items() if content]


def packed(name):
    """A checkpoint is stored uncompressed, and is mostly repetition."""
    shutil.make_archive(f"{name}/state", "zip", f"{name}/state")
    shutil.rmtree(f"{name}/state")


def state(name, system, settings, log, fault, stop, holds, killed=False, particles=0):
    """A monitor takes the rows before `stop`. One that is `killed` leaves those since its checkpoint in the journal."""
    Path(name).mkdir()
    log.write_csv(f"{name}/log.csv")
    options = {"filter": decomp.Particles(particles)} if particles else {}
    live.CHECKPOINT_ROWS, updates = 100, []
    with suppress(KeyboardInterrupt), decomp.Monitor(system, settings=settings, state=f"{name}/state", **options) as m:
        for block in log[:stop].iter_slices(20):
            updates += [*m.feed(block), *m.poll(wait=True)]
        assert held(m._live.pipeline._diagnoser) == holds, (name, held(m._live.pipeline._diagnoser))
        if killed:
            raise KeyboardInterrupt
    assert any(Path(name).glob("state/journal-*")) == killed
    packed(name)
    named = decomp.run(system, log, settings=settings, **options).faults
    assert [each.name for each in named] == [fault] * bool(fault), (name, named)
    how = {"system": system, "settings": settings, "particles": particles, "holds": holds, "killed": killed}
    return name, how | {"stop": stop, "fault": fault, "delivered": sorted(update.number for update in updates)}


def states():
    healthy = simulated("cell", PULSES, seed=1)
    yield state("cell-healthy", "cell", {"V_EOD": 3.0}, healthy, None, 120, [])
    yield state("cell-particles", "cell", {}, healthy[:150], None, 40, [], particles=100)
    log = simulated("cell", PULSES, [("V_bias", 0.2, 80)], seed=2)
    yield state("cell-adopted", "cell-fitted.toml", {}, log, "V_bias", 120, ["adopted"])
    log = simulated("pack", PULSES, [("V_2_bias", 0.15, 80)], seed=3, series=2)
    yield state("pack-open", "pack-fitted.toml", {"series": 2}, log, "V_2_bias", 82, ["open"])
    log = simulated("pack", PULSES, seed=4, series=2)
    yield state("pack-killed", "pack", {"series": 2}, log, None, 125, [], killed=True)
    log = simulated("rover-eps", DRIVE, [("R_p", 3.0, 80)], seed=5, series=2)
    yield state("rover-open", "rover-eps", {"series": 2}, log, "R_p", 82, ["open"])
    yield state("rover-adopted", "rover-eps", {"series": 2}, log, "R_p", 125, ["adopted"], killed=True)
    log = simulated("tank.toml", FILLING, [("k", 0.05, 130)], seed=6, k=0.11)
    yield state("tank-adopted", "tank-fitted.toml", {}, log, "k", 200, ["adopted"])
    log = simulated("tank.toml", FILLING, seed=7, k=0.2)  # no declared fault widens the outlet
    yield state("tank-misfit", "tank.toml", {}, log, None, 250, ["misfit"])


def fleet():
    """What `watch --unit` keeps, half-way through two tanks' rows. The second tank clogs later."""
    logs = {"a": simulated("tank.toml", FILLING), "b": simulated("tank.toml", FILLING, [("k", 0.05, 150)], seed=1)}
    rows = pl.concat(log.with_columns(tank=pl.lit(name)) for name, log in logs.items()).sort("time", "tank")
    Path("fleet").mkdir()
    rows.write_csv("fleet/log.csv")
    command = [
        sys.executable,
        "-m",
        "decomp",
        "watch",
        "tank.toml",
        "--unit",
        "tank",
        "--state",
        "fleet/state",
        "--json",
    ]
    done = subprocess.run(command, input=rows[:240].write_csv(), stdout=subprocess.PIPE, text=True, check=True)
    Path("fleet/delivered.jsonl").write_text(done.stdout)
    packed("fleet")


def main():
    assert FORMAT == 1, "This is not the first release."
    os.chdir(Path(__file__).parent)
    for log in list(Path().glob("*/log.csv")):
        shutil.rmtree(log.parent)
    Path("tank.toml").write_text(TANK)
    Path("wired-cell.toml").write_text(WIRED_CELL)
    decomp.fit("tank.toml", [simulated("tank.toml", FILLING, k=0.11)]).save("tank-fitted.toml")
    discharge = {"time": np.arange(4200.0), "i": np.tile(PULSES["i"][:60], 70)}
    decomp.fit("cell", [simulated("cell", discharge)]).save("cell-fitted.toml")
    decomp.fit("pack", [simulated("pack", discharge, series=2)]).save("pack-fitted.toml")
    fingerprints = [[name, settings, _fingerprint(decomp.load(name, **settings))] for name, settings in MODELS]
    Path("fingerprints.json").write_text("[\n" + ",\n".join(map(json.dumps, fingerprints)) + "\n]\n")
    lines = (f"{json.dumps(name)}: {json.dumps(how)}" for name, how in states())
    Path("states.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    fleet()


if __name__ == "__main__":
    main()
