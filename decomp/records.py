"""What a run reports. Times are in seconds on the log's clock; `None` means unknown."""

import math
import os
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import polars as pl

RESULT_FORMAT = 1
Status = Literal["healthy", "unmonitored", "unexplained", "fault"]
_ROW_TYPES = {
    "faults": "fault", "alarms": "alarm", "predictions": "prediction", "outlook": "outlook", "estimates": "estimate",
    "final": "final", "arrival": "arrival", "warnings": "warning", "episodes": "episode",
}  # fmt: skip


@dataclass(frozen=True)
class Alarm:
    """A sensor reads higher ("+") or lower ("-") than its submodel expects."""

    time: float
    residual: str
    symbol: Literal["+", "-"]


@dataclass(frozen=True)
class Finding:
    """A fault that is believed. `isolated` is `None` while it has `rivals`: faults that would explain the same."""

    name: str
    direction: Literal["+", "-"]
    onset: float
    detected: float
    isolated: float | None
    estimate: float
    std: float
    probability: float
    unit: str
    rivals: list[str]


@dataclass(frozen=True)
class Episode(Finding):
    """A fault that was believed from its `onset` until it `ended`, which is `None` while it lasts."""

    ended: float | None = None


@dataclass(frozen=True)
class Prediction:
    """The time that remains until an event, which comes within the horizon with this `probability`.

    A percentile that lies beyond the horizon is `None`; so are `mean` and `std` if any sample does.
    Where the event can come from several variables, such as each cell's voltage, `limiting` is the likeliest first.
    `finishing` is the probability that the plan ends before the event, while it has an end ahead.
    The other fields answer what was asked for: `case` a load of `Cases`, `quantiles` the probabilities of
    `InverseForm`, `highest_load` a `Lasting`, and `displayed` a `Display`.
    """

    time: float
    event: str
    mean: float | None
    std: float | None
    p05: float | None
    p50: float | None
    p95: float | None
    probability: float
    limiting: str | None = None
    finishing: float | None = None
    case: str | None = None
    quantiles: dict[str, float | None] = field(default_factory=dict, hash=False)
    highest_load: float | None = None
    displayed: float | None = None


@dataclass(frozen=True)
class Estimate:
    """What a variable is believed to be."""

    time: float
    name: str
    mean: float
    std: float


@dataclass(frozen=True)
class Notice:
    """A warning. `time` is `None` if it concerns a whole file."""

    time: float | None
    kind: Literal[
        "log", "row", "gap", "set aside", "unexplained", "cleared", "misfit", "prediction", "time left",
        "silent", "resumed", "uncovered", "status", "episode", "summary",
    ]  # fmt: skip
    message: str


@dataclass(frozen=True)
class StatusNotice(Notice):
    """Only from a live monitor: a new "status", the end of an "episode", or the "summary" with all `episodes`."""

    status: Status = "healthy"
    episodes: list[Episode] = field(default_factory=list, hash=False)


_TYPES: dict[type, str] = {Alarm: "alarm", Finding: "fault", Prediction: "prediction", Notice: "warning"}


@dataclass(frozen=True)
class Update:
    """A `record` from a live monitor. No other of its `vehicle` has its `number`, unless it is a repeat."""

    number: int
    record: Alarm | Finding | Prediction | Notice
    vehicle: str | None = None

    @property
    def type(self) -> str:
        """One of "alarm", "fault", "prediction" or "warning"."""
        return next(name for kind, name in _TYPES.items() if isinstance(self.record, kind))

    def to_dict(self) -> dict[str, Any]:
        """A line of `decomp watch --json`."""
        vehicle = {} if self.vehicle is None else {"vehicle": self.vehicle}
        return {"type": self.type, "number": self.number, **vehicle, **asdict(self.record, dict_factory=json_fields)}


@dataclass(frozen=True)
class Result:
    """The outcome of a run over the log from `start` to `end`. `faults` is what is believed at its end.

    `set_aside` counts, by column, the readings that were wild or out of range.
    `estimates` follow the model's reports through the log, and `final` has all that is tracked, at the end.
    `ranking` orders, for each event, the variables that it can come from, as of the log's end: the worst first.
    `outlook` has the predictions from the last row, and `arrival` the reports foreseen from there for the plan's end.
    `status` is "fault" if one is believed at the end; else "unexplained" if a deviation stands or the model does not
    fit; else "unmonitored" if a sensor or an input has gone silent; else "healthy".
    `episodes` has every fault that was believed at any time and not withdrawn, in the order of their onsets.
    `silent` names the sensors and inputs that gave no readings at the end.
    """

    system: str
    start: float
    end: float
    rows: int
    alarms: list[Alarm]
    faults: list[Finding]
    predictions: list[Prediction]
    warnings: list[Notice]
    set_aside: dict[str, int]
    estimates: list[Estimate]
    final: list[Estimate]
    ranking: dict[str, list[str]]
    outlook: list[Prediction] = field(default_factory=list)
    arrival: list[Estimate] = field(default_factory=list)
    _recording: Any = field(default=None, repr=False, compare=False)
    status: Status = "healthy"
    episodes: list[Episode] = field(default_factory=list)
    silent: list[str] = field(default_factory=list)

    @property
    def clean(self) -> bool:
        """Whether the status is healthy and there was no episode, as `--strict` asks."""
        return self.status == "healthy" and not self.episodes

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON: what is not finite becomes `None`."""
        fields = asdict(replace(self, _recording=None), dict_factory=json_fields)
        del fields["_recording"]
        return {"format": RESULT_FORMAT} | fields

    def to_frame(self) -> "pl.DataFrame":
        """A row for each record. Its `type` says which of the lists it is from."""
        from decomp.logs.record_table import record_frame

        return record_frame(_rows(self))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Those rows, as a .csv or a .parquet file."""
        _save(self, path)


@dataclass(frozen=True)
class Life:
    """Several logs of one machine. After each: its result, and the `worn` values of the parameters that end a life.

    In `predictions`, `time` counts the logs so far, and what remains is counted in logs too.
    """

    results: list[Result]
    worn: list[dict[str, float]]
    predictions: list[Prediction]

    def to_dict(self) -> dict[str, Any]:
        """The last log's result, with every log's under `logs` and the predictions under `life`."""
        logs = [result.to_dict() | {"worn": worn} for result, worn in zip(self.results, self.worn, strict=True)]
        return logs[-1] | {"logs": logs, "life": [asdict(each, dict_factory=json_fields) for each in self.predictions]}

    def to_frame(self) -> "pl.DataFrame":
        """The rows of each log's result under its number, with its `worn` values and the `life` predicted after it."""
        from decomp.logs.record_table import record_frame

        rows = []
        for log, (result, worn) in enumerate(zip(self.results, self.worn, strict=True), 1):
            wear = [{"type": "worn", "name": name, "mean": value} for name, value in worn.items()]
            left = [{"type": "life", **vars(each)} for each in self.predictions if each.time == log]
            rows += [row | {"log": log} for row in (*_rows(result), *wear, *left)]
        return record_frame(rows, numbered=True)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Those rows, as a .csv or a .parquet file."""
        _save(self, path)


def _rows(result: Result) -> list[dict[str, Any]]:
    rows = [{"type": kind, **vars(each)} for name, kind in _ROW_TYPES.items() for each in getattr(result, name)]
    return rows + [{"type": "status", "time": result.end, "name": result.status}] * (result.status != "healthy")


def _save(outcome: Result | Life, path: str | os.PathLike[str]) -> None:
    from decomp.logs.write import write_table

    write_table(path, outcome.to_frame())


def json_fields(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    """JSON has no word for a number that is not finite."""
    return {name: None if isinstance(value, float) and not math.isfinite(value) else value for name, value in fields}
