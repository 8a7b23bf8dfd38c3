"""The sections on what was read, what was expected, and how far apart they were."""

from collections.abc import Mapping, Sequence

import numpy as np

from decomp.estimation.columns import column_numbers, sensor_families
from decomp.monitoring.recording import Recording
from decomp.records import Alarm, Result
from decomp.report.charts import Span, chart, heat_map, line, marks, thresholds, with_moments
from decomp.report.figures import BLUE, GREY, plain
from decomp.report.page import Plot, Section
from decomp.structure.residuals import residuals_of

MOST_SENSORS, _MOST_INPUTS, _MOST_MARKS = 6, 3, 300
_FEW = 4  # residuals, which need no heat map
_POINTERS = {"+": ("alarm, too high", "triangle-up"), "-": ("alarm, too low", "triangle-down")}


def signal_sections(result: Result, recording: Recording, clock: Span, onsets: Mapping[float, str]) -> list[Section]:
    residuals = list(residuals_of(recording.model))
    chosen = _telling(result, recording)
    inputs = list(recording.model.inputs)[:_MOST_INPUTS]
    signals = [*(_signal(recording, name, clock) for name in chosen), *(_input(recording, u, clock) for u in inputs)]
    many = len(residuals) > _FEW
    alarmed = [name for name in chosen if any(alarm.residual == name for alarm in result.alarms)]
    scores = [_score(result, recording, name, clock) for name in (alarmed[:_FEW] or chosen[:1] if many else chosen)]
    for plot in (*signals, *scores):
        with_moments(plot.figure, onsets)
    notes = ["Each reading beside what its submodel expected just before it came, knowing the faults adopted by then."]
    if len(chosen) < len(residuals):
        notes.append(
            f"These {len(chosen)} of {len(residuals)} are those that alarmed, limit the time left, or strayed furthest."
        )
    if recording.readings.thinned:
        notes.append("The log is thinned to each stretch's extremes, so spikes stay.")
    meaning = (
        "The mean difference from what was expected, in standard deviations, over whichever of the last 1, 2, 4, … "
        f"256 readings makes it largest. An alarm is raised beyond ±{recording.threshold:.1f}. "
        "Once a fault is adopted, the model includes it and the residual settles."
    )
    return [
        Section("Signals", [" ".join(notes)], parts=signals),
        Section("Residuals", [meaning], parts=[*([_all_scores(result, recording, clock)] if many else []), *scores]),
    ]


def _telling(result: Result, recording: Recording) -> list[str]:
    """The first to alarm; then the one that limits each event, and the worst of each kind of sensor."""
    residuals = residuals_of(recording.model)
    names, worst = list(residuals), np.nan_to_num(np.abs(recording.scores.peaks)).max(axis=0)
    families = sensor_families(recording.model, [residual.sensor for residual in residuals.values()])
    firsts = [names[each.case.deviations[0].residual] for each in recording.dossiers if each.stands]
    alarmed = list(dict.fromkeys([*firsts, *(alarm.residual for alarm in result.alarms)]))
    limiting = [ranking[0] for ranking in result.ranking.values() if ranking and ranking[0] in residuals]
    kinds = sorted((max(copies, key=worst.__getitem__) for copies in families.values()), key=lambda i: -worst[i])
    rest = names if len(names) <= MOST_SENSORS else []
    return list(dict.fromkeys([*alarmed[:_FEW], *limiting, *(names[i] for i in kinds), *rest]))[:MOST_SENSORS]


def _signal(recording: Recording, name: str, clock: Span) -> Plot:
    residuals = residuals_of(recording.model)
    sensor = residuals[name].sensor
    traces = [
        line("measured", *recording.readings.line(column_numbers(recording.model)[sensor]), GREY, width=3, opacity=0.7),
        line("estimated", *recording.expected.line(list(residuals).index(name)), BLUE, width=1.2),
    ]
    return Plot(name, "", chart(traces, recording.model.sensors[sensor].unit, clock), wide=True)


def _input(recording: Recording, name: str, clock: Span) -> Plot:
    trace = line("measured", *recording.readings.line(column_numbers(recording.model)[name]), GREY)
    return Plot(f"{name}, an input", "", chart([trace], recording.model.inputs[name].unit, clock, 130), wide=True)


def _score(result: Result, recording: Recording, name: str, clock: Span) -> Plot:
    column, level = list(residuals_of(recording.model)).index(name), recording.threshold
    traces = [line("residual", *recording.scores.line(column), width=1), thresholds(clock, level)]
    for symbol, alarms in _by_symbol([alarm for alarm in result.alarms if alarm.residual == name]).items():
        heights = [level if symbol == "+" else -level] * len(alarms)
        traces.append(marks(_POINTERS[symbol][0], [alarm.time for alarm in alarms], heights, _POINTERS[symbol][1]))
    return Plot(f"Residual of {name}", "", chart(traces, "σ", clock), wide=True)  # noqa: RUF001


def _all_scores(result: Result, recording: Recording, clock: Span) -> Plot:
    figure = heat_map(list(residuals_of(recording.model)), recording.scores, recording.threshold, clock)
    for symbol, alarms in _by_symbol(result.alarms).items():
        label, shape = _POINTERS[symbol]
        times, rows = [alarm.time for alarm in alarms], [plain(alarm.residual) for alarm in alarms]
        figure.add_trace(marks(label, times, rows, shape, "black"))
    caption = "The scale's marks are the thresholds." + " A triangle is an alarm, and points its way." * bool(
        result.alarms
    )
    return Plot("All residuals", caption, figure, wide=True)


def _by_symbol(alarms: Sequence[Alarm]) -> dict[str, list[Alarm]]:
    groups: dict[str, list[Alarm]] = {}
    for alarm in alarms[:: 1 + len(alarms) // _MOST_MARKS]:
        groups.setdefault(alarm.symbol, []).append(alarm)
    return groups
