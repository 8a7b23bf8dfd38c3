"""What the particle filter must do beyond the contract: keep shapes, and not collapse."""

import numpy as np
import pytest
from scipy.stats import norm, wasserstein_distance
from sympy import Eq, sqrt, symbols

import decomp
from decomp import Model, Parameter, Sensor, State, der
from decomp.engines.engine import InProcess
from decomp.engines.worker import local_loader
from decomp.estimation.columns import conditioner_for
from decomp.estimation.filters.built_in import Particles
from decomp.estimation.sampling import sampled
from decomp.estimation.tracker import Tracker
from submodels.filters.resampling import parents
from tests.decomp.estimation.filters.test_built_in import started
from tests.decomp.estimation.test_filters import samples_of

u, a, k = symbols("u a k")


def test_offspring_counts_match_the_weights():
    weights = np.random.default_rng(0).dirichlet(np.full(50, 0.3)) * (np.arange(50) % 7 > 0)  # zero at both ends too
    weights /= weights.sum()
    counts = np.array([np.bincount(parents(weights, at), minlength=50) for at in (np.arange(1000) + 0.5) / 1000])
    assert np.abs(counts - 50 * weights).max() < 1
    np.testing.assert_allclose(counts.mean(axis=0), 50 * weights, atol=2e-3)


def still(measures):
    return Model(
        states={a: State(0.3, spread=1.0, noise=0.0)},
        inputs=[u],
        equations={"still": Eq(der(a), u)},
        sensors={"y": Sensor(measures, noise=0.5)},
    )


def test_a_posterior_with_two_modes_is_that_of_a_grid_and_reaches_the_predictors():
    model, readings, grid = still(a**2), np.array([1.2, 0.7, 1.4, 0.9]), np.linspace(-4, 4, 2001)
    density = norm.pdf(grid, 0.3) * norm.pdf(readings[:, None], grid**2, 0.5).prod(axis=0)
    tracker = Tracker(model, [], InProcess(), 1e-7, Particles(10_000))
    tracker.receive(conditioner_for(model).condition(np.arange(4.0), np.column_stack([np.zeros(4), readings]))[0])
    tracker.advance(tracker.stretch(tracker.history.received))
    (particle_set,), points = tracker.history.now.estimate.beliefs, norm.ppf((np.arange(1000) + 0.5) / 1000)
    gaussian = particle_set.mean[0, 0] + np.sqrt(particle_set.covariance[0, 0, 0]) * points
    mapped = sampled(model, [], tracker.history.now, ["a"], points[:, None])[:, 0]
    assert wasserstein_distance(gaussian, grid, v_weights=density) > 0.3
    assert wasserstein_distance(particle_set.particles[0, 0], grid, particle_set.weights[0], density) < 0.04
    assert wasserstein_distance(mapped, grid, v_weights=density) < 0.15
    assert (np.diff(mapped) > 0).all()
    assert (mapped.mean(), mapped.std()) == pytest.approx((gaussian.mean(), gaussian.std()), abs=0.01)


def test_particles_that_cannot_be_computed_are_left_behind():
    method, samples = Particles(), samples_of(np.arange(50.0), np.zeros(50), np.full(50, 1.0), 0.0)
    particle_set, result = method.track(local_loader(), *started(still(sqrt(a)), method), samples)
    assert np.isfinite(result).all()
    assert particle_set.mean[0, 0] == pytest.approx(1.0, abs=0.1)


def test_constant_parameters_keep_their_spread_through_hundreds_of_resamplings():
    """Only their sum is seen, and that hardly, beside a state that wanders."""
    constants = symbols("k_1:6")
    model = Model(
        states={a: State(0.0, spread=1.0, noise=0.5)},
        parameters={each: Parameter(0.0, spread=1.0) for each in constants},
        inputs=[u],
        equations={"walk": Eq(der(a), u)},
        sensors={"y": Sensor(a + 1e-3 * sum(constants), noise=1.0)},
    )
    random, method = np.random.default_rng(0), Particles()
    readings = np.cumsum(random.normal(0, 0.5, 2000)) + random.normal(size=2000)
    samples = samples_of(np.arange(2000.0), np.zeros(2000), readings, 0.0)
    particle_set, _ = method.track(local_loader(), *started(model, method), samples)
    assert np.sqrt(np.linalg.eigvalsh(particle_set.covariance[0, 1:6, 1:6])) == pytest.approx(np.ones(5), abs=0.35)
    assert len(np.unique(particle_set.particles[0, 1])) == 1000


def test_after_a_pause_the_charge_is_found_afresh():
    rest = {"time": np.arange(60.0), "i": np.zeros(60)}
    before, after = (decomp.simulate(decomp.load("cell", SOC_0=charge), rest)["V"] for charge in (0.2, 0.9))
    log = {"time": np.append(rest["time"], 5000 + rest["time"]), "i": np.zeros(120), "V": np.append(before, after)}
    result = decomp.run("cell", log, every=1e6, filter=Particles())
    assert result.alarms == []
    assert {each.name: each.mean for each in result.final}["SOC"] == pytest.approx(0.9, abs=0.03)


def test_a_stuck_sensor_changes_the_submodels_and_the_particles_follow():
    b = symbols("b")
    model = Model(
        states={a: State(0.0, spread=0.1, noise=0.01), b: State(0.0, spread=0.1, noise=0.01)},
        inputs=[u],
        equations={"a": Eq(10 * der(a), u - a), "b": Eq(5 * der(b), a - b)},
        sensors={"first": Sensor(a, noise=0.02, faults=["stuck"]), "second": Sensor(b, noise=0.02)},
    )
    inputs = {"time": np.arange(400.0), "u": np.repeat([1.0, 0.0, 2.0, 1.0], 100)}
    result = decomp.run(model, decomp.simulate(model, inputs, faults=[("first_stuck", 0.5, 180.0)]), filter=Particles())
    assert [fault.name for fault in result.faults] == ["first_stuck"]
    assert {each.name: each.mean for each in result.final} == pytest.approx({"a": 1.0, "b": 1.0}, abs=0.1)


@pytest.mark.parametrize("count", [0, 99, 100_001, 1000.0, "1000", True])
def test_a_bad_count_is_refused(count):
    with pytest.raises(decomp.DecompError, match="from 100 to 100000"):
        Particles(count)


def test_more_particles_than_memory_allows_are_refused():
    model = decomp.load("rover-eps", series=9, parallel=1)
    log = decomp.simulate(model, {"time": np.arange(5.0), "i_L": np.ones(5)})
    with pytest.raises(decomp.DecompError, match="Use fewer particles"):
        decomp.run(model, log, filter=Particles(100_000))
