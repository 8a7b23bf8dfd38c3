"""Readings that a logger repeats count once; a quantised sensor's honest repeats all count."""

import numpy as np
import pytest

from decomp.estimation.holds import Holds

ROWS = np.arange(1200)


def kept(readings, cuts=()):
    holds, blocks = Holds([0]), np.split(np.array(readings, float)[:, None], cuts)
    for block in blocks:
        holds.drop_repeats(block)
    return ~np.isnan(np.concatenate(blocks)[:, 0])


def held(period, phase=0, seed=0):
    """The readings, and which of them are new."""
    numbers = ((ROWS + phase) // period).astype(int)
    return np.random.default_rng(seed).normal(size=len(ROWS))[numbers], np.diff(numbers, prepend=-1) > 0


@pytest.mark.parametrize(("period", "phase"), [(2, 0), (2, 1), (10, 0), (10, 7), (10, 9), (9.5, 0), (60, 20)])
@pytest.mark.parametrize("seed", range(3))
def test_after_a_few_periods_just_the_new_readings_are_left(period, phase, seed):
    readings, new = held(period, phase, seed)
    settled = 6 * period <= ROWS
    np.testing.assert_array_equal(kept(readings)[settled], new[settled])
    assert kept(readings)[new].all()


def test_blocks_make_no_difference():
    readings, _ = held(7, 3)
    np.testing.assert_array_equal(kept(readings, ROWS[1:]), kept(readings))


def test_lost_rows_do_not_break_the_hold():
    readings, new = (np.delete(each, range(503, 508)) for each in held(10))
    np.testing.assert_array_equal(kept(readings)[100:], new[100:])


def test_a_held_sensor_that_sticks_still_repeats_once_a_period():
    readings, new = held(10)
    readings[600:] = readings[600]
    np.testing.assert_array_equal(kept(readings)[100:], new[100:])


@pytest.mark.parametrize("noise", [0.0, 0.1, 0.3, 0.6])
@pytest.mark.parametrize(
    "signal", [0.3 + 0 * ROWS, ROWS / 12, 8 * np.sin(ROWS / 90), 40.0 * (ROWS >= 250), 9.0 * (ROWS % 40 < 20)]
)
def test_honest_repeats_stay(signal, noise):
    readings = np.round(signal + np.random.default_rng(1).normal(0, noise, len(ROWS)))
    assert kept(readings).all()
