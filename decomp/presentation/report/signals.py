"""The sections on what was read, what was expected, and how far apart they were."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from plotly.graph_objects import Figure

from decomp.errors import listing
from decomp.estimation.columns import column_numbers, sensor_families
from decomp.model.fault_kinds.sensors import can_stick
from decomp.monitoring.recording import Recording
from decomp.presentation.report.cases import shown_histories, surroundings
from decomp.presentation.report.charts import Span, chart, heat_map, line, marks, readings, thresholds, with_moments
from decomp.presentation.report.figures import BLUE, GREY, plain
from decomp.presentation.report.numbers import rounded
from decomp.presentation.report.page import Plot, Section
from decomp.records import Alarm, Result
from decomp.structure.residuals import residuals_of
from submodels.detection.windows import MEMORY

_MOST_SENSORS, _MOST_INPUTS, _MOST_MARKS = 6, 3, 300
_FEW = 4  # residuals, which need no heat map
_POINTERS = {"+": "triangle-up", "-": "triangle-down"}


def signal_sections(result: Result, recording: Recording, clock: Span, onsets: Sequence[float]) -> list[Section]:
    chosen, (steady, varying) = _telling(result, recording), _inputs(recording)
    signals = [_sensor(recording, name, clock) for name in chosen]
    signals += [_input(recording, name, clock) for name in varying[:_MOST_INPUTS]]
    maps, scored = [], chosen
    if len(residuals_of(recording.model)) > _FEW:
        alarmed = {alarm.residual for alarm in result.alarms}
        maps, scored = [_all_scores(result, recording, clock)], [n for n in chosen if n in alarmed][:_FEW] or chosen[:1]
    scores = [Plot(f"Residual of {n}", "", score_chart(result, recording, n, clock), wide=True) for n in scored]
    for plot in (*signals, *scores):
        with_moments(plot.figure, onsets)
    return [
        Section("Signals", [" ".join(_on_signals(recording, len(chosen), steady, bool(onsets)))], signals),
        Section("Residuals", [" ".join(_on_residuals(result, recording))], [*maps, *scores]),
    ]


def signal_chart(recording: Recording, residual: str, span: Span) -> Figure:
    residuals = residuals_of(recording.model)
    sensor = residuals[residual].sensor
    times, values = recording.readings.line(column_numbers(recording.model)[sensor])
    estimates = line("estimated", *recording.expected.line(list(residuals).index(residual)), BLUE, width=1.2)
    figure = chart([readings(times, values), estimates], recording.model.sensors[sensor].unit, span)
    if len(values) and (low := np.nanmin(values)) < (high := np.nanmax(values)):
        # An estimate that runs away must not flatten the readings.
        room = max(high - low, abs(high) / 2, abs(low) / 2)
        figure.update_yaxes(autorangeoptions={"clipmin": low - room, "clipmax": high + room})
    return figure


def score_chart(result: Result, recording: Recording, residual: str, span: Span) -> Figure:
    column, level = list(residuals_of(recording.model)).index(residual), recording.threshold
    traces = [line("residual", *recording.scores.line(column), width=1), thresholds(span, level)]
    if alarms := _some(a for a in result.alarms if a.residual == residual and span[0] <= a.time <= span[1]):
        heights = [level if alarm.symbol == "+" else -level for alarm in alarms]
        traces.append(marks("alarm", [a.time for a in alarms], heights, [_POINTERS[a.symbol] for a in alarms]))
    return chart(traces, "standard deviations", span)


def _on_signals(recording: Recording, shown: int, steady: Sequence[str], faulty: bool) -> Iterator[str]:
    yield "Each reading, beside what its submodel expected just before it came."
    if faulty:
        yield "A dotted line marks an onset; once the fault is adopted, the estimates allow for it."
    if shown < (count := len(residuals_of(recording.model))):
        yield f"Shown are {shown} of {count}: those that alarmed, limit the time left, or strayed furthest."
    if recording.readings.thinned:
        yield "The log is thinned to each stretch's extremes, so spikes stay."
    if steady:
        yield f"Throughout, {listing(steady, 4)}."


def _on_residuals(result: Result, recording: Recording) -> Iterator[str]:
    if recording.detector:
        yield (
            f"The score of the {recording.detector} detector, scaled so that its limit is ±{recording.threshold:.1f}. "
            "Where it gives no score, this is how far each reading lay from what was expected."
        )
    else:
        yield (
            f"How far the last 1, 2, 4, … or {MEMORY} readings lay from what was expected, whichever is furthest, "
            "beyond any error that the model allows for. "
            f"An alarm is raised beyond ±{recording.threshold:.1f} standard deviations."
        )
    if result.alarms and any(can_stick(sensor) for sensor in recording.model.sensors.values()):
        yield "A reading that stays still for too long raises one too."
    if result.faults:
        yield "A residual settles again once its fault is adopted."


def _telling(result: Result, recording: Recording) -> list[str]:
    """The first to alarm; then the one that limits each event, and the worst of each kind of sensor."""
    residuals = residuals_of(recording.model)
    names, worst = list(residuals), np.nan_to_num(np.abs(recording.scores.peaks)).max(axis=0)
    families = sensor_families(recording.model, [residual.sensor for residual in residuals.values()])
    firsts = [names[each.case.deviations[0].residual] for each in recording.histories if each.stands]
    alarmed = list(dict.fromkeys([*firsts, *(alarm.residual for alarm in result.alarms)]))
    limiting = [ranking[0] for ranking in result.ranking.values() if ranking and ranking[0] in residuals]
    kinds = sorted((max(copies, key=worst.__getitem__) for copies in families.values()), key=lambda i: -worst[i])
    rest = names if len(names) <= _MOST_SENSORS else []
    return list(dict.fromkeys([*alarmed[:_FEW], *limiting, *(names[i] for i in kinds), *rest]))[:_MOST_SENSORS]


def _inputs(recording: Recording) -> tuple[list[str], list[str]]:
    """Those that never change, with their values; and the others."""
    columns, steady, varying = column_numbers(recording.model), [], []
    lows, highs = np.fmin.reduce(recording.readings.lows), np.fmax.reduce(recording.readings.highs)
    for name, declared in recording.model.inputs.items():
        if (low := lows[columns[name]]) == highs[columns[name]]:
            steady.append(f"{name} = {rounded(low, 6, declared.unit)}")
        else:
            varying.append(name)
    return steady, varying


def _column(recording: Recording, variable: str) -> str:
    header = recording.headers.get(variable, variable)
    return "" if header.strip("'") == variable else f"From the column {header}."


def _sensor(recording: Recording, name: str, clock: Span) -> Plot:
    caption = _column(recording, residuals_of(recording.model)[name].sensor)
    return Plot(name, caption, signal_chart(recording, name, clock), wide=True)


def _input(recording: Recording, name: str, clock: Span) -> Plot:
    trace = line("measured", *recording.readings.line(column_numbers(recording.model)[name]), GREY)
    figure = chart([trace], recording.model.inputs[name].unit, clock, 130)
    return Plot(name, f"An input. {_column(recording, name)}".rstrip(), figure, wide=True)


def _all_scores(result: Result, recording: Recording, clock: Span) -> Plot:
    spared = (surroundings(recording, each) for each in shown_histories(recording))
    figure = heat_map(list(residuals_of(recording.model)), recording.scores, recording.threshold, clock, spared)
    caption = "The scale's marks are the thresholds."
    if alarms := _some(result.alarms):
        times, rows = [alarm.time for alarm in alarms], [plain(alarm.residual) for alarm in alarms]
        figure.add_trace(marks("alarm", times, rows, [_POINTERS[alarm.symbol] for alarm in alarms], "black"))
        caption += " A triangle is an alarm, and points its way."
    return Plot("All residuals", caption, figure, wide=True)


def _some(alarms: Iterable[Alarm]) -> list[Alarm]:
    listed = list(alarms)
    return listed[:: 1 + len(listed) // _MOST_MARKS]
