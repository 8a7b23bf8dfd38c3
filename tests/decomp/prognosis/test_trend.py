import numpy as np
import pytest

from decomp.prognosis.trend import FEWEST_LOGS, use_left


def left(margins):
    return use_left(np.asarray(margins, float), np.ones(len(margins)), np.random.default_rng(0))


@pytest.mark.parametrize("logs", [FEWEST_LOGS, 30])
def test_a_straight_line_is_extended(logs):
    assert np.median(left(1 - 0.01 * np.arange(1, logs + 1))) == pytest.approx(100 - logs, rel=0.03)


def test_the_interval_covers_the_truth_under_noise():
    margins = 1 - 0.02 * np.arange(1, 21) + np.random.default_rng(1).normal(0, 0.03, (100, 20))
    low, middle, high = np.array([np.quantile(left(each), [0.05, 0.5, 0.95], method="nearest") for each in margins]).T
    assert np.mean((low < 30) & (high > 30)) > 0.9
    assert np.median(middle) == pytest.approx(30, rel=0.1)
    assert np.median(high / low) < 3


@pytest.mark.parametrize("rise", [0.0, 0.01])
def test_without_wear_there_is_no_end(rise):
    assert (left(1 + rise * np.arange(10)) == np.inf).all()


def test_past_the_limit_nothing_is_left():
    assert (left(0.05 - 0.01 * np.arange(10)) == 0).all()


def test_wear_that_has_sped_up_shortens_the_life():
    margins = 1 - np.cumsum(np.repeat([0.005, 0.02], 10))
    low, high = np.quantile(left(margins), [0.05, 0.95])
    assert low < margins[-1] / 0.02 < high < margins[-1] / 0.005
