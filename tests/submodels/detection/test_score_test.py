import numpy as np
import pytest

from submodels.detection.score_test import Sums

BLOCK = 128


def summed(innovations, signatures, earliest=0):
    sums = Sums.start(0, innovations.shape[1])
    for start in range(0, len(innovations), BLOCK):
        sums = sums.after(innovations[start : start + BLOCK], signatures[start : start + BLOCK], earliest)
    return sums


def drawn(blocks, tests):
    random = np.random.default_rng(0)
    return random.standard_normal((blocks * BLOCK, tests)), random.uniform(0, 2, (blocks * BLOCK, tests))


def test_each_score_is_the_t_value_of_a_regression_on_the_signature():
    innovations, signatures = drawn(20, 3)
    innovations = innovations.clip(-4, 4)
    scores, onsets = summed(innovations, signatures).scores()
    for test, onset in enumerate(onsets):
        g, z = signatures[onset:, test], innovations[onset:, test]
        assert scores[test] == pytest.approx(np.linalg.lstsq(g[:, None], z)[0][0] * np.linalg.norm(g))


def test_without_a_fault_it_is_standard_normal():
    assert summed(*drawn(1, 2000)).scores()[0].std() == pytest.approx(1, abs=0.05)


def test_a_twentieth_of_the_noise_shows_in_a_long_log_with_about_its_onset():
    innovations, signatures = drawn(600, 1)
    innovations[40_000:] += 0.05 * signatures[40_000:]
    sums = summed(innovations, signatures)
    (score,), (onset,) = sums.scores()
    assert score > 8
    assert onset == pytest.approx(40_000, abs=10_000)
    assert len(sums.samples) < 30


def test_no_window_begins_before_what_can_be_replayed():
    innovations, signatures = drawn(40, 1)
    assert summed(innovations + 1, signatures, earliest=0).scores()[1] == [0]
    sums = summed(innovations + 1, signatures).after(innovations[:BLOCK], signatures[:BLOCK], earliest=2048)
    assert sums.scores()[1] == [2048]
