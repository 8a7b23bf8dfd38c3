"""The covariance, the ranges and the left-out values of a fit, against linear regression and plain refits."""

import numpy as np
import pytest
from sympy import symbols

import decomp
from decomp import FitPlan, Freedom, Model, Parameter, Sensor, System

u, slope, level, other = symbols("u slope level other")
ROWS, NOISE = 400, 0.05
DRIVE = np.linspace(1, 3, ROWS)

pytestmark = pytest.mark.usefixtures("fitters")


def line(reading=slope * u + level, **more):
    parameters = {"slope": 1.0, "level": Parameter(0.5, bounds=(-50, 50))} | more
    return Model(inputs=[u], parameters=parameters, sensors={"y": Sensor(reading, noise=NOISE, range=(-90, 90))})


def log(seed=0, slope=2.0, drive=DRIVE):
    return {
        "time": np.arange(ROWS),
        "u": drive,
        "y": slope * drive + np.random.default_rng(seed).normal(1, NOISE, ROWS),
    }


def covariance(model, *names):
    root = np.array([model.parameters[name].uncertainty for name in names])
    return root @ root.T


def regression(logs):
    drives, readings = (np.concatenate([each[name] for each in logs]) for name in "uy")
    return np.polyfit(drives, readings, 1, cov=True)


def test_of_one_log_it_is_the_covariance_of_the_regression():
    found = covariance(decomp.fit(line(), [log()]).model, "slope", "level")
    np.testing.assert_allclose(found, regression([log()])[1], rtol=0.25)


def test_logs_that_differ_only_by_noise_add_little():
    logs = [log(seed) for seed in range(8)]
    found = covariance(decomp.fit(line(), logs).model, "slope", "level")
    assert np.trace(found) < np.trace(regression(logs[:1])[1])


def test_the_scatter_between_logs_is_that_of_their_own_values():
    slopes = [1.9, 2.05, 2.15, 1.95, 2.1, 1.85]
    found = decomp.fit(line(), [log(seed, each) for seed, each in enumerate(slopes)])
    assert np.sqrt(covariance(found.model, "slope").item()) == pytest.approx(np.std(slopes, ddof=1), rel=0.25)
    assert found.parameters["slope"].std < np.std(slopes) / 3


def test_loose_directions_get_the_cap_and_what_is_fixed_keeps_its_own_error():
    model = decomp.fit(line(slope * other * u + level, other=2.0), [log()]).model
    sizes = np.array([model.parameters[name].value for name in ("slope", "other")])
    relative = covariance(model, "slope", "other") / np.outer(sizes, sizes)
    assert np.sqrt(np.linalg.eigvalsh(relative)[-1]) == pytest.approx(0.3, rel=1e-3)
    assert np.sqrt(relative.sum()) == pytest.approx(np.sqrt(regression([log()])[1][0, 0]) / 2, rel=0.2)


def test_the_cap_of_a_parameter_that_may_change_sign_is_a_share_of_its_bounds():
    model = line(slope * u + level + other * (u - 3 + abs(u - 3)), other=Parameter(0.1, bounds=(-0.5, 0.5)))
    found = decomp.fit(model, [log()]).model
    assert (found.parameters["other"].value, covariance(found, "other").item()) == pytest.approx((0.1, 0.3**2))


def test_a_refit_replaces_the_uncertainty_and_the_ranges(tmp_path):
    decomp.fit(line(), [log()]).save(tmp_path / "first.toml")
    again = decomp.fit(tmp_path / "first.toml", [log(1, drive=DRIVE + 1)], free=["slope"]).model
    assert [len(again.parameters[name].uncertainty) for name in ("slope", "level")] == [1, 0]
    assert again.inputs["u"].covered == (2.0, 4.0)


@pytest.mark.parametrize("asks", [False, True])
def test_a_systems_own_plan_stores_the_ranges_but_the_uncertainty_only_if_it_asks(asks):
    plan = FitPlan({"slope": Freedom(1.0, True)}, uncertainty=asks)
    model = decomp.fit(System(lambda: line(), fitting=lambda *_: plan), [log()]).model
    assert bool(model.parameters["slope"].uncertainty) == asks
    assert model.inputs["u"].covered == (1.0, 3.0)


def test_ranges_span_all_logs_without_lone_outliers_or_invalid_readings():
    first, second = log(), log(1, drive=np.full(ROWS, 0.5))
    expected = (second["y"].min(), first["y"].max())
    first["y"][[0, 200]], first["y"][100:110], first["y"][50] = 60.0, 999.0, np.nan
    model = decomp.fit(line(), [first, second]).model
    assert (model.inputs["u"].covered, model.sensors["y"].covered) == ((0.5, 3.0), pytest.approx(expected))


def test_left_out_values_are_those_of_a_fit_to_the_other_logs(fitters):
    logs = [log(seed, each) for seed, each in enumerate([1.9, 1.94, 2.11, 2.06])]
    decomp.fit(line(), logs)
    for number, found in enumerate(fitters[0].left_out):
        best = regression(logs[:number] + logs[number + 1 :])[0]
        assert [found["slope"], found["level"]] == pytest.approx(best, abs=0.005)


def test_left_out_values_keep_to_the_bounds(fitters):
    decomp.fit(line(slope=Parameter(1.0, bounds=(0, 2.05))), [log(0, 1.9), log(1, 2.1)])
    assert [each["slope"] for each in fitters[0].left_out] == pytest.approx([2.05, 1.9], abs=0.01)


def test_one_log_cannot_be_left_out(fitters):
    decomp.fit(line(), [log()])
    assert fitters[0].left_out == [{}]
