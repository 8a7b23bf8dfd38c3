"""A run, as an operator reads it: the verdict first."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from decomp.cli.terminal import console, table
from decomp.cli.verdict_text import episode_table, standing_misfit, verdict_lines
from decomp.errors import listing
from decomp.logs.clock import clock, dated, duration
from decomp.presentation.wording import (
    answers,
    life_left,
    logs_left,
    past_episodes,
    remaining,
    result_in_brief,
    subject,
    time_left,
)
from decomp.prognosis.lasting import Lasting
from decomp.prognosis.trend import FEWEST_LOGS
from decomp.records import Estimate, Life, Result

_MOST_ROWS, _MOST_WORN = 8, 3
_WARNING_ORDER = {"log": 1, "gap": 2}


@contextmanager
def progress_bar(before: str, during: str) -> Iterator[Callable[[int, int | None], None]]:
    if not (terminal := console(stderr=True)).is_terminal:
        yield lambda done, rows: None
        return
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=terminal, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(before, total=None)
        yield lambda done, rows: bar.update(task, description=during, completed=done, total=rows)


def show_result(result: Result, lasting: Lasting | None = None) -> None:
    with dated(result.origin):
        _show_result(result, lasting)


def _show_result(result: Result, lasting: Lasting | None) -> None:
    out = console()
    out.print(f"{result.system}: {result.rows} rows over {duration(result.end - result.start)}\n")
    for line, style in verdict_lines(result):
        out.print(line, style=style)
    for prediction in result.outlook:
        out.print(f"{subject(prediction)}: {time_left(prediction)}", style="bold")
        for line in answers(prediction, lasting):
            out.print(f"  {line}")
        if (ranking := result.ranking.get(prediction.event)) and prediction.case in (None, "worst"):
            out.print(f"  limited by {ranking[0]}, then {listing(ranking[1:], 3)}")
    for warning in result.warnings:
        if warning.kind == "time left":
            out.print(warning.message, style="bold yellow")
    if reported := {estimate.name for estimate in result.estimates}:
        out.print(f"At the end: {_estimates(each for each in result.final if each.name in reported)}")
    if result.arrival:
        out.print(f"Expected at the plan's end, {clock(result.arrival[0].time)}: {_estimates(result.arrival)}")
    out.print()

    if episodes := episode_table(result):
        out.print(episodes)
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
    for event in dict.fromkeys(map(subject, result.predictions)):
        made = [prediction for prediction in result.predictions if subject(prediction) == event]
        if all(prediction.p05 is None for prediction in made):
            continue
        history = table(f"Time left until {event}", "predicted at", "median", "5 %", "95 %", "expected at")
        for p in reversed(made[:: -math.ceil(len(made) / _MOST_ROWS)]):
            history.add_row(
                clock(p.time),
                *map(remaining, (p.p50, p.p05, p.p95)),
                "" if p.p50 is None else clock(round(p.time + p.p50)),
            )
        out.print(history)
    told, misfit = (
        ("time left", "cleared") if past_episodes(result.episodes) else ("time left",),
        standing_misfit(result),
    )
    others = sorted(
        (w for w in result.warnings if w is not misfit and w.kind not in told),
        key=lambda w: _WARNING_ORDER.get(w.kind, 0),
    )
    for warning in others[:_MOST_ROWS]:
        out.print(f"{'Note' if warning.kind in ('log', 'resumed') else 'Warning'}: {warning.message}", style="yellow")
    if len(others) > _MOST_ROWS:
        out.print(f"{len(result.warnings)} warnings in all; --json lists them.", style="yellow")


def show_life(life: Life, names: Sequence[object]) -> None:
    out, outlooks = console(), {round(prediction.time): prediction for prediction in life.predictions}
    for latest in {prediction.event: prediction for prediction in life.predictions}.values():
        out.print(f"{latest.event}: {logs_left(latest)} after {len(names)} logs", style="bold")
        for line in life_left(life, latest.event):
            out.print(f"  {line}")
    if len(names) < FEWEST_LOGS and not life.predictions:
        out.print(f"A trend in the wear takes at least {FEWEST_LOGS} logs.")
    worn = list(life.worn[-1])[:_MOST_WORN]
    listed = table("Logs", "", "log", "status", "faults", *worn, "life")
    step = math.ceil(len(names) / _MOST_ROWS)
    for number, (name, result, values) in enumerate(zip(names, life.results, life.worn, strict=True), 1):
        if not result.clean or (len(names) - number) % step == 0:
            faults, outlook = result_in_brief(result), outlooks.get(number)
            figures = (f"{values[each]:.4g}" for each in worn)
            listed.add_row(
                str(number), str(name), result.status, faults, *figures, logs_left(outlook) if outlook else ""
            )
    out.print(listed)
    out.print("The last log", style="bold")
    show_result(life.results[-1])


def _estimates(estimates: Iterable[Estimate]) -> str:
    return ", ".join(f"{each.name} = {each.mean:.3f} +/- {each.std:.2g}" for each in estimates)
