import math
import re
from itertools import combinations

import networkx as nx

import linklab
from linklab.running import plot

from support import listen


def texts(path):
    return re.findall(r"<!-- (.*) -->", path.read_text())


def test_walking_nodes_stand_where_their_last_edges_were_made(monkeypatch, tmp_path):
    drawn = []
    monkeypatch.setattr(plot, "draw_graph", lambda path, graph, *more: drawn.append(graph))
    result = linklab.run(listen, "disk:15,0.3", move=0.1, plot=tmp_path / "p.svg")
    points = nx.get_node_attributes(drawn[0], "pos")
    near = {frozenset((u, v)) for u, v in combinations(points, 2) if math.dist(points[u], points[v]) <= 0.3}
    assert result._outcome.changed_edges
    assert near == set(map(frozenset, result.graph.edges))


def test_weights_marks_and_the_verdict_are_drawn(tmp_path):
    graph = nx.DiGraph([("a", "b", {"weight": 17}), ("b", "a", {"weight": 19}), ("b", "c", {"weight": 23})])
    faulty = {"traitor": "a=flood-set", "crash": "c@1", "sync": "timeout:2"}
    linklab.run("flood-set", graph, inputs="bits", plot=tmp_path / "p.svg", **faulty)
    assert {"17", "19", "23", "traitor", "crashed", "agreement holds, apart from the traitors"} <= set(
        texts(tmp_path / "p.svg")
    )
    assert "Quiver" in (tmp_path / "p.svg").read_text()
