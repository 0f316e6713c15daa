import json
import math
from itertools import combinations
from random import Random

import networkx as nx
import pytest

from topologies import load


def conflicts(graph):
    ends = nx.get_node_attributes(graph, "ends")
    return {frozenset(frozenset(ends[link]) for link in edge) for edge in graph.edges}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("model", "power"), [("node-exclusive", 1), ("two-hop", 2)])
def test_hop_models_are_powers_of_the_line_graph(model, power, seed):
    network = nx.gnp_random_graph(25, 0.12, seed=seed)
    graph = load(network, interference=model)
    assert list(graph) == [f"{u}--{v}" for u, v in network.edges]
    assert conflicts(graph) == {
        frozenset(map(frozenset, e)) for e in nx.power(nx.line_graph(network), power).edges
    }


@pytest.mark.parametrize("meters", [0, 12.5, 40])
def test_distance_matches_brute_force(meters):
    graph = load("field:25", interference=f"distance:{meters}")
    network = graph.graph["network"]
    pos = nx.get_node_attributes(network, "pos")
    assert conflicts(graph) == {
        frozenset(map(frozenset, (one, other)))
        for one, other in combinations(network.edges, 2)
        if any(math.dist(pos[u], pos[v]) <= meters for u in one for v in other)
    }


def test_a_link_has_its_ends_its_midpoint_and_its_weight():
    network = nx.Graph([("a", "b", {"weight": 5}), ("b", "c", {"cost": 9})])
    nx.set_node_attributes(network, {"a": (0, 0), "b": (4, 2)}, "pos")
    graph = load(network, interference="two-hop")
    assert dict(graph.nodes.items()) == {
        "a--b": {"weight": 5, "ends": ("a", "b"), "pos": (2, 1)},
        "b--c": {"weight": 1, "ends": ("b", "c")},
    }
    assert graph.graph["interference"] == "two-hop"
    assert list(graph.graph["network"]) == ["a", "b", "c"]


def test_a_link_listed_twice_keeps_its_first_direction_and_its_largest_weight(write):
    graph = load(write("b a 2\na b 7\n"), interference="node-exclusive")
    assert list(graph.nodes(data="weight")) == [("b--a", 7)]
    assert "largest" in graph.graph["warnings"][0]


@pytest.mark.parametrize(("lat", "lon"), [(0.5, 30), (69, 18), (-17, 180)])
def test_range_in_degrees_matches_the_haversine(write, lat, lon):
    rng = Random(0)
    places = [
        (lat + rng.uniform(0, 0.02), (lon + rng.uniform(-0.01, 0.01) + 180) % 360 - 180) for _ in range(30)
    ]
    places.append((40, -70))

    def meters(u, v):
        a, b, c, d = map(math.radians, places[u] + places[v])
        half = math.sin((a - c) / 2) ** 2 + math.cos(a) * math.cos(c) * math.sin((b - d) / 2) ** 2
        return 2 * 6_371_000 * math.asin(math.sqrt(half))

    table = "Longitude,Latitude\n" + "".join(f"{lon},{lat}\n" for lat, lon in places)
    network = load(write(table), range=500).graph["network"]
    assert list(network.edges) == [pair for pair in combinations(range(31), 2) if meters(*pair) <= 500]
    for u, v in network.edges:
        assert math.dist(network.nodes[u]["pos"], network.nodes[v]["pos"]) == pytest.approx(
            meters(u, v), 0.01
        )


def test_range_includes_its_boundary_and_counts_height(write):
    assert list(load(write("id x y z\na 0.1 0 0\nb 0.4 0 0\nc 0.4 0 9\n"), range=0.3)) == ["a--b"]


def test_degrees_that_are_named_x_and_y_get_a_warning(write):
    graph = load(write("id,x,y\na,51.31,12.27\nb,51.32,12.37\n"), range=50)
    assert "look like degrees" in graph.graph["warnings"][0]


@pytest.fixture
def mixed(write):
    links = [("a", "b", "vpn", 1), ("b", "a", "wifi", 1), ("b", "c", "wifi", 6), ("c", "d", "cable", 6.0)]
    records = [
        {"source": u, "target": v, "type": kind, "channel": ch, "up": ch == 1} for u, v, kind, ch in links
    ]
    return write(json.dumps({"nodes": list("abcd"), "links": records}))


@pytest.mark.parametrize(
    ("only", "links"),
    [
        ("type=wifi", ["b--a", "b--c"]),
        ({"type": "wifi", "channel": "6"}, ["b--c"]),
        (["type=vpn", "type=cable"], ["a--b", "c--d"]),
        ("channel=6", ["b--c", "c--d"]),
        ("up=true", ["a--b"]),
        ([], ["a--b", "b--c", "c--d"]),
    ],
)
def test_only_filters_before_parallel_links_merge(mixed, only, links):
    assert list(load(mixed, interference="node-exclusive", only=only)) == links


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"only": "typ=wifi"}, 'did you mean "type"?'),
        ({"only": "type=laser"}, '"vpn", "wifi", "cable"'),
        ({"only": ["type=vpn", "channel=6"]}, "no link has type=vpn and channel=6"),
        ({"only": "wifi"}, "KEY=VALUE"),
        ({"range": 5}, "has edges of its own"),
        ({"interference": "twohop"}, 'did you mean "two-hop"?'),
        ({"interference": "two-hop:3"}, "takes no parameter"),
        ({"interference": "distance"}, "distance:METERS"),
        ({"interference": "distance:-1"}, "0 or more"),
        ({"interference": "distance:5"}, 'none for "a", "b"'),
        ({"format": "dimcas"}, 'did you mean "dimacs"?'),
        ({"seed": 0.5}, "whole number"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(mixed, refused, options, cause):
    assert cause in refused(mixed, **options)


@pytest.mark.parametrize("meters", [0, -1, math.nan, math.inf])
def test_range_must_be_positive_and_finite(refused, meters):
    assert "positive" in refused("field:5", range=meters)


def test_links_whose_labels_collide_are_refused(refused):
    assert "a--b--c" in refused(nx.Graph([("a--b", "c"), ("a", "b--c")]), interference="node-exclusive")
