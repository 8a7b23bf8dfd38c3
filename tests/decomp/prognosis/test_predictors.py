"""Predictions through `decomp.run`, against closed forms."""

import numpy as np
import pytest
from scipy.stats import norm
from sympy import Eq, symbols

import decomp
from benchmarks.papers import prediction_uncertainty as paper
from decomp import Model, Parameter, Sensor, State, der

u, x, goal = symbols("u x goal")
PREDICTORS = [decomp.MonteCarlo(2000), decomp.SigmaPoints(), decomp.InverseForm()]
each_predictor = pytest.mark.parametrize("predictor", PREDICTORS, ids=repr)


def predicted(rate, event, predictor, spread=5.0, drawn=1.0, start=0.0, parameters=None, noise=0.0, **options):
    """At 10 s, from x = 100. The sensor is so poor that the belief keeps its declared spread."""
    model = Model(
        states={x: State(100.0, spread=spread, noise=noise)},
        parameters=parameters or {},
        inputs=[u],
        equations={"rate": Eq(der(x), rate)},
        sensors={"y": Sensor(x, noise=1e6)},
        events={"end": event},
    )
    log = {"time": start + np.arange(11.0), "u": np.full(11, drawn), "y": np.full(11, 100.0)}
    (prediction,) = decomp.run(model, log, every=10, predictor=predictor, **options).predictions
    return prediction


@each_predictor
@pytest.mark.parametrize(("load", "start"), [(1.0, 0.0), (1e-3, 0.0), (1.0, 1.7e9)])
def test_a_steady_drain_gives_the_normal_distribution(predictor, load, start):
    found, truth = predicted(-u, x <= 0, predictor, drawn=load, start=start), norm(100 / load - 10, 5 / load)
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
    ("predictor", "error"), [(decomp.MonteCarlo(2000), 0.002), (decomp.SigmaPoints(), 0.01)], ids=repr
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
    simulate = lambda points: 1000 + points @ slopes  # noqa: E731
    outcomes = predictor.outcomes(simulate(predictor.points(dimensions, np.random.default_rng(0))), simulate)
    assert (outcomes.mean(), outcomes.std()) == pytest.approx((1000, np.linalg.norm(slopes)), rel=0.04)


@each_predictor
def test_a_gaussian_load_and_state_give_the_closed_form(predictor):
    """x - u t is normal, so the time left at the score z solves (x - u t)^2 = z^2 (25 + (0.05 t)^2)."""
    found = predicted(-u, x <= 0, predictor, drawn=0.0, load=decomp.Steady(1.0, spread=0.05))
    z = norm.ppf(0.95)
    low, high = sorted(np.roots([1 - (0.05 * z) ** 2, -200, 100**2 - 25 * z**2]))
    assert [found.p05, found.p50, found.p95] == pytest.approx([low, 100, high], rel=4e-3)


@each_predictor
def test_process_noise_spreads_the_time_as_in_brownian_motion(predictor):
    found = predicted(-u, x <= 0, predictor, spread=0.0, drawn=0.1, noise=0.1)
    assert (found.p50, found.std) == pytest.approx((990, 0.1 * 1000**0.5 / 0.1), rel=0.02)


def test_the_noise_of_a_lag_levels_off():
    """It decays to 0 with a time constant of 10 s, where its deviation is 0.5 root(10 / 2)."""
    found = predicted(u - x / 10, x <= -1, decomp.MonteCarlo(4000), spread=0.0, drawn=0.0, noise=0.5)
    assert found.probability == pytest.approx(norm.cdf(-1 / (0.5 * 5**0.5)), abs=0.02)


def test_inverse_form_finds_the_tails_of_a_skewed_case():
    """Against a million samples of the closed form. The time left is 500 log(x / 20) / u."""
    random, load = np.random.default_rng(0), decomp.Steady(1.0, spread=0.2)
    times = 500 * np.log(random.normal(100, 10, 10**6) / 20) / random.normal(1, 0.2, 10**6)
    predictor = decomp.InverseForm([0.01, 0.75])
    found = predicted(-u * x / 500, x <= 20, predictor, spread=10.0, drawn=0.0, load=load)
    assert found.p95 - found.p50 > 1.7 * (found.p50 - found.p05)
    assert [found.p05, found.p95] == pytest.approx(np.quantile(times, [0.05, 0.95]), rel=0.01)
    assert found.quantiles == pytest.approx({f"{p:g}": np.quantile(times, p) for p in (0.01, 0.75)}, rel=0.01)


@pytest.mark.parametrize(("waypoints", "points"), [(False, 9), (True, 207)])
def test_the_unscented_transform_takes_as_many_points_as_in_the_paper(waypoints, points):
    counts = []

    class Counted(decomp.SigmaPoints):
        def outcomes(self, times, simulate):
            counts.append(len(times))
            return super().outcomes(times, simulate)

    cell, speeds = paper.paper_cell(), (0.3, 0.4, 0.5, 0.6, 0.7)
    driven = paper.mission(0, speeds)
    load = paper.route(driven, speeds) if waypoints else decomp.Window(500)
    decomp.run(cell, decomp.simulate(cell, driven.plan).head(51), every=50, load=load, predictor=Counted())
    assert counts[0] == points


def test_monte_carlo_is_seeded_and_sobol_points_beat_random_ones():
    def medians(sampling):
        wide = {"parameters": {goal: Parameter(20.0, spread=4.0)}}
        return [predicted(-u, x <= goal, decomp.MonteCarlo(64, sampling), seed=n, **wide).p50 for n in range(12)]

    sobol = medians("sobol")
    assert sobol == medians("sobol")
    assert 0 < np.std(sobol) < 0.7 * np.std(medians("random"))
