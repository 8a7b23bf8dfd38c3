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
    """Write a report with plots, as one HTML file that needs no network.

    The signals and the evidence of a run or a fit are shown if it was made with `record=True`.

    Args:
        outcome: What `run`, `run_life`, `run_fleet`, `fit` or `compare` returned.
        path: The file to write. It must end in .html.
        title: A title in the place of the report's own.

    Examples:
        >>> import decomp
        >>> tanks = decomp.load("tanks", count=2)
        >>> log = decomp.simulate(tanks, faults=[("leak_2", 0.02, 200)])  # a simulated leak from 200 s on
        >>> decomp.save_report(decomp.run(tanks, log, record=True), "leak.html", title="A simulated leak")
    """
    check_output(Path(path), (".html",))
    page = _page(outcome)
    replace(page, title=title or page.title).save(path)


def plot(outcome: Outcome) -> dict[str, Figure]:
    """Make the plots of a report as Plotly figures, to show or to change.

    Args:
        outcome: What `run`, `run_life`, `run_fleet`, `fit` or `compare` returned. The signals and the evidence of a run
            or a fit are plotted if it was made with `record=True`.

    Returns:
        The figures by title, in the report's order. A title that recurs is numbered.

    Examples:
        >>> import decomp
        >>> tanks = decomp.load("tanks", count=2)
        >>> log = decomp.simulate(tanks, faults=[("leak_2", 0.02, 200)])  # a simulated leak from 200 s on
        >>> figures = decomp.plot(decomp.run(tanks, log, record=True))
        >>> figures["Size of leak_2"].layout.title.text
        'Size of leak_2'
    """
    figures: dict[str, Figure] = {}
    for section in _page(outcome).sections:
        for each in section.plots:
            title, number = each.title or section.title, 1
            while (name := title if number == 1 else f"{title} ({number})") in figures:
                number += 1
            figures[name] = _standalone(each.figure, name)
    return figures


def _standalone(figure: Figure, title: str) -> Figure:
    """Outside the report, a figure needs a title of its own, and may be zoomed freely."""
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
