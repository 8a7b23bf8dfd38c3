"""How good the predictions of one event were, in a run that began at `start` and met the event at `end`.

The truth for a prediction made at time t is `end - t`, so only those made before `end` can be judged.
A mean over no predictions is NaN. Relative accuracy, alpha-lambda and the horizon are after Saxena et al. (2010).
"""

import math
from collections.abc import Sequence
from statistics import fmean, median

from decomp.records import Prediction

ALPHA, LAMBDA = 0.1, 0.5
_LEAD_IN = 100.0
_MARGIN = 0.1  # of the run


def scored(predictions: Sequence[Prediction], start: float, end: float, after: float = -math.inf) -> list[Prediction]:
    """Those from 100 s into the run, or a tenth of it if that is sooner, to 90 % of it; and none before `after`.

    Near the end the truth goes to zero, and any error is large beside it.
    """
    margin = _MARGIN * (end - start)
    first, last = max(start + min(_LEAD_IN, margin), after), end - margin
    return [p for p in predictions if first <= p.time <= last and p.time < end]


def relative_accuracy(predictions: Sequence[Prediction], end: float) -> float:
    """The mean of `1 - |median - truth| / truth`, each at least 0. A median beyond the horizon scores 0."""
    return _mean([max(0.0, 1 - _error(p, end) / (end - p.time)) for p in predictions])


def relative_std(predictions: Sequence[Prediction]) -> float:
    """The mean of `std / mean`, over the predictions that have both. It measures precision, and needs no truth."""
    return _mean([p.std / p.mean for p in predictions if p.mean and p.std is not None])


def coverage(predictions: Sequence[Prediction], end: float) -> float:
    """The share whose 5 % to 95 % interval holds the truth. One that ends beyond the horizon is open above."""
    return _mean([_or_never(p.p05) <= end - p.time <= _or_never(p.p95) for p in predictions])


def relative_width(predictions: Sequence[Prediction], end: float) -> float:
    """The median width of the 90 % interval, as a share of the true time left. It is infinite if most are open."""
    widths = [math.inf if p.p95 is None or p.p05 is None else (p.p95 - p.p05) / (end - p.time) for p in predictions]
    return median(widths) if widths else math.nan


def alpha_lambda(
    predictions: Sequence[Prediction], start: float, end: float, alpha: float = ALPHA, lambda_: float = LAMBDA
) -> bool:
    """Whether, the share `lambda_` through the run, the latest median was within `alpha * truth` of the truth."""
    made = [p for p in predictions if p.time <= start + lambda_ * (end - start) and p.time < end]
    latest = max(made, key=lambda p: p.time, default=None)
    return latest is not None and _error(latest, end) <= alpha * (end - latest.time)


def prognostic_horizon(predictions: Sequence[Prediction], start: float, end: float, alpha: float = ALPHA) -> float:
    """How long before the event the medians came within `alpha * (end - start)` of the truth, and stayed there.

    It is 0 if the last one is outside that band.
    """
    horizon = 0.0
    for p in sorted((p for p in predictions if p.time < end), key=lambda p: -p.time):
        if _error(p, end) > alpha * (end - start):
            break
        horizon = end - p.time
    return horizon


def _error(prediction: Prediction, end: float) -> float:
    return abs(_or_never(prediction.p50) - (end - prediction.time))


def _or_never(percentile: float | None) -> float:
    return math.inf if percentile is None else percentile


def _mean(values: Sequence[float]) -> float:
    return fmean(values) if values else math.nan
