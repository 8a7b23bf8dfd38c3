"""What is read from a log before any run: its start, its event and its own load."""

import math

import numpy as np
import pytest
from sympy import Eq, symbols

from decomp import Input, Model, Planned, Sensor, der
from decomp.logs import Log
from decomp.model.faults import Change
from decomp.workflows.evaluate.crossing import crossing
from decomp.workflows.evaluate.observed import Observed, loaded_rows
from decomp.workflows.evaluate.plans import own_load

TIMES = np.arange(1000.0)
MOVING = np.zeros(len(TIMES), bool)


def log_of(**columns):
    arrays = {name: np.array(values, float) for name, values in columns.items()}
    return Log(np.arange(float(len(next(iter(arrays.values()))))), arrays, (), "test")


def heater():
    heat, u, w, p = symbols("heat u w p")
    return Model(
        states={heat: 0.0},
        inputs={u: Input(idle=0.0)},
        equations={"warming": Eq(der(heat), p), "flow": Eq(w, 2 * u), "power": Eq(p, u * w)},
        sensors={"half": Sensor(w / 2, noise=0.01)},
        events={"overload": p > 10, "hot": heat > 5},
        planned={p: Planned(replaces=u)},
    )


def test_a_clean_crossing_is_the_first_row_at_or_past_the_limit():
    assert crossing(TIMES, 500 - TIMES, 999, MOVING) == (500, False)
    assert crossing(TIMES, np.where(TIMES == 500, np.nan, 499.5 - TIMES), 999, MOVING) == (501, False)
    assert crossing(TIMES, np.where(TIMES == 300, -1, 500 - TIMES), 999, MOVING) == (300, False)


def test_under_a_steady_load_the_crossing_lies_between_the_rows():
    assert crossing(TIMES, 499.25 - TIMES, 999, ~MOVING) == (499.25, False)


def test_a_peak_that_rebounds_for_one_row_is_not_taken_for_noise():
    margin = 1 + np.random.default_rng(0).normal(0, 0.02, 1000)
    margin[500:510] = [0.06, 0.04, 0.02, -0.01, 0.3, 0.05, 0.03, 0.02, -0.02, -0.05]
    assert crossing(TIMES, margin, 999, MOVING) == (503, False)


def test_noise_does_not_bring_a_slow_crossing_forward():
    margins = [0.001 * (700 - TIMES) + np.random.default_rng(seed).normal(0, 0.02, 1000) for seed in range(40)]
    errors = np.array([crossing(TIMES, margin, 999, MOVING).time - 700 for margin in margins])
    assert np.mean([np.argmax(margin <= 0) - 700 for margin in margins]) < -15
    assert abs(errors.mean()) < 1.5
    assert np.abs(errors).max() < 8


@pytest.mark.parametrize(
    ("margin", "stop", "expected"),
    [
        (np.abs(800 - TIMES) + 3, 800, (800, True)),
        (np.abs(800 - TIMES) + 30, 800, None),
        (np.abs(800 - TIMES) + 3, 999, None),
        (1000 * np.exp(-TIMES / 50) + 3, 999, None),
    ],
    ids=["stopped just short", "stopped well short", "turned back under load", "levelled off"],
)
def test_a_margin_that_never_runs_out(margin, stop, expected):
    assert crossing(TIMES, margin, stop, MOVING) == expected


def test_a_run_lasts_from_its_first_load_to_its_last(tank):
    assert loaded_rows(tank, log_of(q=[0, 0.001, -1, 0.4, 0, 0.2, np.nan, 0])) == range(3, 6)
    assert loaded_rows(tank, log_of(q=[0, 0, 0])) == range(3)


def test_a_condition_is_read_through_algebra_but_not_through_dynamics():
    observed = Observed(heater(), log_of(u=[1, 2, 3], half=[1, 2, 3]))
    assert observed.margins("overload")[0] == pytest.approx([8, 2, -8])
    assert observed.margins("hot") is None


def test_a_known_bias_is_taken_out_and_a_stuck_sensor_shows_nothing(tank):
    log = log_of(q=[0.4] * 4, level=[1, 1, 3.5, 3.5])
    assert Observed(tank, log, [Change("level_bias", 2.5, 2)]).margins("overflow")[0] == pytest.approx([2] * 4)
    assert Observed(tank, log, [Change("level_bias", math.nan, 2)]).margins("overflow") is None
    assert Observed(tank, log, [Change("level_stuck", 3.5, 2)]).margins("overflow") is None


@pytest.mark.parametrize(("peak", "margin"), [(0.4, np.nan), (5.0, -6)])
def test_a_spike_counts_only_with_a_peak_of_the_load(tank, peak, margin):
    (found,) = Observed(tank, log_of(q=[0.4, peak, 0.4], level=[1, 9, 1])).margins("overflow")
    np.testing.assert_allclose(found, [2, margin, 2])


def test_a_steady_load_goes_on_past_the_rest_that_follows_it(tank):
    plan, steady = own_load(tank, log_of(q=[0, 0.4, 0.4, 0.4, 0, 0], level=[1] * 6), start=1, end=4)
    assert steady
    assert plan["q"].tolist() == [0, 0.4, 0.4, 0.4, 0.4]


@pytest.mark.parametrize("load", [[1, 2, 3, 1], [5] + [0] * 99], ids=["varying", "one pulse"])
def test_another_load_is_repeated(tank, load):
    plan, steady = own_load(tank, log_of(q=load, level=np.ones(len(load))), start=0, end=len(load) - 1)
    assert not steady
    assert (plan["time"].tolist(), plan["q"].tolist()) == (list(range(2 * len(load))), load * 2)


def test_a_steady_planned_input_stands_in_for_the_input_that_it_moves():
    u = np.linspace(1, 2, 10)
    plan, steady = own_load(heater(), log_of(u=u, half=3 / u), start=0, end=9)
    assert steady
    assert list(plan) == ["time", "p"]
    assert plan["p"] == pytest.approx([6] * 10)
