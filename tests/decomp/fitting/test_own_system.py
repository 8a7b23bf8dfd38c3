"""`fit` on systems that a user declares, against SciPy."""

import hashlib
import tomllib

import numpy as np
import pytest
from scipy.optimize import curve_fit
from sympy import Eq, symbols

import decomp
from decomp import Model, Parameter, Sensor, State, der
from tests.oracles import tanks
from tests.oracles.cell import write

x, u, gain, rate, other = symbols("x u gain rate other")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tanks")
    (folder / "tanks.toml").write_text(tanks.FILE)
    return folder


@pytest.fixture(scope="module")
def logs(folder):
    return [write(folder / f"log-{number}.csv", log) for number, log in enumerate(tanks.healthy())]


@pytest.fixture(scope="module")
def fitted(folder, logs):
    return decomp.fit(folder / "tanks.toml", logs)


def values(model):
    return {name: parameter.value for name, parameter in model.parameters.items()}


def lag(drive=gain, **parameters):
    return Model(
        "lag",
        inputs=[u],
        parameters={"gain": 1.0, "rate": 0.1} | parameters,
        states={x: State(1.0, spread=10.0)},
        equations={"lag": Eq(der(x), drive * u - rate * x)},
        sensors={"y": Sensor(x, noise=0.1)},
    )


def step_response(time, gain=0.4, rate=0.05, start=2.0):
    return gain / rate + (start - gain / rate) * np.exp(-rate * time)


def lag_log(seed=0):
    time = np.arange(200.0)
    return {"time": time, "u": np.ones(200), "y": step_response(time) + np.random.default_rng(seed).normal(0, 0.1, 200)}


@pytest.mark.parametrize("name", tanks.TRUTH)
def test_values_are_within_a_few_standard_errors_of_the_truth(fitted, name):
    learnt = fitted.parameters[name]
    assert learnt.value == pytest.approx(tanks.TRUTH[name], abs=4 * learnt.std)
    assert learnt.std < 0.01 * learnt.value
    assert values(fitted.model)[name] == pytest.approx(learnt.value)


def test_each_log_has_its_own_initial_state_so_that_only_noise_is_left(fitted):
    assert [source.rms for source in fitted.sources] == [pytest.approx(tanks.NOISE, rel=0.12)] * 3
    assert fitted.warnings == []


def test_sensor_noise_is_learnt_from_too_high_and_from_too_low(fitted):
    assert {name: y.noise for name, y in fitted.model.sensors.items()} == pytest.approx(tanks.NOISE, rel=0.25)


@pytest.mark.parametrize("seed", range(3))
def test_values_and_standard_errors_are_those_of_curve_fit(seed):
    log = lag_log(seed)
    best, covariance = curve_fit(step_response, log["time"], log["y"], [0.4, 0.05, 2.0])
    found, errors = decomp.fit(lag(), [log]).parameters, np.sqrt(np.diag(covariance))
    for name, value, error in zip(["gain", "rate"], best, errors, strict=False):
        assert found[name].value == pytest.approx(value, abs=0.5 * error)
        assert found[name].std == pytest.approx(error, rel=0.3)


def test_factors_of_a_product_are_not_fixed_but_the_product_is():
    found = decomp.fit(lag(gain * other, other=2.0), [lag_log()])
    assert {name for name, learnt in found.parameters.items() if learnt.loose} == {"gain", "other"}
    (warning,) = found.warnings
    assert "do not fix gain, other" in warning
    assert found.parameters["gain"].value * found.parameters["other"].value == pytest.approx(0.4, rel=0.03)


def test_a_bound_holds_and_the_rest_is_the_best_fit_on_it():
    log = lag_log()
    found = values(decomp.fit(lag(rate=Parameter(0.1, bounds=(0.055, 1.0))), [log]).model)
    best, _ = curve_fit(lambda time, gain, start: step_response(time, gain, 0.055, start), log["time"], log["y"])
    assert 0.055 <= found["rate"] < 0.0552
    assert found["gain"] == pytest.approx(best[0], rel=0.005)


@pytest.mark.parametrize("start", [0.0, Parameter(-0.5, bounds=(-5.0, 5.0)), 0.01, 20.0], ids=str)
def test_a_value_is_found_from_far_away(start):
    assert decomp.fit(lag(gain=start), [lag_log()]).parameters["gain"].value == pytest.approx(0.4, rel=0.03)


def test_what_is_set_is_held():
    found = decomp.fit(lag(), [lag_log()], settings={"rate": 0.051, "y_noise": 0.5})
    assert list(found.parameters) == ["gain"]
    assert (values(found.model)["rate"], found.model.sensors["y"].noise) == (0.051, 0.5)
    assert values(found.model)["gain"] == pytest.approx(8 * 0.051, rel=0.01)


def test_only_what_is_free_moves():
    found = decomp.fit(lag(rate=0.05), [lag_log()], free=["gain"])
    assert list(found.parameters) == ["gain"]
    assert values(found.model) == {"gain": pytest.approx(0.4, rel=0.01), "rate": 0.05}


def test_missing_and_wild_readings_do_not_move_the_fit():
    log = lag_log()
    log["y"][[0, 50, 51, 52]], log["y"][[20, 120]] = np.nan, 500.0
    found = decomp.fit(lag(), [log])
    assert values(found.model) == pytest.approx({"gain": 0.4, "rate": 0.05}, rel=0.04)


def test_a_model_that_cannot_follow_the_log_is_warned_of():
    log = lag_log()
    found = decomp.fit(lag(), [log | {"y": 5 + np.sin(log["time"] / 3)}])
    assert any("explains little of y" in warning for warning in found.warnings)


def test_the_file_reloads_to_the_same_model_and_records_its_sources(fitted, folder, logs):
    fitted.save(folder / "fitted.toml")
    loaded = decomp.load(folder / "fitted.toml")
    for section in ("parameters", "states", "sensors", "inputs", "faults"):
        assert getattr(loaded, section) == getattr(fitted.model, section)
    record = tomllib.loads((folder / "fitted.toml").read_text())["fit"]
    assert record["format"] == 1
    assert [(each["name"], each["sha256"], each["rows"]) for each in record["sources"]] == [
        (path.name, hashlib.sha256(path.read_bytes()).hexdigest(), 400) for path in logs
    ]
    assert record["std"] == pytest.approx({name: each.std for name, each in fitted.parameters.items()}, rel=0.01)


def test_a_fitted_file_can_be_fitted_again(fitted, folder):
    fitted.save(folder / "first.toml")
    logs = [write(folder / "new.csv", tanks.log(9, (6.0, 6.0)))]
    decomp.fit(folder / "first.toml", logs).save(folder / "second.toml")
    assert values(decomp.load(folder / "second.toml")) == pytest.approx(tanks.TRUTH, rel=0.01)
    record = tomllib.loads((folder / "second.toml").read_text())["fit"]
    assert [each["name"] for each in record["sources"]] == ["new.csv"]


@pytest.mark.parametrize("seed", range(10, 14))
def test_a_healthy_log_raises_no_alarm(fitted, seed):
    result = decomp.run(fitted.model, tanks.log(seed, (7.0, 3.0)))
    assert (result.alarms, result.faults, result.warnings) == ([], [], [])


@pytest.mark.parametrize(("name", "size"), [("k", 0.4), ("b", 0.1)])
def test_a_fault_in_a_later_log_is_found(fitted, name, size):
    (fault,) = decomp.run(fitted.model, tanks.log(20, later={name: size})).faults
    assert (fault.name, fault.estimate) == (name, pytest.approx(size, rel=0.03))
    assert 200 <= fault.detected < 230
