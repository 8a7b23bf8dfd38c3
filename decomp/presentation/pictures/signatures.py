"""The picture of fault signatures."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import networkx as nx

from decomp.errors import DecompError
from decomp.model.checks import natural_order
from decomp.model.variables import column_name
from decomp.presentation.pictures.matrix_drawing import Mark, matrix_svg
from decomp.presentation.pictures.picture import Picture
from decomp.presentation.pictures.svg import BLUE, PALE_BLUE, PALE_RED, RED, RULE, WHITE
from decomp.structure.signatures import Signature, Symptom

_JUMPS = {"+": Mark("jumps up", RED, "+", WHITE), "-": Mark("jumps down", BLUE, "\u2212", WHITE)}
_DRIFTS = {"+": Mark("rises", PALE_RED, "+"), "-": Mark("falls", PALE_BLUE, "\u2212")}
_EITHER = Mark("either way", RULE, "?")
_STILL = Mark("reached, but unmoved", WHITE, "0")


class Explained(Protocol):
    """What is needed of an `Explanation`."""

    @property
    def system(self) -> str: ...
    @property
    def submodels(self) -> Sequence[Any]: ...
    @property
    def signatures(self) -> Mapping[str, Signature]: ...


def draw_signatures(explanation: Explained) -> Picture:
    """Draw the fault signature matrix: which way each residual (a column) first moves after each fault (a row).

    Args:
        explanation: What `explain` returned.

    Returns:
        The picture. Its graph has an edge from each fault to each residual that is sensitive to it.

    Examples:
        >>> import decomp
        >>> picture = decomp.draw_signatures(decomp.explain(decomp.load("tanks", count=2)))
        >>> picture.graph().edges["leak_2+", "level_2"]["first"]
        '-'
        >>> picture.save("signatures.svg")
    """
    if not hasattr(explanation, "signatures"):
        raise DecompError(
            f"Signatures are drawn of an Explanation, not a {type(explanation).__name__}. decomp.explain gives one."
        )
    title, signatures = f"{explanation.system}: fault signatures", explanation.signatures
    residuals = _residuals(explanation)

    def graph() -> nx.DiGraph:
        links = nx.DiGraph(name=explanation.system)
        links.add_nodes_from(signatures, kind="fault")
        links.add_nodes_from(residuals, kind="residual")
        links.add_edges_from(
            (fault, residual, symptom._asdict())
            for fault, signature in signatures.items()
            for residual, symptom in signature.items()
        )
        return links

    def svg() -> str:
        column = {residual: index for index, residual in enumerate(residuals)}
        marks = {
            (row, column[residual]): _mark(symptom)
            for row, signature in enumerate(signatures.values())
            for residual, symptom in signature.items()
        }
        return matrix_svg(title, list(signatures), residuals, marks)

    return Picture(title, graph, svg)


def _residuals(explanation: Explained) -> list[str]:
    """Those that a fault moves, and the sensors that are checked though none does."""
    moved = {residual for signature in explanation.signatures.values() for residual in signature}
    targets = (name for task in explanation.submodels if task.kind == "residual" for name in task.submodel.targets)
    return sorted(moved.union(column_name(name) for name in targets if name.endswith("*")), key=natural_order)


def _mark(symptom: Symptom) -> Mark:
    return _JUMPS.get(symptom.magnitude) or _DRIFTS.get(symptom.first, _STILL if symptom.first == "0" else _EITHER)
