"""A causal graph as SVG. Shape tells a node's kind; weight and fill tell its role in the submodel."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import networkx as nx

from decomp.errors import listing
from decomp.presentation.pictures import svg
from decomp.presentation.pictures.layout import Edge, GraphLayout, layered
from decomp.presentation.pictures.svg import BLUE, GREY, INK, PALE_BLUE, RED, WHITE, element, points

_Point = tuple[float, float]
_Facts = Mapping[str, Any]

_HEIGHT, _PITCH, _HEAD = 22.0, 58.0, 8.0
_NODE_KEY = {
    ("kind", "input"): "input",
    ("kind", "disturbance"): "disturbance",
    ("kind", "reading"): "sensor reading",
    ("kind", "state"): "state",
    ("kind", "fault"): "fault",
    ("stacked", True): "like copies",
    ("role", "input"): "local input",
    ("role", "member"): "in the submodel",
    ("role", "target"): "target",
}
_EDGE_KEY = {("kind", "integration"): "sets the rate", ("reversed", True): "reversed"}


def graph_svg(view: nx.DiGraph, title: str) -> str:
    """Draws what `folding.legible` returns."""
    labels = {name: svg.shortened(label) for name, label in view.nodes(data="label")}
    widths = {name: max(svg.width_of(label) + 18, 36.0, 5.0 * view.degree(name)) for name, label in labels.items()}
    layout = layered(widths, _by_precedence(view))
    plain = GREY if any(role for _, role in view.nodes(data="role")) else INK
    courses = _courses(layout, widths)
    on_top_last = sorted(view.edges, key=lambda edge: view.edges[edge]["in_submodel"])
    body = [_arrow(courses[edge], view.edges[edge], plain) for edge in on_top_last]
    for name, node in view.nodes.items():
        x, rank = layout.places[name]
        label = svg.text(labels[name], 0, 0, text_anchor="middle", fill=_colours(node, plain)[2])
        body.append(
            svg.moved(
                x, _level(rank), svg.tooltip(listing(node["names"])), _shape(node, widths[name], _HEIGHT, plain), label
            )
        )
    height = max((_level(rank) + _HEIGHT / 2 for _, rank in layout.places.values()), default=0.0)
    return svg.document(
        title + " (excerpt)" * view.graph.get("cropped", False), body, layout.width, height, _key(view, plain)
    )


def _by_precedence(view: nx.DiGraph) -> list[Edge]:
    """The submodel's edges have the first claim to run downwards; then those nearest to the inputs."""
    sources = [name for name, node in view.nodes.items() if {"input", "disturbance"} & {node["kind"], node["role"]}]
    depth = {name: level for level, names in enumerate(nx.bfs_layers(view, sources)) for name in names}

    def precedence(edge: Edge) -> tuple[bool, bool, int]:
        facts = view.edges[edge]
        return facts["kind"] == "fault", not facts["in_submodel"], depth.get(edge[0], len(view))

    return sorted(view.edges, key=precedence)


def _level(rank: int) -> float:
    return _HEIGHT / 2 + rank * _PITCH


def _courses(layout: GraphLayout, widths: Mapping[str, float]) -> dict[Edge, list[_Point]]:
    """Where each edge leaves and enters each rank. Edges share out a node's side in the order that they arrive."""
    sides: dict[tuple[str, int], list[tuple[float, Edge]]] = {}
    for edge, route in layout.routes.items():
        for name, here, there in ((edge[0], route[0], route[1]), (edge[1], route[-1], route[-2])):
            sides.setdefault((name, there[1] - here[1]), []).append((there[0], edge))
    ports: dict[tuple[Edge, str], _Point] = {}
    for (name, side), arrivals in sides.items():
        (x, rank), step = layout.places[name], min(14.0, (widths[name] - 8) / len(arrivals))
        for index, (_, edge) in enumerate(sorted(arrivals)):
            ports[edge, name] = (x + step * (index - (len(arrivals) - 1) / 2), _level(rank) + side * _HEIGHT / 2)
    courses = {}
    for edge, route in layout.routes.items():
        way = route[1][1] - route[0][1]
        lanes = [(x, _level(rank) + side * _HEIGHT / 2) for x, rank in route[1:-1] for side in (-way, way)]
        courses[edge] = [ports[edge, edge[0]], *lanes, ports[edge, edge[1]]]
    return courses


def _arrow(course: list[_Point], edge: _Facts, plain: str) -> str:
    colour = RED if edge.get("reversed") or edge["kind"] == "fault" else BLUE if edge.get("in_submodel") else plain
    weight = 2.2 if edge.get("in_submodel") and edge["kind"] != "fault" else 0.9
    x, tip = course[-1]
    base = tip - _HEAD if tip > course[-2][1] else tip + _HEAD
    path = f"M{points(course[0])}" + "".join(
        f"C{points((x0, (y0 + y1) / 2), (x1, (y0 + y1) / 2), (x1, y1))}"
        for (x0, y0), (x1, y1) in pairwise([*course[:-1], (x, base)])
    )
    line = element("path", d=path, fill="none", stroke_width=4.4 if edge.get("reversed") else weight)
    if edge.get("reversed"):  # a double line, which survives in black and white
        line += element("path", d=path, fill="none", stroke=WHITE, stroke_width=1.4)
    elif edge["kind"] == "fault":
        line = element("g", line, stroke_dasharray="3 2")
    half = 5.5 if edge.get("reversed") else 2.2 + weight
    fill = WHITE if edge["kind"] == "integration" else colour
    head = element("polygon", points=points((x - half, base), (x + half, base), (x, tip)), fill=fill)
    return element("g", svg.tooltip(edge.get("constraint", "")), line, head, stroke=colour)


def _colours(node: _Facts, plain: str) -> tuple[str, str, str]:
    """Of the outline, the fill and the label."""
    if node["kind"] == "fault" and node["role"] in ("", "member"):
        return RED, WHITE, RED
    by_role = {"target": (BLUE, BLUE, WHITE), "member": (BLUE, PALE_BLUE, INK), "input": (INK, WHITE, INK)}
    return by_role.get(node["role"], (plain, WHITE, plain))


def _shape(node: _Facts, width: float, height: float, plain: str) -> str:
    x, y, kind = width / 2, height / 2, node["kind"]
    if kind == "fault":
        shape = element("polygon", points=points((-x, 0), (6 - x, -y), (x - 6, -y), (x, 0), (x - 6, y), (6 - x, y)))
    elif kind in ("input", "disturbance"):
        shape = element("polygon", points=points((-x, -y), (x, -y), (x - 6, y), (6 - x, y)))
    else:
        shape = element("rect", x=-x, y=-y, width=width, height=height, rx=y if kind == "reading" else 2)
    if node.get("stacked"):
        shape = element("g", svg.moved(3, -3, shape), stroke_width=0.9) + shape
    stroke, fill, _ = _colours(node, plain)
    if kind == "disturbance":
        shape = element("g", shape, stroke_dasharray="4 2")
    if kind == "state":
        inner = WHITE if node["role"] == "target" else stroke
        shape += element("rect", x=3 - x, y=3 - y, width=width - 6, height=height - 6, stroke=inner, stroke_width=0.8)
    weight = {"input": 2.8, "member": 1.6}.get(node["role"], 0.9)
    return element("g", shape, stroke=stroke, fill=fill, stroke_width=0.9 if kind == "fault" else weight)


def _key(view: nx.DiGraph, plain: str) -> list[tuple[str, str]]:
    """Only what this picture uses."""
    key = [
        (_shape({"kind": "variable", "role": "", fact: value}, 26, 14, plain), meaning)
        for (fact, value), meaning in _NODE_KEY.items()
        if any(node.get(fact) == value for node in view.nodes.values())
    ]
    for (fact, value), meaning in _EDGE_KEY.items():
        if any(edge[fact] == value for edge in view.edges.values()):
            sample = _arrow([(0, -13), (0, 13)], {"kind": "equation", fact: value}, plain)
            key.append((element("g", sample, transform="rotate(-90)"), meaning))
    return key
