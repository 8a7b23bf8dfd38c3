"""Models 1 to 3 of Saha, Quach and Goebel (2011), against their equations in closed form."""

import numpy as np
import pytest

import decomp
from decomp.estimation.filters.built_in import Particles

CURRENT = 2.5


def paper(number, p, t):
    """Equations 10 to 13, 16, 18, 21 and 22, after one step in the current at time zero."""
    used, whole = (CURRENT * t, 3600 * p["capacity"]) if number == 3 else (t, 3600 * p["capacity"] / p["i_usual"])
    ohmic = CURRENT * (p["alpha_6"] * -np.expm1(-p["alpha_7"] * t) if number == 3 else p["R"]) - p["alpha_1"] * used
    activation = p["alpha_2"] * (np.exp(-p["alpha_3"] / t) if number == 1 else np.log1p(p["alpha_3"] * used))
    alpha_5 = np.log(0.6 / p["alpha_4"]) / whole
    return p["E_0"] - ohmic - activation - p["alpha_4"] * np.exp(alpha_5 * used)


def discharged(model, current, rows):
    inputs = {"time": 4.0 * np.arange(rows), "i": np.full(rows, current)}
    return decomp.simulate(model, inputs, noise=False, until_event=False)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_discharge_follows_the_paper(number):
    model = decomp.load("cell", model=f"empirical-{number}")
    log = discharged(model, CURRENT, 900)[1:]
    expected = paper(number, {name: each.value for name, each in model.parameters.items()}, log["time"].to_numpy())
    assert expected[-1] < 3.0
    assert log["V"].to_numpy() == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize(("number", "ratio"), [(1, 1), (2, 1), (3, 2)])
def test_only_model_3_lasts_longer_under_a_lighter_load(number, ratio):
    model = decomp.load("cell", model=f"empirical-{number}")
    heavy, light = (np.argmax(discharged(model, current, 2000)["V"].to_numpy() < 2.5) for current in (2.5, 1.25))
    assert light / heavy == pytest.approx(ratio, rel=0.02)


@pytest.mark.parametrize("number", [2, 3])
def test_a_fit_to_another_model_predicts_its_next_discharge(number, tmp_path):
    cell, plan = (
        decomp.load("cell", V_EOD=3.2),
        {"time": 5.0 * np.arange(1000), "i": np.tile([1.5] * 25 + [3.5] * 25, 20)},
    )
    first, second = (decomp.simulate(cell, plan, seed=seed) for seed in (0, 1))
    decomp.fit("cell", [first], settings={"model": f"empirical-{number}", "V_EOD": 3.2}).save(tmp_path / "cell.toml")
    end = second["time"][-1]
    methods = {"filter": Particles(), "predictor": decomp.MonteCarlo(1024), "distribution": True}
    found = decomp.run(tmp_path / "cell.toml", second, future=plan, every=end / 2, **methods).predictions[0]
    # The end falls on a peak of the load, and the median may lie in the gap between two.
    nearly_median = np.quantile(np.array(found.samples, float), [0.46, 0.54])
    assert np.abs(nearly_median / (end - found.time) - 1).min() < 0.1
