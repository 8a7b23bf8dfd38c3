"""The page of several logs of one machine."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from decomp.logs.clock import duration
from decomp.presentation.report.charts import chart, line
from decomp.presentation.report.numbers import counted
from decomp.presentation.report.outlook import prediction_traces
from decomp.presentation.report.page import Fact, Page, PageTable, Plot, Section
from decomp.presentation.report.run import run_page
from decomp.presentation.wording import life_left, logs_left, result_in_brief
from decomp.prognosis.trend import FEWEST_LOGS
from decomp.records import Life, Prediction

_MOST_PLOTS, _MOST_LOGS = 4, 12


def life_page(life: Life, names: Sequence[str] = ()) -> Page:
    """The wear over all logs, and then the page of the last."""
    last, count = run_page(life.results[-1]), len(life.results)
    latest = {each.event: each for each in life.predictions}
    lives = "".join(f"Logs until {event}: {logs_left(each)}. " for event, each in latest.items())
    plots = [*_lives(life, list(latest)[:_MOST_PLOTS]), *_wear(life)]
    for plot in plots:
        plot.figure.update_xaxes(ticksuffix="", title_text="logs so far", dtick=1 if count < 8 else None)
    short = [f"A trend in the wear takes at least {FEWEST_LOGS} logs."] * (count < FEWEST_LOGS and not latest)
    short += [f"Until {event}: {'; '.join(told)}." for event in latest if (told := list(life_left(life, event)))]
    wear = Section("All logs", short, [*plots, _logs(life, names or [str(n + 1) for n in range(count)])])
    return replace(
        last,
        title=f"{life.results[-1].system}: {counted(count, 'log')}",
        verdict=f"{lives}In the last log, {last.verdict[0].lower()}{last.verdict[1:]}",
        facts=[*(_fact(each) for each in latest.values() if each.p50 is not None), *last.facts],
        notes=[f"All but the first section is about the last log: {last.notes[0]}", *last.notes[1:]],
        sections=[wear, *last.sections],
    )


def _fact(latest: Prediction) -> Fact:
    median, _, interval = logs_left(latest).partition(" (")
    return Fact(f"Logs until {latest.event}", median, interval.rstrip(")"))


def _lives(life: Life, events: Sequence[str]) -> Iterator[Plot]:
    for event in events:
        series = [each for each in life.predictions if each.event == event]
        if medians := [each.p50 for each in series if each.p50 is not None]:
            figure = chart(prediction_traces(series, 1.0), "logs left", None, 240)
            # While little wear is seen, a prediction can be far enough off to flatten all the others.
            top = max(3 * float(np.median(medians)), 1.2 * medians[-1], 1.0)
            scale = {"range": [0, top]} if max(each.p95 or each.p50 or 0 for each in series) > top else {}
            yield Plot(f"Logs until {event}", "From the wear so far.", figure.update_yaxes(**scale))


def _wear(life: Life) -> Iterator[Plot]:
    """Of the parameters that have moved most."""
    first, last = life.worn[0], life.worn[-1]
    for name in sorted(last, key=lambda name: -abs(last[name] - first[name]) / (abs(first[name]) or 1.0))[:_MOST_PLOTS]:
        trace = line(name, np.arange(len(life.worn)) + 1, [each[name] for each in life.worn], mode="lines+markers")
        recording = life.results[-1]._recording
        unit = {**recording.model.parameters, **recording.model.states}[name].unit if recording else ""
        yield Plot(f"Wear of {name}", "As learnt from each log.", chart([trace], unit, None, 240))


def _logs(life: Life, names: Sequence[str]) -> PageTable:
    """Where there are many: some evenly spread, and those with a fault."""
    step, rows = 1 + (len(names) - 1) // _MOST_LOGS, []
    outlooks = {round(each.time): logs_left(each) for each in life.predictions}
    headers = ["log", "length", "faults", *["logs left"] * bool(outlooks)]
    for number, (name, result) in enumerate(zip(names, life.results, strict=True), 1):
        if not result.clean or (len(names) - number) % step == 0:
            faults = result_in_brief(result) or "none"
            rows.append([name, duration(result.end - result.start), faults, outlooks.get(number, "")][: len(headers)])
    title = f"{len(rows)} of the logs, with all that have a fault or a doubt" * (len(rows) < len(names))
    return PageTable(title, headers, rows, wordy=True)
