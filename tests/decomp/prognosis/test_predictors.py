"""Predictions through `decomp.run`, against closed forms."""

import numpy as np
import pytest
from scipy.stats import norm
from sympy import Eq, symbols

import decomp
from decomp import Model, Parameter, Sensor, State, der

u, x, goal = symbols("u x goal")
each_predictor = pytest.mark.parametrize("predictor", [decomp.MonteCarlo(2000), decomp.SigmaPoints()], ids=repr)


def predicted(rate, event, predictor, spread=5.0, load=1.0, start=0.0, parameters=None, **options):
    """At 10 s, from x = 100. The sensor is so poor that the belief keeps its declared spread."""
    model = Model(
        states={x: State(100.0, spread=spread, noise=0.0)},
        parameters=parameters or {},
        inputs=[u],
        equations={"rate": Eq(der(x), rate)},
        sensors={"y": Sensor(x, noise=1e6)},
        events={"end": event},
    )
    log = {"time": start + np.arange(11.0), "u": np.full(11, load), "y": np.full(11, 100.0)}
    (prediction,) = decomp.run(model, log, every=10, predictor=predictor, **options).predictions
    return prediction


@each_predictor
@pytest.mark.parametrize(("load", "start"), [(1.0, 0.0), (1e-3, 0.0), (1.0, 1.7e9)])
def test_a_steady_drain_gives_the_normal_distribution(predictor, load, start):
    found, truth = predicted(-u, x <= 0, predictor, load=load, start=start), norm(100 / load - 10, 5 / load)
    assert (found.mean, found.std, found.probability) == pytest.approx((truth.mean(), truth.std(), 1), rel=5e-3)
    assert [found.p05, found.p50, found.p95] == pytest.approx(truth.ppf([0.05, 0.5, 0.95]), rel=3e-3)


@each_predictor
def test_a_decay_crosses_where_the_logarithm_says(predictor):
    found = predicted(-u * x / 500, x <= 20, predictor)
    expected = 500 * np.log(norm(100, 5).ppf([0.05, 0.5, 0.95]) / 20) - 10
    assert [found.p05, found.p50, found.p95] == pytest.approx(expected, rel=3e-3)


@each_predictor
def test_an_uncertain_threshold_adds_its_variance(predictor):
    found = predicted(-u, x <= goal, predictor, spread=3.0, parameters={goal: Parameter(20.0, spread=4.0)})
    assert (found.mean, found.std) == pytest.approx((70, 5), rel=0.03)


@each_predictor
def test_a_plan_overrides_the_past_from_its_first_row(predictor):
    plan = {"time": [30.5, 50.5, 1050.5], "u": [2.0, 0.0, 0.5]}
    found = predicted(-u, x <= 0, predictor, spread=0.0, future=plan)
    assert (found.p50, found.std) == pytest.approx((1040.5 + (100 - 30.5 - 40) / 0.5, 0), abs=1e-6)


@each_predictor
def test_the_earliest_local_event_counts(predictor):
    found = predicted(-u, (x <= 0) | (u > 5), predictor, spread=0.0, future={"time": [0, 40], "u": [1, 6]})
    assert found.p50 == pytest.approx(30, abs=1)


@each_predictor
def test_an_event_that_holds_already_has_no_time_left(predictor):
    found = predicted(-u, x <= 500, predictor)
    assert (found.mean, found.p95, found.probability) == (0, 0, 1)


@each_predictor
def test_an_event_that_is_never_reached_lies_beyond_the_horizon(predictor):
    found = predicted(u - x / 100, x <= 0, predictor)
    assert (found.mean, found.std, found.p05, found.p50, found.p95, found.probability) == (None,) * 5 + (0,)


@pytest.mark.parametrize(
    ("predictor", "error"), [(decomp.MonteCarlo(2000), 0.002), (decomp.SigmaPoints(), 0.1)], ids=repr
)
def test_an_event_that_may_be_reached_has_its_probability(predictor, error):
    """The plan takes 96 and then stops."""
    found = predicted(-u, x <= 0, predictor, future={"time": [0, 96], "u": [1, 0]})
    assert found.probability == pytest.approx(norm(100, 5).cdf(96), abs=error)
    assert found.p05 == pytest.approx(norm(90, 5).ppf(0.05), rel=0.01)
    assert (found.mean, found.p50, found.p95) == (None, None, None)


@each_predictor
@pytest.mark.parametrize("dimensions", [1, 2, 3, 40])
def test_the_outcomes_of_a_linear_function_have_its_moments(predictor, dimensions):
    slopes = np.linspace(1, 2, dimensions)
    outcomes = predictor.outcomes(1000 + predictor.points(dimensions, np.random.default_rng(0)) @ slopes)
    assert (outcomes.mean(), outcomes.std()) == pytest.approx((1000, np.linalg.norm(slopes)), rel=0.04)
