"""The likelihood under a changing model error, against a plain hidden Markov model with SciPy's densities."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from submodels.identification import evidence as module
from submodels.identification.evidence import evidence


def plain_forward(values):
    regimes = list(product(module._COLOURS, module._SCALES))
    gains, memories = np.array([colour for colour, _ in regimes]).T
    scales = np.array([scale for _, scale in regimes]) / np.sqrt(1 - np.minimum(gains, 0.5) * memories)
    others = len(regimes) - 1
    moves = np.full((len(regimes),) * 2, module._FURTHER_CHANGE / 2 / others)
    moves[:, 0] = module._FURTHER_CHANGE / 2
    moves += np.eye(len(regimes)) * (1 - module._FURTHER_CHANGE)
    moves[0] = [1 - module._CHANGE, *[module._CHANGE / others] * others]
    chances, means, total, changed = np.array([0.5, *[0.5 / others] * others]), np.zeros(len(regimes)), 0.0, []
    for value in values:
        joint = chances @ moves * stats.t.pdf(value, 15, means, scales)
        total, chances = total + np.log(joint.sum() / stats.t.pdf(0, 15)), joint / joint.sum()
        means = memories * (means + gains * (value - means))
        changed.append(1 - chances[0])
    return total, changed


def noise(rows, seed=0):
    return np.random.default_rng(seed).standard_normal((rows, 1))


def test_it_is_the_forward_algorithm():
    values = noise(300)
    values[100:150] *= 20
    values[220:] += 4
    total, changed = plain_forward(values[:, 0])
    found = evidence(values)
    assert found.log_likelihood == pytest.approx(total)
    assert found.changed[:, 0] == pytest.approx(changed, abs=1e-9)


def test_missing_readings_are_skipped_and_residuals_add_up():
    first, second = noise(200), 5 * noise(200, 1)
    gappy = np.where(np.arange(200)[:, None] % 3, second, np.nan)
    apart = evidence(first).log_likelihood + evidence(gappy[np.isfinite(gappy)][:, None]).log_likelihood
    assert evidence(np.hstack([first, gappy])).log_likelihood == pytest.approx(apart)


def test_an_offset_that_nothing_explains_costs_little_once_it_has_begun():
    healthy = noise(2000)
    offset = healthy + 30 * (np.arange(2000)[:, None] >= 1000)
    assert 10 < evidence(healthy).log_likelihood - evidence(offset).log_likelihood < 100  # a Gaussian's is 450,000


def test_newtons_step_finds_a_small_offset():
    values = noise(4000) + 0.05
    assert evidence(values, np.ones(values.shape)).step == pytest.approx(-values.mean(), rel=0.25)


def test_dispersion_tells_one_size_throughout_from_a_size_that_wavers():
    slopes, wavering = np.sign(noise(4000, 1)), np.repeat([0.5, -0.1] * 4, 500)[:, None]
    assert evidence(noise(4000) + 0.2 * slopes, slopes).dispersion() == 1
    assert evidence(noise(4000) + wavering * slopes, slopes).dispersion() > 10
