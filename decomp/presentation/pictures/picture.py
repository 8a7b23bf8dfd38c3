"""Something to look at, or to hand to another tool."""

import os
from collections.abc import Callable

import networkx as nx

from decomp.errors import DecompError
from decomp.presentation.pictures.formats import dot, graphml, write_by_suffix
from decomp.presentation.pictures.svg import element, escaped


class Picture:
    """What the `draw_` functions return. Nothing is laid out until `svg` is called, so `graph` suits any size."""

    def __init__(self, title: str, graph: Callable[[], nx.DiGraph], svg: Callable[[], str]) -> None:
        self._title, self._graph, self._svg = title, graph, svg

    def svg(self) -> str:
        """One `<svg>` element, fit for a file or to inline in a page, where it shrinks to the width at hand."""
        return self._svg()

    def graph(self) -> nx.DiGraph:
        """The whole of what is pictured, with nothing folded or left out."""
        return self._graph()

    def save(self, path: str | os.PathLike[str]) -> None:
        """As .svg, .dot, .gv or .graphml, whole or not at all."""
        as_dot = dict.fromkeys((".dot", ".gv"), lambda: dot(self.graph()))
        write_by_suffix(path, {".svg": self.svg, **as_dot, ".graphml": lambda: graphml(self.graph())})

    def _repr_html_(self) -> str:
        try:
            return self.svg()
        except DecompError as error:
            return element("p", escaped(str(error)))

    def __repr__(self) -> str:
        return f"<Picture: {self._title}>"
