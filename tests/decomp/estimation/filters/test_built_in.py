"""The contract that every filter keeps, against the Kalman filter and against known truth."""

import numpy as np
import pytest
from sympy import Eq, symbols

import decomp
from decomp import Input, Model, Parameter, Sensor, State, der
from decomp.engines.ray_actors import RayActors
from decomp.engines.worker import local_loader
from decomp.estimation.columns import conditioner_for
from decomp.estimation.filter_set import FilterSet, filters_of
from decomp.estimation.filters.built_in import Particles, Unscented
from rover_eps import ROVER
from tests.decomp.estimation.test_filters import (
    INPUT_NOISE,
    SENSOR_NOISE,
    C,
    D,
    Q,
    filter_of,
    kalman,
    oscillator,
    samples_of,
    transition,
)

u, a, b, k = symbols("u a b k")
each_method = pytest.mark.parametrize("method", [Unscented(), Particles()], ids=["unscented", "particle"])


def started(model, method, seed=0):
    filters = FilterSet([filter_of(model)], {}, method, seed)
    return filters.banks[0], filters.first_beliefs()[0]


def oscillation(steps, process_noise, missing=0.0):
    """Simulated samples of the oscillator, and its true states."""
    random, truth, course = np.random.default_rng(3), np.array([2.0, 3.0]), []
    drives = random.normal(0, 2, len(steps))
    for step, drive in zip(steps, [0.0, *drives[:-1]], strict=True):
        noise = random.multivariate_normal([0, 0], process_noise * step)
        course.append(truth := transition(step)[:2] @ [*truth, drive] + noise)
    readings = np.array(course) @ C + D * drives + random.normal(0, SENSOR_NOISE, len(steps))
    readings[random.random(len(steps)) < missing] = np.nan
    return samples_of(np.cumsum(steps), drives + random.normal(0, INPUT_NOISE, len(steps)), readings), np.array(course)


@pytest.mark.parametrize("scale", [1.0, 1e-9, 1e9])
@pytest.mark.parametrize("method", [Unscented(), Particles(10_000)], ids=["unscented", "particle"])
def test_it_is_the_kalman_filter_on_a_linear_model_in_any_units(method, scale):
    """With large correlated process noise, a noisy input that also feeds through, uneven steps and missing readings."""
    samples, _ = oscillation(np.append(0, np.random.default_rng(0).uniform(0.05, 1, 150)), Q, missing=0.2)
    (bank, start), units = started(oscillator(scale), method), np.array([1.0, scale, 1.0])
    bank = bank._replace(process_noise=(Q * np.outer(units[:2], units[:2]))[None])
    belief, result = method.track(local_loader(), bank, start, samples)
    mean, covariance, rows = kalman(samples, Q)
    (expected, spread), spreads = rows.T, np.sqrt(np.diag(covariance))
    assert np.sqrt(np.mean(((result.expected[:, 0] - expected) / spread) ** 2)) < 0.05
    np.testing.assert_allclose(result.spread[:, 0], spread, rtol=0.1)
    np.testing.assert_allclose((belief.mean[0] / units - mean) / spreads, 0, atol=0.1)
    error = belief.covariance[0] / np.outer(units, units) - covariance
    np.testing.assert_allclose(error / np.outer(spreads, spreads), 0, atol=0.1)
    np.testing.assert_array_equal(np.isnan(result.innovation[:, 0]), np.isnan(samples.readings[:, 1]))


@each_method
def test_the_hidden_state_is_tracked_and_its_interval_holds_the_truth(method):
    samples, course = oscillation(np.append(0, np.ones(1999)), 0.1**2 * np.eye(2))
    (bank, belief), errors, spreads = started(oscillator(), method), [], []
    for stop in range(5, 2001, 5):
        belief, _ = method.track(local_loader(), bank, belief, samples.part(stop - 5, stop))
        errors.append(belief.mean[0, 1] - course[stop - 1, 1])
        spreads.append(np.sqrt(belief.covariance[0, 1, 1]))
    assert np.std(errors) < 0.25 * np.std(course[:, 1])
    assert np.mean(np.abs(errors) < 1.645 * np.array(spreads)) == pytest.approx(0.9, abs=0.04)


@each_method
@pytest.mark.parametrize("rows", [101, 1001])
def test_uncertainty_grows_alike_at_1_hz_and_10_hz(method, rows):
    model = Model(
        states={a: State(0.0, spread=1.0, noise=0.3)},
        inputs=[u],
        equations={"store": Eq(der(a), u)},
        sensors={"y": Sensor(a, noise=1.0)},
    )
    samples = samples_of(np.linspace(0, 100, rows), np.full(rows, 2.0), np.full(rows, np.nan), 0.0)
    belief, _ = method.track(local_loader(), *started(model, method), samples)
    assert belief.mean[0, 0] == pytest.approx(200, abs=0.3)  # three standard errors of 1,000 particles
    assert belief.covariance[0, 0, 0] == pytest.approx(1 + 0.3**2 * 100, rel=0.14)


@each_method
def test_neither_blocks_nor_other_lanes_change_a_lane(method):
    (bank, start), (samples, _) = started(oscillator(), method), oscillation(np.ones(100), Q / 100, missing=0.2)
    alone, expected = method.track(local_loader(), bank, start, samples)
    lanes, pieces = np.zeros(3, int), []
    bank, belief = bank.lanes(lanes), start.lanes(lanes)
    bank.sensor_noise[:2] = np.nan, 1e-9
    for first, stop in [(0, 1), (1, 38), (38, 100)]:
        belief, piece = method.track(local_loader(), bank, belief, samples.part(first, stop))
        pieces.append(piece.innovation[:, -1])
    np.testing.assert_array_equal(np.concatenate(pieces), expected.innovation[:, 0])
    for field, wanted in zip(belief.lanes([-1]), alone, strict=True):
        assert field.dtype != object
        np.testing.assert_array_equal(field, wanted)


@each_method
def test_the_search_of_a_wide_prior_is_the_same_in_any_company(method):
    model = decomp.load("pack", series=19)
    filters = FilterSet(filters_of(model, ()), {}, method)
    (bank,), (start,) = filters.banks, filters.first_beliefs()
    row = np.append(1.0, np.linspace(3.6, 4.1, 19))[None]
    samples, _ = conditioner_for(model).condition(np.zeros(1), row)
    together, _ = method.track(local_loader(), bank, start, samples.part(0, 1))
    assert len(np.unique(together.mean, axis=0)) == 19
    for lane in range(19):
        alone, _ = method.track(local_loader(), bank.lanes([lane]), start.lanes([lane]), samples.part(0, 1))
        np.testing.assert_array_equal(alone.mean[0], together.mean[lane])


def leaky_store(**leak):
    return Model(
        states={a: State(0.0, spread=0.1, noise=0.01)},
        parameters={k: Parameter(0.1, bounds=(1e-3, 1.0), **leak)},
        inputs={u: Input()},
        equations={"store": Eq(der(a), u - k * a)},
        sensors={"y": Sensor(a, noise=0.05)},
    )


@each_method
def test_a_drifting_parameter_is_followed(method):
    random, times = np.random.default_rng(1), np.arange(1500.0)
    leaks, drives, levels = np.linspace(0.1, 0.2, 1500), np.repeat(random.uniform(0.5, 1.5, 50), 30), [0.0]
    for leak, drive in zip(leaks[:-1], drives, strict=False):
        levels.append(drive / leak + (levels[-1] - drive / leak) * np.exp(-leak))
    samples = samples_of(times, drives, levels + random.normal(0, 0.05, 1500), 0.0)
    bank, belief = started(leaky_store(spread=0.02, noise=5e-4), method)
    for stop in range(300, 1501, 300):
        belief, _ = method.track(local_loader(), bank, belief, samples.part(stop - 300, stop))
        assert belief.mean[0, 1] == pytest.approx(leaks[stop - 1], rel=0.02)


@each_method
def test_each_sensor_counts_where_the_other_has_gaps(method):
    model = Model(
        states={a: State(0.0, spread=0.1, noise=0.01), b: State(0.0, spread=0.1, noise=0.01)},
        inputs=[u],
        equations={"a": Eq(10 * der(a), u - a), "b": Eq(5 * der(b), a - b)},
        sensors={"first": Sensor(a, noise=0.02), "second": Sensor(b, noise=0.02, faults=["bias"])},
    )
    inputs = {"time": np.arange(400.0), "u": np.repeat([1.0, 0.0, 2.0, 1.0], 100)}
    log = {name: np.array(column) for name, column in decomp.simulate(model, inputs, seed=2).to_dict().items()}
    log["first"][1::2] = log["second"][::2] = np.nan
    assert decomp.run(model, log, filter=method).alarms == []
    log["second"][250:] += 0.3
    (fault,) = decomp.run(model, log, filter=method).faults
    assert (fault.name, fault.estimate) == ("second_bias", pytest.approx(0.3, rel=0.1))


@each_method
@pytest.mark.parametrize(
    ("system", "options"),
    [("cell", {}), ("pack", {"series": 2}), ("rover-eps", {"series": 2, "parallel": 1, "i_B_noise": 0.03})],
)
def test_each_battery_is_found_in_its_wide_prior_and_predicted(method, system, options):
    model, truth = (decomp.load(system, V_EOD=3.2, **options, **start) for start in ({}, {"SOC_0": 0.35}))
    plan = {"time": np.arange(2000.0), next(iter(model.inputs)): np.append(np.zeros(5), np.full(1995, 2.5))}
    covered = 0
    for seed in range(5):
        log = decomp.simulate(truth, plan, seed=seed)
        result = decomp.run(model, log[:301], future=plan, every=300, filter=method)
        assert result.alarms == []
        covered += result.predictions[0].p05 < log["time"][-1] - 300 < result.predictions[0].p95
    assert covered >= 3  # 90 % intervals do that 99 times in 100


@each_method
def test_the_whole_rover_names_a_motors_fault(method):
    model = decomp.load("rover", series=12, parallel=1)
    log = decomp.simulate(model, ROVER.inputs(model, 0), faults=[("b_FL", 1.5e-3, 100.0)])[:200]
    faults = decomp.run(model, log, every=1e6, filter=method).faults
    assert {fault.name: fault.estimate for fault in faults} == pytest.approx({"b_FL": 1.5e-3}, rel=0.05)


def test_ray_gives_what_one_process_does_and_the_seed_matters():
    model = decomp.load("rover-eps", series=9, parallel=1)  # more cells than one worker's share
    inputs = {"time": np.arange(200.0), "i_L": np.full(200, 2.0)}
    log, method = decomp.simulate(model, inputs, faults=[("V_9_bias", 0.1, 150.0)]), Particles(200)
    alone = decomp.run(model, log, filter=method)
    assert [fault.name for fault in alone.faults] == ["V_9_bias"]
    assert decomp.run(model, log, filter=method, seed=1).final != alone.final
    with RayActors(2) as engine:
        assert decomp.run(model, log, filter=method, engine=engine) == alone
