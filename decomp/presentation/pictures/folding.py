"""Boils a causal graph down to what the eye can take in."""

from collections.abc import Callable, Hashable

import networkx as nx

from decomp.errors import DecompError
from decomp.model.model import Model

COMFORTABLE_NODES = 45
MOST_NODES, MOST_EDGES = 150, 500


def legible(graph: nx.DiGraph, model: Model) -> nx.DiGraph:
    """The graph to draw. Each node has the `names` that it stands for, and a `label`.

    Parameters are left out, and a derivative is drawn as its state. While the rest is large, like copies are
    folded into one; then all but the submodel's neighbours are dropped, and then those too.
    """
    view = _simplified(graph)
    if len(view) > COMFORTABLE_NODES:
        view = _folded(view, model)
    if _has_submodel(view):
        inside = {name for name, node in view.nodes.items() if node["role"] or node["kind"] == "fault"}
        near = inside.union(*(nx.all_neighbors(view, name) for name in inside))
        for kept in (near, inside):
            if _too_large(view) or len(view) > max(COMFORTABLE_NODES, 2 * len(kept)):
                view.remove_nodes_from([name for name in view if name not in kept])
                view.graph["cropped"] = True
    if _too_large(view):
        raise DecompError(
            f"The picture of {model.name} would have {len(view)} nodes and {view.number_of_edges()} edges, and the "
            f"most is {MOST_NODES} and {MOST_EDGES}. Draw a smaller submodel, or save it as .dot or .graphml."
        )
    return view


def _has_submodel(view: nx.DiGraph) -> bool:
    return any(role for _, role in view.nodes(data="role"))


def _too_large(view: nx.DiGraph) -> bool:
    return len(view) > MOST_NODES or view.number_of_edges() > MOST_EDGES


def _simplified(graph: nx.DiGraph) -> nx.DiGraph:
    """Beside a submodel, only the faults that reach it are shown. Those of one sensor or parameter share a node."""
    whole = not _has_submodel(graph)

    def shown(name: str) -> bool:
        kind, role = graph.nodes[name]["kind"], graph.nodes[name]["role"]
        if role in ("input", "target"):
            return True
        if kind == "fault":
            return whole or any(edge["in_submodel"] for edge in graph[name].values())
        return kind not in ("derivative", "parameter")

    view = nx.DiGraph()
    view.add_nodes_from((name, graph.nodes[name] | {"names": [name], "label": name}) for name in filter(shown, graph))
    drawn_as = {name: node["subject"] for name, node in graph.nodes.items() if node["kind"] == "derivative"}
    drawn_as |= {name: name for name in view}
    for cause, effect, edge in graph.edges(data=True):
        if cause in drawn_as and effect in drawn_as and (edge["kind"] != "fault" or whole or edge["in_submodel"]):
            kind = "integration" if effect not in view else edge["kind"]
            kind = "fault" if "fault" in (graph.nodes[cause]["kind"], edge["kind"]) else kind
            _join(view, drawn_as[cause], drawn_as[effect], edge | {"kind": kind})

    def key(name: str) -> Hashable:
        node = view.nodes[name]
        return (node["subject"],) if node["kind"] == "fault" and node["role"] != "target" else name

    view = _merged(view, key)
    for node in view.nodes.values():
        if others := len(node["names"]) - 1:
            node["label"] += f" +{others}"
    return view


def _folded(view: nx.DiGraph, model: Model) -> nx.DiGraph:
    """Copies are alike if they have the same variables in the same roles. What a submodel leaves of one is a box."""
    boxing = _has_submodel(view)

    def family(name: str) -> str:
        subject = view.nodes[name]["subject"]
        return name.replace(subject, model.family_of(subject), 1).partition("[")[0]

    def boxed(name: str) -> bool:
        node = view.nodes[name]
        return boxing and bool(node["part"]) and not node["role"] and node["kind"] in ("state", "variable")

    contents: dict[str, set[tuple[str, str]]] = {}
    for name, node in view.nodes.items():
        contents.setdefault(node["part"], set()).add((family(name), node["role"]))
    likeness = {part: frozenset(held) for part, held in contents.items()}

    def key(name: str) -> Hashable:
        part = view.nodes[name]["part"]
        return (likeness[part], None if boxed(name) else family(name)) if part else name

    folded = _merged(view, key)
    for name, node in folded.nodes.items():
        copies = len({view.nodes[member]["part"] for member in node["names"] if member in view})
        if boxed(name) and len(node["names"]) > copies:
            extent = "rest of " if any(role for _, role in likeness[node["part"]]) else ""
            node.update(kind="box", label=f"{extent}copy {node['part'].removeprefix('_')}")
        if copies > 1:
            node.update(stacked=True, label=f"{node['label']} \u00d7{copies}")
    return folded


def _merged(view: nx.DiGraph, key: Callable[[str], Hashable]) -> nx.DiGraph:
    """Nodes with one key become the first of them."""
    merged, firsts = nx.DiGraph(), dict[Hashable, str]()
    first = {name: firsts.setdefault(key(name), name) for name in view}
    for name, node in view.nodes.items():
        if first[name] == name:
            merged.add_node(name, **node | {"names": []})
        merged.nodes[first[name]]["names"] += node["names"]
    for cause, effect, edge in view.edges(data=True):
        _join(merged, first[cause], first[effect], edge)
    return merged


def _join(view: nx.DiGraph, cause: str, effect: str, edge: dict) -> None:
    """Of edges that fall together, the one that matters most to the submodel is kept."""
    old = view.get_edge_data(cause, effect)
    if cause != effect and (not old or (edge["reversed"], edge["in_submodel"]) > (old["reversed"], old["in_submodel"])):
        view.add_edge(cause, effect, **edge)
