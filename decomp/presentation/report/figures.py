"""Plotly figures in the pages' style. They take names as plain text, and colour is never their only cue."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

from plotly import graph_objects as go

from decomp.errors import printable
from decomp.presentation.pictures.svg import shortened

# Okabe and Ito's colours, which stay apart for colour-blind eyes.
BLUE, SKY, ORANGE, VERMILION, GREY = "#0072b2", "#56b4e9", "#e69f00", "#d55e00", "#8a929c"
INK, _RULE, _PALE = "#1c2530", "#dde2e8", "#f1f6fa"
_CLEAR = "rgba(0, 0, 0, 0)"
_FILLS = ((BLUE, ""), (SKY, "/"), (VERMILION, "x"), (ORANGE, "."), (GREY, "\\"))
_ROW, _CELL = 30, 13  # pixels
_MOST_LABELS, _LONGEST_LABEL = 40, 22

Interval = tuple[float | None, float | None, float | None]  # a value, and its two ends


def plain(text: str) -> str:
    """Plotly reads tags in its labels, links among them, and `%{...}` in templates."""
    return html.escape(printable(text), quote=False).replace("%{", "%&#123;")


def styled(traces: Sequence[Any], height: int, **layout: Any) -> go.Figure:
    axis = {"automargin": True, "gridcolor": _RULE, "zerolinecolor": GREY, "fixedrange": True, "title_standoff": 6}
    figure = go.Figure(traces)
    figure.update_layout(
        template="none",
        height=height,
        font={"family": "system-ui, sans-serif", "size": 12, "color": INK},
        margin={"l": 8, "r": 16, "t": 8, "b": 8},
        legend={"orientation": "h", "traceorder": "normal", "x": 0, "y": 1, "yanchor": "bottom", "bgcolor": _CLEAR},
        showlegend=False,
        dragmode=False,  # so that a finger on a plot still scrolls the page
        xaxis=axis,
        yaxis=axis,
    )
    return figure.update_layout(**layout)


def intervals(rows: Mapping[str, Interval], unit: str, logarithmic: bool = False) -> go.Figure:
    """A dot for each name, with a whisker if its ends are known."""
    values = [value for value, _, _ in rows.values()]
    below = [None if value is None or low is None else value - low for value, low, _ in rows.values()]
    above = [None if value is None or high is None else high - value for value, _, high in rows.values()]
    dots = go.Scatter(
        x=values,
        y=list(range(len(rows))),
        mode="markers",
        marker={"color": BLUE, "size": 10},
        error_x={"array": above, "arrayminus": below, "color": BLUE, "thickness": 1.5, "width": 4},
        cliponaxis=False,
        hovertemplate=f"%{{x:.3~g}} {plain(unit)}<extra></extra>",
    )
    scale = {"type": "log", "dtick": "D2", "minorloglabels": "complete"} if logarithmic else {"rangemode": "tozero"}
    return _by_name([dots], list(rows), unit).update_xaxes(**scale)


def bars(names: Sequence[str], series: Mapping[str, Sequence[float]], unit: str) -> go.Figure:
    """A bar for each name, in which the series are stacked."""
    traces = [
        go.Bar(
            x=values,
            y=list(range(len(names))),
            name=plain(label),
            orientation="h",
            marker={"color": colour, "pattern": {"shape": shape, "fillmode": "overlay", "fgcolor": "white", "size": 6}},
            hovertemplate=f"%{{x}} {plain(label)}<extra></extra>",
        )
        for (label, values), (colour, shape) in zip(series.items(), _FILLS[: len(series)], strict=True)
    ]
    figure = (
        _by_name(traces, names, unit).update_layout(barmode="stack", bargap=0.4).update_xaxes(rangemode="nonnegative")
    )
    return figure.update_layout(showlegend=True, height=figure.layout.height + _ROW) if len(series) > 1 else figure


def tallies(rows: Mapping[str, Mapping[int, int]], unit: str) -> go.Figure:
    """For each name, a dot at each value that occurs, with how often it does."""
    dots = [(row, value, count) for row, counts in enumerate(rows.values()) for value, count in counts.items()]
    y, x, counts = zip(*dots, strict=True)
    marks = go.Scatter(
        x=x,
        y=y,
        text=list(map(str, counts)),
        mode="markers+text",
        marker={"color": BLUE, "size": 20},
        textfont={"color": "white", "size": 11},
        cliponaxis=False,
        hovertemplate=f"%{{text}} with %{{x}} {plain(unit)}<extra></extra>",
    )
    return _by_name([marks], list(rows), unit).update_xaxes(range=[-0.05 * max(*x, 1), 1.05 * max(*x, 1)])


def shares(
    cells: Mapping[str, Mapping[str, float]], columns: Sequence[str], row_title: str, column_title: str
) -> go.Figure:
    """A matrix of values from 0 to 1, darker for more."""
    matrix = go.Heatmap(
        z=[[row.get(column, 0.0) for column in columns] for row in cells.values()],
        text=[[plain(f"{row_title} {row}, {column_title} {column}") for column in columns] for row in cells],
        zmin=0,
        zmax=1,
        colorscale=[(0, _PALE), (0.01, "#cfe4f2"), (0.5, SKY), (1, "#003f63")],
        colorbar={"thickness": 8, "outlinewidth": 0, "tickformat": ".0%", "dtick": 0.5, "xpad": 4},
        xgap=1,
        ygap=1,
        hovertemplate="%{text}: %{z:.0%}<extra></extra>",
    )
    small = {"tickfont_size": 9, "showgrid": False, "zeroline": False}
    figure = styled([matrix], 160 + _CELL * min(len(cells), _MOST_LABELS))
    figure.update_xaxes(title_text=plain(column_title), tickangle=-90, **_labels(columns), **small)
    return figure.update_yaxes(title_text=plain(row_title), autorange="reversed", **_labels(list(cells)), **small)


def _by_name(traces: Sequence[Any], names: Sequence[str], unit: str) -> go.Figure:
    figure = styled(traces, 56 + _ROW * len(names)).update_xaxes(title_text=plain(unit))
    return figure.update_yaxes(range=[len(names) - 0.5, -0.5], zeroline=False, ticklabelstandoff=8, **_labels(names))


def _labels(names: Sequence[str]) -> dict[str, Any]:
    """Names are put at numbered places, since Plotly would read some as numbers or dates."""
    places = range(0, len(names), 1 + (len(names) - 1) // _MOST_LABELS)
    return {"tickvals": list(places), "ticktext": [plain(shortened(names[place], _LONGEST_LABEL)) for place in places]}
