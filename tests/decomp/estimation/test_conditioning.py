import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decomp.estimation.conditioning import Conditioner


def conditioned(times, readings, cuts=()):
    conditioner = Conditioner(np.full(readings.shape[1], 0.1), np.full(readings.shape[1], 7.0))
    pieces = [
        conditioner.condition(*block) for block in zip(np.split(times, cuts), np.split(readings, cuts), strict=True)
    ]
    samples = pieces[0][0]
    for later, _ in pieces[1:]:
        samples = samples.joined(later)
    return samples, [gap for _, gaps in pieces for gap in gaps]


def ragged_log(seed):
    random = np.random.default_rng(seed)
    times = np.cumsum(random.choice([1.0, 1.1, 2.0, 90.0], 60, p=[0.6, 0.25, 0.08, 0.07]))
    return times, np.where(random.random((60, 3)) < [0.0, 0.3, 0.9], np.nan, random.normal(size=(60, 3)))


@given(st.integers(0, 1000), st.sets(st.integers(1, 59)) | st.just(range(1, 60)))
def test_any_cut_into_blocks_gives_identical_samples(seed, cuts):
    (whole, gaps), (cut, cut_gaps) = conditioned(*ragged_log(seed)), conditioned(*ragged_log(seed), sorted(cuts))
    assert cut_gaps == gaps
    for actual, expected in zip(cut, whole, strict=True):
        np.testing.assert_array_equal(actual, expected)


@given(st.integers(0, 1000))
def test_time_is_all_accounted_for_and_each_reading_counts_once(seed):
    times, readings = ragged_log(seed)
    samples, _ = conditioned(times, readings)
    np.testing.assert_allclose(times[0] + np.cumsum(samples.steps), samples.times)
    np.testing.assert_allclose(
        (samples.weights * ~samples.fresh_starts) @ np.nan_to_num(samples.readings),
        np.nansum(readings, axis=0),
        atol=1e-12,
    )
    assert (samples.steps >= 0).all() and np.isfinite([samples.inputs, samples.variances]).all()


def test_a_missing_input_is_held_and_trusted_less_and_less():
    samples, _ = conditioned(np.arange(6.0), np.array([[1.0], [2.0], [np.nan], [np.nan], [np.nan], [3.0]]))
    assert samples.inputs[-5:, 0].tolist() == [2, 2, 2, 2, 3]
    assert (np.diff(samples.variances[-5:-1, 0]) > 0).all()
    assert samples.variances[-1, 0] == pytest.approx(0.01)


def test_a_gap_is_reported_but_one_lost_row_is_not():
    times = np.delete(np.arange(100.0), [20, *range(50, 70)])
    assert conditioned(times, np.ones((len(times), 1)))[1] == [(49, 70)]
