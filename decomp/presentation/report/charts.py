"""Figures against time. Those on the log's `clock` zoom together on a page."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from plotly import graph_objects as go

from decomp.logs.envelope import Bins
from decomp.presentation.report.figures import BLUE, INK, VERMILION, plain, styled

_LEFT = 64  # pixels: the same for all, so that their times line up
_BAND, _SHADE = "rgba(0, 114, 178, 0.18)", "rgba(230, 159, 0, 0.16)"
_READINGS = "#b4bac2"
_STEPS = 50  # of a heat map's bytes, from zero to the threshold
_HEAT = (
    (0, "#003f63"), (0.25, BLUE), (0.31, "#cfe4f2"), (0.5, "#fafbfc"), (0.69, "#f9dfc8"), (0.75, VERMILION),
    (1, "#6b2500"),
)  # fmt: skip
_MOST_CELLS, _MOST_COLUMNS, _MOST_NAMES = 900_000, 600, 32

Span = tuple[float, float]
Numbers = Sequence[float | None] | np.ndarray


def chart(traces: Sequence[Any], unit: str, clock: Span | None, height: int = 190) -> go.Figure:
    """With no `clock`, it has a time axis of its own."""
    keyed = sum(trace.showlegend is not False for trace in traces) > 1
    figure = styled(traces, height + 22 * keyed, showlegend=keyed, hovermode="x", meta={"clock": clock is not None})
    figure.update_layout(margin={"l": _LEFT, "r": 12, "t": 8, "b": 24}, legend={"itemwidth": 30, "font_size": 11})
    if clock and max(map(abs, clock)) >= 1e5:  # long labels, as of Unix time, would run into each other
        figure.update_xaxes(ticklabelstep=2)
    figure.update_xaxes(range=clock, ticksuffix=" s", exponentformat="none", hoverformat=".3~f", zeroline=False)
    figure.update_xaxes(fixedrange=clock is None, tickangle=0, ticklabelstandoff=4).update_layout(
        dragmode="zoom" if clock else False
    )
    figure.update_yaxes(exponentformat="e", minexponent=5, ticklabelstandoff=4)
    return figure.update_yaxes(hoverformat=".5~g", zeroline=False, title={"text": plain(unit), "font_size": 12})


def line(name: str, x: Numbers, y: Numbers, colour: str = BLUE, dash: str = "solid", **style: Any) -> go.Scatter:
    stroke = {"color": colour, "dash": dash, "width": style.pop("width", 1.5)}
    style = {"mode": "lines" if len(x) > 1 else "markers", "marker": {"color": colour}} | style
    return go.Scatter(x=np.asarray(x, float), y=_compact(y), name=plain(name), line=stroke, **style)


def readings(x: Numbers, y: Numbers) -> go.Scatter:
    """Broad and pale, to show on both sides of a line that follows them closely."""
    return line("measured", x, y, _READINGS, width=3.5)


def marks(
    name: str, x: Numbers, y: Sequence[Any], symbol: str | list[str], colour: str = VERMILION, size: int = 12
) -> go.Scatter:
    marker = {"symbol": symbol, "color": colour, "size": size, "line": {"color": "white", "width": 1}}
    hover = f"{name} at %{{x}}<extra></extra>"
    return go.Scatter(x=list(x), y=list(y), name=name, mode="markers", marker=marker, hovertemplate=hover)


def band(name: str, x: Numbers, lows: Numbers, highs: Numbers) -> list[go.Scatter]:
    """Where an end is unknown, there is none."""
    times, below, above = (np.asarray(each, float) for each in (x, lows, highs))
    known = np.flatnonzero(np.isfinite(below) & np.isfinite(above))
    around = [np.r_[run, run[::-1]] for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)]
    outline_x = np.concatenate([np.r_[times[run], np.nan] for run in around])
    outline_y = np.concatenate(
        [np.r_[np.where(np.arange(len(run)) < len(run) / 2, below[run], above[run]), np.nan] for run in around]
    )
    return [line(name, outline_x, outline_y, _BAND, width=1, fill="toself", fillcolor=_BAND, hoverinfo="skip")]


def thresholds(span: Span, level: float) -> go.Scatter:
    x, y = [*span, None, *span], [level, level, None, -level, -level]
    return line("threshold", x, y, VERMILION, "dash", width=1, hoverinfo="skip")


def with_moments(figure: go.Figure, times: Iterable[float]) -> go.Figure:
    """An upright line at each."""
    stroke = {"color": INK, "width": 1, "dash": "dot"}
    lines = [{"type": "line", "x0": t, "x1": t, "y0": 0, "y1": 1, "yref": "paper", "line": stroke} for t in times]
    return figure.update_layout(shapes=lines)


def close_up(figure: go.Figure, moments: Mapping[float, str]) -> go.Figure:
    """It keeps to its own times. The one or two moments are labelled outwards, so that the labels cannot meet."""
    for (time, text), side in zip(moments.items(), ("right", "left"), strict=False):
        figure.add_annotation(x=time, y=1, yref="paper", text=text, xanchor=side, yanchor="top", showarrow=False)
    shade = {"type": "rect", "y0": 0, "y1": 1, "yref": "paper", "layer": "below", "line_width": 0}
    with_moments(figure, moments).add_shape(x0=min(moments), x1=max(moments), fillcolor=_SHADE, **shade)
    figure.update_annotations(bgcolor="rgba(255, 255, 255, 0.75)", borderpad=2).update_xaxes(fixedrange=True)
    return figure.update_layout(meta={"clock": False}, dragmode=False, height=242)


def heat_map(names: Sequence[str], scores: Bins, threshold: float, clock: Span, spared: Iterable[Span]) -> go.Figure:
    """A row for each name. A cell is one byte, to keep hundreds of rows small.

    A browser skips cells that are narrower than a pixel, so these are merged into their peaks, but for the `spared`.
    """
    room = max(_MOST_CELLS // len(names), 1)
    firsts = np.diff((scores.starts - clock[0]) * min(room, _MOST_COLUMNS) // (clock[1] - clock[0]), prepend=-1) > 0
    for start, end in spared:
        finer = firsts | ((scores.starts >= start) & (scores.starts <= end))
        firsts = finer if finer.sum() <= room else firsts
    scores = scores.merged(np.flatnonzero(firsts))
    levels = np.clip(np.nan_to_num(scores.peaks / threshold), -2, 2) * _STEPS
    labels, shown = list(map(plain, names)), range(0, len(names), math.ceil(len(names) / _MOST_NAMES))
    key = {"orientation": "h", "y": 1, "yanchor": "bottom", "ypad": 8, "thickness": 8, "outlinewidth": 0}
    key |= {"len": 230, "lenmode": "pixels", "x": 0, "xanchor": "left", "xpad": 0, "tickangle": 0}
    cells = go.Heatmap(
        x=np.r_[scores.starts[0] - 1e-3, scores.ends],
        y=labels,
        z=np.ascontiguousarray(levels.T, np.int8),
        zmin=-2 * _STEPS,
        zmax=2 * _STEPS,
        colorscale=_HEAT,
        colorbar=key | {"tickvals": [-_STEPS, 0, _STEPS], "ticktext": ["too low", "0", "too high"]},
        hovertemplate="%{y} at %{x}<extra></extra>",
    )
    figure = chart([cells], "", clock, 80 + min(max(12 * len(names), 100), 480)).update_layout(hovermode="closest")
    ticks = {"tickvals": [labels[row] for row in shown], "tickfont_size": 10}
    return figure.update_yaxes(type="category", range=[len(names) - 0.5, -0.5], showgrid=False, **ticks)


def _compact(values: Numbers) -> np.ndarray:
    """Single precision halves a page, unless it would show."""
    values = np.asarray(values, float)
    known = values[np.isfinite(values)]
    safe = len(known) and np.abs(known).max() < min(1e30, 1e3 * np.ptp(known / 2))
    return np.where(np.isfinite(values), values, np.nan).astype(np.float32 if safe else float)
