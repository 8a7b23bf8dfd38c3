"""Parts of equal size, between which few signals pass."""

import networkx as nx

from decomp.errors import DecompError
from decomp.model.groups import Group
from decomp.model.model import Model
from decomp.model.variables import column_name
from decomp.structure.residuals import residual_submodels


def partitioned(model: Model, count: int) -> list[Group]:
    """By repeated bisection (Kernighan and Lin, 1970) of the graph that links each sensor to those that drive it.

    That finds a good cut, not the best. It starts from a breadth-first order, and is the same on every run.
    """
    sensors = list(model.sensors)
    if not 1 <= count <= len(sensors):
        raise DecompError(f"{model.name} has {len(sensors)} sensors, so it can have 1 to {len(sensors)} parts.")
    numbers, graph = {name: number for number, name in enumerate(sensors)}, nx.empty_graph(len(sensors))
    for sensor, submodel in residual_submodels(model).items():
        graph.add_edges_from((numbers[sensor], numbers[column_name(n)]) for n in submodel.inputs if n.endswith("*"))
    parts = sorted(map(sorted, _split(graph, count)))
    return [Group(sensors[number] for number in part) for part in parts]


def _split(graph: nx.Graph, count: int) -> list[set[int]]:
    if count == 1:
        return [set(graph)]
    order, first = list(nx.utils.cuthill_mckee_ordering(graph)), count // 2
    border = len(order) * first // count
    halves = nx.community.kernighan_lin_bisection(graph, (set(order[:border]), set(order[border:])), seed=0)
    small, large = sorted(halves, key=len)
    return _split(graph.subgraph(small), first) + _split(graph.subgraph(large), count - first)
