"""The inverse first-order reliability method (Sankararaman, Daigle, Saxena and Goebel, 2013)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from decomp.errors import DecompError
from decomp.prognosis.predictors.predictor import Simulate, normal_quantiles, normal_scores
from submodels.tiles import Array

_LEAST_PROBABILITY, _MOST_PROBABILITIES = 1e-3, 99
_REPORTED = (0.05, 0.5, 0.95)
_QUANTILES = 4096
_NUDGE = 0.1  # the finite-difference step in standard deviations, wide enough to span a simulation's time steps
_MOST_ITERATIONS, _SETTLED = 8, 1e-3  # converged: a change below this share of the distance from the median


@dataclass(frozen=True)
class InverseForm:
    """Predicts percentiles of the remaining useful life by the inverse first-order reliability method.

    It draws no random samples, and suits far tails. All that is uncertain is written as n standard normal variables.
    The point for a probability lies on the sphere whose radius is that probability's normal score, where the time is
    least (or, above a half, greatest). Each step towards it takes n + 1 simulations. See Sankararaman, Daigle, Saxena
    and Goebel (2013).

    Args:
        probabilities: Those wanted beside 5, 50 and 95 %: up to 99 of them, each from 0.001 to 0.999. The answers are
            in each prediction's `quantiles`.

    Examples:
        >>> import decomp
        >>> log = decomp.simulate(decomp.load("cell"), {"time": range(300), "i": [0.0] + [2.0] * 299})
        >>> (left,) = decomp.run("cell", log, predictor=decomp.InverseForm([0.001])).outlook
        >>> left.quantiles["0.001"] < left.p05 < left.p50
        True
    """

    probabilities: Sequence[float] = ()

    def __post_init__(self) -> None:
        if len(self.probabilities) > _MOST_PROBABILITIES:
            raise DecompError(f"Inverse FORM takes at most {_MOST_PROBABILITIES} probabilities.")
        for each in self.probabilities:
            if not _LEAST_PROBABILITY <= each <= 1 - _LEAST_PROBABILITY:
                raise DecompError(
                    f"A probability must be from {_LEAST_PROBABILITY} to {1 - _LEAST_PROBABILITY}, not {each}."
                )

    def points(self, dimensions: int, random: np.random.Generator) -> Array:
        """The first points to simulate: the origin, and a small step along each axis. See `Predictor`."""
        return _with_neighbours(np.zeros((1, dimensions)))

    def outcomes(self, times: Array, simulate: Simulate) -> Array:
        """Search for each percentile, and return equally likely times on a smooth curve through them."""
        median, dimensions = times[0], len(times) - 1
        scores = normal_scores(sorted({*self.probabilities, *_REPORTED}))
        direction = _uphill(times[None])[0] if np.isfinite(median) else _away_from_event(dimensions, simulate)
        directions, found = np.tile(direction, (len(scores), 1)), np.full(len(scores), median)
        moving = np.flatnonzero(scores * direction.any())
        for _ in range(_MOST_ITERATIONS):
            if not len(moving):
                break
            near = simulate(_with_neighbours(scores[moving, None] * directions[moving])).reshape(len(moving), -1)
            # Only a more extreme time is kept, so a search that swings between two places still ends well.
            best = np.where(scores[moving] < 0, np.fmin(near[:, 0], found[moving]), np.fmax(near[:, 0], found[moving]))
            uphill = _uphill(near)
            with np.errstate(invalid="ignore"):
                improving = ~(np.abs(best - found[moving]) <= _SETTLED * np.abs(best - median)) | np.isinf(median)
            turning = uphill.any(axis=1) & (np.sum(uphill * directions[moving], axis=1) < 1 - _SETTLED / 10)
            found[moving], directions[moving] = best, uphill
            moving = moving[improving & turning]
        return _distribution(scores, np.sort(found))


def _with_neighbours(centres: Array) -> Array:
    dimensions = centres.shape[1]
    nudges = np.vstack([np.zeros(dimensions), _NUDGE * np.eye(dimensions)])
    return (centres[:, None] + nudges).reshape(len(centres) * len(nudges), dimensions)


def _uphill(times: Array) -> Array:
    """Unit gradients, from each centre's time and its neighbours'. Zero where there is none."""
    with np.errstate(invalid="ignore"):
        gradients = np.nan_to_num(times[:, 1:] - times[:, :1], nan=0.0, posinf=1e100, neginf=-1e100)
    lengths = np.linalg.norm(gradients, axis=1, keepdims=True)
    return np.asarray(gradients / np.where(lengths > 0, lengths, 1.0))


def _away_from_event(dimensions: int, simulate: Simulate) -> Array:
    """Where the median never reaches the event there is no gradient, so each axis is tried far out."""
    far = -normal_scores([_LEAST_PROBABILITY]) * np.eye(dimensions)
    above, below = 1 / np.maximum(simulate(np.vstack([far, -far])).reshape(2, -1), 1e-9) if dimensions else ([], [])
    return _uphill(np.append(0.0, np.subtract(below, above))[None])[0]


def _distribution(scores: Array, times: Array) -> Array:
    """Equally likely times, on a smooth curve through the quantiles. It goes on straight beyond the outermost."""
    from scipy.interpolate import PchipInterpolator

    normal, reached = normal_quantiles(_QUANTILES), np.isfinite(times)
    if reached.sum() < 2:
        return np.where(normal <= _edge(scores, reached), times[0], np.inf)
    curve = PchipInterpolator(scores[reached], times[reached])
    inside = np.clip(normal, scores[0], scores[reached][-1])
    outcomes = np.maximum(curve(inside) + curve(inside, 1) * (normal - inside), 0.0)
    return np.where(normal <= _edge(scores, reached), outcomes, np.inf)


def _edge(scores: Array, reached: Array) -> float:
    """The score beyond which the event is not reached: half way between the nearest that are known."""
    count = int(reached.sum())
    return np.inf if reached.all() else float(scores[count - 1 : count + 1].mean()) if count else -np.inf
