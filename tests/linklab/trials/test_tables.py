"""The tables that go with a graph: one rule for weights, rates, inputs, edge weights and fading."""

from pathlib import Path
from random import Random

import networkx as nx
import pytest

import linklab
from linklab.queueing.fading import read_fading
from linklab.queueing.rates import read_rates
from linklab.run_warnings import collecting_warnings
from linklab.trials.node_setup import read_inputs
from topologies.edge_weights import reweigh_edges

SAMPLES = Path(__file__).parents[2] / "samples" / "misread"
FARM = SAMPLES / "farm.edges"


def read(kind, graph, file):
    """What a table gives, as a list for each column in the graph's order, and the warnings."""
    graph = linklab.load(graph)
    with collecting_warnings(quiet=True) as warnings:
        if kind == "edges":
            reweigh_edges(graph, file, Random(), warnings.append)
            found = [[weight for *_, weight in graph.edges(data="weight")]]
        elif kind == "weights":
            found = [[weight for _, weight in linklab.load(graph, weights=file).nodes(data="weight")]]
        elif kind == "inputs":
            found = [read_inputs(file, graph, Random())]
        elif kind == "rates":
            found = list(read_rates(graph, None, file, 0))
        else:
            found = read_fading(file, graph).rows.T.tolist()
    return found, " ".join(warnings)


HALF, FADING = [0.5] * 4, [[2, 0, 1, 4], [0, 3, 1, 2.25], [1, 1.5, 0.5, 0], [1.5, 2, 0, 1]]


@pytest.mark.parametrize(
    ("kind", "name", "wanted", "warning"),
    [
        ("rates", "r-rate.csv", [HALF, [4] * 4], '"arrival" as the arrival rate, "rate" as the service rate'),
        ("rates", "r-units.csv", [HALF, [4] * 4], ""),
        ("rates", "r-blank.csv", [HALF, [4, 1, 4, 4]], 'line 3: the service rate of "barn" is blank'),
        ("inputs", "in-x-input.csv", [[1, 0, 1, 1]], 'ignored 2 columns: "x", "y"'),
        ("inputs", "in-bool.csv", [[True, False, True, True]], ""),
        ("edges", "ew-two.csv", [[5, 7, 2]], 'ignored 1 column: "distance"'),
        ("edges", "ew-unit.csv", [[5, 7, 2]], 'ignored 1 column: "channel"'),
        ("edges", "ew-matrix.csv", [[5, 7, 2]], ""),
        ("edges", "ew-id.csv", [[5, 7, 2]], 'ignored 1 column: "id"'),
        ("edges", "ew-nx.txt", [[5, 7, 2]], ""),
        ("edges", "ew-pandas.csv", [[5, 7, 2]], ""),
        ("fading", "fa-title.csv", [rates[:2] for rates in FADING], ""),
        *(("fading", f"fa-{name}.csv", FADING, "") for name in ("order", "time", "idx")),
    ],
)
def test_tables_as_people_have_them(kind, name, wanted, warning):
    numbered = name in ("ew-id.csv", "ew-nx.txt", "ew-pandas.csv")
    found, said = read(kind, "path:4" if numbered else FARM, SAMPLES / name)
    assert found == wanted
    assert kind != "inputs" or repr(found) == repr(wanted)
    assert warning in said
    assert bool(said) == bool(warning)


NAMES = {
    "weights": [["weight", "W", "Weight (kg)", "weight_ms"]],
    "inputs": [["input", "value", "x"]],
    "rates": [["arrival", "rate", "lambda", "Arrival rate (pps)"], ["service", "mu", "ServiceRate [pps]"]],
    "edges": [["weight", "cost", "w", "weight (ms)"]],
}


@pytest.mark.parametrize("kind", [*NAMES, "fading"])
def test_titles_indexes_and_any_order_of_columns_change_nothing(kind, tmp_path):
    """Labels and values overlap, and some labels are also the names of columns."""
    for seed in range(150):
        rng = Random(seed)
        labels = rng.choice(["uvwx", [0, 1, 2], [1, 2, 3, 4], ["load", "t", "node"], ["roof", "barn"]])
        graph = rng.choice([nx.path_graph, nx.cycle_graph])(labels)
        items = list(graph.edges) if kind == "edges" else range(3) if kind == "fading" else list(graph)
        names = list(graph) if kind == "fading" else list(map(rng.choice, NAMES[kind]))
        wanted = [[rng.choice([1, 2, 3, 2.5]) for _ in items] for _ in names]
        columns = list(zip(names, wanted, strict=True))
        if kind == "edges":
            columns += zip(
                rng.choice([("source", "target"), ("node1", "node2")]), zip(*items, strict=True), strict=True
            )
        else:
            columns.append(("slot" if kind == "fading" else rng.choice(["node", "Link", "id"]), items))
        extra = rng.choice([[], [("channel", [1] * len(items))], [("note", ["old"] * len(items))]])
        columns = rng.sample(columns + extra, len(columns + extra))
        rows = list(zip(*(cells for _, cells in columns), strict=True))
        rows = [[name for name, _ in columns], *(rows if kind == "fading" else rng.sample(rows, len(rows)))]
        if rng.random() < 0.3:
            rows = [[at - 1 if at else "", *row] for at, row in enumerate(rows)]
        rows = rng.choice([[], [["Weights"]], [["Survey"], ["Date", 2024], []]]) + rows
        separator = rng.choice(",;")
        (file := tmp_path / "t.csv").write_text(
            text := "\n".join(separator.join(map(str, row)) for row in rows)
        )
        found, said = read(kind, graph, file)
        assert found == wanted, text
        assert f'"{extra[0][0]}"' in said if extra else not said, text


@pytest.mark.parametrize(
    ("kind", "text", "wanted", "warning"),
    [
        ("edges", "u,v,cost,length\n0,1,3,4\n", [[3]], '"cost", "length" could each be the weight'),
        ("edges", "u,v,channel,delay\n0,1,3,4\n", [[3]], '"channel", "delay" could each be the weight'),
        ("weights", "id,weight (a),weight (b)\n0,1,3\n1,2,4\n", [[3, 4]], '"weight (a)", "weight (b)" could'),
        ("weights", ",site,weight\n0,1,3\n1,0,4\n", [[4, 3]], '"column 1", "site" could each be the label'),
        (
            "rates",
            "link,a,b\n0,1,3\n1,2,4\n",
            [[1, 2], [3, 4]],
            '"a" as the arrival rate, "b" as the service',
        ),
        ("rates", "id,arrival_pps,service_mbps\n0,1,3\n1,2,4\n", [[1, 2], [3, 4]], '"mbps", "pps" differ'),
        ("rates", "0 1 3\n1 2\n", [[1, 2], [3, 1]], 'line 2: the service rate of "1" is blank'),
        ("rates", "# link service arrival\n0 3 1\n1 4 2\n", [[1, 2], [3, 4]], ""),
        ("fading", "slot,0,1\n1,2,3\n0,4,5\n", [[2, 4], [3, 5]], '"slot" skips or goes back'),
        ("fading", "slot,0 (Mbps),1 (Mbps)\n0,2,3\n5,4,5\n", [[2, 4], [3, 5]], '"slot" skips'),
        ("edges", "source,target,channel\n0,1,6\n", [[6]], '"channel" as the weight'),
        ("weights", ",weight,rank\n1,5,0\n0,7,1\n", [[7, 5]], '"column 1", "rank" could each be the label'),
        ("rates", "link,service_ms,arrival\n0,3,1\n1,4,2\n", [[1, 2], [3, 4]], '"ms" is no unit'),
        ("rates", "link,load (%),mu\n0,1,3\n1,2,4\n", [[1, 2], [3, 4]], '"%" is no unit'),
        ("rates", "link,arrivals/slot,service/slot\n0,1,3\n1,2,4\n", [[1, 2], [3, 4]], ""),
        ("fading", "slot,0,1\n0,2,3\nslot,0,1\n1,4,5\n", [[2, 4], [3, 5]], ""),
    ],
)
def test_a_guess_is_announced(kind, text, wanted, warning, tmp_path):
    (file := tmp_path / "t.csv").write_text(text)
    found, said = read(kind, "path:2", file)
    assert (found, warning in said, bool(said)) == (wanted, True, bool(warning))


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("rates", "link,arrival,service\n0,,3\n1,2,4\n", 'line 2: the arrival rate of "0" is blank'),
        ("rates", "link,arrival,service\n,pps,pps\n0,1,3\n1,2,4\n", "line 2"),
        ("inputs", "id,input,x\n0,,3\n1,2,4\n", 'line 2: the input of "0" is blank'),
        ("weights", "id,x,y\n0,1,3\n1,2,4\n", 'none of the columns "id", "x", "y" is named "weight"'),
        ("edges", ",0,1\n0,0,0\n1,0,0\n", 'no weight for the edge "0--1"'),
        ("edges", ",0,1\n0,0,3\n1,4,0\n", "two weights, 3 and 4"),
        ("fading", "slot,0,1\n0,2,3\nTotal,2,3\n", "a row of totals"),
        ("fading", "slot,0,1\n0,,3\n", 'line 2: the rate of "0" .* blank'),
    ],
)
def test_what_cannot_be_told_is_refused(kind, text, cause, tmp_path):
    (file := tmp_path / "t.csv").write_text(text)
    with pytest.raises(linklab.InputError, match=cause):
        read(kind, "path:2", file)


def test_a_scenario_holds_edge_weights_and_names_the_line_of_a_wrong_entry(tmp_path):
    def edges(text):
        (file := tmp_path / "s.toml").write_text(f"format = 1\n{text}")
        return list(linklab.run("election", "path:3", scenario=file).graph.edges(data="weight"))

    assert edges('[edge_weights]\n1.0 = 5\n"1--2" = 7\n') == [(0, 1, 5), (1, 2, 7)]
    for text, cause in {
        "[edge_weights]\n0.1 = 5\n1.9 = 7": 'line 4: the graph has no node "9"',
        '[edge_weights]\n0.1 = 5\n\n1.2 = "x"': "line 5: the weight between",
        "[edge_weights]\n0.1 = 5\nheavy = 7": "line 4: write an edge's weight as",
        "[edge_weights]\n0.1 = 5": "line 2: no weight for",
        "[inputs]\n0 = 5\n9 = 7": 'line 4: the graph has no node "9"',
        "seed = 1..3": 'line 2: .* in quotes, as "1..3"',
        "loss = .3": "line 2: .* as in 0.3",
        "loss = [0, 1.]": "line 2: .* as in 1.0",
    }.items():
        with pytest.raises(ValueError, match=f"s.toml, {cause}"):
            edges(text)
