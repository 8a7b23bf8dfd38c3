"""An evaluation, as tables."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rich.console import RenderableType
from rich.text import Text

from decomp.cli.terminal import console, table
from decomp.errors import listing
from decomp.logs.clock import clock, duration
from decomp.workflows.evaluate.diagnosis import FaultScore, believed
from decomp.workflows.evaluate.scores import Evaluation, LogScore

_WHY_NOT = {
    "not reached": "{event} is not reached, so it is not scored. If the limit is another, give it with --set.",
    "not shown": "The sound columns do not show when {event} came. Give it with --event {event}=TIME or --truth.",
    "too early": "{event} comes before any prediction counts. Lower --every, or check the event's limit.",
}
_UNKNOWN = "-"
Named = dict[str, LogScore]


def show_evaluation(evaluation: Evaluation) -> None:
    out, logs = console(), _named(evaluation.logs)
    out.print(f"{evaluation.system}: {_count(len(logs), 'log')}\n")
    for part in (*_prognosis(evaluation, logs), *_diagnosis(evaluation, logs)):
        out.print(part)
    about: dict[str, list[str]] = {}
    for name, log in logs.items():
        for remark in dict.fromkeys(_remarks(log)):
            about.setdefault(remark, []).append(name)
    for remark, names in about.items():
        out.print(f"{'All logs' if len(names) == len(logs) > 1 else listing(names)}: {remark}", style="yellow")


def _named(logs: list[LogScore]) -> Named:
    """By the shortest names that tell them apart."""
    for names in ([Path(log.log).name for log in logs], [log.log for log in logs]):
        if len(set(names)) == len(logs):
            return dict(zip(names, logs, strict=True))
    return {f"{number}. {log.log}": log for number, log in enumerate(logs, 1)}


def _prognosis(evaluation: Evaluation, logs: Named) -> Iterator[RenderableType]:
    for event, means in evaluation.prognosis.items():
        if not means["logs"]:
            continue
        headers = "log", "came at", "predictions", "RA", "RSD", "coverage", "alpha-lambda", "horizon"
        listed = table(f"Time left until {event}", *headers)
        for name, log in logs.items():
            score = log.events[event]
            came = score.status if score.time is None else clock(score.time)
            if score.status == "scored":
                met = "met" if score.alpha_lambda else "not met"
                listed.add_row(name, came, str(score.predictions), *_figures(vars(score), met))
            else:
                listed.add_row(name, came)
        if means["logs"] > 1:
            met = f"{means['alpha_lambda'] * means['logs']:.0f} of {means['logs']}"
            listed.add_row("mean", "", "", *_figures(means, met), style="bold")
        yield listed
    if any(means["logs"] for means in evaluation.prognosis.values()):
        yield Text(
            "RA is relative accuracy, RSD relative standard deviation, and coverage that of the 90 % interval.\n"
            f"Alpha is {evaluation.alpha:g}, and lambda {evaluation.lambda_:g}.\n"
        )


def _figures(metrics: dict[str, Any], met: str) -> list[str]:
    shares = (_share(metrics[key]) for key in ("relative_accuracy", "relative_std"))
    return [*shares, f"{metrics['coverage']:.0%}", met, duration(metrics["prognostic_horizon"])]


def _diagnosis(evaluation: Evaluation, logs: Named) -> Iterator[RenderableType]:
    totals = evaluation.diagnosis
    if not totals["logs"]:
        yield Text("Diagnosis is not scored. Say what was truly there with --fault, --healthy or --truth.")
        return
    if totals["faults"]:
        headers = "log", "true fault", "outcome", "detected after", "isolated after", "estimate", "size error"
        listed = table("Faults", *headers)
        for name, log in logs.items():
            for fault in log.diagnosis.faults if log.diagnosis else ():
                listed.add_row(name, *_fault_cells(fault))
        if totals["faults"] > 1:
            delays = (_delay(totals[key]) for key in ("detection_delay", "isolation_delay"))
            listed.add_row("mean", "", "", *delays, "", _share(totals["size_error"]), style="bold")
        yield listed
    found = [f"{totals['isolated']} of {_count(totals['faults'], 'fault')} isolated"] if totals["faults"] else []
    false = _count(totals["false_alarms"], "false alarm"), _count(totals["false_faults"], "false fault")
    yield Text(f"{', '.join([*found, *false])} in {_count(totals['logs'], 'log')}.", style="bold")


def _fault_cells(fault: FaultScore) -> list[str]:
    return [
        fault.name if fault.size is None else f"{fault.name} = {fault.size:g}",
        f"taken for {fault.named}" if fault.outcome == "misnamed" else fault.outcome,
        _delay(fault.detection_delay),
        _delay(fault.isolation_delay),
        _UNKNOWN if fault.estimate is None else f"{fault.estimate:.4g}",
        _UNKNOWN if fault.size_error is None else f"{fault.size_error:+z.1%}",
    ]


def _remarks(log: LogScore) -> Iterator[str]:
    yield from log.warnings
    ended = any(score.time is not None for score in log.events.values())
    for event, score in log.events.items():
        if score.status == "not reached" and (ended or score.source == "given"):
            continue
        if score.status != "scored":
            yield _WHY_NOT[score.status].format(event=event)
        elif score.source == "stopped short":
            yield f"The run stops just short of {event}, which is taken to come there."
    if log.diagnosis is None and (found := believed(log.result)):
        yield f"The run found {listing(dict.fromkeys(fault.name for fault in found))}."
    if log.diagnosis and log.diagnosis.false_alarms:
        yield f"{_count(log.diagnosis.false_alarms, 'false alarm')}, from {clock(log.result.alarms[0].time)} on."
    if log.diagnosis and log.diagnosis.false_faults:
        yield f"The run names {listing(log.diagnosis.false_faults)}, which the log does not have."
    yield from (warning.message for warning in log.result.warnings if warning.kind in ("log", "prediction"))
    if any(warning.kind == "misfit" for warning in log.result.warnings):
        yield "The model does not fit; decomp run says more."
    elif log.result.status == "unexplained":
        yield "The run ends with a deviation that no declared fault explains."
    if log.result.silent:
        yield f"The run ends with no readings of {listing(log.result.silent)}."


def _share(value: float | None) -> str:
    return _UNKNOWN if value is None else f"{value:.1%}"


def _delay(seconds: float | None) -> str:
    return _UNKNOWN if seconds is None else duration(seconds)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
