import copy
import json
import math
import os
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

from topologies import load
from topologies.errors import hint


def everything(graph):
    return list(graph.nodes.items()), [list(graph.adj[node].items()) for node in graph], graph.graph


def weights(graph):
    return [weight for _, weight in graph.nodes(data="weight")]


def test_a_graph_is_simplified_and_never_changed():
    source = nx.MultiDiGraph([((1, 2), "b"), ("b", (1, 2)), ("b", "b"), ("b", 3)])
    source.add_node(3, weight=np.int64(-4), pos=np.array([1, 2]))
    before = copy.deepcopy(source)
    graph = load(source)
    load(source, weights="unit")
    assert repr(everything(source)) == repr(everything(before))
    assert type(graph) is nx.Graph
    assert list(graph.edges) == [((1, 2), "b"), ("b", 3)]
    assert repr(graph.nodes[3]) == "{'weight': -4, 'pos': (1.0, 2.0)}"
    assert "merged 1" in graph.graph["notes"][-1]
    assert "self loop" in graph.graph["warnings"][0]


def test_loading_again_changes_nothing(write):
    for graph in [
        load("cycle:6", weights="uniform:0,1"),
        load("field:15", interference="two-hop"),
        load(write("p edge 3 3\nn 2 5\ne 3 1\ne 2 2\ne 2 1\n")),
        load(
            write(
                '{"nodes": [{"id": 1, "lat": 5, "lon": 6}, {"id": 2, "x": 1, "y": 2, "z": 3}], "links": []}'
            )
        ),
        load(nx.Graph()),
    ]:
        before = repr(everything(graph))
        assert everything(load(graph)) == everything(graph)
        load(graph, weights="uniform:3,4")
        assert repr(everything(graph)) == before


def test_bad_sources_are_refused(refused, tmp_path):
    assert "1 and '1'" in refused(nx.Graph([(1, "1")]))
    assert "already the conflict graph" in refused(load("field:9"), interference="two-hop")
    assert "only to a file" in refused("path:3", format="dimacs")
    assert "not int" in refused(7)
    assert refused(tmp_path / "absent") == f"{tmp_path / 'absent'}: no such file"
    assert "folder" in refused(tmp_path)


@pytest.mark.parametrize("weight", [math.nan, math.inf, "heavy", None, True, 10**400, 1j])
def test_a_weight_must_be_a_finite_number(refused, weight):
    graph = nx.Graph()
    graph.add_node("a", weight=weight)
    assert 'node "a" must be a finite number' in refused(graph)
    assert '"0" must be a finite number' in refused("path:1", weights={0: weight})


def test_uniform_weights_are_seeded_floats_apart_from_the_graph():
    graph = load("disk:50,0.1", weights="uniform:0,1", seed=3)
    assert weights(graph) == weights(load("path:50", weights="uniform:0,1", seed=3))
    assert weights(graph) != weights(load("path:50", weights="uniform:0,1", seed=4))
    assert not set(weights(graph)) & {x for _, pos in graph.nodes(data="pos") for x in pos}
    assert all(type(w) is float and -2 <= w <= 5 for w in weights(load("path:50", weights="uniform:-2,5")))


@pytest.mark.parametrize(
    "content",
    ["2 0\n0 4\n1 -2.5\n", "node,weight\n0,4\n1,-2.5\n2,0\n", "4\n-2.5\n0\n", "# mine\nweight\n4\n\n-2.5\n0"],
)
def test_a_file_of_weights(write, content):
    assert repr(weights(load("path:3", weights=write(content)))) == "[4, -2.5, 0]"


def test_weights_by_label_take_a_link_either_way_round():
    assert weights(load("path:2", weights={"1": 2, 0: 3})) == [3, 2]
    assert weights(load("path:3", interference="two-hop", weights={"1--0": 2, "1--2": 3})) == [2, 3]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("0 1\n1 1\n2 1\n3 1\n", 'line 4: the graph has no node "3"'),
        ("0 1\n", 'no weight for "1", "2"'),
        ("node,weight\n0,\n1,\n2,\n", 'line 2: the weight of "0" is blank'),
        ("1\n2\n", "2 weights for 3 nodes"),
        ("nan\n1\n2\n", "line 1: the weight"),
        ("0 x\n1 1\n2 1\n", "line 1: the weight"),
        ("0 1\n0 2\n", "two weights"),
        ("0 1\n1 1 1\n", 'line 2: expected "label", "weight", found 3 columns'),
    ],
)
def test_a_bad_file_of_weights_is_refused(write, refused, content, cause):
    assert cause in refused("path:3", weights=write(content))


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("unifrom:0,1", '"uniform"?'),
        ("uniform:2,1", "A,B"),
        ("uniform", "A,B"),
        ("absent.csv", "no such file"),
    ],
)
def test_a_bad_kind_of_weights_is_refused(refused, spec, cause):
    assert cause in refused("path:3", weights=spec)


def test_hints():
    assert hint("GIRD", ["path", "grid"]) == 'did you mean "grid"?'
    assert hint("zzz", iter("abc")) == "choose from a, b, c"


def test_a_fresh_process_gives_the_same_graph_without_heavy_imports(write):
    path = write("".join(f"n{u} n{v}\n" for u, v in nx.gnm_random_graph(12, 20, seed=0).edges))
    script = (
        "import sys, topologies\n"
        "for source in sys.argv[1:]:\n"
        "    graph = topologies.load(source, interference='two-hop', weights='uniform:0,1')\n"
        "    print(graph.nodes.data(), graph.adj)\n"
        "assert not {'numpy', 'scipy'} & set(sys.modules)"
    )
    command = [sys.executable, "-c", script, str(path), "regular:12,3", "ba:12,2"]
    one, other = (
        subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"
    )
    assert one == other


def optimum(graph):
    from scipy.optimize import milp

    constraints = (nx.incidence_matrix(graph).T, 0, 1) if graph.number_of_edges() else ()
    return -milp([-w for w in weights(graph)], constraints=constraints, integrality=1, bounds=(0, 1)).fun


def test_public_files_give_their_known_graphs(data):
    for name, expected in json.loads((data / "expected.json").read_text()).items():
        words = expected.get("options", "").split()
        options = {
            k[2:]: float(v) if k == "--range" else v for k, v in zip(words[::2], words[1::2], strict=True)
        }
        graph = load(data / name, **options)
        assert (len(graph), graph.number_of_edges()) == (expected["nodes"], expected["edges"]), name
        if expected["edges"] < 200:
            assert optimum(graph) == pytest.approx(expected["optimum"]), name
