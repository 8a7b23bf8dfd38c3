"""Merges the hypotheses' predictions by their probabilities."""

from collections.abc import Sequence

import numpy as np

from decomp.records import Prediction
from submodels.tiles import Array


def merge(
    time: float, event: str, outcomes: Sequence[Array], probabilities: Sequence[float], step: float = 0.0
) -> Prediction:
    """`outcomes` holds, for each hypothesis, equally likely times remaining.

    A load's timing and an event's are known only to a `step` of the log, so the interval is at least that wide
    on either side.
    """
    remaining = np.concatenate(outcomes)
    weights = np.concatenate(
        [np.full(len(each), p / len(each)) for each, p in zip(outcomes, probabilities, strict=True)]
    )
    remaining, weights = remaining[weights > 0], weights[weights > 0]
    order = np.argsort(remaining, kind="stable")
    remaining, weights = remaining[order], weights[order] / weights.sum()
    reached = np.isfinite(remaining)
    probability = 1.0 if reached.all() else float(weights[reached].sum())
    # Neighbours blend over the lighter one's weight only, so that an unlikely outcome cannot drag a percentile.
    borders, blend = np.cumsum(weights)[:-1], np.minimum(weights[:-1], weights[1:]) / 2
    ranks = np.column_stack([np.append(0.0, borders + blend), np.append(borders - blend, 1.0)])[reached].ravel()

    def percentile(share: float) -> float | None:
        return float(np.interp(share, ranks, np.repeat(remaining[reached], 2))) if share <= probability else None

    low, middle, high = map(percentile, (0.05, 0.5, 0.95))
    if middle and low is not None:
        low, high = max(min(low, middle - step), 0.0), high and max(high, middle + step)
    mean = std = None
    if reached.all():
        mean = float(weights @ remaining)
        std = float(np.sqrt(weights @ (remaining - mean) ** 2))
    return Prediction(time, event, mean, std, low, middle, high, probability)
