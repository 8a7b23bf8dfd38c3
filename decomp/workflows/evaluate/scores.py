"""What an evaluation reports: each log's scores, and their means."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from statistics import fmean
from typing import Any, get_args

from decomp.records import Result, json_fields
from decomp.workflows.evaluate.diagnosis import DiagnosisScore, Outcome
from decomp.workflows.evaluate.prognosis import EventScore

EVALUATION_FORMAT = 1
_METRICS = ("relative_accuracy", "relative_std", "coverage", "alpha_lambda", "prognostic_horizon")


@dataclass(frozen=True)
class LogScore:
    """One log's scores, with the `result` of its run.

    `start` is the time of the log's first load. `diagnosis` is `None` if its faults are not known.
    """

    log: str
    start: float
    events: dict[str, EventScore]
    diagnosis: DiagnosisScore | None
    warnings: list[str]
    result: Result


@dataclass(frozen=True)
class Evaluation:
    """The scores that `evaluate` gave to each log, and their summary over all logs.

    Attributes:
        system: The model's name.
        alpha: The relative error that the alpha-lambda metric and the prognostic horizon allowed.
        lambda_: The share of each run at which the alpha-lambda metric was judged.
        logs: For each log: its name as `log`, the scores of its `events` and its `diagnosis`, its `warnings`, and the
            `result` of its run.

    Examples:
        A simulated cell is discharged to its end:

        >>> import decomp
        >>> log = decomp.simulate(decomp.load("cell"), {"time": range(0, 5000, 5), "i": [0.0] + [2.0] * 999})
        >>> scores = decomp.evaluate("cell", [log], own_load=True, every=500).prognosis["EOD"]
        >>> scores["logs"], scores["relative_accuracy"] > 0.9
        (1, True)
    """

    system: str
    alpha: float
    lambda_: float
    logs: list[LogScore]

    @property
    def prognosis(self) -> dict[str, dict[str, Any]]:
        """By event: the number of `logs` that were scored, and each metric's mean over them."""
        means = {}
        for event in self.logs[0].events:
            scores = [log.events[event] for log in self.logs if log.events[event].status == "scored"]
            means[event] = {"logs": len(scores)} | {key: _mean(getattr(s, key) for s in scores) for key in _METRICS}
        return means

    @property
    def diagnosis(self) -> dict[str, Any]:
        """Over the `logs` whose faults are known: totals, mean delays, and the mean magnitude of the size errors."""
        scores = [log.diagnosis for log in self.logs if log.diagnosis]
        faults = [fault for score in scores for fault in score.faults]
        outcomes = Counter(fault.outcome for fault in faults)
        return {
            "logs": len(scores),
            "faults": len(faults),
            **{outcome: outcomes[outcome] for outcome in get_args(Outcome)},
            "false_alarms": sum(score.false_alarms for score in scores),
            "false_faults": sum(len(score.false_faults) for score in scores),
            "detection_delay": _mean(fault.detection_delay for fault in faults),
            "isolation_delay": _mean(fault.isolation_delay for fault in faults),
            "size_error": _mean(abs(fault.size_error) for fault in faults if fault.size_error is not None),
        }

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON: what is not finite becomes `None`."""
        return {
            "format": EVALUATION_FORMAT,
            "system": self.system,
            "alpha": self.alpha,
            "lambda": self.lambda_,
            "prognosis": {event: json_fields(list(means.items())) for event, means in self.prognosis.items()},
            "diagnosis": json_fields(list(self.diagnosis.items())),
            "logs": [asdict(log, dict_factory=json_fields) | {"result": log.result.to_dict()} for log in self.logs],
        }


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
