"""Steps, ramps and recoveries, against straight lines."""

import math

import numpy as np
import pytest
from sympy import symbols

import decomp
from decomp import Model, Parameter, Sensor
from decomp.model.faults import Change
from decomp.simulation.plans import read_plan
from decomp.simulation.simulate import simulated

u, k, R = symbols("u k R")
TIME = np.arange(41.0)
MODEL = Model(
    parameters={k: Parameter(2.0, spread=0.5), R: math.inf},
    inputs=[u],
    sensors={"y": Sensor(k * u, noise=0.1, faults=["bias", "stuck"]), "leak": Sensor(u / R, noise=0.1)},
    faults={k: "+-", R: "-"},
)


def readings(*changes, **plant):
    plan = read_plan(MODEL, {"time": TIME, "u": np.ones(len(TIME))})
    return simulated(MODEL, plan, changes, plant, np.random.default_rng(0), noise=False)


def test_a_change_with_no_duration_is_a_step_at_its_onset():
    log = readings(Change("k", 3.0, 10.0), Change("R", 4.0, 20.0), Change("y_bias", 1.0, math.inf))
    assert log["y"].tolist() == np.where(TIME >= 10, 3.0, 2.0).tolist()
    assert log["leak"].tolist() == np.where(TIME >= 20, 0.25, 0.0).tolist()


def test_each_ramp_starts_from_the_level_before_it():
    log = readings(Change("k", 4.0, 5.0, 10.0), Change("k", 1.0, 20.0, 4.0), Change("y_bias", 2.0, 30.0, 5.0))
    assert log["y"] == pytest.approx(np.interp(TIME, [5, 15, 20, 24, 30, 35], [2, 4, 4, 1, 1, 3]))


def test_from_infinity_it_is_the_reciprocal_that_ramps():
    log = readings(Change("R", 2.0, 5.0, 10.0), Change("R", math.inf, 20.0, 10.0))
    assert log["leak"] == pytest.approx(np.interp(TIME, [5, 15, 20, 30], [0, 0.5, 0.5, 0]))


def test_sizes_are_the_plants_own_although_it_differs_from_its_model():
    log = readings(Change("k", 4.0, 5.0), Change("k", 2.3, 20.0, 10.0), k=2.3)
    assert log["y"] == pytest.approx(np.interp(TIME, [4, 5, 20, 30], [2.3, 4, 4, 2.3]))


def test_simulate_takes_a_duration_after_the_onset():
    log = decomp.simulate(MODEL, {"time": TIME, "u": np.ones(len(TIME))}, faults=[("k", 4, 10, 20)], noise=False)
    assert log["y"].to_numpy() == pytest.approx(np.interp(TIME, [10, 30], [2, 4]))


@pytest.mark.parametrize("function", [decomp.simulate, decomp.explain])
def test_a_name_in_the_place_of_a_model_is_refused(function):
    with pytest.raises(decomp.ModelError, match=r"decomp\.load"):
        function("tanks")
