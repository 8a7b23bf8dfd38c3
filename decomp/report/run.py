"""The page of a run, and of several logs of one machine."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decomp.errors import listing
from decomp.monitoring.recording import Recording
from decomp.prognosis.life import FEWEST_LOGS
from decomp.records import Life, Result
from decomp.report.charts import chart, line
from decomp.report.evidence import case_name, case_section, shown_dossiers, submodel_sections, surroundings
from decomp.report.outlook import interval_traces, outlook_sections
from decomp.report.page import Page, Plot, Section, Table
from decomp.report.signals import signal_sections
from decomp.report.timeline import timeline_sections
from decomp.report.verdict import counted, facts, tone, verdict
from decomp.wording import clock, duration, logs_left

_MOST_ONSETS, _MOST_NOTES, _MOST_WORN, _MOST_LOGS = 8, 12, 4, 20


def run_page(result: Result) -> Page:
    recording: Recording | None = result._recording
    margin = (result.end - result.start) / 200 or 1.0
    span = result.start - margin, result.end + margin
    onsets = dict.fromkeys((fault.onset for fault in result.faults[:_MOST_ONSETS]), "")
    extent = f"{counted(result.rows, 'row')} over {duration(result.end - result.start)}"
    notes = [f"{extent}, from {clock(result.start)} to {clock(result.end)} on the log's clock."]
    notes += [warning.message for warning in result.warnings if warning.kind == "misfit"][:1]
    notes += [warning.message for warning in result.warnings if warning.kind == "time left"][:_MOST_NOTES]
    sections, views = list(timeline_sections(result, span)), []
    outlook = outlook_sections(result, recording.lasting if recording else None, span, onsets)
    if recording:
        dossiers = shown_dossiers(recording)
        sections += signal_sections(result, recording, span, onsets)
        sections += [*(case_section(recording, each) for each in dossiers), *outlook]
        sections += submodel_sections(recording, dossiers)
        views = [(case_name(each), *surroundings(recording, each)) for each in dossiers]
        if dossiers and recording.cases > len(dossiers):
            notes.append(f"The evidence is shown for {len(dossiers)} of {recording.cases:,} cases.")
    else:
        sections += outlook
        notes.append("Signals and evidence were not recorded. Run with record=True to see them.")
    if remarks := [warning.message for warning in result.warnings if warning.time is None]:
        sections.append(Section("How the log was read", remarks[:_MOST_NOTES]))
    return Page(f"Run of {result.system}", verdict(result), notes, sections, tone(result), facts(result), views)


def life_page(life: Life, names: Sequence[str] = ()) -> Page:
    """The wear over all logs, and then the page of the last."""
    last, count = run_page(life.results[-1]), len(life.results)
    latest = {each.event: each for each in life.predictions}
    lives = "".join(f"Logs until {event}: {logs_left(each)}. " for event, each in latest.items())
    plots = [
        *(_life(life, event) for event in list(latest)[:_MOST_WORN]),
        *(_wear(life, name) for name in _most_worn(life)),
    ]
    for plot in plots:
        plot.figure.update_xaxes(ticksuffix="", title_text="logs so far", dtick=1 if count < 8 else None)
    short = [f"A trend in the wear takes at least {FEWEST_LOGS} logs."] * (count < FEWEST_LOGS)
    wear = Section("All logs", short, [*plots, _logs(life, names or [str(n + 1) for n in range(count)])])
    return replace(
        last,
        title=f"{counted(count, 'log')} of {life.results[-1].system}",
        verdict=f"{lives}In the last log: {last.verdict}",
        notes=[f"All after the first section is about the last log: {last.notes[0]}", *last.notes[1:]],
        sections=[wear, *last.sections],
    )


def _most_worn(life: Life) -> list[str]:
    first, last = life.worn[0], life.worn[-1]
    return sorted(last, key=lambda name: -abs(last[name] - first[name]) / (abs(first[name]) or 1.0))[:_MOST_WORN]


def _wear(life: Life, name: str) -> Plot:
    trace = line(name, np.arange(len(life.worn)) + 1, [each[name] for each in life.worn], mode="lines+markers")
    return Plot(f"Wear of {name}", "As learnt from each log.", chart([trace], "", None, 240))


def _life(life: Life, event: str) -> Plot:
    series = [each for each in life.predictions if each.event == event]
    values = np.array([(each.p05, each.p50, each.p95) for each in series], float)
    traces = interval_traces([each.time for each in series], values, "median", "90 % interval")
    return Plot(f"Logs until {event}", "From the trend in the wear.", chart(traces, "logs left", None, 240))


def _logs(life: Life, names: Sequence[str]) -> Table:
    """Where there are many: some evenly spread, and those with a fault."""
    step, rows = 1 + (len(names) - 1) // _MOST_LOGS, []
    outlooks = {round(each.time): logs_left(each) for each in life.predictions}
    for number, (name, result) in enumerate(zip(names, life.results, strict=True), 1):
        if result.faults or (len(names) - number) % step == 0:
            faults = listing((fault.name for fault in result.faults), 3) or "none"
            rows.append([name, duration(result.end - result.start), faults, outlooks.get(number, "")])
    return Table("", ["log", "length", "faults", "logs left" if outlooks else ""], rows, wordy=True)
