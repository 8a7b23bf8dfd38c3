import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from decomp.logs import Log
from decomp.prognosis.future import Future, courses_of, steps_from
from decomp.prognosis.loads.demand import constant_demand
from decomp.prognosis.loads.inferred import Past
from decomp.prognosis.past import PastLoad

INFERRED = np.array([[7.0, 0.5], [3.0, 0.25]])

HORIZON = 1e7


def future(at, values, now=0.0, first_step=1.0):
    """The steps, and as `[step, input]` the mean and the spread."""
    courses = courses_of(Log(np.array(at, dtype=float), {"u": np.array(values, dtype=float)}, (), "plan"))
    steps = steps_from(now, first_step, courses["u"].turns if courses else [], settling=True, horizon=HORIZON)
    times, mean, gain = Future(["u", "other"], steps, [constant_demand(["u", "other"], *INFERRED.T)], courses).schedule
    return times, np.stack([mean, gain * INFERRED[:, 1]], axis=2)


def past(steps, values, cuts=()):
    """The mean load, and the spread of its average over as long again."""
    load = PastLoad(["u"])
    for block in zip(*(np.split(each, cuts) for each in (np.cumsum(steps), steps, values[:, None])), strict=True):
        load.add(*block)
    demand, ahead = Past().demands(load)[None], np.array([steps.sum()])
    return np.array([demand.mean[0], demand.dimensions * demand.weight(ahead)[0, 0] / ahead[0]])


@given(st.integers(0, 1000), st.sampled_from([0.0, 123.4, 1.7e9]), st.sampled_from([0.01, 1.0, 600.0]))
def test_steps_draw_exactly_what_the_plan_draws(seed, now, first_step):
    random = np.random.default_rng(seed)
    at, values = now - 50 + np.append(0, np.cumsum(random.exponential(40, 99))), np.cumsum(random.normal(size=100))
    times, inputs = future(at, values, now, first_step)
    assert (times[0], times[-1]) == (now, now + HORIZON) and (np.diff(times) > 0).all()
    overlaps = np.diff(np.clip(np.append(at, np.inf), now, times[1:, None]))
    np.testing.assert_allclose(np.cumsum(inputs[:-1, 0, 0] * np.diff(times)), overlaps @ values, rtol=1e-9, atol=1e-6)
    assert not inputs[:, 0, 1].any() and np.allclose(inputs[:, 1], INFERRED[1], rtol=1e-6)


def test_a_short_distant_peak_is_not_averaged_away():
    times, inputs = future([0, 50_000, 50_002], [1, 30, 1])
    assert inputs[times == 50_000, 0, 0] == pytest.approx([30])


def test_the_past_load_holds_until_the_plans_first_value():
    times, inputs = future([0, 20.5, 40, 60], [np.nan, 2, np.nan, 4])
    np.testing.assert_allclose(inputs[:, 0, 0], np.select([times < 20.5, times < 60], [7, 2], 4))
    np.testing.assert_allclose(inputs[:, 0, 1], np.where(times < 20.5, 0.5, 0))


def test_an_empty_column_plans_nothing():
    assert (future([0, 10], [np.nan, np.nan])[1] == INFERRED).all()


@given(st.sets(st.integers(1, 2999), max_size=8))
def test_the_past_mean_is_over_time_however_the_rows_arrive(cuts):
    random = np.random.default_rng(0)
    steps, values = np.append(0, random.exponential(1, 2999)), random.normal(5, 2, 3000)
    found = past(steps, values, sorted(cuts))
    assert found[0] == pytest.approx(np.average(values[:-1], weights=steps[1:]))
    np.testing.assert_array_equal(found, past(steps, values))


@pytest.mark.parametrize("cuts", [[], [1, 41, 50]])
def test_a_load_that_is_unknown_for_a_while_is_not_taken_for_zero(cuts):
    values = np.full(100, 5.0)
    values[:3] = values[40:60] = np.nan
    assert past(np.append(0.0, np.ones(99)), values, cuts) == pytest.approx([5, 0])


def test_the_spread_says_how_far_off_the_next_stretch_is_also_for_a_load_that_persists():
    random, errors, spreads = np.random.default_rng(1), [], []
    for _ in range(300):
        values = np.repeat(random.normal(5, 2, 200), 20)
        mean, spread = past(np.append(0.0, np.ones(1999)), values[:2000])
        errors.append(values[2000:].mean() - mean)
        spreads.append(spread)
    assert np.mean(spreads) == pytest.approx(np.std(errors), rel=0.15)
