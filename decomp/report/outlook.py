"""The section on the time left, and on the variables that a model reports."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from decomp.errors import listing
from decomp.logs.envelope import thinned
from decomp.prognosis.lasting import Lasting
from decomp.records import Prediction, Result
from decomp.report.charts import Span, band, chart, line, with_moments
from decomp.report.page import Plot, Section
from decomp.report.verdict import measured
from decomp.wording import answers, clock, headlines, subject, time_left

_MOST_PLOTS, _MOST_POINTS = 4, 600
_UNITS = (("days", 86400.0), ("hours", 3600.0), ("minutes", 60.0))


def outlook_sections(
    result: Result, lasting: Lasting | None, span: Span, onsets: Mapping[float, str]
) -> Iterator[Section]:
    made: dict[str, dict[float, Prediction]] = {}
    for each in (*result.predictions, *result.outlook):
        made.setdefault(subject(each), {})[each.time] = each
    foreseen = {name: list(series.values()) for name, series in made.items() if any(p.p05 for p in series.values())}
    plots = [_time_left(name, foreseen[name], span) for name in list(foreseen)[:_MOST_PLOTS]]
    reports = [
        _report(result, name, span) for name in list(dict.fromkeys(e.name for e in result.estimates))[:_MOST_PLOTS]
    ]
    for plot in (*plots, *reports):
        with_moments(plot.figure, onsets)
    if told := list(_told(result, lasting)):
        yield Section("Time left", told, parts=plots)
    if reports:
        yield Section("Estimates", parts=reports)


def time_unit(longest: float) -> tuple[str, float]:
    """Its name, and its length in seconds."""
    return next((each for each in _UNITS if longest > 3 * each[1]), ("seconds", 1.0))


def interval_traces(times: Sequence[float], values: np.ndarray, middle: str, interval: str) -> list[object]:
    """From `values[time]` of the low end, the middle and the high end."""
    bins = thinned(np.asarray(times, float), values, _MOST_POINTS)
    middles = line(middle, *bins.line(1), mode="lines+markers" if len(times) < 60 else "lines", marker_size=5)
    return [*band(interval, (bins.starts + bins.ends) / 2, bins.lows[:, 0], bins.highs[:, 2]), middles]


def _told(result: Result, lasting: Lasting | None) -> Iterator[str]:
    for latest in headlines(result):
        ranking = result.ranking.get(latest.event, []) if latest.case in (None, "worst") else []
        limited = [f"limited by {ranking[0]}, then {listing(ranking[1:], 3)}"] if len(ranking) > 1 else []
        yield "; ".join([f"{subject(latest)}: {time_left(latest)}", *answers(latest, lasting), *limited]) + "."
    if result.arrival:
        foreseen = listing(f"{each.name} = {measured(each.mean, each.std)}" for each in result.arrival)
        yield f"Expected at the plan's end, {clock(result.arrival[0].time)}: {foreseen}."


def _time_left(name: str, series: Sequence[Prediction], span: Span) -> Plot:
    seconds = np.array([(each.p05, each.p50, each.p95) for each in series], float)
    unit, length = time_unit(np.nanmax(seconds))
    traces = interval_traces([each.time for each in series], seconds / length, "median", "90 % interval")
    if np.isnan(seconds[:, 2]).any():
        lows = thinned(np.array([each.time for each in series]), seconds[:, :1] / length, _MOST_POINTS)
        traces.append(line("at least, at 95 %", *lows.line(0), dash="dot", width=1))
    figure = chart(traces, unit, span, 240).update_yaxes(rangemode="tozero")
    return Plot(f"Until {name}", "Each prediction used only the rows before it.", figure, wide=True)


def _report(result: Result, name: str, span: Span) -> Plot:
    series = [each for each in result.estimates if each.name == name]
    values = np.array([(each.mean - 2 * each.std, each.mean, each.mean + 2 * each.std) for each in series])
    traces = interval_traces([each.time for each in series], values, "estimate", "± 2 standard deviations")
    return Plot(name, "", chart(traces, "", span), wide=True)
