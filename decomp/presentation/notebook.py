"""How values display in a notebook. Each is cut to a size that a browser takes in its stride."""

from collections.abc import Iterable, Sequence
from functools import singledispatch
from itertools import islice

from decomp.errors import listing
from decomp.model.model import Model
from decomp.presentation.pictures.causal import draw_causal_graph
from decomp.presentation.pictures.signatures import draw_signatures
from decomp.presentation.pictures.structural import draw_incidence, draw_isolability
from decomp.presentation.pictures.svg import element, escaped
from decomp.workflows.analyze import Analysis
from decomp.workflows.explain import Explanation

MOST_ROWS = 60


@singledispatch
def html(value: object) -> str:
    raise NotImplementedError(type(value))


@html.register
def _model_html(model: Model) -> str:
    """A component on its own may have no causality; the reason then stands in for its graph."""
    counts = (f"{kind}: {len(getattr(model, kind))}" for kind in ("inputs", "states", "parameters", "sensors"))
    rows = ((name, str(equation)) for name, equation in model.equations.items())
    equations = _table("Equations", ("name", "equation"), rows, len(model.equations))
    return _page(model.name, ", ".join(counts), draw_causal_graph(model)._repr_html_(), equations)


@html.register
def _explanation_html(explanation: Explanation) -> str:
    rows = (
        (task.kind, task.name, listing(task.inputs), len(task.submodel.states), len(task.submodel.assignments))
        for task in explanation.submodels
    )
    count = len(explanation.submodels)
    submodels = _table("Submodels", ("kind", "name", "reads", "states", "constraints"), rows, count)
    signatures = draw_signatures(explanation)._repr_html_() if explanation.signatures else ""
    return _page(explanation.system, f"submodels: {count}", submodels, signatures)


@html.register
def _analysis_html(analysis: Analysis) -> str:
    """Only what is quick: MSO sets are not counted."""
    summary = f"redundancy: {analysis.redundancy}, undetectable: {listing(analysis.isolability.undetectable) or 'none'}"
    pictures = [draw_incidence(analysis), *([draw_isolability(analysis)] if analysis.structure.faults else [])]
    return _page(analysis.structure.name, summary, *(picture._repr_html_() for picture in pictures))


def _page(name: str, summary: str, *parts: str) -> str:
    """The class keeps MathJax from reading a name with dollar signs as mathematics."""
    heading = element("p", element("b", escaped(name)), f" ({escaped(summary)})")
    return element("div", heading, *parts, **{"class": "tex2jax_ignore mathjax_ignore"})


def _table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]], count: int) -> str:
    """A long one starts closed."""

    def row(tag: str, cells: Iterable[object]) -> str:
        return element("tr", *(element(tag, escaped(str(cell)), style="text-align:left") for cell in cells))

    table = element("table", row("th", headings), *(row("td", cells) for cells in islice(rows, MOST_ROWS)))
    extent = f"first {MOST_ROWS} of {count}" if count > MOST_ROWS else count
    return element("details", element("summary", f"{title} ({extent})"), table, **({"open": ""} if count <= 20 else {}))
