"""What a fit holds by itself: faults' healthy values, what the logs cannot show, and disturbances."""

import numpy as np
import pytest
from scipy.signal import lfilter
from sympy import Eq, symbols

import decomp
from decomp import Disturbance, Model, ModelError, Parameter, Sensor, State, der

q, H, R, L, u, x, a, b, c, travel, load = symbols("q H R L u x a b c travel load")
ROWS = 500
TIME = np.arange(float(ROWS))
STEPS = np.repeat([1.0, 0.2, 0.8, 0.4, 1.0], ROWS // 5)

pytestmark = pytest.mark.usefixtures("fitters")


def values(fitted):
    return {name: parameter.value for name, parameter in fitted.model.parameters.items()}


def noise(seed, size):
    return np.random.default_rng(seed).normal(0, size, ROWS)


def lagged(drive, time_constant, start=0.0):
    kept = np.exp(-1 / time_constant)
    return lfilter([0, 1 - kept], [1, -kept], drive - start) + start


def pump(**faults):
    return Model(
        parameters={H: 1.0, R: 0.001, L: 0.1},
        states={q: State(32.0, spread=1.0)},
        equations={"momentum": Eq(L * der(q), H - R * q**2)},
        sensors={"Q": Sensor(q, noise=0.4)},
        faults=faults,
    )


def steady_logs(count):
    """A flow of 33 that wanders slowly."""
    return [
        {"time": TIME, "Q": 33 + lagged(noise(k, 5.0), 150, 0.6 * (-1) ** k) + noise(9 + k, 0.4)} for k in range(count)
    ]


def algebraic(reading, parameters, **more):
    return Model(inputs=[u], parameters=parameters, sensors={"y": Sensor(reading, noise=0.01)}, **more)


def log_of(readings):
    return {"time": TIME, "u": STEPS, "y": readings + noise(0, 0.01)}


@pytest.mark.parametrize("count", [1, 4])
def test_steady_logs_leave_the_lag_and_the_fault_as_declared_and_fit_the_ratio(count):
    logs = steady_logs(count)
    found = decomp.fit(pump(R="+"), logs)
    flow = np.mean([log["Q"] for log in logs])
    assert values(found) == {"L": 0.1, "R": 0.001, "H": pytest.approx(0.001 * flow**2, rel=0.003)}
    assert "do not fix H, L, R (only H / R)" in found.warnings[0]
    assert "Left as declared: L, R." in found.warnings[0]


def test_members_of_a_ratio_share_the_move_if_none_is_a_fault():
    logs = steady_logs(2)
    found, flow = values(decomp.fit(pump(), logs)), np.mean([log["Q"] for log in logs])
    factor = flow / np.sqrt(1000)
    assert found == pytest.approx({"H": factor, "R": 0.001 / factor, "L": 0.1}, rel=0.01)


@pytest.mark.parametrize(
    ("drive", "start", "size"), [(STEPS, 1.0, 0.3), (np.ones(ROWS), 0.0, 0.02)], ids=["noisy steps", "one transient"]
)
def test_a_lag_that_the_logs_show_is_learnt_though_it_is_declared_too_short_to_see(drive, start, size):
    model = Model(
        inputs=[u],
        parameters={L: 2.0},
        states={x: State(1.0, spread=1.0)},
        equations={"lag": Eq(L * der(x), u - x)},
        sensors={"y": Sensor(x, noise=size)},
    )
    found = decomp.fit(model, [{"time": TIME, "u": drive, "y": lagged(drive, 40, start) + noise(1, size)}])
    assert values(found)["L"] == pytest.approx(40, rel=0.3)


SIGNED = Parameter(0.5, bounds=(-9, 9))


@pytest.mark.parametrize(
    ("reading", "parameters", "named"),
    [
        (a * b * u, {a: 1.0, b: 1.0}, "a * b"),
        (b / a**2 * u, {a: 1.0, b: 1.0}, "a^2 / b"),
        (a * c / b * u, {a: 1.0, b: 1.0, c: 1.0}, "a * c / b"),
        ((a - b) * u, {a: SIGNED, b: SIGNED}, "a - b"),
    ],
    ids=str,
)
def test_the_combination_that_is_fixed_is_named_and_fitted(reading, parameters, named):
    found = decomp.fit(algebraic(reading, parameters), [log_of(2 * STEPS)])
    assert f"(only {named})" in found.warnings[0]
    assert float(reading.subs(values(found) | {"u": 1})) == pytest.approx(2, rel=0.002)


def valve():
    parameters = {a: 1.0, travel: Parameter(1.0, bounds=(0, 1)), b: Parameter(0.0, bounds=(0, 1))}
    return algebraic(a * u + travel * u**2 + b, parameters, faults={a: "+-", travel: "-", b: "+"})


def test_a_faults_healthy_value_is_held_but_a_first_guess_is_fitted():
    shape = 2 * STEPS + 0.99 * STEPS**2 + 0.005
    found = decomp.fit(valve(), [log_of(shape)])
    assert values(found) == {"a": pytest.approx(2, rel=0.01), "travel": 1.0, "b": 0.0}
    assert found.notices[-1].endswith("is a fault: b, travel.")


def test_free_fits_a_faults_healthy_value():
    found = decomp.fit(valve(), [log_of(STEPS + 0.7 * STEPS**2)], free=["travel"])
    assert values(found)["travel"] == pytest.approx(0.7, rel=0.01)


def loaded(*sensors):
    """`x` follows `q`, which a disturbance drives."""
    return Model(
        inputs=[u],
        parameters={a: 1.0, L: 5.0, c: 20.0},
        disturbances={load: Disturbance()},
        states={q: 1.0, x: 1.0},
        equations={"driven": Eq(c * der(q), u - load - q), "following": Eq(L * der(x), a * q - x)},
        sensors={f"{name}_read": Sensor(name, noise=0.002) for name in sensors},
    )


def loaded_log():
    driven = lagged(STEPS - 0.5 * np.sin(TIME / 30), 10, 1.0)
    following = lagged(3 * driven, 8, 1.0)
    return {"time": TIME, "u": STEPS, "q_read": driven + noise(1, 0.002), "x_read": following + noise(2, 0.002)}


def test_a_neighbour_stands_in_for_a_disturbance_and_what_needs_it_is_left_out(tmp_path):
    found = decomp.fit(loaded(q, x), [loaded_log()], record=True)
    assert values(found) == pytest.approx({"a": 3.0, "L": 8.0, "c": 20.0, "load": 0.0}, rel=0.01)
    assert (set(found.parameters), list(found.sources[0].rms)) == ({"a", "L"}, ["x_read"])
    assert found.notices[-1].endswith("acts on it: q_read. Left as declared: c.")
    decomp.save_report(found, tmp_path / "fit.html")


def test_a_disturbance_cannot_be_freed():
    with pytest.raises(ModelError, match="load is a disturbance"):
        decomp.fit(loaded(q, x), [loaded_log()], free=["load"])


def test_with_every_sensor_disturbed_the_file_and_the_report_are_still_written(tmp_path):
    found = decomp.fit(loaded(x), [loaded_log()] * 2, settings={"load": 0.1}, record=True)
    found.save(tmp_path / "fit.toml")
    decomp.save_report(found, tmp_path / "fit.html")
    assert found.parameters == {}
    assert decomp.load(tmp_path / "fit.toml").disturbances["load"].typical == 0.1
    assert "no sensor could be simulated" in (tmp_path / "fit.html").read_text()
