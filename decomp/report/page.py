"""A page, as a value, and the one file that it becomes. All its text is plain, and is escaped here."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files

import jinja2
from markupsafe import Markup
from plotly.graph_objects import Figure
from plotly.offline import get_plotlyjs

from decomp.logs.write import writing


@dataclass(frozen=True)
class Table:
    """The first cell of a row names it."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Plot:
    """Plots lie side by side where there is room. Text inside the figure must have gone through `figures.plain`."""

    title: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Section:
    title: str
    paragraphs: Sequence[str] = ()
    tables: Sequence[Table] = ()
    plots: Sequence[Plot] = ()


@dataclass(frozen=True)
class Page:
    """It opens with the `verdict`, and then the `notes` that qualify it."""

    title: str
    verdict: str
    notes: Sequence[str]
    sections: Sequence[Section]

    def html(self) -> str:
        environment = jinja2.Environment(
            autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
        )
        figures = [json.loads(plot.figure.to_json()) for section in self.sections for plot in section.plots]
        return environment.from_string(_asset("page.html")).render(
            page=self,
            figures=figures,
            style=Markup(_asset("page.css")),
            scripts=[Markup(get_plotlyjs()), Markup(_asset("page.js"))] if figures else [],
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole file, or leave it as it was."""
        with writing(path) as partial:
            partial.write_text(self.html(), encoding="utf-8", errors="replace")


def _asset(name: str) -> str:
    return (files(__package__) / name).read_text(encoding="utf-8")
