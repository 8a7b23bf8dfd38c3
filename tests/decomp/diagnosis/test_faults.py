"""Each kind of fault and of trouble with the data, on two tanks that SciPy simulates."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from sympy import Eq, sqrt, symbols

import decomp
from decomp import Input, Model, Sensor, State, der

h_1, h_2, q_in, q_12, R, k = symbols("h_1 h_2 q_in q_12 R k")
EVERY_KIND = ["bias", "gain", "drift", "stuck", "intermittent"]
NOISE = {"level_1": 0.01, "level_2": 0.01, "flow": 0.005}
TIME = np.arange(700.0)
INFLOW = np.repeat([0.5, 0.3, 0.6, 0.35, 0.55, 0.3, 0.5, 0.4, 0.6, 0.3], 70)


def tanks(kinds=EVERY_KIND, faults=None, **level_1):
    return Model(
        states={h_1: State(2.0, spread=0.1), h_2: State(1.0, spread=0.1)},
        parameters={R: 2.0, k: 0.4},
        inputs={q_in: Input(typical=0.5)},
        equations={
            "tank_1": Eq(10 * der(h_1), q_in - q_12),
            "pipe": Eq(h_1 - h_2, R * q_12),
            "tank_2": Eq(5 * der(h_2), q_12 - k * sqrt(h_2)),
        },
        sensors={
            "level_1": Sensor(h_1, noise=NOISE["level_1"], faults=kinds, **level_1),
            "level_2": Sensor(h_2, noise=NOISE["level_2"], faults=kinds),
            "flow": Sensor(q_12, noise=NOISE["flow"], faults=kinds),
        },
        faults={R: "+", k: "+-", "k_drift": "-"} if faults is None else faults,
    )


TANKS = tanks()


def simulated(resistance=lambda t: 2.0, outlet=lambda t: 0.4, seed=0):
    def rates(t, h, inflow, start):
        flow = (h[0] - h[1]) / resistance(start)
        return (inflow - flow) / 10, (flow - outlet(max(t - 1e-9, start)) * np.sqrt(h[1])) / 5

    levels = [np.array([2.0, 1.0])]
    for start, inflow in zip(TIME[:-1], INFLOW, strict=False):
        levels.append(solve_ivp(rates, (start, start + 1), levels[-1], args=(inflow, start), rtol=1e-8).y[:, -1])
    first, second = np.transpose(levels)
    truth = {"level_1": first, "level_2": second, "flow": (first - second) / [resistance(t) for t in TIME]}
    random = np.random.default_rng(seed)
    noisy = {name: values + random.normal(0, NOISE[name], len(TIME)) for name, values in truth.items()}
    return {"time": TIME, "q_in": INFLOW.copy(), **noisy}


def step(before, after, at=250):
    return lambda t: after if t >= at else before


def sizes(result):
    return {fault.name: fault.estimate for fault in result.faults}


SINCE = np.maximum(TIME - 250, 0)
SENSOR_FAULTS = {
    "bias": (0.1, lambda y: y + 0.1 * (TIME >= 250)),
    "gain": (0.8, lambda y: y * np.where(TIME >= 250, 0.8, 1.0)),
    "drift": (-5e-4, lambda y: y - 5e-4 * SINCE),
    "stuck": (0.9, lambda y: np.where(TIME >= 250, 0.9, y)),
    "intermittent": (0.15, lambda y: y + 0.15 * ((TIME >= 250) & (SINCE % 37 < 11))),
}


@pytest.mark.parametrize("seed", range(5))
def test_healthy_runs_raise_no_alarm(seed):
    assert not decomp.run(TANKS, simulated(seed=seed)).alarms


@pytest.mark.parametrize("sensor", NOISE)
@pytest.mark.parametrize("kind", SENSOR_FAULTS)
def test_each_kind_of_sensor_fault(sensor, kind):
    log, (size, corrupt) = simulated(), SENSOR_FAULTS[kind]
    log[sensor] = corrupt(log[sensor])
    assert sizes(decomp.run(TANKS, log)) == pytest.approx({f"{sensor}_{kind}": size}, rel=0.1)


@pytest.mark.parametrize(
    ("physics", "expected"),
    [
        ({"resistance": step(2.0, 2.6)}, {"R": 2.6}),
        ({"outlet": step(0.4, 0.5)}, {"k": 0.5}),  # seen only through the dynamics
        ({"outlet": lambda t: 0.4 - 1e-4 * max(t - 250, 0)}, {"k_drift": -1e-4}),
        ({"resistance": step(2.0, 2.6), "outlet": step(0.4, 0.5, at=450)}, {"R": 2.6, "k": 0.5}),
        ({"resistance": step(2.0, 2.6), "outlet": step(0.4, 0.5)}, {"R": 2.6, "k": 0.5}),
    ],
    ids=["step", "dynamic step", "drift", "one after the other", "two at once"],
)
def test_parameter_faults(physics, expected):
    assert sizes(decomp.run(TANKS, simulated(**physics))) == pytest.approx(expected, rel=0.1)


def test_two_faults_at_once_in_the_same_residuals():
    log = simulated()
    log["level_1"] += 0.2 * (TIME >= 250)
    log["flow"] -= 0.06 * (TIME >= 250)
    assert sizes(decomp.run(tanks(["bias"]), log)) == pytest.approx({"level_1_bias": 0.2, "flow_bias": -0.06}, rel=0.1)


def test_a_stuck_sensor_is_caught_even_where_its_reading_is_right():
    level = Model(
        states={h_1: 1.0},
        equations={"rest": Eq(der(h_1), 0)},
        sensors={"y": Sensor(h_1, noise=0.01, faults=EVERY_KIND)},
    )
    readings = np.where(TIME >= 250, 1.001, np.random.default_rng(0).normal(1.0, 0.01, len(TIME)))
    (fault,) = decomp.run(level, {"time": TIME, "y": readings}).faults
    assert (fault.name, fault.onset, fault.estimate) == ("y_stuck", 250, 1.001)


@pytest.mark.parametrize("name", ["R", "flow_bias", "level_2_stuck"])
def test_a_fault_that_goes_away_is_cleared(name):
    during = (TIME >= 200) & (TIME < 450)
    log = simulated(resistance=lambda t: 2.6 if name == "R" and 200 <= t < 450 else 2.0)
    log["flow"] += 0.1 * during * (name == "flow_bias")
    log["level_2"][during & (name == "level_2_stuck")] = 0.7
    result = decomp.run(TANKS, log)
    assert not result.faults
    assert [(warning.kind, warning.message) for warning in result.warnings] == [
        ("cleared", f"{name} cleared at 450 s.")
    ]


def test_faults_that_cannot_be_told_apart_are_a_group():
    a, b, y, u = symbols("a b y u")
    chain = Model(
        parameters={a: 2.0, b: 3.0},
        inputs=[u],
        equations={"gain": Eq(y, a * b * u)},
        sensors={y: Sensor(y, noise=0.02)},
        faults={a: "-", b: "-"},
    )
    readings = np.where(TIME >= 250, 4.5, 6.0) * INFLOW + np.random.default_rng(0).normal(0, 0.02, len(TIME))
    result = decomp.run(chain, {"time": TIME, "u": INFLOW, "y": readings})
    assert sizes(result) == pytest.approx({"a": 1.5, "b": 2.25}, rel=0.01)
    assert {(f.name, f.isolated, round(f.probability, 2), *f.rivals) for f in result.faults} == {
        ("a", None, 0.5, "b"),
        ("b", None, 0.5, "a"),
    }


@pytest.mark.parametrize("later", [0.0, 0.4])
def test_a_tie_is_not_broken_by_a_further_change(later):
    """At a steady level, a bias and a gain stay alike."""
    tank = Model(
        states={h_1: 1.0},
        inputs={q_in: Input(typical=0.1)},
        equations={"tank": Eq(20 * der(h_1), q_in - 0.1 * sqrt(h_1))},
        sensors={"level": Sensor(h_1, noise=0.01, faults=["bias", "gain"])},
    )
    level = np.select([TIME >= 400, TIME >= 100], [1 + later, 1.2], 1.0) + np.random.default_rng(0).normal(0, 0.01, 700)
    result = decomp.run(tank, {"time": TIME, "q_in": np.full(700, 0.1), "level": level}, record=True)
    assert result._recording.histories[0].case.isolated is None


def test_an_undeclared_fault_is_unexplained():
    result = decomp.run(tanks([], {R: "+"}), simulated(outlet=step(0.4, 0.55)))
    assert not result.faults
    assert {warning.kind for warning in result.warnings} == {"unexplained"}


def test_wild_readings_are_set_aside_and_counted():
    log = simulated()
    log["level_1"][[100, 300]], log["flow"][200], log["q_in"][400], log["level_1"][500:520] = (
        (9.0, 0.0),
        66.5,
        40.0,
        -1.0,
    )
    result = decomp.run(tanks(range=(0, 10)), log)
    assert not result.alarms
    assert result.set_aside == {"level_1": 22, "flow": 1, "q_in": 1}


@pytest.mark.parametrize("faulty", [False, True])
def test_sensors_at_different_rates(faulty):
    log = simulated(resistance=step(2.0, 2.6 if faulty else 2.0))
    log["level_1"][TIME % 5 != 0] = log["flow"][TIME % 2 != 1] = log["level_2"][100:160] = np.nan
    result = decomp.run(TANKS, log)
    assert sizes(result) == pytest.approx({"R": 2.6} if faulty else {}, rel=0.05)
    assert all(alarm.time >= 250 and faulty for alarm in result.alarms)


@pytest.mark.parametrize("kind", SENSOR_FAULTS)
def test_simulate_injects_what_run_reports(kind):
    size = SENSOR_FAULTS[kind][0]
    log = decomp.simulate(TANKS, {"time": TIME, "q_in": INFLOW}, faults=[(f"flow_{kind}", size, 250)], seed=2)
    assert sizes(decomp.run(TANKS, log)) == pytest.approx({f"flow_{kind}": size}, rel=0.1)


def test_signatures_have_magnitude_and_slope():
    shapes = decomp.explain(TANKS).to_dict()["shapes"]
    assert shapes["k+"] == {"level_2": {"magnitude": "0", "slope": "-"}}
    assert shapes["level_1_drift+"]["level_1"] == {"magnitude": "0", "slope": "+"}
    assert shapes["flow_bias+"]["flow"]["magnitude"] == "+"
    assert shapes["flow_bias+"]["level_1"] == {"magnitude": "0", "slope": "+"}
    assert shapes["flow_stuck+"]["flow"]["magnitude"] == "unknown"


@pytest.mark.parametrize(("bounds", "symbol"), [((0.1, 5), "+"), ((-5, 5), "unknown")])
def test_a_sign_that_depends_on_the_operating_point_is_unknown(bounds, symbol):
    amplifier = Model(
        parameters={k: 2.0},
        inputs={q_in: Input(bounds=bounds)},
        sensors={"y": Sensor(k * q_in, noise=0.1)},
        faults={k: "+"},
    )
    assert decomp.explain(amplifier).to_dict()["signatures"] == {"k+": {"y": symbol}}
