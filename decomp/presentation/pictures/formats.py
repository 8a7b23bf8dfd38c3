"""Graphs as DOT and GraphML, and files whose suffix names their format."""

import io
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import networkx as nx

from decomp.atomic import replacing
from decomp.errors import DecompError, printable
from decomp.presentation.pictures.svg import BLUE, PALE_BLUE, RED, WHITE

_DOT_LOOKS: dict[tuple[str, Any], dict[str, Any]] = {
    ("kind", "input"): {"shape": "invtrapezium"},
    ("kind", "disturbance"): {"shape": "invtrapezium", "style": "dashed"},
    ("kind", "reading"): {"shape": "ellipse"},
    ("kind", "state"): {"peripheries": 2},
    ("kind", "parameter"): {"shape": "plaintext"},
    ("kind", "fault"): {"shape": "hexagon", "color": RED, "style": "dashed"},
    ("kind", "integration"): {"arrowhead": "empty"},
    ("role", "input"): {"penwidth": 3},
    ("role", "member"): {"style": "filled", "color": BLUE, "fillcolor": PALE_BLUE},
    ("role", "target"): {"style": "filled", "color": BLUE, "fillcolor": BLUE, "fontcolor": WHITE},
    ("in_submodel", True): {"color": BLUE, "penwidth": 2},
    ("reversed", True): {"color": f"{RED}:{WHITE}:{RED}"},
}


def write_by_suffix(path: str | os.PathLike[str], writers: Mapping[str, Callable[[], str]]) -> None:
    if (suffix := Path(path).suffix.lower()) not in writers:
        raise DecompError(f"{path}: the name must say which format to write. End it in {' or '.join(writers)}.")
    content = writers[suffix]()
    try:
        with replacing(path) as partial:
            partial.write_bytes(f"{content}\n".encode())
    except OSError as error:
        raise DecompError(
            f"{path}: cannot be written: {error.strerror}. Name a file in a folder that exists and can be written to."
        ) from None


def dot(graph: nx.DiGraph) -> str:
    """With every attribute, and the looks that they have in SVG."""

    def listed(facts: Mapping[str, Any]) -> str:
        looks = {key: value for fact in facts.items() for key, value in _DOT_LOOKS.get(fact, {}).items()}
        return ", ".join(f"{key}={_quoted(value)}" for key, value in {**facts, **looks}.items())

    # Graphviz reads entities in a label, though not in a name.
    labels = {name: node.get("label", name).replace("&", "&amp;") for name, node in graph.nodes.items()}
    nodes = [f"  {_quoted(name)} [{listed(node | {'label': labels[name]})}];" for name, node in graph.nodes.items()]
    edges = [f"  {_quoted(a)} -> {_quoted(b)} [{listed(edge)}];" for a, b, edge in graph.edges(data=True)]
    return "\n".join([f"digraph {_quoted(graph.name)} {{", "  node [shape=box];", *nodes, *edges, "}"])


def _quoted(value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else printable(str(value))
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def graphml(graph: nx.DiGraph) -> str:
    clean = nx.relabel_nodes(graph, printable)
    for facts in (clean.graph, *clean.nodes.values(), *clean.edges.values()):
        facts.update({key: printable(value) for key, value in facts.items() if isinstance(value, str)})
    written = io.BytesIO()
    nx.write_graphml_xml(clean, written)
    return written.getvalue().decode().rstrip()
