"""Unlogged causes: avoided where sensors allow it, and else estimated."""

import json

import numpy as np
import pytest
from scipy.signal import lsim
from sympy import Eq, symbols
from typer.testing import CliRunner

import decomp
from decomp import Disturbance, Model, Sensor, State, der
from decomp.cli.commands import app
from decomp.model.faults import with_faults
from decomp.model.files.writer import text_of
from decomp.structure.residuals import disturbance_reach, group_submodel, residual_submodels

u, d, e, x, y, z, k = symbols("u d e x y z k")
MOTOR = """
inputs.u = { typical = 24 }
disturbances.load = {}
parameters = { R = 2.0, L = 0.01, K = 0.1, J = 2e-4, b = 1e-4 }
states = { i = 0, w = 0 }
equations.coil = "L * der(i) = u - R * i - K * w"
equations.shaft = "J * der(w) = K * i - b * w - load"
sensors.current = { measures = "i", noise = 0.02 }
sensors.speed = { measures = "w", noise = 0.5 }
faults = { R = "+", b = "+" }
"""
TIME = np.arange(600) * 1e-3
VOLTS, LOAD = np.repeat([24.0, 16.0, 28.0], 200), np.repeat([0.1, 0.6, 0.0, 0.4], 150)


@pytest.fixture
def motor(tmp_path):
    (tmp_path / "motor.toml").write_text(MOTOR)
    return tmp_path / "motor.toml"


def rig(sensors, **more):
    """`d` fills `x`, which fills `z`; `y` is twice `x`."""
    return Model(
        inputs=[u],
        disturbances={d: Disturbance()},
        parameters={k: 2.0},
        states={x: State(1.0), z: State(1.0)},
        equations={"first": Eq(der(x), u + d - x), "gauge": Eq(y, k * x), "second": Eq(der(z), x - z)},
        sensors={name: Sensor(value, noise=0.01, faults=["bias", "stuck"]) for name, value in sensors.items()},
        **more,
    )


def test_simulate_takes_a_column_for_it_and_does_not_log_it(motor):
    log = decomp.simulate(decomp.load(motor), {"time": TIME, "u": VOLTS, "load": LOAD}, noise=False)
    system = [[-200, -10], [500, -0.5]], [[100, 0], [0, -5000]], np.eye(2), np.zeros((2, 2))
    _, expected, _ = lsim(system, np.column_stack([VOLTS, LOAD]), TIME, interp=False)
    assert log.columns == ["time", "u", "current", "speed"]
    assert log["speed"].to_numpy() == pytest.approx(expected[:, 1], abs=0.2)


def test_an_unfitted_model_bears_the_load_and_finds_a_fault_beside_it(motor):
    model, inputs = decomp.load(motor), {"time": TIME, "u": VOLTS, "load": LOAD}
    assert not decomp.run(model, decomp.simulate(model, inputs)).alarms
    result = decomp.run(model, decomp.simulate(model, inputs, faults=[("R", 2.6, 0.25)]))
    assert {fault.name: fault.estimate for fault in result.faults} == pytest.approx({"R": 2.6}, rel=0.03)


@pytest.mark.parametrize("command", ["explain", "analyze"])
def test_commands_show_which_residuals_it_reaches(motor, command):
    shown = json.loads(CliRunner().invoke(app, [command, str(motor), "--json"]).stdout)
    assert shown["disturbances"] == {"load": {"reaches": ["speed"], "decoupled": ["current"]}}
    text = CliRunner().invoke(app, [command, str(motor)]).stdout
    assert ["load", "speed", "current"] in map(str.split, text.splitlines())


@pytest.mark.parametrize("strategy", ["global", "mso", "local"])
def test_under_any_strategy_one_filter_estimates_it(motor, strategy):
    motor.write_text(MOTOR.replace(', b = "+"', ""))
    tasks = decomp.explain(decomp.load(motor), strategy=strategy).submodels
    assert [task.tracked for task in tasks if task.kind == "residual"].count(["load"]) == 1


def test_a_fault_in_the_same_equation_cannot_be_told_from_it(motor):
    analysis = decomp.analyze(motor)
    assert (analysis.isolability.undetectable, analysis.signed_isolability.undetectable) == (("b",), ("b+",))
    assert decomp.draw_causal_graph(analysis.model).graph().nodes["load"]["kind"] == "disturbance"


def test_equations_are_reversed_to_get_round_it():
    model = rig({"Y": y, "Z": z})
    assert disturbance_reach(model)["d"] == (["Y"], ["Z"])
    submodel = residual_submodels(model)["Z"]
    assert (submodel.inputs, submodel.states, submodel.assignments["gauge"]) == (("Y*",), ("z",), "x")


def test_it_is_still_avoided_through_a_faulty_equation_but_not_through_a_stuck_sensor():
    model = rig({"Y": y, "Z": z}, faults={k: "+"})
    assert "d" not in group_submodel(with_faults(model, ("k", "Y_bias")), decomp.Group("Z")).parameters
    assert "d" in group_submodel(with_faults(model, ("Y_stuck",)), decomp.Group("Z"), ["Y"]).parameters


def test_a_sensor_that_would_bring_it_in_is_passed_over_and_one_that_shows_it_is_used():
    def pair(sensors):
        sensors = {name: Sensor(value, noise=0.01) for name, value in sensors.items()}
        equations = {"lag": Eq(der(x), u - x)}
        return Model(inputs=[u], disturbances={d: Disturbance()}, states={x: 0}, equations=equations, sensors=sensors)

    assert disturbance_reach(pair({"clean": x, "noisy": x + d}))["d"] == (["noisy"], ["clean"])
    assert disturbance_reach(pair({"a": x + d, "b": x - 2 * d}))["d"] == ([], ["a", "b"])


def test_nothing_is_divided_by_a_signal_to_avoid_it():
    model = Model(parts=[rig({"E": e, "Z": z})], equations={"switched": Eq(e, u * x)})
    assert disturbance_reach(model)["d"] == (["E", "Z"], [])


def test_one_filter_goes_on_estimating_what_a_prediction_needs():
    sensors = {"X": x, "Y": y}
    assert disturbance_reach(rig(sensors))["d"] == ([], ["X", "Y"])
    assert disturbance_reach(rig(sensors, events={"full": x > 9}))["d"] == (["X"], ["Y"])


def test_copies_and_set_values_are_written_as_disturbances(tmp_path):
    one = rig({"X": x})
    model = Model(parts=[one.copy(1), one.copy(2)]).with_values({"d_2": 0.3})
    (tmp_path / "two.toml").write_text(text_of(model))
    again = decomp.load(tmp_path / "two.toml")
    assert again.disturbances == {"d_1": Disturbance(), "d_2": Disturbance(typical=0.3)}
    assert again.parameters == model.parameters


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("load = {}", "load = { spread = 0, noise = 0 }", "Make it a parameter"),
        ("load = {}", "load = { noise = -1 }", "noise of load"),
        ("R = 2.0", "R = 2.0, load = 1", "both as a parameter and as a disturbance"),
        ('R = "+"', 'load = "+"', "load is a disturbance"),
    ],
)
def test_a_bad_declaration_is_named(motor, old, new, message):
    motor.write_text(MOTOR.replace(old, new))
    with pytest.raises(decomp.ModelError, match=message):
        decomp.load(motor)
