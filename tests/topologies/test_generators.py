import math
from itertools import combinations

import networkx as nx
import pytest

from topologies import load

RANDOM = ["tree:30", "regular:30,4", "er:30,0.2", "ba:30,2", "disk:30,0.3", "field:30"]


def pairs(graph):
    return {frozenset(edge) for edge in graph.edges}


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("path:1", nx.path_graph(1)),
        ("path:10", nx.path_graph(10)),
        ("cycle:8", nx.cycle_graph(8)),
        ("star:1", nx.empty_graph(1)),
        ("star:7", nx.star_graph(6)),
        ("complete:5", nx.complete_graph(5)),
        ("grid:3x4", nx.relabel_nodes(nx.grid_2d_graph(3, 4), lambda cell: 4 * cell[0] + cell[1])),
        ("grid:3X1", nx.path_graph(3)),
        ("tree:1", nx.empty_graph(1)),
        ("regular:4,0", nx.empty_graph(4)),
        ("er:5,0", nx.empty_graph(5)),
        ("er:5,1e-30", nx.empty_graph(5)),
        ("er:5,1", nx.complete_graph(5)),
        ("disk:1,0.5", nx.empty_graph(1)),
    ],
)
def test_a_fixed_family_equals_networkx(spec, expected):
    graph = load(spec)
    assert list(graph.nodes(data="weight")) == [(node, 1) for node in range(len(expected))]
    assert pairs(graph) == pairs(expected)


def test_random_families_have_their_defining_property():
    assert nx.is_tree(load("tree:60"))
    assert {degree for _, degree in load("regular:50,7").degree} == {7}
    assert {degree for _, degree in load("regular:50,46").degree} == {46}
    assert load("ba:100,5").number_of_edges() == 5 * 95
    assert load("er:200,0.1").number_of_edges() == pytest.approx(0.1 * math.comb(200, 2), rel=0.1)


@pytest.mark.parametrize(
    ("spec", "options", "side", "reach"),
    [("disk:80,0.2", {}, 1, 0.2), ("field:20", {}, 100, 30), ("field:80", {"range": 22}, 200, 22)],
)
def test_random_points_fill_their_square_and_join_within_reach(spec, options, side, reach):
    graph = load(spec, **options)
    points = graph.graph.get("network", graph)
    pos = nx.get_node_attributes(points, "pos")
    assert 0.8 * side < max(map(max, pos.values())) <= side
    assert pairs(points) == {
        frozenset(p) for p in combinations(pos, 2) if math.dist(*map(pos.get, p)) <= reach
    }


@pytest.mark.parametrize("spec", RANDOM)
def test_the_seed_decides_the_graph_and_the_weights_do_not(spec):
    edges = list(load(spec, seed=1).edges)
    assert edges == list(load(spec, seed=1, weights="uniform:0,1").edges)
    assert edges != list(load(spec, seed=2).edges)
    assert edges != list(load(spec, seed=-1).edges)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("gird:3x3", 'did you mean "grid"?'),
        ("zzz:3", "choose from path, cycle"),
        ("grid", "grid:ROWSxCOLUMNS"),
        ("grid:3,3", "grid:ROWSxCOLUMNS"),
        ("path:0", "1 or more"),
        ("path:2.5", "whole number"),
        ("cycle:2", "at least 3"),
        ("regular:5,3", "even"),
        ("er:5,1.5", "probability"),
        ("er:5,nan", "must be a number"),
        ("ba:3,3", "less than N"),
        ("disk:5,-1", "0 or more"),
    ],
)
def test_a_bad_generator_is_refused(refused, spec, cause):
    message = refused(spec)
    assert message.startswith(f"{spec}: ")
    assert cause in message
