"""A monitor that is stopped after every row gives the records of one that never is. The logs are simulated."""

import numpy as np
import polars as pl
import pytest

import decomp
from decomp.monitoring.checkpoints.codec import encoded

FLOW = """
[parameters]
R = 0.1
[equations]
law = "R * q = 1"
[sensors]
Q = { measures = "q", noise = 0.1 }
[faults]
R = "+"
"""
TANK = """
[inputs]
q_in = { typical = 0.1 }
[parameters]
k = %s
[states]
h = 1.0
[equations]
balance = "20 * der(h) = q_in - k * sqrt(h)"
[sensors]
level = { measures = "h", noise = 0.01, faults = ["bias"] }
[faults]
k = "-"
"""
TIME = np.arange(520.0)
FILLING = {"time": TIME, "q_in": np.where(TIME % 100 < 50, 0.1, 0.14)}


def loaded(folder, text):
    (folder / "model.toml").write_text(text)
    return decomp.load(folder / "model.toml")


def flow(folder, resistance):
    noise = np.random.default_rng(0).normal(0, 0.1, len(TIME))
    return loaded(folder, FLOW), pl.DataFrame({"time": TIME, "Q": 1 / resistance + noise})


def episodes(folder):
    return flow(folder, np.where(TIME % 200 < 100, 0.1, 0.125)), lambda end: end.episodes[1].ended == 400


def ramp(folder):
    def holds(end):
        return any(case.candidates[0].duration for case in end._live.pipeline._diagnoser.cases)

    return flow(folder, np.interp(TIME, [250, 290], [0.1, 0.15])), holds


def slow_test(folder):
    return flow(folder, np.full(len(TIME), 0.1003)), lambda end: end._live.pipeline._diagnoser._slow.reported.any()


def misfit(folder):
    return flow(folder, np.full(len(TIME), 0.08)), lambda end: end.status == "unexplained"


def tracked(folder):
    tank = loaded(folder, TANK % "{ value = 0.1, spread = 0.01, noise = 1e-5 }")
    log = decomp.simulate(tank.with_values({"k": 0.11}), FILLING, faults=[("k", 0.06, 300)])
    return (tank, log), lambda end: end.faults[0].name == "k"


def discrepancy(folder):
    tank = loaded(folder, TANK % "0.1")

    def logged(seed, faults=()):
        error = 0.03 * np.sin(TIME / 11 + seed)
        return decomp.simulate(tank, FILLING, faults=faults, seed=seed).with_columns(pl.col("level") + error)

    fitted = decomp.fit(tank, [logged(1), logged(2)]).model
    assert fitted.sensors["level"].discrepancy
    return (fitted, logged(3, [("level_bias", 0.4, 300)])), lambda end: end.faults[0].name == "level_bias"


@pytest.mark.parametrize("scenario", [episodes, ramp, slow_test, misfit, tracked, discrepancy])
def test_a_monitor_that_is_stopped_at_every_row_gives_the_same_records(tmp_path, scenario):
    (model, log), holds = scenario(tmp_path)
    with decomp.Monitor(model) as unbroken:
        expected = [update for row in log.to_dicts() for update in unbroken.feed(row)]
        state = encoded(unbroken._live)
        expected += unbroken.finish()
    assert holds(unbroken)
    found = []
    for row in log.to_dicts():
        with decomp.Monitor(model, state=tmp_path / "state") as monitor:
            found += monitor.feed(row)
    with decomp.Monitor(model, state=tmp_path / "state") as monitor:
        assert encoded(monitor._live).data == state.data
        assert [*found, *monitor.finish()] == expected
