"""Merges the hypotheses' predictions by their probabilities."""

from collections.abc import Sequence

import numpy as np

from decomp.records import Prediction
from submodels.tiles import Array


class Mixture:
    """A weighted empirical distribution, from each hypothesis's equally likely `outcomes` and its probability.

    Infinity stands for beyond the horizon.
    """

    def __init__(self, outcomes: Sequence[Array], probabilities: Sequence[float]) -> None:
        values = np.concatenate(outcomes)
        weights = np.concatenate(
            [np.full(len(each), p / len(each)) for each, p in zip(outcomes, probabilities, strict=True)]
        )
        values, weights = values[weights > 0], weights[weights > 0]
        order = np.argsort(values, kind="stable")
        self._values, self._weights = values[order], weights[order] / weights.sum()
        reached = np.isfinite(self._values)
        self.reached = 1.0 if reached.all() else float(self._weights[reached].sum())
        # Neighbours blend over the lighter one's weight only, so that an unlikely outcome cannot drag a percentile.
        borders, blend = np.cumsum(self._weights)[:-1], np.minimum(self._weights[:-1], self._weights[1:]) / 2
        self._ranks = np.column_stack([np.append(0.0, borders + blend), np.append(borders - blend, 1.0)])[reached]

    def quantile(self, share: float) -> float | None:
        if share > self.reached:
            return None
        return float(np.interp(share, self._ranks.ravel(), np.repeat(self._values[: len(self._ranks)], 2)))

    def above(self, value: float) -> float:
        """The probability of a greater value."""
        greater = self._values > value
        return 1.0 if greater.all() else float(self._weights[greater].sum())

    def samples(self, count: int) -> list[float | None]:
        """So many equally likely values, in order. None is beyond the horizon."""
        places = np.searchsorted(np.cumsum(self._weights), (np.arange(count) + 0.5) / count)
        return [
            each if each < np.inf else None for each in self._values[np.minimum(places, len(self._values) - 1)].tolist()
        ]

    def moments(self) -> tuple[float, float] | tuple[None, None]:
        if self.reached < 1:
            return None, None
        mean = float(self._weights @ self._values)
        return mean, float(np.sqrt(self._weights @ (self._values - mean) ** 2))

    def prediction(self, time: float, event: str, step: float = 0.0) -> Prediction:
        """The record of this distribution of remaining useful life.

        A load's timing and an event's are known only to a `step` of the log, so the interval is at least that wide on
        either side.
        """
        low, middle, high = map(self.quantile, (0.05, 0.5, 0.95))
        if middle and low is not None:
            low, high = max(min(low, middle - step), 0.0), high and max(high, middle + step)
        mean, std = self.moments()
        return Prediction(time, event, mean, std, low, middle, high, self.reached)
