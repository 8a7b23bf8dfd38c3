"""Loads that are inferred from the past."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from decomp.errors import DecompError
from decomp.prognosis.loads.demand import Demand, constant_demand
from decomp.prognosis.past import PastLoad
from submodels.simulation.crossings import Legs
from submodels.tiles import Array

_BATCHES = 32
_MOST_PERSISTENCE, _FEWEST_INDEPENDENT = 0.9, 2.0
_RIPPLE_ORDER = [3, 4, 0, 7, 2, 5, 1, 6]  # the levels' ranks in turn, so that high and low ones soon cancel
_SLICES_IN_A_HOLD, _MOST_SLICES = 8, 1024
_ROUNDING = 1e-7  # a standard deviation below this share of the mean counts as zero


@dataclass(frozen=True)
class Past:
    """The future load goes on like the load so far. This is the default load model.

    What is uncertain is the future's average, and not one second's load. That average is off by the error of the past's
    mean, which stays, and by its own scatter, which shrinks with the time ahead. Both are estimated from batch means,
    corrected for their autocorrelation. The load also goes on rising and falling as it did, since peaks waste more, and
    reach a limit sooner.

    Examples:
        >>> import decomp
        >>> log = decomp.simulate(decomp.load("cell"), {"time": range(300), "i": [0.0] + [2.0] * 299})
        >>> round(decomp.run("cell", log, load=decomp.Past()).outlook[0].p50 / 60, -1)  # minutes left
        50.0
    """

    input: ClassVar[None] = None
    memory: ClassVar[float] = math.inf

    def demands(self, past: PastLoad) -> dict[str | None, Demand]:
        """The future load of every input, from its whole past. See `LoadModel`."""
        seconds, mean, std = past.last()
        scatter = past.batch_means(_BATCHES) - mean
        varied = np.abs(scatter).max(axis=0, initial=0.0) > _ROUNDING * np.abs(mean)
        if seconds == 0 or not varied.any():
            return {None: constant_demand(past.names, mean, np.zeros_like(mean))}
        scatter = scatter[:, varied]
        error = _variance_of_mean(scatter)
        effects = np.zeros((len(error), len(mean)))
        effects[:, varied] = _correlation_root(scatter)
        # Skewed as a log-normal would be, so that a load that is surely positive stays so.
        relative = np.zeros(len(mean))
        relative[varied] = np.sqrt(2 * error) * mean[varied] / (mean[varied] ** 2 + 2 * error)
        skew = np.where(relative == 0, 1e-12, relative)

        variance = np.maximum(std[varied] ** 2, error)
        hold = float(np.median(error * seconds / variance))
        ripple = _ripple(past, seconds / hold, leader=np.flatnonzero(varied)[np.argmax(np.abs(relative[varied]))])

        def weight(ahead: Array) -> Array:
            ahead, weights = ahead[:, None], np.zeros((len(ahead), len(mean)))
            own_scatter = 1 / (1 / variance + ahead / (error * seconds))
            weights[:, varied] = ahead * np.sqrt(error + own_scatter)
            return weights

        def legs(points: Array) -> Legs:
            return Legs.steady(np.expm1(skew * (points @ effects)) / skew)

        return {None: Demand(past.names, mean, len(effects), legs, weight, ripple, hold)}


@dataclass(frozen=True)
class Window:
    """A constant future load, with the mean and the variance of the recent past (Daigle and Sankararaman, 2013).

    That is the variance of the instantaneous load, so the intervals are wider than those of `Past`, and not calibrated.

    Args:
        seconds: How far to look back. By default, over the whole past.

    Examples:
        >>> import decomp
        >>> log = decomp.simulate(decomp.load("cell"), {"time": range(300), "i": [0.0] + [2.0] * 299})
        >>> round(decomp.run("cell", log, load=decomp.Window(100)).outlook[0].p50 / 60, -1)  # minutes left
        50.0
    """

    seconds: float = math.inf
    input: ClassVar[None] = None

    def __post_init__(self) -> None:
        if isinstance(self.seconds, str) or not self.seconds > 0:
            raise DecompError(f"A window must be a number of seconds above zero, not {self.seconds!r}.")

    @property
    def memory(self) -> float:
        """The seconds of the past load that it needs."""
        return self.seconds

    def demands(self, past: PastLoad) -> dict[str | None, Demand]:
        """The future load of every input, from its values within the window. See `LoadModel`."""
        _, mean, std = past.last(self.seconds)
        return {None: constant_demand(past.names, mean, np.where(std > _ROUNDING * np.abs(mean), std, 0.0))}


def _ripple(past: PastLoad, holds: float, leader: int) -> Array:
    """The past load's levels about their mean, ranked by the input `leader`.

    `holds` is the length of the past, as a multiple of the time for which a level persists.
    """
    count = len(_RIPPLE_ORDER)
    slices = past.batch_means(count * math.ceil(min(_SLICES_IN_A_HOLD * holds, _MOST_SLICES) / count))
    levels = slices[np.argsort(slices[:, leader])].reshape(count, -1, slices.shape[1]).mean(axis=1)[_RIPPLE_ORDER]
    return np.asarray(levels - levels.mean(axis=0))


def _variance_of_mean(scatter: Array) -> Array:
    squares = np.sum(scatter**2, axis=0)
    persistence = np.sum(scatter[1:] * scatter[:-1], axis=0) / squares
    unbiased = persistence + (1 + 3 * persistence) / _BATCHES  # Kendall, 1954
    persistence = np.clip(unbiased, 0.0, _MOST_PERSISTENCE)
    independent = np.maximum(_BATCHES * (1 - persistence) / (1 + persistence), _FEWEST_INDEPENDENT)
    return np.asarray(squares / _BATCHES / (independent - 1))


def _correlation_root(scatter: Array) -> Array:
    """A square root of the inputs' correlation matrix: those that rose and fell together will go on doing so."""
    unit = scatter / np.linalg.norm(scatter, axis=0)
    strengths, directions = np.linalg.eigh(unit.T @ unit)
    return np.asarray(directions * np.sqrt(np.maximum(strengths, 0.0)) @ directions.T)
