"""A cell that loses 1 % of its first capacity with each discharge, so that its life ends with the 20th."""

import json
import sys

import numpy as np
import pytest

import decomp
from decomp.cli import main
from tests.oracles.cell import Cell, discharge, plan_of, steady, usual_fit, write

SHARES = 1 - 0.01 * np.arange(1, 13)
LOGS = [discharge(Cell(2.5 * share), steady(2.5), seed) for seed, share in enumerate(SHARES)]


@pytest.fixture(scope="module")
def life():
    return decomp.run_life(usual_fit().model, LOGS, futures=[plan_of(steady(2.5))], every=800)


def test_the_capacity_is_followed_and_wear_is_no_fault(life):
    new = usual_fit().parameters["capacity"].value
    assert [worn["capacity"] / new for worn in life.worn] == pytest.approx(SHARES, abs=0.01)  # one log's wear
    assert [(result.faults, result.warnings) for result in life.results] == [([], [])] * len(LOGS)


def test_the_last_discharge_is_predicted_with_the_worn_capacity(life):
    first, end = life.results[-1].predictions[0], LOGS[-1]["time"][-1]
    assert first.time + first.p50 == pytest.approx(end, rel=0.02)  # it knows nothing yet of this log's own 1 %
    assert first.p05 < end - first.time < first.p95


def test_the_logs_left_are_those_of_the_straight_line(life):
    assert [(each.event, each.time) for each in life.predictions] == [("EOL", count) for count in range(4, 13)]
    for each in life.predictions:
        assert each.p05 < 20 - each.time < each.p95
    assert [each.time + each.p50 for each in life.predictions[2:]] == pytest.approx([20] * 7, rel=0.1)


def test_a_sensors_fault_is_not_carried_on_as_wear():
    logs = [discharge(Cell(), steady(2.5), seed) for seed in range(3)]
    logs[1]["V"][150:] -= 0.08
    life = decomp.run_life(usual_fit().model, logs, every=1e6)
    assert [[fault.name for fault in result.faults] for result in life.results] == [[], ["V_bias"], []]
    assert life.worn[1] == pytest.approx(life.worn[0], rel=0.01)


@pytest.mark.parametrize("kept", [slice(5), slice(40), slice(None, None, 1)], ids=["5 rows", "40 rows", "no voltage"])
def test_a_log_that_says_little_leaves_the_capacity_alone(kept):
    poor = {name: column[kept].copy() for name, column in LOGS[0].items()}
    if kept.step:
        poor["V"][:] = 0.0
    life = decomp.run_life(usual_fit().model, [LOGS[0], poor], every=1e6)
    assert life.worn[1] == pytest.approx(life.worn[0], rel=0.02)


def test_plans_must_match_the_logs():
    with pytest.raises(decomp.DecompError, match="3 logs and 2 plans"):
        decomp.run_life(usual_fit().model, LOGS[:3], futures=[plan_of(steady(2.5))] * 2)


def test_the_command_takes_several_logs(tmp_path, monkeypatch, capfd):
    usual_fit().save(tmp_path / "cell.toml")
    paths = [write(tmp_path / f"{number}.csv", log) for number, log in enumerate(LOGS[:5])]
    monkeypatch.setattr(
        sys, "argv", ["decomp", "run", *map(str, [tmp_path / "cell.toml", *paths]), "--every=2000", "--json"]
    )
    with pytest.raises(SystemExit) as stop:
        main()
    found = json.loads(capfd.readouterr().out)
    assert (stop.value.code, [each["rows"] for each in found["logs"]]) == (0, [len(log["time"]) for log in LOGS[:5]])
    assert found["logs"][-1]["worn"]["capacity"] / found["logs"][0]["worn"]["capacity"] == pytest.approx(0.96, abs=0.01)
    assert found["life"][-1]["p05"] < 15 < found["life"][-1]["p95"]
