"""A drawing, which can be shown as SVG or exported as a graph."""

import os
from collections.abc import Callable

import networkx as nx

from decomp.errors import DecompError
from decomp.presentation.pictures.formats import dot, graphml, write_by_suffix
from decomp.presentation.pictures.svg import element, escaped


class Picture:
    """A drawing of a graph or a matrix. The `draw_` functions return it, and a notebook displays it.

    Nothing is laid out until `svg` is called, so `graph` suits a system of any size.

    Args:
        title: What it shows.
        graph: A function that builds what is pictured, as a NetworkX graph.
        svg: A function that draws it.

    Examples:
        >>> import decomp
        >>> picture = decomp.draw_causal_graph(decomp.load("tanks", count=2))
        >>> picture.svg().startswith("<svg")
        True
        >>> picture.save("tanks.graphml")
    """

    def __init__(self, title: str, graph: Callable[[], nx.DiGraph], svg: Callable[[], str]) -> None:
        self._title, self._graph, self._svg = title, graph, svg

    def svg(self) -> str:
        """One `<svg>` element, fit for a file or to inline in a page, where it shrinks to the width at hand."""
        return self._svg()

    def graph(self) -> nx.DiGraph:
        """The whole of what is pictured as a NetworkX graph, with nothing folded or left out."""
        return self._graph()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as a .svg, .dot, .gv or .graphml file, whole or not at all."""
        as_dot = dict.fromkeys((".dot", ".gv"), lambda: dot(self.graph()))
        write_by_suffix(path, {".svg": self.svg, **as_dot, ".graphml": lambda: graphml(self.graph())})

    def _repr_html_(self) -> str:
        try:
            return self.svg()
        except DecompError as error:
            return element("p", escaped(str(error)))

    def __repr__(self) -> str:
        return f"<Picture: {self._title}>"
