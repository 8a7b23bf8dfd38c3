"""The unscented filter, as built from a declared model, against the Kalman filter and against known truth."""

import numpy as np
import pytest
from scipy.linalg import block_diag, expm
from sympy import Eq, symbols

import decomp
from decomp import Input, Model, Sensor, State, der
from decomp.engines.worker import local_loader
from decomp.estimation.conditioning import Conditioner
from decomp.estimation.filter_set import build_filter
from submodels.filters.bank import Belief, Row, Samples, Track
from submodels.filters.ukf import track

u, a, b = symbols("u a b")
A, B, C, D = np.array([[-0.3, 1.0], [-0.5, -0.2]]), np.array([0.4, 1.0]), np.array([1.0, 0.0]), 0.7
INPUT_NOISE, SENSOR_NOISE = 0.5, 0.2
Q = np.array([[4.0, 2.5], [2.5, 3.0]])


def oscillator(scale=1.0, process_noise=0.1, input_noise=INPUT_NOISE):
    """The hidden state `b` is in units of `1 / scale`."""
    return Model(
        states={
            a: State(1.0, spread=2.0, noise=process_noise),
            b: State(-scale, spread=3 * scale, noise=process_noise * scale),
        },
        inputs={u: Input(noise=input_noise)},
        equations={
            "a": Eq(der(a), -0.3 * a + b / scale + 0.4 * u),
            "b": Eq(der(b) / scale, -0.5 * a - 0.2 * b / scale + u),
        },
        sensors={"y": Sensor(a + D * u, noise=SENSOR_NOISE)},
    )


def filter_of(model):
    (driving,), (sensor,) = model.inputs, model.sensors
    return build_filter(model, f"{sensor}*", {driving: 0, sensor: 1})


def samples_of(times, inputs, readings, input_noise=INPUT_NOISE):
    table = np.column_stack([inputs, readings])
    variances = np.full(table.shape, input_noise**2)
    steps, weights = np.diff(times, prepend=times[0]), np.ones(len(times))
    return Samples(
        times,
        steps,
        weights,
        table,
        np.nan_to_num(table),
        variances,
        np.zeros_like(table),
        Row.LOGGED.repeated(len(times)),
    )


def random_samples(rows, seed=0):
    random = np.random.default_rng(seed)
    readings = np.where(random.random(rows) < 0.2, np.nan, random.normal(0, 3, rows))
    return samples_of(np.cumsum(random.uniform(0.05, 1.0, rows)), random.normal(size=rows), readings)


def transition(step):
    return expm(step * np.block([[A, B[:, None]], [np.zeros((1, 3))]]))


def kalman(samples, process_noise):
    """The textbook filter, on the states and the true input. Also each row's expected reading and its spread."""
    mean, covariance, output, rows = np.array([1.0, -1.0, 0.0]), np.diag([4.0, 9.0, 0.0]), np.append(C, D), []
    for step, (drive, reading) in zip(samples.steps, samples.readings, strict=True):
        moved = transition(step)[:2]
        mean = np.append(moved @ mean, drive)
        covariance = block_diag(moved @ covariance @ moved.T + process_noise * step, INPUT_NOISE**2)
        variance = output @ covariance @ output + SENSOR_NOISE**2
        rows.append([output @ mean, np.sqrt(variance)])
        if not np.isnan(reading):
            gain = covariance @ output / variance
            mean, covariance = mean + gain * (reading - output @ mean), covariance - np.outer(gain, gain) * variance
    return mean, covariance, np.array(rows)


@pytest.mark.parametrize("scale", [1.0, 1e-9, 1e9])
def test_it_is_the_kalman_filter_on_a_linear_model_in_any_units(scale):
    """With large correlated process noise, a noisy input that also feeds through, uneven steps and missing readings."""
    built, samples, units = filter_of(oscillator(scale)), random_samples(300), np.array([1.0, scale, 1.0])
    bank = built.lane._replace(process_noise=(Q * np.outer(units[:2], units[:2]))[None])
    belief, result = track(local_loader(), bank, built.start, samples)
    mean, covariance, rows = kalman(samples, Q)
    np.testing.assert_allclose(np.hstack([result.expected, result.spread]), rows, atol=1e-9)
    np.testing.assert_allclose(belief.mean[0] / units, mean, atol=1e-9)
    np.testing.assert_allclose(belief.covariance[0] / np.outer(units, units), covariance, atol=1e-9)
    np.testing.assert_array_equal(np.isnan(result.innovation[:, 0]), np.isnan(samples.readings[:, 1]))


@pytest.mark.parametrize("process_noise", [0.1, 0.0])
def test_after_a_million_steps_it_is_still_the_kalman_filter(process_noise):
    """The filter forgets, so the reference needs only the last rows."""
    built, samples = filter_of(oscillator(process_noise=process_noise)), random_samples(1_000_000)
    belief, result = track(local_loader(), built.lane, built.start, samples)
    mean, covariance, _ = kalman(samples.part(-500), process_noise**2 * np.eye(2))
    assert np.isfinite(result.spread).all()
    np.testing.assert_allclose(belief.mean[0], mean, atol=1e-9)
    np.testing.assert_allclose(belief.covariance[0], covariance, atol=1e-9)


def test_uncertainty_grows_alike_at_1_hz_and_10_hz():
    model = Model(
        states={a: State(0.0, spread=1.0, noise=0.3)},
        inputs=[u],
        equations={"store": Eq(der(a), u)},
        sensors={"y": Sensor(a, noise=1.0)},
    )
    built = filter_of(model)
    for rows in (101, 1001):
        samples = samples_of(np.linspace(0, 100, rows), np.full(rows, 2.0), np.full(rows, np.nan), 0.0)
        belief, _ = track(local_loader(), built.lane, built.start, samples)
        assert (belief.mean[0, 0], belief.covariance[0, 0, 0]) == pytest.approx((200, 1 + 0.3**2 * 100))


def test_the_hidden_state_is_tracked_and_its_interval_holds_the_truth():
    built, random, moved, errors, spreads = filter_of(oscillator()), np.random.default_rng(3), transition(1.0), [], []
    truth, belief, drives = np.array([2.0, 3.0]), built.start, random.normal(0, 2, 3000)
    noise = random.normal(size=(2, 3000)) * [[INPUT_NOISE], [SENSOR_NOISE]]
    course = [truth := moved[:2] @ [*truth, drive] + random.normal(0, 0.1, 2) for drive in [0.0, *drives[:-1]]]
    samples = samples_of(np.arange(3000.0), drives + noise[0], np.array(course) @ C + D * drives + noise[1])
    for stop in range(5, 3001, 5):
        belief, _ = track(local_loader(), built.lane, belief, samples.part(stop - 5, stop))
        errors.append(belief.mean[0, 1] - course[stop - 1][1])
        spreads.append(np.sqrt(belief.covariance[0, 1, 1]))
    assert np.std(errors) < 0.25 * np.std(np.array(course)[:, 1])
    assert np.mean(np.abs(errors) < 1.645 * np.array(spreads)) == pytest.approx(0.9, abs=0.04)


def test_neither_blocks_nor_other_lanes_change_a_lane():
    built, samples, lanes = filter_of(oscillator()), random_samples(100), np.zeros(11, int)
    alone, expected = track(local_loader(), built.lane, built.start, samples)
    belief, pieces = built.start.lanes(lanes), []
    belief.mean[:9] = np.array([np.nan, np.inf, 1e200] * 3)[:, None]
    for start, stop in [(0, 1), (1, 38), (38, 100)]:
        belief, piece = track(local_loader(), built.lane.lanes(lanes), belief, samples.part(start, stop))
        pieces.append(np.array(piece)[:, :, 9])
    np.testing.assert_array_equal(np.hstack(pieces), np.array(expected)[:, :, 0])
    for field in Belief._fields:
        np.testing.assert_array_equal(getattr(belief, field)[9], getattr(alone, field)[0])


def followed_cell(times, current):
    cell = decomp.load("cell")
    log = decomp.simulate(cell, {"time": times, "i": current}, until_event=False)
    built = filter_of(cell)
    samples, _ = Conditioner(np.full(2, 0.005), np.zeros(2)).condition(times, log.select("i", "V").to_numpy())
    belief, result = track(local_loader(), built.lane, built.start, samples)
    return (
        dict(zip(built.variables, belief.mean[0], strict=True)),
        belief.covariance[0],
        Track(*(field[~samples.fresh_starts] for field in result)),
    )


@pytest.mark.parametrize(
    "currents", [[2, 2, 2, 2, 2], [2, 2, 2, 2, -2], [0, 0, 0, 0, 0], [2, 0, -2, 0, 2], [-1, -1, 0, 0, 0]], ids=str
)
def test_a_cell_is_followed_past_empty_at_rest_and_on_charge(currents):
    means, covariance, result = followed_cell(np.arange(5500.0), np.repeat(currents, 1100).astype(float))
    assert np.isfinite([*means.values(), *np.ravel(result)]).all()
    spread = np.sqrt(np.diag(covariance))
    assert np.linalg.eigvalsh(covariance / np.outer(spread, spread)).min() > -1e-9
    assert np.median(np.abs(result.innovation)) < 1


def test_a_cells_charge_is_known_as_well_at_1_hz_as_at_10_hz():
    """Half a discharge says little of the capacity, so the charge that is left stays uncertain at any rate."""
    spreads = []
    for rows in (2001, 20_001):
        means, covariance, _ = followed_cell(np.linspace(0, 2000, rows), np.full(rows, 2.0))
        total = np.isin(list(means), ["q_sn", "q_bn"])
        spreads.append(np.sqrt(total @ covariance @ total))
        assert means["q_sn"] + means["q_bn"] == pytest.approx(0.6 * 13200 - 2 * 2000, abs=spreads[-1])
    assert spreads[0] == pytest.approx(spreads[1], rel=0.05)
