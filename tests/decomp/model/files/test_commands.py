"""A model file through the command line, untuned."""

import pytest

from tests.decomp.model.files.samples import TWO_TANKS, edited


def test_explain(cli, file):
    explanation = cli(["explain", file(TWO_TANKS), "--json"]).json
    residuals = {task["name"]: task["inputs"] for task in explanation["submodels"] if task["kind"] == "residual"}
    assert residuals == {"flow_12": ["level_1"], "level_1": ["flow_12", "q_in"]}
    assert explanation["signatures"]["R_12+"] == {"flow_12": "-"}


def test_a_healthy_log_gives_no_fault(cli, file):
    assert cli(["simulate", file(TWO_TANKS), "-o", "log.csv"]).code == 0
    result = cli("run model.toml log.csv --json").json
    assert (result["alarms"], result["faults"]) == ([], [])


def test_a_clogged_pipe_is_found_and_the_overflow_predicted(cli, file):
    end = cli(["simulate", file(TWO_TANKS), "--fault", "R_12=2.5@200", "-o", "log.csv", "--json"]).json["end"]
    result = cli("run model.toml log.csv --every 10 --json").json
    [fault] = result["faults"]
    assert (fault["name"], fault["direction"]) == ("R_12", "+")
    assert (fault["estimate"], fault["onset"]) == (pytest.approx(2.5, rel=0.05), pytest.approx(200, abs=2))
    last = result["predictions"][-2]
    assert last["time"] + last["p50"] == pytest.approx(end, abs=5)


def test_a_bad_file_exits_with_2_and_one_message(cli, file):
    file(edited("R_12 * q_12", "R_12 q_12"))
    outcome = cli("explain model.toml")
    assert (outcome.code, outcome.out) == (2, "")
    assert "model.toml: [equations] pipe, column 18" in outcome.err and "Traceback" not in outcome.err
