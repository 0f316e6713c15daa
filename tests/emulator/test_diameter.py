from random import Random

import networkx as nx
import pytest

from emulator import diameter as module

FAMILIES = {
    "sparse": lambda n, seed: nx.gnp_random_graph(n, 2.5 / n, seed),
    "regular": lambda n, seed: nx.random_regular_graph(3, 2 * n, seed),
    "cycles": lambda n, seed: nx.disjoint_union(nx.cycle_graph(n), nx.path_graph(seed)),
    "torus": lambda n, seed: nx.grid_2d_graph(n % 7 + 1, seed % 6 + 1, periodic=seed % 2),
    "disk": lambda n, seed: nx.random_geometric_graph(n, 0.3, seed=seed),
    "small world": lambda n, seed: nx.watts_strogatz_graph(n, 2, 0.1, seed),
}


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_the_diameter_is_that_of_networkx(family):
    for seed in range(40):
        graph = family(Random(seed).randint(3, 30), seed)
        parts = (graph.subgraph(part).copy() for part in nx.connected_components(graph))
        assert module.diameter(graph) == max(map(nx.diameter, parts))


@pytest.mark.parametrize(
    "graph",
    [
        nx.path_graph(900),
        nx.grid_2d_graph(30, 30),
        nx.random_labeled_tree(900, seed=1),
        nx.random_regular_graph(4, 900, 1),
    ],
)
def test_it_takes_few_searches(graph, monkeypatch):
    searches, search = [], module._distances
    monkeypatch.setattr(module, "_distances", lambda *it: searches.append(it) or search(*it))
    assert module.diameter(graph) > 0
    assert len(searches) < 20
