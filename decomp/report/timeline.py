"""What happened when: as lanes against time, and as a list."""

from collections.abc import Iterator, Mapping, Sequence

from plotly import graph_objects as go

from decomp.errors import listing
from decomp.records import Result
from decomp.report.charts import Span, chart, line, marks
from decomp.report.figures import BLUE, INK, ORANGE, VERMILION, plain
from decomp.report.page import Plot, Section, Table
from decomp.report.verdict import by_case
from decomp.wording import clock

_MOST_LANES, _MOST_MARKS, _MOST_ROWS, _MOST_ALARMS = 12, 400, 24, 6
_SIGNS = {
    "onset": ("square", ORANGE, 15), "alarm": ("triangle-up", VERMILION, 14),
    "isolated": ("circle", BLUE, 10), "warning": ("x", INK, 11),
}  # fmt: skip


def timeline_sections(result: Result, span: Span) -> Iterator[Section]:
    if not (events := sorted(_events(result), key=lambda event: event[0])):
        return
    rows = [[clock(time), text] for time, text in events[:_MOST_ROWS]]
    rows += [["later", f"{len(events) - _MOST_ROWS:,} more; the exported table has all."]] * (len(events) > _MOST_ROWS)
    plot = Plot("", "", _lanes(result, span), wide=True)
    yield Section("Timeline", parts=[plot, Table("", ["time", "what happened"], rows, wordy=True)])


def _events(result: Result) -> Iterator[tuple[float, str]]:
    cases = by_case(result.faults)
    for rivals in cases:
        names = " or ".join(each.name for each in rivals[:3]) + " or another" * (len(rivals) > 3)
        yield rivals[0].onset, f"Onset of {names}, as worked out afterwards."
    groups: dict[tuple[float, str], list[str]] = {}
    for alarm in result.alarms:
        groups.setdefault((alarm.time, alarm.symbol), []).append(alarm.residual)
    detections = {fault.detected for fault in result.faults}
    for place, ((time, symbol), sensors) in enumerate(groups.items()):
        if place < _MOST_ALARMS or time in detections:
            yield time, f"Alarm: {listing(sensors, 4)} {'higher' if symbol == '+' else 'lower'} than expected."
        elif place == _MOST_ALARMS:
            yield time, f"More alarms follow: {len(result.alarms):,} in all."
    for first, *_ in cases:
        if first.isolated is not None:
            yield first.isolated, f"{first.name} is isolated."
    yield from ((warning.time, warning.message) for warning in result.warnings if warning.time is not None)


def _lanes(result: Result, span: Span) -> go.Figure:
    """Their names are inside the plot, so that its times line up with those of the plots below."""
    faults, traces = result.faults[:_MOST_LANES], []
    lanes: list[tuple[str, Mapping[str, Sequence[float]]]] = [
        (fault.name, {"onset": [fault.onset], "isolated": [] if fault.isolated is None else [fault.isolated]})
        for fault in faults
    ]
    for lane, fault in enumerate(faults):
        dash, quiet = "dot" if fault.isolated is None else "solid", {"showlegend": False, "hoverinfo": "skip"}
        traces.append(line("", [fault.onset, result.end], [lane, lane], ORANGE, dash, width=5, opacity=0.5, **quiet))
    if result.alarms:
        lanes.append(("alarms", {"alarm": [alarm.time for alarm in result.alarms]}))
    if warned := [warning.time for warning in result.warnings if warning.time is not None]:
        lanes.append(("warnings", {"warning": warned}))
    for kind, sign in _SIGNS.items():
        points = [(time, lane) for lane, (_, times) in enumerate(lanes) for time in _spread(times.get(kind, ()), span)]
        if points:
            traces.append(marks(kind, [time for time, _ in points], [lane for _, lane in points], *sign))
    figure = chart(traces, "", span, 40 + 34 * len(lanes)).update_layout(hovermode="closest")
    label = {"x": 0, "xref": "paper", "xanchor": "left", "yanchor": "bottom", "yshift": 4, "showarrow": False}
    figure.update_layout(annotations=[label | {"y": y, "text": plain(name)} for y, (name, _) in enumerate(lanes)])
    return figure.update_yaxes(range=[len(lanes) - 0.7, -0.7], tickvals=list(range(len(lanes))), showticklabels=False)


def _spread(times: Sequence[float], span: Span) -> list[float]:
    """Where there are many, one for each stretch of the log that has any."""
    if len(times) <= _MOST_MARKS:
        return list(times)
    return list({int(_MOST_MARKS * (time - span[0]) / (span[1] - span[0])): time for time in reversed(times)}.values())
