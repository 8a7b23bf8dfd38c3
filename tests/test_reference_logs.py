"""The whole pipeline, with default settings, on logs that the product had no part in making."""

import json
from functools import cache

import numpy as np
import pytest

import decomp
from benchmarks.scoring import DATA, NASA_COLUMNS
from decomp.logs import read_log
from decomp.workflows.evaluate.metrics import relative_accuracy, scored

pytestmark = pytest.mark.usefixtures("data")


@cache
def rover(name):
    folder = DATA / "rover"
    truth = json.loads((folder / "truth.json").read_text())[name]
    return truth, decomp.run(decomp.load("rover-eps"), folder / f"{name}.csv", future=folder / f"{name}.plan.csv")


@pytest.mark.parametrize(
    ("name", "detected", "isolated", "tolerance"),
    [
        ("healthy", None, None, None),
        ("healthy-2", None, None, None),
        ("parasitic-load", 5, 20, 0.03),
        ("voltage-bias", 5, 10, 0.05),
        ("current-bias", 10, 30, 0.05),
        ("small-parasitic-load", 150, 150, 0.15),
        ("small-voltage-bias", 150, 150, 0.15),
        ("two-faults", 30, 30, 0.10),
    ],
)
def test_simulated_rover_log(name, detected, isolated, tolerance):
    truth, result = rover(name)
    assert [fault.name for fault in result.faults] == [fault["name"] for fault in truth["faults"]]
    assert bool(result.alarms) == bool(truth["faults"])
    assert not result.warnings
    for found, true in zip(result.faults, truth["faults"], strict=True):
        assert 0 <= found.detected - true["onset"] <= detected
        assert found.isolated - true["onset"] <= isolated
        assert found.estimate == pytest.approx(true["size"], rel=tolerance)
    end, settled = truth["end_of_discharge"], max((fault.isolated for fault in result.faults), default=0)
    assert relative_accuracy(scored(result.predictions, 0, end, after=settled), end) >= 0.98


@pytest.mark.parametrize("name", ["voltage-bias", "current-bias"])
def test_a_sensor_fault_predicts_as_the_healthy_log_does(name):
    healthy, faulty = ([p.p50 for p in rover(each)[1].predictions[:38]] for each in ("healthy", name))
    assert np.mean(np.abs(np.divide(faulty, healthy) - 1)) < 0.005


@pytest.mark.parametrize("path", sorted((DATA / "nasa-18650").glob("*.csv")), ids=lambda path: path.stem)
def test_real_cell_is_tracked_to_the_end(path):
    log = read_log(path, ["i", "V"], columns=NASA_COLUMNS)
    start, end = log.time[np.argmax(log.columns["i"] > 0.05)], log.time[-1]
    plan = {"time": log.time, "i": log.columns["i"]}
    result = decomp.run(decomp.load("cell", V_EOD=3.2), path, columns=NASA_COLUMNS, future=plan)
    assert not result.faults
    assert result.predictions[-1].time >= end - 100
    assert result.predictions[-1].p50 is not None
    if path.stem in ("pulsed_001", "reference_001"):
        assert relative_accuracy(scored(result.predictions, start, end), end) >= 0.85
