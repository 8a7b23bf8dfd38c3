import numpy as np
import pytest

from submodels.detection import agreement
from submodels.detection.agreement import ParameterEstimates


def test_two_filters_score_their_difference_over_its_standard_deviation():
    estimates = ParameterEstimates(np.array([[20.0, np.nan, 25.0]]), np.array([[0.3**2, np.nan, 0.4**2]]))
    assert estimates.scores()[0] == pytest.approx([-10, 0, 10])
    assert np.sum(estimates.disagreements() ** 2) == pytest.approx(100)


def test_honest_filters_score_as_a_standard_normal_however_sure_each_is():
    stds = np.tile([0.1, 1.0, 5.0], (5000, 1))
    estimates = ParameterEstimates(np.random.default_rng(0).normal(3, stds), stds**2)
    assert estimates.scores().std(axis=0) == pytest.approx(1, abs=0.04)


def test_the_gradient_is_that_of_the_likelihood():
    apart, slopes = np.random.default_rng(0).normal(0, 3, (2, 4, 3))
    change = agreement.log_likelihood(apart + 1e-6 * slopes) - agreement.log_likelihood(apart)
    assert agreement.gradient_and_information(apart, slopes)[0].sum() == pytest.approx(-change / 1e-6, rel=1e-4)
