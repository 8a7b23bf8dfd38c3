"""A comparison in words and cells, for terminals and pages."""

from collections.abc import Iterable

import numpy as np

from decomp.workflows.compare.intervals import Measure
from decomp.workflows.compare.scores import METRICS, Comparison, Metric, StrategyScore

Cells = list[list[str]]
INTERVALS = "In brackets are 95 % confidence intervals; that of a median takes six runs."
_TABLES = {
    "Diagnosis": ("detected", "isolated", "detection_delay", "isolation_delay", "false_alarms"),
    "Cost and estimation": ("cost", "fault_cost", "state_error", "size_error"),
}


def basis(comparison: Comparison) -> str:
    return (
        f"Each strategy met the same simulated runs: {comparison.runs} with a fault and {comparison.healthy} healthy, "
        f"from seed {comparison.seed}."
    )


def tables(comparison: Comparison) -> dict[str, Cells]:
    """By their titles. The first row of each holds the headers."""
    filters = [["strategy", "filters", "states in the largest", "states in all", "signals exchanged"]]
    for score in comparison.strategies:
        counts = (len(score.sizes), max(score.sizes), sum(score.sizes), score.signals) if score.sizes else "----"
        filters.append([score.name + (" (not run)" if score.refused else ""), *map(str, counts)])
    ran = [score for score in comparison.strategies if not score.refused]
    return {"Submodels": filters} | {title: _measures(ran, keys) for title, keys in _TABLES.items()}


def refusals(comparison: Comparison) -> list[str]:
    return [f"{score.name} was not run. {score.refused}" for score in comparison.strategies if score.refused]


def measured(metric: Metric, measure: Measure) -> str:
    value, low, high = (None if each is None else number(metric.factor * each) for each in measure[:3])
    return "-" if value is None else value if low is None else f"{value} ({low} to {high})"


def _measures(scores: Iterable[StrategyScore], keys: Iterable[str]) -> Cells:
    metrics = [METRICS[key] for key in keys]
    headers = ["strategy", *(f"{metric.title.lower()}, {metric.unit}" for metric in metrics)]
    return [headers, *([score.name, *(measured(metric, metric.of(score)) for metric in metrics)] for score in scores)]


def number(value: float) -> str:
    return f"{value:.0f}" if value >= 10 else np.format_float_positional(value, 2, fractional=False, trim="-")
