"""The options that write pictures and equations to files."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from typer import Option

import decomp
from decomp.cli.printing import notify

_FORMATS = "as .svg, .dot or .graphml."

GraphFile = Annotated[
    Path | None, Option(metavar="FILE", help=f"Write the causal graph, with --submodel highlighted, {_FORMATS}")
]
SignaturesFile = Annotated[Path | None, Option(metavar="FILE", help=f"Write the fault signatures {_FORMATS}")]
IncidenceFile = Annotated[Path | None, Option(metavar="FILE", help=f"Write the incidence matrix {_FORMATS}")]
IsolabilityFile = Annotated[Path | None, Option(metavar="FILE", help=f"Write the isolability matrix {_FORMATS}")]
EquationsFile = Annotated[
    Path | None, Option(metavar="FILE", help="Write the equations of --submodel, or of all, as .txt or .tex.")
]


def export_explanation(
    model: decomp.Model,
    explanation: decomp.Explanation,
    submodel: str | None,
    graph: Path | None,
    signatures: Path | None,
    equations: Path | None,
) -> None:
    tasks = (explanation if submodel is None else explanation.only(submodel)).submodels
    if graph:
        _save(decomp.draw_causal_graph(model, None if submodel is None else tasks[0].submodel), graph)
    if signatures:
        _save(decomp.draw_signatures(explanation), signatures)
    if equations:
        from decomp.presentation.pictures.equations import save_equations

        save_equations([(f"{task.kind} submodel {task.name}", task.submodel) for task in tasks], equations)
        notify(f"Wrote {equations}.")


def export_analysis(analysis: decomp.Analysis, incidence: Path | None, isolability: Path | None) -> None:
    if incidence:
        _save(decomp.draw_incidence(analysis), incidence)
    if isolability:
        _save(decomp.draw_isolability(analysis), isolability)


def _save(picture: decomp.Picture, path: Path) -> None:
    picture.save(path)
    notify(f"Wrote {path}.")
