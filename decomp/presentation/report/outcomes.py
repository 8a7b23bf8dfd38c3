"""`save_report` and `plot`: any outcome as its page, or as that page's figures."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from plotly.graph_objects import Figure

from decomp.errors import DecompError
from decomp.logs.write import check_output
from decomp.monitoring.ranking import Fleet
from decomp.presentation.report.figures import plain
from decomp.presentation.report.fleet import fleet_page
from decomp.presentation.report.life import life_page
from decomp.presentation.report.page import Page
from decomp.presentation.report.run import run_page
from decomp.records import Life, Result

if TYPE_CHECKING:
    from decomp.workflows.compare.scores import Comparison
    from decomp.workflows.fit import Fitted

Outcome: TypeAlias = "Result | Life | Fleet | Fitted | Comparison"


def save_report(outcome: Outcome, path: str | os.PathLike[str], *, title: str | None = None) -> None:
    """Write one .html file that needs no network, of what `run`, `run_life`, `run_fleet`, `fit` or `compare` returned.

    The signals and the evidence of a run or a fit are shown if it was made with `record=True`.
    """
    check_output(Path(path), (".html",))
    page = _page(outcome)
    replace(page, title=title or page.title).save(path)


def plot(outcome: Outcome) -> dict[str, Figure]:
    """The Plotly figures of the outcome's report, by title and in its order. A title that recurs is numbered."""
    figures: dict[str, Figure] = {}
    for section in _page(outcome).sections:
        for each in section.plots:
            title, number = each.title or section.title, 1
            while (name := title if number == 1 else f"{title} ({number})") in figures:
                number += 1
            figures[name] = _standalone(each.figure, name)
    return figures


def _standalone(figure: Figure, title: str) -> Figure:
    """Off the page, it needs a title of its own, and may be zoomed at will."""
    heading = {"text": plain(title), "x": 0.01}
    figure.update_layout(title=heading, margin_t=100, height=figure.layout.height + 100, dragmode="zoom")
    return figure.update_xaxes(fixedrange=False).update_yaxes(fixedrange=False)


def _page(outcome: Outcome) -> Page:
    if isinstance(outcome, Result):
        return run_page(outcome)
    if isinstance(outcome, Life):
        return life_page(outcome)
    if isinstance(outcome, Fleet):
        return fleet_page(outcome)
    # A run's report should not wait for these to load.
    from decomp.presentation.report.comparison import comparison_page
    from decomp.presentation.report.fit import fit_page
    from decomp.workflows.compare.scores import Comparison
    from decomp.workflows.fit import Fitted

    if isinstance(outcome, Fitted):
        return fit_page(outcome)
    if isinstance(outcome, Comparison):
        return comparison_page(outcome)
    remedy = "Give what run, run_life, run_fleet, fit or compare returned."
    raise DecompError(f"There is no report of a {type(outcome).__name__}. {remedy}")
