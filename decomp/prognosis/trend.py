"""How much more use there will be before a margin that wears away is gone, by a local linear trend (Harvey, 1989).

    margin = level + transient,    d level = -rate du + noise,    d rate = noise

`u` is the use so far: a count of logs, or whatever is declared to cause the wear. The transient fades from log to log,
as the capacity that a battery regains in a rest does. How large the three noises are is not known, so the Kalman filter
is run for a grid of ratios between them, and each counts by its likelihood.
"""

from itertools import product

import numpy as np

from submodels.tiles import Array

FEWEST_LOGS = 4
_SAMPLES = 1024
# Variances for one log's use, over that of the transient's noise; and the share of the transient that outlasts a log.
# The last of the rate's allows for a sudden change of pace.
_LEVEL_NOISE, _RATE_NOISE, _PERSISTENCE = (0.0, 0.1, 1.0), (0.0, 1e-5, 1e-4, 1e-3, 1.0), (0.0, 0.4, 0.7, 0.85)
_CHANGE_OF_PACE = 0.2  # how far the future's rate may be from the past's, as a logarithm, however steady that was
_LONGEST_WALK = 0.7  # likewise
_UNKNOWN = 1e8  # the prior variance of the level and the rate
_AHEAD = np.append(0.0, np.geomspace(1e-2, 1e6, 400))  # logs; a slower wear is none


def use_left(margins: Array, uses: Array, random: np.random.Generator) -> Array:
    """Equally likely amounts, from the margin after each log and the use in each. Infinity where no wear is seen."""
    unit = float(np.mean(uses)) or 1.0
    grid = np.array(list(product(_LEVEL_NOISE, _RATE_NOISE, _PERSISTENCE)))
    means, covariances, squares, log_spreads = _filtered(margins, uses / unit, *grid.T)
    freedom = len(margins) - 2
    likelihoods = -freedom / 2 * np.log(squares + 1e-300) - log_spreads
    weights = np.exp(likelihoods - likelihoods.max())
    drawn = random.choice(len(grid), _SAMPLES, p=weights / weights.sum())
    scale = np.sqrt(squares[drawn] / random.chisquare(freedom, _SAMPLES))[:, None]
    roots = np.linalg.cholesky(covariances + 1e-9 * np.eye(3))[drawn]
    level, rate, transient = (
        means[drawn] + scale * np.einsum("sij,sj->si", roots, random.standard_normal((_SAMPLES, 3)))
    ).T[:, :, None]
    (level_noise, rate_noise, persistence), (of_level, of_pace) = (
        grid[drawn].T[:, :, None],
        random.standard_normal((2, _SAMPLES, 1)),
    )
    # Wear may slow down, but does not turn into healing: the rate's further walk is taken in its logarithm.
    walk = scale * np.sqrt(rate_noise * _AHEAD / 3) / (abs(float(np.mean(rate))) + 1e-300)
    pace = np.exp(np.hypot(_CHANGE_OF_PACE, np.minimum(walk, _LONGEST_WALK)) * of_pace)
    noise = transient * persistence**_AHEAD + scale * np.sqrt(level_noise * _AHEAD) * of_level
    return unit * _first_zeros(level - rate * pace * _AHEAD + noise)


def _filtered(
    margins: Array, uses: Array, level_noise: Array, rate_noise: Array, persistence: Array
) -> tuple[Array, Array, Array, Array]:
    """For each point of the grid: the last belief, the sum of squared innovations, and that of their log spreads.

    The first two innovations only fix the level and the rate, and are left out.
    """
    count, seen = len(persistence), np.array([1.0, 0.0, 1.0])
    mean, covariance, squares, log_spreads = (
        np.tile([margins[0], 0, 0], (count, 1)),
        np.zeros((count, 3, 3)),
        *np.zeros((2, count)),
    )
    covariance[:, 0, 0] = covariance[:, 1, 1] = _UNKNOWN
    covariance[:, 2, 2] = 1 / (1 - persistence**2)
    for number, (margin, use) in enumerate(zip(margins, uses, strict=True)):
        step, noise = np.tile(np.eye(3), (count, 1, 1)), np.zeros((count, 3, 3))
        step[:, 0, 1], step[:, 2, 2] = -use, persistence
        noise[:, 0, 0], noise[:, 1, 1], noise[:, 2, 2] = level_noise * use, rate_noise * use, 1.0
        mean, covariance = np.einsum("gij,gj->gi", step, mean), step @ covariance @ step.transpose(0, 2, 1) + noise
        error, variance = margin - mean @ seen, covariance @ seen @ seen
        gain = covariance @ seen / variance[:, None]
        mean, covariance = mean + gain * error[:, None], covariance - gain[:, :, None] * (covariance @ seen)[:, None]
        if number >= 2:
            squares, log_spreads = squares + error**2 / variance, log_spreads + np.log(variance) / 2
    return mean, (covariance + covariance.transpose(0, 2, 1)) / 2, squares, log_spreads


def _first_zeros(paths: Array) -> Array:
    after = np.argmax(paths <= 0, axis=1)
    before, rows = np.maximum(after - 1, 0), np.arange(len(paths))
    above, below = paths[rows, before], paths[rows, after]
    share = above / np.where(after > 0, above - below, np.inf)
    return np.where(below <= 0, _AHEAD[before] + share * (_AHEAD[after] - _AHEAD[before]), np.inf)
