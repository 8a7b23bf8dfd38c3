"""The section on the time left, and on the variables that a model reports."""

from collections.abc import Iterator, Sequence

import numpy as np
from plotly.graph_objects import Scatter

from decomp.errors import listing
from decomp.logs.clock import clock
from decomp.logs.envelope import thinned
from decomp.presentation.report.charts import Span, band, chart, line, with_moments
from decomp.presentation.report.distribution import distribution_plots
from decomp.presentation.report.numbers import measured
from decomp.presentation.report.page import Plot, Section
from decomp.presentation.wording import answers, subject, time_left
from decomp.prognosis.lasting import Lasting
from decomp.records import Prediction, Result

_MOST_PLOTS, _MOST_POINTS = 6, 600
_UNITS = (("days", 86400.0), ("hours", 3600.0), ("minutes", 60.0))


def outlook_sections(result: Result, lasting: Lasting | None, span: Span, onsets: Sequence[float]) -> Iterator[Section]:
    made: dict[str, dict[float, Prediction]] = {}
    for each in (*result.predictions, *result.outlook):
        made.setdefault(subject(each), {})[each.time] = each
    foreseen = {name: list(series.values()) for name, series in made.items() if any(p.p05 for p in series.values())}
    plots = [_time_left(name, foreseen[name], span, len(foreseen) < 3) for name in list(foreseen)[:_MOST_PLOTS]]
    reports = [
        _report(result, name, span) for name in list(dict.fromkeys(e.name for e in result.estimates))[:_MOST_PLOTS]
    ]
    for plot in (*plots, *reports):
        with_moments(plot.figure, onsets)
    for each in (result._recording.distributions if result._recording else [])[:_MOST_PLOTS]:
        plots += distribution_plots(each, *time_unit(each.p50 or each.p05)) if each.p05 else ()
    if told := list(_told(result, lasting)):
        yield Section("Time left", told, parts=plots)
    if reports:
        yield Section("Estimates", parts=reports)


def time_unit(longest: float) -> tuple[str, float]:
    """Its name, and its length in seconds."""
    return next((each for each in _UNITS if longest > 3 * each[1]), ("seconds", 1.0))


def prediction_traces(series: Sequence[Prediction], unit: float) -> list[Scatter]:
    """An interval that reaches past the horizon is shown by its lower end."""
    times, values = [each.time for each in series], np.array([(p.p05, p.p50, p.p95) for p in series], float) / unit
    traces = _interval_traces(times, values, "median", "90 % interval")
    if (np.isnan(values[:, 2]) & ~np.isnan(values[:, 0])).any():
        traces.append(line("lower end of the interval", *_thinned_line(times, values[:, 0]), dash="dot", width=1))
    return traces


def _interval_traces(times: Sequence[float], values: np.ndarray, middle: str, interval: str) -> list[Scatter]:
    """From `values[time]` of the low end, the middle and the high end."""
    bins, mode = thinned(np.array(times), values, _MOST_POINTS), "lines+markers" if len(times) < 60 else "lines"
    middles = line(middle, *_thinned_line(times, values[:, 1]), mode=mode, marker_size=5)
    return [middles, *band(interval, (bins.starts + bins.ends) / 2, bins.lows[:, 0], bins.highs[:, 2])]


def _thinned_line(times: Sequence[float], values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return thinned(np.array(times), values[:, None], _MOST_POINTS).line(0, bridging=False)


def _told(result: Result, lasting: Lasting | None) -> Iterator[str]:
    for latest in result.outlook:
        ranking = result.ranking.get(latest.event, []) if latest.case in (None, "worst") else []
        limited = [f"limited by {ranking[0]}, then {listing(ranking[1:], 3)}"] if len(ranking) > 1 else []
        yield "; ".join([f"{subject(latest)}: {time_left(latest)}", *answers(latest, lasting), *limited]) + "."
    if result.arrival:
        foreseen = listing(f"{each.name} = {measured(each.mean, each.std)}" for each in result.arrival)
        yield f"Expected at the plan's end, {clock(result.arrival[0].time)}: {foreseen}."


def _time_left(name: str, series: Sequence[Prediction], span: Span, wide: bool) -> Plot:
    unit, length = time_unit(max(each.p50 or each.p05 or 0.0 for each in series))
    figure = chart(prediction_traces(series, length), unit, span, 240).update_yaxes(rangemode="tozero")
    return Plot(f"Until {name}", "Each prediction used only the rows before it.", figure, wide)


def _report(result: Result, name: str, span: Span) -> Plot:
    series = [each for each in result.estimates if each.name == name]
    values = np.array([(each.mean - 2 * each.std, each.mean, each.mean + 2 * each.std) for each in series])
    traces = _interval_traces([each.time for each in series], values, "estimate", "± 2 standard deviations")
    return Plot(name, "", chart(traces, "", span))
