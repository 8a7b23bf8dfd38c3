"""A run's predictions of one event, against the time at which it truly came."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from decomp.records import Prediction
from decomp.workflows.evaluate import metrics

Source = Literal["given", "log", "stopped short"]


@dataclass(frozen=True)
class Arrival:
    """When an event came, if it did, and how that is known. `source` is `None` if the log cannot tell."""

    time: float | None
    source: Source | None


@dataclass(frozen=True)
class EventScore:
    """The metrics are `None` unless the event was scored. Otherwise `status` says why not: the log does not reach it,
    its columns do not show it, or it came too early for any prediction to count.

    `time` is when it came, and `source` how that is known. `predictions` counts those that were scored.
    """

    event: str
    status: Literal["scored", "not reached", "not shown", "too early"]
    time: float | None = None
    source: Source | None = None
    scored_from: float | None = None
    predictions: int = 0
    relative_accuracy: float | None = None
    relative_std: float | None = None
    coverage: float | None = None
    alpha_lambda: bool | None = None
    prognostic_horizon: float | None = None
    relative_width: float | None = None


def score_event(
    event: str,
    arrival: Arrival,
    predictions: Sequence[Prediction],
    start: float,
    onsets: Sequence[float],
    alpha: float,
    lambda_: float,
) -> EventScore:
    """No prediction can foresee a fault, so only those made after the last of the `onsets` count."""
    if (end := arrival.time) is None:
        return EventScore(event, "not reached" if arrival.source else "not shown", source=arrival.source)
    since = max([start, *(onset for onset in onsets if onset < end)])
    made = [p for p in predictions if p.event == event and p.case in (None, "average") and p.time > since]
    if not (counted := metrics.scored(made, start, end)):
        return EventScore(event, "too early", end, arrival.source)
    spread = metrics.relative_std(counted)
    return EventScore(
        event,
        "scored",
        end,
        arrival.source,
        scored_from=counted[0].time,
        predictions=len(counted),
        relative_accuracy=metrics.relative_accuracy(counted, end),
        relative_std=None if math.isnan(spread) else spread,
        coverage=metrics.coverage(counted, end),
        alpha_lambda=metrics.alpha_lambda(made, since, end, alpha, lambda_),
        prognostic_horizon=metrics.prognostic_horizon(made, since, end, alpha),
        relative_width=width if math.isfinite(width := metrics.relative_width(counted, end)) else None,
    )
