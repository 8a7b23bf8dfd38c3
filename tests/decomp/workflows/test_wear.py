"""Wear that follows use, over several simulated logs."""

import numpy as np
import pytest
import sympy

import decomp
from decomp import Input, Model, Parameter, Sensor, State, der

w, k, u, y = sympy.symbols("w k u y")
TIME, RATE = np.arange(101.0), 1e-4


def duty(load):
    return {"time": TIME, "u": np.full(len(TIME), load)}


def bearing(rate, start=0.0):
    return Model(
        states={w: State(start, spread=1e-3, noise=1e-6)},
        parameters={k: Parameter(rate, spread=RATE / 2)},
        inputs={u: Input()},
        equations={"wear": sympy.Eq(der(w), k * u**2)},
        sensors={"gap": Sensor(w, noise=1e-3)},
        events={"worn": w > 1},
        wear={w: u**2},
    )


@pytest.mark.parametrize(("planned", "load"), [(None, 2.0), (duty(1.0), 1.0), (duty(4.0), 4.0)])
def test_a_state_of_wear_is_carried_on_and_predicted_under_the_duty(planned, load):
    logs = [decomp.simulate(bearing(RATE, 0.04 * number), duty(2.0), seed=number) for number in range(3)]
    life = decomp.run_life(bearing(0.7 * RATE), logs, duty=planned)
    assert [each["w"] for each in life.worn] == pytest.approx([0.04, 0.08, 0.12], abs=0.002)
    assert not any(result.alarms for result in life.results)
    assert life.in_use[-1].p50 == pytest.approx(0.88 / RATE, rel=0.02)
    assert life.in_time[-1].p50 == pytest.approx(0.88 / RATE / load**2, rel=0.02)
    assert life.predictions[-1].p50 == pytest.approx(0.88 / RATE / load**2 / 100, rel=0.02)


def brush(value):
    return Model(
        parameters={k: Parameter(value, spread=0.05)},
        inputs={u: Input()},
        equations={"contact": sympy.Eq(y, k * u)},
        sensors={"y": Sensor(y, noise=1e-3)},
        events={"worn": k < 0.5},
        wear={k: u},
    )


def test_a_parameter_that_wears_follows_the_use_and_not_the_count_of_logs():
    loads = np.array([1.0, 1.0, 1.0, 4.0, 0.5, 4.0])
    values = 1 - RATE * 100 * np.cumsum(loads)
    logs = [decomp.simulate(brush(value), duty(load)) for value, load in zip(values, loads, strict=True)]
    life = decomp.run_life(brush(1.0), logs, duty=duty(5.0))
    assert life.in_use[-1].p50 == pytest.approx((values[-1] - 0.5) / RATE, rel=0.05)
    assert life.predictions[-1].p50 == pytest.approx((values[-1] - 0.5) / RATE / 500, rel=0.05)


@pytest.mark.parametrize(
    ("wear", "message"), [({u: 1}, "must be a state, or a parameter with a spread"), ({k: y}, "only inputs, sensors")]
)
def test_wear_that_cannot_be_followed_is_refused(wear, message):
    declared = {"parameters": {k: Parameter(1.0, spread=0.1)}, "inputs": [u], "sensors": {"read": Sensor(y, noise=1)}}
    with pytest.raises(decomp.ModelError, match=message):
        model = Model(**declared, equations={"contact": sympy.Eq(y, k * u)}, wear=wear)
        decomp.run_life(model, [duty(1.0) | {"read": TIME * 0 + 1}])


def test_wear_survives_a_model_file(tmp_path):
    decomp.save(bearing(RATE), tmp_path / "bearing.toml")
    assert decomp.load(tmp_path / "bearing.toml").wear["w"].evaluate({"u": 3.0}) == 9
