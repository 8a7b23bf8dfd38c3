"""Load models and the operator's questions, on a store of 1,000 that its load drains."""

import numpy as np
import pytest
from scipy.stats import norm
from sympy import Eq, symbols

import decomp
from decomp import DecompError, Model, Sensor, State, der

u, x, doubled = symbols("u x doubled")
STORE = Model(
    "store",
    states={x: State(1000.0, spread=20.0, noise=0.0)},
    inputs=[u],
    equations={"drain": Eq(der(x), -u), "twice": Eq(doubled, 2 * x)},
    sensors={"y": Sensor(x, noise=1e6)},
    events={"empty": x <= 0},
    reports=[doubled],
)
MANY = decomp.MonteCarlo(4096)


def run(loads=(1.0,) * 100, **options):
    """The sensor is too poor to matter, so under the usual loads 900 +/- 20 are left at 100 s."""
    log = {"time": np.arange(len(loads) + 1.0), "u": [*loads, loads[-1]], "y": np.full(len(loads) + 1, 1000.0)}
    return decomp.run(STORE, log, **{"predictor": MANY} | options)


def test_each_case_has_a_prediction_of_its_own():
    found = {each.case: each.p50 for each in run(load=decomp.Cases(0.5, 1, 3)).predictions}
    assert found == pytest.approx({"best": 1800, "average": 900, "worst": 300}, rel=2e-3)


def test_the_equivalent_load_is_distributed_as_earlier_missions_were():
    assert decomp.Steady.equivalent(1.0, 2.0, 3.0) == decomp.Steady(2.0, spread=1.0)


@pytest.mark.parametrize(("seconds", "mean"), [(30, 3.0), (60, 2.0), (np.inf, 1.6)])
def test_a_window_goes_by_its_own_seconds_alone(seconds, mean):
    (found,) = run([1.0] * 70 + [3.0] * 30, load=decomp.Window(seconds)).predictions
    assert found.p50 == pytest.approx(840 / mean, rel=0.01)


def test_the_default_load_is_unsure_of_the_average_and_not_of_each_second():
    loads = np.random.default_rng(0).normal(1, 0.3, 100)
    (default,), (window,) = (run(loads, load=load).predictions for load in (None, decomp.Window()))
    assert default.p95 - default.p05 == pytest.approx(2 * 1.645 * 900 * np.hypot(20 / 900, 0.032), rel=0.35)
    assert window.p95 - window.p05 > 5 * (default.p95 - default.p05)


def test_a_route_is_followed_leg_by_leg_and_its_chance_is_given():
    """At 100 s the first leg has 100 s left at 1. The second takes 200 s at 3.9, which leaves 20 +/- 20."""
    route = decomp.Route({"x": [0, 200, 200], "y": [0, 0, 400], "speed": [np.nan, 1, 2], "load": [np.nan, 1, 3.9]})
    exact = decomp.Route({"distance": [200, 400], "distance_std": [0, 0], "speed": [1, 2], "load": [1, 3.9]})
    (rough,), (found,) = (run(load=each).predictions for each in (route, exact))
    assert found.finishing == pytest.approx(norm.cdf(1), abs=0.01)
    assert found.p05 == pytest.approx(100 + (800 - 1.645 * 20) / 3.9, abs=1.5)
    assert 0.5 < rough.finishing < found.finishing - 0.1  # it does not know how long its legs really are


def test_a_route_learns_the_load_at_each_speed():
    speeds = np.tile([1.0, 2.0], 5)
    route = decomp.Route({"distance": [*(20 * speeds), 2000], "speed": [*speeds, 2.0]})
    (found,) = run(np.repeat(speeds**2 / 2, 20), load=route, every=200).predictions
    assert found.p50 == pytest.approx(750 / 2, rel=0.05)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"distance": [1.0]}, "needs the column speed"),
        ({"distance": [1.0, 2.0], "speed": [1.0, 0.0]}, "leg 2, speed must be above zero"),
        ({"distance": [0.0], "speed": [1.0]}, "goes nowhere"),
        ({"distance": [1.0, 1.0], "speed": [1.0, 1.0], "reached": [5.0, 3.0]}, "leg 2 is reached before"),
    ],
)
def test_a_bad_route_is_refused_with_its_leg(table, message):
    with pytest.raises(DecompError, match=message):
        decomp.Route(table)


@pytest.mark.parametrize("predictor", [MANY, decomp.SigmaPoints(), decomp.InverseForm()], ids=repr)
def test_the_chance_of_finishing_a_plan(predictor):
    plan = {"time": [0, 974], "u": [1.0, 1.0]}
    (by_plan,), (by_time,) = (run(predictor=predictor, **how).predictions for how in ({"future": plan}, {"until": 974}))
    assert by_plan.finishing == by_time.finishing == pytest.approx(norm.cdf(1.3), abs=0.01)


def test_reports_are_foreseen_for_the_plans_end():
    (found,) = run(future={"time": [0, 400], "u": [1.0, 1.0]}).arrival
    assert (found.time, found.name) == (400, "doubled")
    assert (found.mean, found.std) == pytest.approx((1200, 40), rel=0.03)


@pytest.mark.parametrize("confidence", [0.5, 0.95])
def test_the_highest_load_that_lasts(confidence):
    (found,) = run(lasting=decomp.Lasting(300, confidence)).predictions
    assert found.highest_load == pytest.approx(norm(900, 20).ppf(1 - confidence) / 300, rel=3e-3)


def test_the_warning_comes_between_predictions_and_once():
    result = run([1.0] * 500, display=decomp.Display(warn_at=750.5), predictor=decomp.SigmaPoints())
    assert [(each.kind, each.time) for each in result.warnings] == [("time left", 250)]


def test_the_display_averages_when_the_event_is_expected():
    loads = np.random.default_rng(0).uniform(0.5, 1.5, 40)
    found = run(loads, every=2, load=decomp.Window(2), display=decomp.Display(average=8)).predictions
    assert found[-1].displayed == pytest.approx(np.mean([each.time + each.p50 for each in found[-4:]]) - 40)


def test_ray_answers_the_same():
    options = {"load": decomp.Steady(1, 0.1), "lasting": decomp.Lasting(300), "predictor": decomp.InverseForm()}
    with decomp.RayActors(2) as engine:
        assert run(engine=engine, **options) == run(**options)


def test_copies_that_share_a_noisy_input_do_not_average_it_out():
    """Twelve stores are drained by one measured flow, so the first is empty when any one is."""
    part = Model(
        states={x: State(1000.0, spread=0.01, noise=0.0)},
        inputs=[u],
        equations={"drain": Eq(der(x), -u)},
        sensors={"y": Sensor(x, noise=1e6)},
        events={"empty": x <= 0},
    )
    model = Model(parts=[part.copy(n, {u: u}) for n in range(12)], inputs={u: decomp.Input(noise=0.5)})
    log = {"time": np.arange(101.0), "u": np.ones(101)} | {f"y_{n}": np.full(101, 1000.0) for n in range(12)}
    (found,) = decomp.run(model, log, predictor=MANY).predictions
    assert (found.mean, found.std) == pytest.approx((900, 0.5 * 100**0.5), abs=0.3)
