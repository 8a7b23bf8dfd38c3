"""A run, as an operator reads it: the verdict first."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from decomp.cli.terminal import clock, console, duration, table
from decomp.errors import listing
from decomp.prognosis.loads import HORIZON
from decomp.records import Finding, Prediction, Result

_MOST_ROWS = 8


@contextmanager
def progress_bar() -> Iterator[Callable[[int, int], None]]:
    terminal = console(stderr=True)
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=terminal, transient=True, disable=not terminal.is_terminal, redirect_stdout=False
    ) as bar:
        task = bar.add_task("Deriving and compiling submodels", total=None)
        yield lambda done, rows: bar.update(task, description="Monitoring rows", completed=done, total=rows)


def show_result(result: Result) -> None:
    out = console()
    out.print(f"{result.system}: {result.rows} rows over {duration(result.end - result.start)}\n")
    for fault in result.faults:
        out.print(_verdict(fault), style="bold red" if fault.isolated is not None else "bold yellow")
        isolated = (
            f"cannot be told from {listing(fault.rivals) or 'no fault'}"
            if fault.isolated is None
            else f"isolated at {clock(fault.isolated)}"
        )
        out.print(f"  began at {clock(fault.onset)}, detected at {clock(fault.detected)}, {isolated}")
    if not result.faults and result.alarms:
        out.print("No fault is believed, but there were alarms.", style="bold yellow")
    elif not result.faults:
        out.print("No fault found.", style="bold green")
    for prediction in {prediction.event: prediction for prediction in result.predictions}.values():
        out.print(f"{prediction.event}: {_outlook(prediction)}", style="bold")
    out.print()

    if result.alarms:
        alarms = table("Alarms", "time", "sensors", "reading")
        groups: dict[tuple[float, str], list[str]] = {}
        for alarm in result.alarms:
            groups.setdefault((alarm.time, alarm.symbol), []).append(alarm.residual)
        for (time, symbol), sensors in list(groups.items())[:_MOST_ROWS]:
            alarms.add_row(
                clock(time), listing(sensors), "higher than expected" if symbol == "+" else "lower than expected"
            )
        if len(groups) > _MOST_ROWS:
            alarms.add_row("", f"{len(result.alarms)} in all; --json lists them", "")
        out.print(alarms)
    for event in dict.fromkeys(prediction.event for prediction in result.predictions):
        made = [prediction for prediction in result.predictions if prediction.event == event]
        history = table(f"Time left until {event}", "predicted at", "median", "5 %", "95 %", "expected at")
        for p in reversed(made[:: -math.ceil(len(made) / _MOST_ROWS)]):
            history.add_row(
                clock(p.time), *map(_left, (p.p50, p.p05, p.p95)), "" if p.p50 is None else clock(round(p.time + p.p50))
            )
        out.print(history)
    for warning in result.warnings[:_MOST_ROWS]:
        out.print(f"Warning: {warning.message}", style="yellow")
    if len(result.warnings) > _MOST_ROWS:
        out.print(f"{len(result.warnings)} warnings in all; --json lists them.", style="yellow")


def _verdict(fault: Finding) -> str:
    size = f"{fault.name} = {fault.estimate:.4g} +/- {fault.std:.2g} {fault.unit}".rstrip()
    return f"Fault: {size}" if fault.isolated is not None else f"Possible fault ({fault.probability:.0%}): {size}"


def _outlook(latest: Prediction) -> str:
    if latest.p50 is None:
        return f"not expected within {duration(HORIZON)} of {clock(latest.time)} (chance {latest.probability:.0%})"
    return (
        f"{_left(latest.p50)} left at {clock(latest.time)} (90 % interval: {_left(latest.p05)} to {_left(latest.p95)})"
    )


def _left(seconds: float | None) -> str:
    return f"over {duration(HORIZON)}" if seconds is None else duration(seconds)
