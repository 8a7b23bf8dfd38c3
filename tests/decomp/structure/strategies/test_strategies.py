"""The contract that every strategy keeps, and what each is for."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from sympy import Eq, symbols

import decomp
from decomp import Group, Model, Sensor, State, der
from decomp.engines.engine import InProcess
from decomp.estimation.columns import conditioner_for
from decomp.estimation.dispatch import filtered
from decomp.estimation.tracker import Tracker
from decomp.systems.decomposition import decomposed
from rover_eps import ROVER_EPS
from submodels.filters.bank import Samples

NAMES = ["minimal", "global", "both", "parts:2", "groups:level_1+level_2", "mso", "local"]
TANKS = decomp.load(Path(__file__).parents[4] / "examples/three-tank.toml")
ROVER = decomp.load("rover-eps", series=2, parallel=2)


@cache
def tank_log(*faults):
    plan = {"time": np.arange(260.0), "u": np.repeat([0.5, 0.7, 0.4, 0.6], 65)}
    return decomp.simulate(TANKS, plan, faults=faults, seed=1)


@pytest.mark.parametrize("strategy", NAMES)
def test_a_healthy_log_raises_no_alarm(strategy):
    assert decomp.run(TANKS, tank_log(), strategy=strategy, every=1e9).alarms == []


@pytest.mark.parametrize("fault", [("R_23", 24.0, 100), ("level_3_bias", 1.5, 100)])
@pytest.mark.parametrize("strategy", NAMES)
def test_a_fault_is_named_and_sized(strategy, fault):
    first = decomp.run(TANKS, tank_log(fault), strategy=strategy, every=1e9).faults[0]
    assert (first.name, first.estimate) == (fault[0], pytest.approx(fault[1], rel=0.1))


def test_each_gives_the_same_on_ray():
    log = tank_log(("R_23", 24.0, 100))[:130]
    with decomp.RayActors(2) as engine:
        for strategy in NAMES[1:]:
            assert decomp.run(TANKS, log, strategy=strategy, engine=engine) == decomp.run(TANKS, log, strategy=strategy)


@pytest.mark.parametrize("strategy", ["global", "local", "mso"])
def test_the_rover_is_diagnosed_and_predicted(strategy):
    plan = ROVER_EPS.inputs(ROVER, 0)
    log = decomp.simulate(ROVER, plan, faults=[("R_p", 4.0, 150)])
    result = decomp.run(ROVER, log[:301], future=plan, strategy=strategy, every=300)
    assert [(fault.name, fault.estimate) for fault in result.faults] == [("R_p", pytest.approx(4.0, rel=0.1))]
    assert result.predictions[0].p50 == pytest.approx(log["time"][-1] - 300, rel=0.08)


def test_the_global_filter_is_the_kalman_filter_of_a_linear_model():
    x, y, u = symbols("x y u")
    model = Model(
        states={x: State(0.0, spread=1.0, noise=0.3), y: State(0.0, spread=2.0, noise=0.2)},
        inputs={u: decomp.Input(noise=0.4)},
        equations={"x": Eq(der(x), 0), "y": Eq(der(y), 0)},
        sensors={"a": Sensor(x + u, noise=0.5), "b": Sensor(x + y, noise=0.1), "c": Sensor(y - 2 * u, noise=0.3)},
    )
    rows = np.random.default_rng(0).normal(size=(40, 4))
    rows[::3, 2] = np.nan
    samples = conditioner_for(model).condition(np.arange(40.0), rows)[0]
    samples = Samples(*(field[samples.logged] for field in samples))
    start = Tracker(decomposed(model, "global"), [], InProcess(), 1e-7).history.now.estimate
    estimate, track = filtered(InProcess(), start, samples)

    sees, direct = np.array([[1.0, 0], [1, 1], [0, 1]]), np.array([1.0, 0, -2])
    noise = np.diag([0.5, 0.1, 0.3]) ** 2 + 0.4**2 * np.outer(direct, direct)
    mean, covariance = np.zeros(2), np.diag([1.0, 4.0])
    for row, innovations in zip(rows[1:], track.innovation, strict=True):
        covariance, read = covariance + np.diag([0.3, 0.2]) ** 2, ~np.isnan(row[1:])
        spread, error = (
            (sees @ covariance @ sees.T + noise)[read][:, read],
            (row[1:] - sees @ mean - direct * row[0])[read],
        )
        np.testing.assert_allclose(innovations[read], np.linalg.solve(np.linalg.cholesky(spread), error), atol=1e-9)
        gain = covariance @ sees[read].T @ np.linalg.inv(spread)
        mean, covariance = mean + gain @ error, covariance - gain @ sees[read] @ covariance
    np.testing.assert_allclose(estimate.beliefs[0].mean, [mean] * 3)
    np.testing.assert_allclose(estimate.beliefs[0].covariance, [covariance] * 3)


def test_the_rovers_current_needs_one_cell_to_be_diagnosed_locally():
    diagnosers = {group.sensors: set(group.faults) for group in decomposed(ROVER, "local").groups}
    assert diagnosers.pop(("V_1", "i_B")) == {"R_p", "i_B_bias"}
    assert diagnosers == {(f"V_{n}",): {f"V_{n}_bias"} for n in range(1, 5)}


def test_a_chain_is_cut_into_runs_of_neighbours():
    tanks = decomp.load("tanks", count=9)
    sensors = list(tanks.sensors)
    assert [list(group.sensors) for group in decomposed(tanks, "parts:3").groups] == [
        sensors[:3],
        sensors[3:6],
        sensors[6:],
    ]


def test_both_has_two_residuals_for_each_sensor():
    explanation = decomp.explain(ROVER, strategy="both")
    assert {name: each.first for name, each in explanation.signatures["V_2_bias+"].items()} == {
        "V_2": "+",
        "V_2@global": "+",
    }
    assert [task.inputs for task in explanation.submodels if task.name == "global"] == [["i_L"]]


def test_the_qualitative_isolator_works_on_the_global_filter():
    log = decomp.simulate(ROVER, ROVER_EPS.inputs(ROVER, 0), faults=[("V_3_bias", 0.2, 100)])[:240]
    result = decomp.run(ROVER, log, strategy="global", isolator=decomp.Qualitative(), every=1e9)
    assert "V_3_bias" in [fault.name for fault in result.faults]


@pytest.mark.parametrize(
    ("strategy", "message"),
    [
        ("globl", "Did you mean global"),
        ("parts:9", "1 to 5 parts"),
        ("parts:x", "as in parts:4"),
        ("groups:V_1+V_9", "the sensor V_9"),
        ("gone.py:mine", "no file gone.py"),
        (lambda model: ["V_1"], "at least one decomp.Group"),
        (lambda model: [Group("V_1")], "can see the fault"),
        (lambda model: [Group("V_1"), Group("V_1")], "Several groups"),
        (lambda model: [Group(model.sensors, faults=["R_p"])], "exactly one"),
    ],
)
def test_a_bad_strategy_is_refused(strategy, message):
    with pytest.raises(decomp.DecompError, match=message):
        decomp.explain(ROVER, strategy=strategy)


def test_what_a_joint_filter_cannot_do_is_refused():
    with pytest.raises(decomp.DecompError, match="limit is 256"):
        decomp.explain(decomp.load("rover-eps", series=20), strategy="global")
    with pytest.raises(decomp.DecompError, match="particle filter reads one sensor"):
        decomp.Monitor(ROVER, strategy="global", filter=decomp.Particles())
