import random
from itertools import combinations, pairwise

import networkx as nx
import pytest

from decomp.presentation.pictures.layout import layered


def edges_of(graph, seed):
    edges = [(str(a), str(b)) for a, b in graph.edges]
    random.Random(seed).shuffle(edges)
    return edges


@pytest.mark.parametrize("seed", range(8))
def test_nothing_overlaps_and_no_edge_runs_through_a_node(seed):
    edges = edges_of(nx.gnm_random_graph(16, 26, seed, directed=True), seed)
    widths = {str(node): 30.0 + 7 * node for node in range(16)}
    places, routes, width = layered(widths, edges)
    assert all(widths[node] / 2 <= x <= width - widths[node] / 2 for node, (x, _) in places.items())
    for a, b in combinations(places, 2):
        assert places[a][1] != places[b][1] or abs(places[a][0] - places[b][0]) > (widths[a] + widths[b]) / 2
    for cause, effect in edges:
        route = routes[cause, effect]
        assert (route[0], route[-1]) == (places[cause], places[effect])
        assert {below - above for (_, above), (_, below) in pairwise(route)} in ({1}, {-1})
        for x, rank in route[1:-1]:
            assert all(abs(x - at) > widths[node] / 2 for node, (at, level) in places.items() if level == rank)


@pytest.mark.parametrize("seed", range(3))
def test_a_tree_runs_downwards_without_a_crossing(seed):
    edges = edges_of(nx.balanced_tree(2, 4, nx.DiGraph), seed)
    routes = layered({node: 40.0 for edge in edges for node in edge}, edges).routes.values()
    assert all(end[1] == start[1] + 1 for start, end in routes)
    assert not any(a[1] == c[1] and (a[0] - c[0]) * (b[0] - d[0]) < 0 for (a, b), (c, d) in combinations(routes, 2))


def test_the_last_edge_of_a_cycle_is_the_one_that_runs_up():
    places = layered(dict.fromkeys("abc", 40.0), [("b", "c"), ("c", "a"), ("a", "b")]).places
    assert [places[node][1] for node in "bca"] == [0, 1, 2]
