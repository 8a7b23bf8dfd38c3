"""Figures against time. Those on the log's `clock` zoom together on a page."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from plotly import graph_objects as go

from decomp.logs.envelope import Bins
from decomp.report.figures import BLUE, GREY, ORANGE, SKY, VERMILION, plain, styled

INK, GREEN = "#1c2530", "#009e73"
STROKES = ((BLUE, "solid"), (INK, "dot"), (ORANGE, "dash"), (GREEN, "dashdot"), (SKY, "longdash"))
LEFT = 64  # pixels: the same for all, so that their times line up
_BAND = "rgba(0, 114, 178, 0.18)"
_STEPS = 50  # of a heat map's bytes, from zero to the threshold
_HEAT = (
    (0, "#003f63"), (0.25, BLUE), (0.35, "#dcecf6"), (0.5, "#fafbfc"), (0.65, "#fbe9d9"), (0.75, VERMILION),
    (1, "#6b2500"),
)  # fmt: skip
_MOST_CELLS, _MOST_NAMES = 900_000, 32

Span = tuple[float, float]
Numbers = Sequence[float | None] | np.ndarray


def chart(traces: Sequence[Any], unit: str, clock: Span | None, height: int = 190) -> go.Figure:
    """With no `clock`, it has a time axis of its own."""
    keyed = sum(trace.showlegend is not False for trace in traces) > 1
    figure = styled(traces, height + 22 * keyed, showlegend=keyed, hovermode="x", meta={"clock": clock is not None})
    figure.update_layout(margin={"l": LEFT, "r": 12, "t": 8, "b": 24}, legend={"itemwidth": 30, "font_size": 11})
    figure.update_xaxes(range=clock, ticksuffix=" s", exponentformat="none", hoverformat=".2~f", zeroline=False)
    figure.update_xaxes(fixedrange=clock is None, tickangle=0).update_layout(dragmode="zoom" if clock else False)
    return figure.update_yaxes(title_text=plain(unit), hoverformat=".5~g", exponentformat="e", zeroline=False)


def line(name: str, x: Numbers, y: Numbers, colour: str = BLUE, dash: str = "solid", **style: Any) -> go.Scatter:
    stroke = {"color": colour, "dash": dash, "width": style.pop("width", 1.5)}
    style = {"mode": "lines" if len(x) > 1 else "markers", "marker": {"color": colour}} | style
    return go.Scatter(x=np.asarray(x, float), y=_compact(y), name=plain(name), line=stroke, **style)


def marks(name: str, x: Numbers, y: Sequence[Any], symbol: str, colour: str = VERMILION, **style: Any) -> go.Scatter:
    marker = {"symbol": symbol, "color": colour, "size": 10, "line": {"color": "white", "width": 1}}
    return go.Scatter(x=list(x), y=list(y), name=plain(name), mode="markers", marker=marker, **style)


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


def with_moments(figure: go.Figure, moments: Mapping[float, str]) -> go.Figure:
    """An upright line at each time, with its label if it has one."""
    stroke = {"color": GREY, "width": 1, "dash": "dot"}
    shapes = [{"type": "line", "x0": t, "x1": t, "y0": 0, "y1": 1, "yref": "paper", "line": stroke} for t in moments]
    labels = [
        {"x": time, "y": 0, "yref": "paper", "text": plain(text), "textangle": -90, "showarrow": False}
        | {"xanchor": "left" if place else "right", "yanchor": "bottom", "bgcolor": "rgba(255, 255, 255, 0.8)"}
        for place, (time, text) in enumerate(moments.items())
        if text
    ]
    return figure.update_layout(shapes=shapes, annotations=labels)


def heat_map(names: Sequence[str], scores: Bins, threshold: float, clock: Span) -> go.Figure:
    """A row for each name. A cell is one byte, to keep hundreds of rows small."""
    together = math.ceil(scores.lows.size / _MOST_CELLS)
    scores = scores.merged(np.arange(0, len(scores.rows), together))
    levels = np.clip(np.nan_to_num(scores.peaks / threshold), -2, 2) * _STEPS
    labels, shown = list(map(plain, names)), range(0, len(names), math.ceil(len(names) / _MOST_NAMES))
    key = {"orientation": "h", "y": 1, "yanchor": "bottom", "ypad": 4, "thickness": 8, "outlinewidth": 0}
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
