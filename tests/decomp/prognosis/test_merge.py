import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from decomp.prognosis.merge import Mixture


def merge(time, event, outcomes, probabilities):
    return Mixture(outcomes, probabilities).prediction(time, event)


def quantiles(distribution, count):
    return distribution.ppf((np.arange(count) + 0.5) / count)


def test_the_merger_is_the_mixture_whatever_the_sample_counts():
    early, late = norm(100, 10), norm(150, 5)
    found = merge(0.0, "end", [quantiles(early, 3000), quantiles(late, 500)], [0.3, 0.7])
    expected = [brentq(lambda t, p=p: 0.3 * early.cdf(t) + 0.7 * late.cdf(t) - p, 0, 300) for p in (0.05, 0.5, 0.95)]
    assert [found.p05, found.p50, found.p95] == pytest.approx(expected, rel=1e-3)
    assert (found.mean, found.std**2) == pytest.approx((135, 0.3 * 100 + 0.7 * 25 + 0.3 * 0.7 * 50**2), rel=1e-3)


def test_a_hypothesis_that_never_ends_takes_its_share_of_the_probability():
    found = merge(0.0, "end", [quantiles(norm(100, 10), 1000), np.full(8, np.inf)], [0.8, 0.2])
    assert (found.probability, found.p50) == pytest.approx((0.8, norm(100, 10).ppf(0.5 / 0.8)), rel=1e-4)
    assert (found.mean, found.std, found.p95) == (None, None, None)


@pytest.mark.parametrize("outcome", [np.inf, 1.0, 1e6])
def test_an_impossible_hypothesis_changes_nothing(outcome):
    likely = quantiles(norm(100, 10), 8)
    assert merge(0.0, "end", [likely, np.full(8, outcome)], [1.0, 0.0]) == merge(0.0, "end", [likely], [1.0])


@pytest.mark.parametrize("count", [1, 4, 8])
def test_an_unlikely_hypothesis_does_not_drag_the_percentiles(count):
    found = merge(0.0, "end", [np.full(count, t) for t in (1.0, 100.0, 1e6)], [0.001, 0.998, 0.001])
    assert [found.p05, found.p50, found.p95] == pytest.approx([100, 100, 100])
