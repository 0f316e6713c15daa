import json
import math
import random
import signal
from fractions import Fraction
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, strategies as st
from typer.testing import CliRunner

import linklab
from linklab.cli import app
from linklab.solvers import annealing, exact_refinement
from linklab.solvers.clique_cover import clique_cover
from linklab.solvers.max_weight import RepeatedSolver
from linklab.solvers.status import interrupted_once
from topologies.graphs import adjacency


@st.composite
def graphs(draw):
    weights = draw(st.sampled_from([st.integers(-1, 3), st.integers(1, 10**9), st.floats(0.01, 1)]))
    scale = draw(st.sampled_from([1, 1e-12, 1e15]))
    graph = nx.empty_graph(draw(st.integers(0, 9)))
    nx.set_node_attributes(graph, {node: draw(weights) * scale for node in graph}, "weight")
    graph.add_edges_from(pair for pair in combinations(list(graph), 2) if draw(st.booleans()))
    return graph


def weight(graph, nodes):
    return sum(graph.nodes[node]["weight"] for node in nodes)


def independent(graph, nodes):
    return not graph.subgraph(nodes).number_of_edges()


def near(value):
    return pytest.approx(value, rel=1e-9, abs=0)


@given(graphs())
def test_the_optimum_is_that_of_brute_force(graph):
    sets = [[]]
    for node in graph:
        sets += [[*others, node] for others in sets if not graph.adj[node].keys() & others]
    best = linklab.optimum(graph)
    assert best.proved
    assert independent(graph, best.selected)
    assert best.weight == best.bound == near(max(weight(graph, nodes) for nodes in sets))
    assert best.weight == near(weight(graph, best.selected))


@given(graphs())
def test_the_cover_holds_every_edge_in_maximal_cliques(graph):
    cliques = clique_cover([set(graph.adj[node]) for node in graph])
    assert {pair for clique in cliques for pair in combinations(clique, 2)} == set(graph.edges)
    assert all(clique in map(sorted, nx.find_cliques(graph)) for clique in cliques)


def test_the_cover_gives_up_at_its_deadline():
    assert clique_cover([{1}, {0}], deadline=0) is None


def test_with_no_time_there_is_still_a_set_and_a_bound():
    graph = linklab.load("er:40,0.2")
    best = linklab.optimum(graph, time_limit=0)
    assert (best.proved, independent(graph, best.selected)) == (False, True)
    assert 0 < best.weight <= linklab.optimum(graph).weight <= best.bound


@pytest.mark.parametrize("seconds", [-1, float("nan")])
def test_a_bad_time_limit_is_refused(seconds):
    with pytest.raises(linklab.SetupError, match="0 or more"):
        linklab.optimum("path:2", time_limit=seconds)


def known(data, folder):
    """Each file's name, graph and optimum."""
    cases = json.loads((data / "expected.json").read_text())
    names = [name for name in cases if name.startswith(folder)]
    assert names
    for name in names:
        words = cases[name].get("options", "").split()
        options = {
            k[2:]: float(v) if k == "--range" else v for k, v in zip(words[::2], words[1::2], strict=True)
        }
        yield name, linklab.load(data / name, **options), cases[name]["optimum"]


@pytest.mark.parametrize("folder", ["graphs", "networks", "awkward"])
def test_public_files_have_their_known_optimum(data, folder):
    for name, graph, optimum in known(data, folder):
        best = linklab.optimum(graph)
        assert (best.proved, best.weight, independent(graph, best.selected)) == (True, optimum, True), name


def test_the_link_scheduling_optima_are_met_or_enclosed(data):
    for name, graph, optimum in list(known(data, "link-scheduling"))[::2]:
        # Half of these take over 3 s each to prove. An answer that is cut short must hold at any moment.
        sparse = graph.number_of_edges() <= 2 * len(graph)
        best = linklab.optimum(graph, time_limit=None if sparse else 0.03)
        assert best.proved or not sparse, name
        assert best.weight - 1e-6 <= optimum <= best.bound + 1e-6, name
        assert independent(graph, best.selected), name


@pytest.mark.parametrize("seed", range(4))
def test_large_whole_weights_are_told_apart_by_their_last_digit(seed):
    graph = nx.gnp_random_graph(30, 0.2, seed=seed)
    small, large = (
        linklab.optimum(graph, weights={node: base + node * 7 % 10 for node in graph})
        for base in (1000, 10**14)
    )
    assert divmod(large.weight, 10**14) == divmod(small.weight, 1000)


def exact_optimum(graph):
    """By NetworkX's branch and bound, in whole numbers."""
    weights = {node: Fraction(graph.nodes[node]["weight"]) for node in graph}
    scale, other = max(w.denominator for w in weights.values()), nx.complement(graph)
    nx.set_node_attributes(other, {node: int(w * scale) for node, w in weights.items()}, "weight")
    return Fraction(nx.max_weight_clique(other)[1], scale)


def near_ties(base, step=1, seed=0):
    graph, rng = nx.gnp_random_graph(42, 0.25, seed=seed), random.Random(seed)
    nx.set_node_attributes(graph, {node: base + step * rng.randrange(4) for node in graph}, "weight")
    return graph


def test_the_public_near_ties(data):
    best = linklab.optimum(data / "graphs/near-ties.dimacs")
    assert (best.weight, best.bound, best.proved) == (13_000_000_000_014, 13_000_000_000_014, True)


@pytest.mark.parametrize(("base", "step"), [(10**8, 1), (10**12, 1), (10**20, 1), (1, 1e-13)])
@pytest.mark.parametrize("seed", range(2))
def test_near_ties_are_settled_without_the_local_search(base, step, seed, monkeypatch):
    monkeypatch.setattr(annealing, "_annealed", lambda *_, **__: iter(()))
    best = linklab.optimum(graph := near_ties(base, step, seed))
    assert best.proved
    assert sum(Fraction(graph.nodes[node]["weight"]) for node in best.selected) == exact_optimum(graph)


def test_a_solver_that_ends_short_of_the_last_digit_proves_nothing(monkeypatch):
    pack = exact_refinement.pack
    monkeypatch.setattr(
        "linklab.solvers.exact_refinement.pack", lambda *a, **k: pack(*a, **k)._replace(solved=False)
    )
    best = linklab.optimum(graph := near_ties(10**12))
    assert (best.proved, best.status) == (False, "stalled")
    assert best.weight <= exact_optimum(graph) < best.bound


def test_max_weight_tells_nine_digits_apart():
    graph = near_ties(10**7)
    weights = np.array([graph.nodes[node]["weight"] for node in graph], float)
    assert weights[RepeatedSolver(adjacency(graph)).solve(weights)].sum() == exact_optimum(graph)


def test_beside_a_solver_that_gets_nowhere_the_local_search_beats_portfolio(monkeypatch):
    def stuck(*_, meanwhile, **__):
        list(meanwhile)
        return exact_refinement.PackingSolution([], math.inf, False)

    monkeypatch.setattr("linklab.solvers.exact_refinement.pack", stuck)
    monkeypatch.setattr(annealing, "RESTARTS", 3)
    graph = linklab.load("er:500,0.03", weights="uniform:1,100", seed=1)
    best = linklab.optimum(graph)
    assert independent(graph, best.selected)
    assert best.weight >= 7613.4  # that of `portfolio`, which takes too long to run here


@pytest.mark.parametrize("line", ["optimum cycle:7", "run greedy cycle:7 --exact", "compare cycle:7 greedy"])
def test_ctrl_c_prints_the_best_set_and_a_bound(line, monkeypatch):
    monkeypatch.setattr(
        "linklab.solvers.exact_refinement.pack", lambda *_, **__: signal.raise_signal(signal.SIGINT)
    )
    done = CliRunner().invoke(app, [*line.split(), "--json"])
    report = json.loads(done.stdout)
    report = report.get("runs", [report])[0]
    assert done.exit_code == 130
    assert (report.get("optimum_between") or [report["weight"], report["bound"]]) == [3, 7]


def test_the_echo_of_ctrl_c_is_not_heard():
    heard = 0
    with interrupted_once():
        for _ in range(2):
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                heard += 1
    assert (heard, signal.getsignal(signal.SIGINT)) == (1, signal.default_int_handler)
