"""What happened when: as lanes against time, and as a list."""

from collections.abc import Iterator, Mapping, Sequence

from plotly import graph_objects as go

from decomp.errors import listing
from decomp.pictures.svg import shortened
from decomp.records import Result
from decomp.report.charts import INK, Span, chart, line, marks
from decomp.report.figures import BLUE, ORANGE, VERMILION, plain
from decomp.report.page import Plot, Section, Table
from decomp.report.verdict import by_case, size
from decomp.wording import clock

_MOST_LANES, _MOST_MARKS, _MOST_ROWS, _MOST_ALARMS = 12, 400, 24, 6
_SIGNS = {
    "onset": ("square", ORANGE), "alarm": ("triangle-up", VERMILION),
    "isolated": ("circle", BLUE), "warning": ("x", INK),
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
    for first, *rivals in cases:
        yield (
            first.onset,
            f"{listing((each.name for each in (first, *rivals)), 3).replace(', ', ' or ')} begins, as later fitted.",
        )
    groups: dict[tuple[float, str], list[str]] = {}
    for alarm in result.alarms:
        groups.setdefault((alarm.time, alarm.symbol), []).append(alarm.residual)
    detections = {fault.detected for fault in result.faults}
    for place, ((time, symbol), sensors) in enumerate(groups.items()):
        if place < _MOST_ALARMS or time in detections:
            yield time, f"Alarm: {listing(sensors, 4)} {'higher' if symbol == '+' else 'lower'} than expected."
        elif place == _MOST_ALARMS:
            yield time, f"More alarms follow: {len(result.alarms):,} in all."
    yield from (
        (first.isolated, f"Isolated: {size(first)}, as last fitted.")
        for first, *_ in cases
        if first.isolated is not None
    )
    yield from ((warning.time, warning.message) for warning in result.warnings if warning.time is not None)


def _lanes(result: Result, span: Span) -> go.Figure:
    lanes: list[tuple[str, Mapping[str, Sequence[float]]]] = [
        (fault.name, {"onset": [fault.onset], "isolated": [] if fault.isolated is None else [fault.isolated]})
        for fault in result.faults[:_MOST_LANES]
    ]
    traces = [
        line("", [fault.onset, result.end], [lane, lane], ORANGE, "dot" if fault.isolated is None else "solid", width=4)
        for lane, fault in enumerate(result.faults[:_MOST_LANES])
    ]
    for trace in traces:
        trace.update(showlegend=False, hoverinfo="skip", opacity=0.5)
    if result.alarms:
        lanes.append(("alarms", {"alarm": [alarm.time for alarm in result.alarms]}))
    if warned := [warning.time for warning in result.warnings if warning.time is not None]:
        lanes.append(("warnings", {"warning": warned}))
    for kind, sign in _SIGNS.items():
        if points := [
            (time, lane) for lane, (_, times) in enumerate(lanes) for time in _spread(times.get(kind, ()), span)
        ]:
            hover = f"{kind} at %{{x}}<extra></extra>"
            traces.append(marks(kind, [time for time, _ in points], [y for _, y in points], *sign, hovertemplate=hover))
    ticks = {"tickvals": list(range(len(lanes))), "ticktext": [plain(shortened(name, 18)) for name, _ in lanes]}
    figure = chart(traces, "", span, 36 + 24 * len(lanes)).update_layout(hovermode="closest")
    return figure.update_yaxes(range=[len(lanes) - 0.5, -0.5], tickfont_size=11, **ticks)


def _spread(times: Sequence[float], span: Span) -> list[float]:
    """Where there are many, one for each stretch of the log that has any."""
    if len(times) <= _MOST_MARKS:
        return list(times)
    return list({int(_MOST_MARKS * (time - span[0]) / (span[1] - span[0])): time for time in reversed(times)}.values())
