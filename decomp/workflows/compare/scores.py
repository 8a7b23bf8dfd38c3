"""What a comparison reports: each strategy's filters, its runs, and what they come to."""

import os
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple, get_args

import polars as pl

from decomp.logs.write import write_table
from decomp.model.checks import natural_order
from decomp.records import json_fields
from decomp.workflows.compare.intervals import Measure, median, share
from decomp.workflows.compare.trial import Faulty, Healthy
from decomp.workflows.evaluate.diagnosis import Outcome

COMPARISON_FORMAT = 1
NO_FAULT = "no fault"  # no fault's name has a space


@dataclass(frozen=True)
class StrategyScore:
    """The runs of one strategy, or of one combination of methods.

    `sizes` counts each filter's states and tracked parameters. `signals` is the number of sensors that drive a filter,
    summed over the filters. A strategy that was not run has the reason in `refused`.
    """

    name: str
    refused: str | None = None
    sizes: list[int] = field(default_factory=list)
    signals: int | None = None
    healthy: list[Healthy] = field(default_factory=list)
    faulty: list[Faulty] = field(default_factory=list)

    @property
    def measures(self) -> dict[str, Measure]:
        return {key: metric.of(self) for key, metric in METRICS.items()}

    @property
    def outcomes(self) -> dict[str, int]:
        return {outcome: sum(run.outcome == outcome for run in self.faulty) for outcome in get_args(Outcome)}

    @property
    def confusion(self) -> dict[str, dict[str, float]]:
        """For each true fault, the share of its runs that named each. Several that are named share a run evenly."""
        runs = sorted(((run.fault, run.named) for run in self.faulty), key=lambda run: natural_order(run[0]))
        runs += [(NO_FAULT, run.named) for run in self.healthy]
        counts = Counter(true for true, _ in runs)
        shares: dict[str, dict[str, float]] = {true: {} for true in counts}
        for true, named in runs:
            for name in named or [NO_FAULT]:
                shares[true][name] = shares[true].get(name, 0.0) + 1 / max(len(named), 1)
        return {true: {name: total / counts[true] for name, total in row.items()} for true, row in shares.items()}


class Metric(NamedTuple):
    """One measure of a comparison. For display, its value is multiplied by `factor` to be in `unit`."""

    title: str
    unit: str
    factor: float
    meaning: str
    of: Callable[[StrategyScore], Measure]


METRICS = {
    "cost": Metric(
        "Cost per step",
        "ms",
        1e3,
        "Processor time for one healthy row, on one core. The median run.",
        lambda score: median(run.cost for run in score.healthy),
    ),
    "fault_cost": Metric(
        "Cost per step with a fault",
        "ms",
        1e3,
        "The same over a faulty run, in which candidates are derived, compiled unless cached, and fitted.",
        lambda score: median(run.cost for run in score.faulty),
    ),
    "false_alarms": Metric(
        "False alarms",
        "%",
        100,
        "Healthy runs with any alarm.",
        lambda score: share(run.alarms > 0 for run in score.healthy),
    ),
    "state_error": Metric(
        "State error",
        "%",
        100,
        "Root mean square error of the states at a healthy run's end, each against the range that it moved through.",
        lambda score: median(run.state_error for run in score.healthy),
    ),
    "detected": Metric(
        "Detected",
        "%",
        100,
        "Faulty runs with an alarm after the onset.",
        lambda score: share(run.detection_delay is not None for run in score.faulty),
    ),
    "isolated": Metric(
        "Isolated",
        "%",
        100,
        "Faulty runs that end with the true fault, and no other.",
        lambda score: share(run.outcome == "isolated" for run in score.faulty),
    ),
    "detection_delay": Metric(
        "Detection delay",
        "s",
        1,
        "From the onset. The median of the faults that were detected.",
        lambda score: median(run.detection_delay for run in score.faulty),
    ),
    "isolation_delay": Metric(
        "Isolation delay",
        "s",
        1,
        "From the onset. The median of the faults that were isolated.",
        lambda score: median(run.isolation_delay for run in score.faulty),
    ),
    "size_error": Metric(
        "Fault size error",
        "%",
        100,
        "Against the true size. The median of the faults that were named.",
        lambda score: median(run.size_error for run in score.faulty),
    ),
}
_ENDINGS = {"": float, "_low": float, "_high": float, "_runs": int}
_COLUMNS: dict[str, Any] = {
    **{"strategy": str, "filters": int, "largest": int, "states": int, "signals": int},
    **{key + ending: kind for key in METRICS for ending, kind in _ENDINGS.items()},
    "refused": str,
}


@dataclass(frozen=True)
class Comparison:
    """The scores that `compare` gave to several methods, on the same simulated logs.

    Attributes:
        system: The model's name.
        seed: The seed of the simulated logs.
        runs: The number of logs with a fault.
        healthy: The number of logs without one.
        strategies: A score for each strategy, or each combination of methods. It has a `name`, its `measures`, its
            `outcomes` and its `confusion` between faults; or the reason why it was `refused`.

    Examples:
        >>> import decomp
        >>> tanks = decomp.load("tanks", count=2)
        >>> comparison = decomp.compare(tanks, ["minimal", "global"], runs=1, healthy=1, faults=["leak"])
        >>> comparison.to_frame().select("strategy", "filters", "largest").rows()
        [('minimal', 2, 1), ('global', 1, 2)]
    """

    system: str
    seed: int
    runs: int
    healthy: int
    strategies: list[StrategyScore]

    def to_frame(self) -> pl.DataFrame:
        """A table with a row for each strategy.

        A measure's 95 % interval is in the columns that end in `_low` and `_high`, and its number of runs in `_runs`.
        """
        return pl.DataFrame(list(map(_row, self.strategies)), schema=_COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON: the rows of `to_frame`, each with its filters' sizes, its confusion and every run."""
        strategies = [
            _row(score)
            | {"sizes": score.sizes, "outcomes": score.outcomes, "confusion": score.confusion}
            | {"healthy": [asdict(run, dict_factory=json_fields) for run in score.healthy]}
            | {"faulty": [asdict(run, dict_factory=json_fields) for run in score.faulty]}
            for score in self.strategies
        ]
        return {"format": COMPARISON_FORMAT, "simulated": True, **vars(self), "strategies": strategies}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table of `to_frame` as a .csv or a .parquet file."""
        write_table(path, self.to_frame())


def _row(score: StrategyScore) -> dict[str, Any]:
    row: dict[str, Any] = {"strategy": score.name, "signals": score.signals, "refused": score.refused}
    if score.sizes:
        row |= {"filters": len(score.sizes), "largest": max(score.sizes), "states": sum(score.sizes)}
    for key, measure in score.measures.items():
        row |= {key + ending: value for ending, value in zip(_ENDINGS, measure, strict=True)}
    return {name: row.get(name) for name in _COLUMNS}
