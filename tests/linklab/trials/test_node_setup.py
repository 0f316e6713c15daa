import json

import networkx as nx
import numpy as np
import pytest

import linklab
from linklab import NodeId, promises


def own_input(node):
    yield node.exchange()
    return node.input


def inputs(given, source="path:40", **options):
    return list(linklab.run(own_input, source, inputs=given, **options).outputs.values())


def test_drawn_inputs_follow_the_seed():
    assert inputs(None) == [None] * 40
    assert sorted(inputs("shuffled")) == list(range(40)) != inputs("shuffled")
    assert set(inputs("bits")) == {0, 1}
    assert all(2 <= value <= 3 for value in inputs("uniform:2,3"))
    assert inputs("bits") == inputs("bits", loss=0.2) != inputs("bits", seed=1)


def test_a_file_of_inputs_is_found_beside_its_scenario_and_is_traced(tmp_path):
    (tmp_path / "x.csv").write_text("node,input\n1,7\n0,2.5\n")
    (tmp_path / "s.toml").write_text('format = 1\ninputs = "x.csv"\n')
    assert inputs(None, "path:2", scenario=tmp_path / "s.toml", trace=tmp_path / "t.jsonl") == [2.5, 7]
    lines = map(json.loads, (tmp_path / "t.jsonl").read_text().splitlines())
    assert [line["state"] for line in lines if line["event"] == "show"] == [{"input": 2.5}, {"input": 7}]


def test_inputs_are_frozen():
    array, pair = inputs({0: np.zeros(2), 1: ("a", None)}, "path:2")
    assert (array.flags.writeable, pair) == (False, ("a", None))


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({0: 1}, 'no input for "1"'),
        ({0: 1, 1: 1, 5: 1}, 'the graph has no node "5"'),
        ({0: 1, 1: []}, 'the input of "1" must be a payload'),
        ("bit", 'did you mean "bits"'),
        ("uniform:3", "write uniform:A,B"),
    ],
)
def test_bad_inputs_are_named(given, cause):
    with pytest.raises((linklab.SetupError, linklab.InputError), match=cause):
        inputs(given, "path:2")


def test_a_replay_command_has_the_inputs_and_the_label():
    def odd(result):
        return "always"

    report = linklab.check("estimation", "path:3", {"root": 2}, inputs="bits", expect=[odd], runs=1)
    assert "--inputs bits --set root=2" in report.replay


def test_a_setting_takes_a_label_or_with_a_warning_an_id(capsys):
    def is_root(node, root: NodeId = 0):
        yield node.exchange()
        return int(node.id == root)

    def root_of(labels, root):
        outputs = linklab.run(is_root, nx.path_graph(labels), {"root": root}).outputs
        return max(outputs, key=outputs.get)

    assert (root_of([1, 2, 3], "1"), root_of([1, 2, 3], NodeId(1))) == (1, 2)
    assert not capsys.readouterr().err
    assert root_of("abc", 1) == "b"
    assert "taking it as an id" in capsys.readouterr().err


def knows(node):
    yield node.exchange()
    ids = {NodeId(id): weight for id, weight in node.edge_weights.items()}
    return node.label, node.id, node.input, ids, [NodeId(id) for id in node.successors]


def test_edge_weights_come_from_the_input_a_file_a_mapping_or_a_draw(tmp_path, capsys):
    (own := tmp_path / "own.txt").write_text("a b 2.5\nb c 7\n")
    assert linklab.run(knows, own).outputs["b"][3] == {"a": 2.5, "c": 7}
    assert not capsys.readouterr().err
    for text in ("b a 3\nb c 4\n", "from,to,weight\nc,b,4\na,b,3\n", "cost;u;v\r\n3;a;b\r\n4;b;c\r\n"):
        (file := tmp_path / "w.csv").write_text(text)
        assert linklab.run(knows, own, edge_weights=file).outputs["b"][3] == {"a": 3, "c": 4}
    assert linklab.run(knows, "path:2", edge_weights={(1, 0): 9}).outputs[0][3] == {1: 9}
    assert linklab.run(knows, "path:2").outputs[0][3] == {1: 1}
    drawn = linklab.run(knows, "grid:3x3", edge_weights="uniform:1,9")
    assert all(
        drawn.outputs[u][3][v] == drawn.outputs[v][3][u] == w for u, v, w in drawn.graph.edges(data="weight")
    )
    assert len({weight for *_, weight in drawn.graph.edges(data="weight")}) == 12


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 1 3\n", 'no weight for the edge "1--2"'),
        ("0 1 3\n1 9 1\n", 'line 2: the graph has no node "9"'),
        ("x y 3\n0 1 3\n1 2 1\n", 'line 1: the graph has no node "x"'),
        ("0 1 3\n0 2 1\n", 'no edge between "0" and "2"'),
        ("0 1 3\n1 2 1\n1 0 4\n", "two weights"),
        ("0 1 3\n1 2 nan\n", "finite number"),
        ("0 1\n1 2\n", "is blank"),
    ],
)
def test_a_bad_file_of_edge_weights_is_named(tmp_path, text, cause):
    (file := tmp_path / "w.txt").write_text(text)
    with pytest.raises(linklab.InputError, match=cause):
        linklab.run(knows, "path:3", edge_weights=file)


def test_successors_follow_the_arcs_also_after_loading_and_shuffling():
    assert [linklab.run(knows, "ring:4").outputs[node][4] for node in range(4)] == [[1], [2], [3], [0]]
    assert linklab.run(knows, "cycle:4").outputs[0][4] == [1, 3]
    arcs = nx.DiGraph([("a", "b", {"weight": 2}), ("b", "a", {"weight": 5}), ("c", "b")])
    outputs = linklab.run(knows, linklab.load(arcs), shuffle=True).outputs
    assert (outputs["a"][3:], outputs["b"][3:]) == (({"b": 2}, ["b"]), ({"a": 5, "c": 1}, ["a"]))


def test_shuffling_changes_only_the_ids():
    options = {"inputs": "uniform:0,1", "edge_weights": "uniform:0,1"}
    plain, dealt = (linklab.run(knows, "grid:3x3", shuffle=yes, **options).outputs for yes in (False, True))
    assert sorted(out[1] for out in dealt.values()) == list(range(9)) != [dealt[node][1] for node in range(9)]
    assert all((str(node), *plain[node][2:4]) == (dealt[node][0], *dealt[node][2:4]) for node in range(9))


@promises("agreement")
def any_true(node, rounds: int = 2):
    value = bool(node.input)
    for _ in range(rounds):
        value = any([value, *(yield node.exchange(value)).values()])
    return value


LIAR = """
def lie(node, rounds):
    for _ in range(rounds - 1):
        yield node.exchange()
    while True:
        yield node.exchange(to={node.neighbors[0]: True})
"""


def test_promised_bools_are_no_set():
    result = linklab.run(any_true, "complete:4", inputs=dict.fromkeys(range(4), 1))
    assert (result.ok, result.selected, result.promised) == (True, None, {"agreement": None})
    assert linklab.check(any_true, "complete:4", runs=1).invariants == ["agreement", "terminates"]
    with pytest.raises(linklab.SetupError, match='did you mean "agreement"'):
        linklab.run(promises("agrement")(lambda node: knows(node)), "path:2")


@pytest.mark.parametrize("network", [{}, {"delay": "exp:1", "loss": 0.2}, {"sync": "timeout:2"}])
def test_a_traitor_runs_its_own_program_and_is_neither_judged_nor_waited_for(tmp_path, network):
    (tmp_path / "liar.py").write_text(LIAR)
    (scenario := tmp_path / "s.toml").write_text('format = 1\ntraitor = ["3=liar.py:lie"]\n')
    result = linklab.run(any_true, "complete:4", {"rounds": 3}, scenario=scenario, **network)
    assert (result.status, result.traitors, result.rounds) == ("finished", [3], 3)
    assert result.outputs == {0: True, 1: False, 2: False}
    assert "node 1 returns False" in result.promised["agreement"]
    report = linklab.check(any_true, "complete:4", runs=1, traitor=f"3={tmp_path}/liar.py:lie", **network)
    assert "--traitor 3=" in report.replay


@pytest.mark.parametrize(("other", "agree"), [(0.3, True), (0.3001, False)])
def test_agreement_allows_rounding(other, agree):
    @promises("agreement")
    def adds(node):
        yield node.exchange()
        return {"sum": [other if node.id else 0.1 + 0.2]}

    assert linklab.run(adds, "path:2").ok == agree


def test_a_run_at_its_limit_prints_what_was_last_shown():
    def counts(node):
        for count in range(100):
            node.show(count=count, next=NodeId(node.neighbors[0]))
            yield node.exchange()

    result = linklab.run(counts, nx.Graph([("a", "b")]), max_rounds=7)
    assert (result.as_dict()["shown"]["a"], result.ok) == ({"count": 7, "next": "b"}, False)
    assert "count" in str(result)
