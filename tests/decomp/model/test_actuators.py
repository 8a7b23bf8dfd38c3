"""Faults of inputs, on a tank that has a closed form."""

import math

import numpy as np
import pytest
from sympy import Eq, symbols

import decomp
from decomp import Input, Model, Planned, Sensor, State, der
from decomp.model.faults import with_faults
from decomp.simulation.plans import read_plan
from decomp.structure.prediction import prediction_submodels
from decomp.structure.residuals import group_submodel
from decomp.workflows.compare.campaign import Order, scenario

h, u, q, Q = symbols("h u q Q")
KINDS = ["stuck", "leak", "bias", "gain"]
TIME = np.arange(30.0)
ASKED = np.resize([0.0, 0.2, 0.5, 0.9, 1.0, 1.1], len(TIME))
TANK = Model(
    inputs={u: Input(typical=0.5, bounds=(0, 1), faults=KINDS)},
    states={h: State(0.0, spread=0.01)},
    equations={"valve": Eq(q, 2 * u), "hourly": Eq(Q, 3600 * q), "balance": Eq(der(h), Q / 3600)},
    sensors={"level": Sensor(h, noise=0.01), "position": Sensor(u, noise=0.01)},
    planned={Q: Planned(replaces=u)},
    events={"full": h > 100},
)


@pytest.mark.parametrize("plan", [{"u": ASKED}, {"Q": 7200 * ASKED}], ids=["logged", "planned"])
@pytest.mark.parametrize(
    ("sizes", "got"),
    [
        ({"u_stuck": 0.3}, [0.3] * 6),
        ({"u_leak": 0.4}, [0.4, 0.4, 0.5, 0.9, 1.0, 1.1]),
        ({"u_bias": 0.3}, [0.3, 0.5, 0.8, 1.0, 1.0, 1.1]),
        ({"u_bias": -0.3}, [0.0, 0.0, 0.2, 0.6, 0.7, 0.8]),
        ({"u_gain": 1.5}, [0.0, 0.3, 0.75, 1.0, 1.0, 1.1]),
        ({"u_leak": 0.2, "u_gain": 0.5}, [0.2, 0.2, 0.25, 0.45, 0.5, 0.55]),
    ],
)
def test_the_log_has_the_command_and_the_machine_gets_something_else(plan, sizes, got):
    faults = [(name, size, 12) for name, size in sizes.items()]
    log = decomp.simulate(TANK, {"time": TIME, **plan}, faults=faults, noise=False)
    opening = np.where(TIME >= 12, np.resize(got, len(TIME)), ASKED)
    assert log["u"].to_numpy() == pytest.approx(ASKED)
    assert log["position"].to_numpy() == pytest.approx(opening)
    assert np.diff(log["level"])[12:] == pytest.approx(2 * opening[12:-1])


def test_a_valve_cannot_stick_outside_its_bounds():
    with pytest.raises(decomp.DecompError, match="between 0 and 1"):
        decomp.simulate(TANK, faults=[("u_stuck", 1.5, 10)])


def test_a_fault_reaches_the_same_residuals_although_a_sensor_shows_the_position():
    assert group_submodel(with_faults(TANK, ("u_stuck",)), decomp.Group("level")).inputs == ("u",)


def test_a_prediction_from_a_planned_input_carries_the_fault():
    (submodel,) = prediction_submodels(TANK, "full", ("u_stuck",))
    assert submodel.inputs == ("Q",)
    assert {"size[0]", "onset[0]"} <= set(submodel.parameters)


def test_signatures_and_analysis():
    shapes = {name: tuple(each["level"]) for name, each in decomp.explain(TANK).signatures.items()}
    assert shapes["u_leak+"] == shapes["u_bias+"] == shapes["u_gain+"] == ("0", "+", "+")
    assert shapes["u_bias-"] == ("0", "-", "-")
    assert shapes["u_stuck+"] == ("0", "unknown", "unknown")
    assert "u_leak-" not in shapes
    assert set(decomp.analyze(TANK).structure.faults["u_leak"]) == {"valve", "sensor position"}
    assert "u_stuck" in decomp.draw_causal_graph(TANK).svg()


@pytest.mark.parametrize("kind", KINDS)
def test_a_campaign_draws_a_fault_that_shows(kind):
    plan = read_plan(TANK, {"time": TIME, "u": np.minimum(ASKED, 0.9)})
    change, log, _ = scenario(TANK, Order(f"u_{kind}", plan, 1))
    assert math.isfinite(change.size)
    assert np.abs(log["level"][1:] - np.cumsum(2 * plan.columns["u"])[:-1]).max() > 0.07


def test_each_copy_has_its_own_and_a_file_keeps_them(tmp_path):
    decomp.save(Model(parts=[TANK.copy(1), TANK.copy(2)]), tmp_path / "two.toml")
    log = decomp.simulate(decomp.load(tmp_path / "two.toml"), faults=[("u_2_stuck", 0.1, 0)], noise=False)
    assert (log["position_1"][-1], log["position_2"][-1]) == (0.5, 0.1)


def test_an_unknown_kind_is_refused():
    with pytest.raises(decomp.ModelError, match="Input u has an unknown fault 'stuk'"):
        Model(inputs={u: Input(faults=["stuk"])})


def test_the_time_left_is_that_with_the_leak_although_the_plan_shuts_the_valve():
    time = np.arange(80.0)
    log = decomp.simulate(TANK, {"time": time, "u": np.resize(ASKED[:3], len(time))}, faults=[("u_leak", 0.3, 40)])
    result = decomp.run(TANK, log, every=79, future={"time": [0.0, 1e3], "Q": [0.0, 0.0]})
    assert [fault.name for fault in result.faults] == ["u_leak"]
    assert result.predictions[-1].mean == pytest.approx((100 - log["level"][-1]) / 0.6, rel=0.03)
