"""Sugiyama's layered layout: break the cycles, rank the nodes, untangle each rank, and straighten the edges."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import accumulate, pairwise
from statistics import fmean
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.optimize import isotonic_regression

Edge = tuple[str, str]
_Ranks = list[list[Hashable]]

_GAP, _LANE = 14.0, 9.0
_SWEEPS = 12


class GraphLayout(NamedTuple):
    """`places` are each node's middle and rank. A route has one place on each rank, from the cause to the effect."""

    places: dict[str, tuple[float, int]]
    routes: dict[Edge, list[tuple[float, int]]]
    width: float


def layered(widths: Mapping[str, float], edges: Sequence[Edge]) -> GraphLayout:
    """Edges run down the ranks, but for those that would close a cycle with earlier ones. Nothing is random."""
    rank: dict[Hashable, int] = dict(_ranked(_acyclic(widths, edges)).items())
    # An edge that passes a rank takes a lane there, so that it never runs through a node.
    chains: dict[Edge, list[Hashable]] = {}
    links = nx.DiGraph()
    links.add_nodes_from(widths)
    for edge in edges:
        top, bottom = sorted(edge, key=rank.__getitem__)
        lanes = {(edge, level): level for level in range(rank[top] + 1, rank[bottom])}
        rank.update(lanes.items())
        chain: list[Hashable] = [top, *lanes, bottom]
        nx.add_path(links, chain)
        chains[edge] = chain if top == edge[0] else chain[::-1]
    room = {node: widths[node] + _GAP if node in widths else _LANE for node in links}
    x = _spread(_untangled(links, rank), links, room)
    left = min((x[node] - room[node] / 2 for node in x), default=0.0)
    place = {node: (x[node] - left, rank[node]) for node in x}
    return GraphLayout(
        {node: place[node] for node in widths},
        {edge: [place[node] for node in chain] for edge, chain in chains.items()},
        max((x[node] + room[node] / 2 for node in x), default=0.0) - left,
    )


def _acyclic(nodes: Mapping[str, float], edges: Sequence[Edge]) -> nx.DiGraph:
    graph = nx.empty_graph(nodes, nx.DiGraph)
    for cause, effect in edges:
        graph.add_edge(*((effect, cause) if nx.has_path(graph, effect, cause) else (cause, effect)))
    return graph


def _ranked(graph: nx.DiGraph) -> dict[str, int]:
    """As high as can be; then a node sinks if that shortens more edges than it stretches."""
    rank = {node: level for level, nodes in enumerate(nx.topological_generations(graph)) for node in nodes}
    for node in reversed(rank):
        if graph.out_degree(node) and graph.out_degree(node) >= graph.in_degree(node):
            rank[node] = min(rank[effect] for effect in graph.successors(node)) - 1
    return rank


def _untangled(links: nx.DiGraph, rank: Mapping[Hashable, int]) -> _Ranks:
    """The order with the fewest crossings that is met in sweeps down and up, sorting by the neighbours' mean."""
    ranks: _Ranks = [[] for _ in range(max(rank.values(), default=-1) + 1)]
    for node in nx.dfs_preorder_nodes(links.to_undirected()):
        ranks[rank[node]].append(node)
    index = {node: i for nodes in ranks for i, node in enumerate(nodes)}

    def crossings() -> int:
        total = 0
        for nodes in ranks:
            upper, lower = np.array([(index[a], index[b]) for a in nodes for b in links[a]]).reshape(-1, 2).T
            total += int(np.sum((upper[:, None] < upper) & (lower[:, None] > lower)))
        return total

    def saving(left: Hashable, right: Hashable) -> int:
        pairs = ((a, b) for side in (links.pred, links.succ) for a in side[left] for b in side[right])
        return sum((index[a] > index[b]) - (index[a] < index[b]) for a, b in pairs)

    tried = [(crossings(), [*map(list, ranks)])]
    for sweep in range(_SWEEPS):
        side, order = (links.succ, ranks[::-1]) if sweep % 2 else (links.pred, ranks)
        for nodes in order:
            # A node with no neighbour on that side keeps its place.
            pulled = iter(sorted((n for n in nodes if side[n]), key=lambda n: fmean([index[m] for m in side[n]])))
            nodes[:] = [next(pulled) if side[node] else node for node in nodes]
            index.update((node, i) for i, node in enumerate(nodes))
        for nodes in order * 2:
            for i in range(len(nodes) - 1):
                if saving(nodes[i], nodes[i + 1]) > 0:
                    nodes[i], nodes[i + 1] = nodes[i + 1], nodes[i]
                    index[nodes[i]], index[nodes[i + 1]] = i, i + 1
        tried.append((crossings(), [*map(list, ranks)]))
    return min(tried, key=lambda attempt: attempt[0])[1]


def _spread(ranks: _Ranks, links: nx.DiGraph, room: Mapping[Hashable, float]) -> dict[Hashable, float]:
    """Each node as near to its neighbours as the order allows: less its packed place, an isotonic regression."""
    ranks = [nodes for nodes in ranks if nodes]
    packed = [np.array([0.0, *accumulate((room[a] + room[b]) / 2 for a, b in pairwise(nodes))]) for nodes in ranks]
    x = {
        n: float(at)
        for nodes, row in zip(ranks, packed, strict=True)
        for n, at in zip(nodes, row - row[-1] / 2, strict=True)
    }
    neighbours = {node: list(nx.all_neighbors(links, node)) or [node] for node in links}
    rows = list(zip(ranks, packed, strict=True))
    for nodes, row in (rows + rows[::-1]) * _SWEEPS:
        wanted = np.array([fmean([x[other] for other in neighbours[node]]) for node in nodes])
        fitted = isotonic_regression(wanted - row, weights=[len(neighbours[node]) for node in nodes]).x
        x.update(zip(nodes, (fitted + row).tolist(), strict=True))
    return x
