import json
from statistics import mean

import networkx as nx
import pytest
from hypothesis import given, settings, strategies as st

import linklab
from protocols.adoption import adopt
from protocols.merge import merge
from protocols.swaps import SWAP_ROUNDS, swap
from protocols.timing import exactly

import oracles
from families import PERFECT, perfect
from support import emulate, graphs, make


@settings(max_examples=90)
@given(graphs(min_nodes=1), st.integers(0, 70) | st.integers(0, 520), st.integers(0, 9))
def test_any_budget_is_kept_with_an_independent_set_and_a_valid_bound(graph, rounds, seed):
    result = linklab.run("portfolio", graph, {"rounds": rounds}, seed=seed)
    assert (result.status, result.independent) == ("finished", True)
    assert result.rounds <= rounds
    assert result.bound >= oracles.brute_force(graph)


def weights_by_budget(source, budgets, seed, **options):
    return [linklab.run("portfolio", source, {"rounds": b}, seed=seed, **options).weight for b in budgets]


@pytest.mark.parametrize(("source", "weights"), [("disk:24,0.35", "uniform:1,100"), ("er:20,0.25", None)])
@pytest.mark.parametrize("budgets", [[*range(9), 11, 12, 19], [20, 27, 36, 39, 40, 53, 60, 130, 299, 300]])
def test_a_larger_budget_never_gives_a_lighter_set(source, weights, budgets):
    found = weights_by_budget(source, budgets, 1, weights=weights)
    assert found == sorted(found)


@pytest.mark.parametrize("seed", range(5))
def test_a_set_is_kept_where_a_piece_is_too_long_to_weigh(seed):
    found = weights_by_budget(nx.triangular_lattice_graph(8, 7), [8, 12, 19, 20, 39], seed)
    assert found == sorted(found)


@pytest.mark.parametrize("rounds", [8, 12, 20])
def test_no_crash_within_a_budget_selects_neighbors(rounds):
    search = {"vary": "crash", "exhaustive": 1, "expect": ["independent", "terminates"]}
    report = linklab.check("portfolio", "cycle:5", {"rounds": rounds}, **search)
    assert (report.ok, report.faults) == (True, [])


def test_a_budget_is_kept_where_the_election_does_not_fit():
    result = linklab.run("portfolio", "path:60", {"rounds": 400})
    assert (result.rounds <= 400, result.weight, result.outputs[0].bound) == (True, 30, None)


@given(graphs(min_nodes=1, max_nodes=10))
def test_by_default_each_node_learns_its_components_weight_and_bound(graph):
    result = linklab.run("portfolio", graph, {"anneals": 1})
    assert result.maximal
    for nodes in nx.connected_components(graph):
        ((weight, bound),) = {result.outputs[node][2:] for node in nodes}
        assert weight == pytest.approx(oracles.weight(graph, nodes.intersection(result.selected)))
        assert bound >= oracles.brute_force(graph.subgraph(nodes))


@pytest.mark.parametrize("protocol", ["primal-dual", "belief", "swaps", "max-product"])
@given(graphs())
def test_each_piece_alone_is_independent_and_maximal(protocol, graph):
    selected = linklab.run(protocol, graph, {} if protocol == "swaps" else {"iterations": 12}).selected
    assert oracles.is_independent(graph, selected)
    assert oracles.is_maximal(graph, selected)


@given(graphs(), st.integers(0, 30))
def test_belief_keeps_its_budget(graph, rounds):
    result = linklab.run("belief", graph, {"rounds": rounds})
    assert (result.rounds <= rounds, result.independent) == (True, True)


def chosen(outcome):
    return {node for node, selected in outcome.outputs.items() if selected}


@settings(max_examples=200)
@given(graphs(min_nodes=2, max_nodes=11), st.data())
def test_swaps_in_the_same_step_keep_the_set_independent_and_never_lose(graph, data):
    start = data.draw(st.sampled_from(oracles.independent_sets(graph)))
    outcome = emulate(graph, lambda node: swap(node, node.id in start))
    assert oracles.is_independent(graph, chosen(outcome))
    assert oracles.weight(graph, chosen(outcome)) >= oracles.weight(graph, start) - 1e-9
    assert outcome.counters.rounds == SWAP_ROUNDS


def test_both_kinds_of_swap_happen_at_once():
    graph = make("1-2 1-3 1-4 3-4 5-6 5-7", [5, 3, 3, 2, 9, 4, 4])
    assert chosen(emulate(graph, lambda node: swap(node, node.id + 1 in (1, 6, 7)))) == {2, 3, 5}


@given(graphs(min_nodes=2), st.data(), st.integers(0, 45))
def test_merging_gives_the_best_set_between_two_and_is_safe_to_cut_off(graph, data, rounds):
    one, other = (set(data.draw(st.sampled_from(oracles.independent_sets(graph)))) for _ in range(2))

    def cut_off(node):
        merged = yield from exactly(node, rounds, merge(node, node.id in one, node.id in other))
        return node.id in one if merged is None else merged

    assert oracles.is_independent(graph, chosen(emulate(graph, cut_off)))
    pieces = nx.connected_components(graph.subgraph(one ^ other))
    best = sum(max(oracles.weight(graph, piece & side) for side in (one, other)) for piece in pieces)
    merged = chosen(emulate(graph, lambda node: merge(node, node.id in one, node.id in other)))
    assert oracles.weight(graph, merged) == pytest.approx(best + oracles.weight(graph, one & other))


@given(graphs(min_nodes=2), st.data(), st.integers(2, 7))
def test_adopting_takes_the_heavier_side_of_each_piece_that_its_candidates_can_see(graph, data, rounds):
    one, other = (set(data.draw(st.sampled_from(oracles.independent_sets(graph)))) for _ in range(2))
    expected = set(one)
    for piece in nx.connected_components(graph.subgraph(one ^ other)):
        hops = nx.eccentricity(graph.subgraph(piece))
        gain = sum(graph.nodes[n]["weight"] * (1 if n in other else -1) for n in sorted(piece))
        if gain > 0 and piece & other and all(hops[node] <= rounds - 2 for node in piece & other):
            expected ^= piece
    outcome = emulate(graph, lambda node: adopt(node, node.id in one, node.id in other, rounds))
    assert (chosen(outcome), outcome.counters.rounds) == (expected, rounds)


def test_a_crash_that_splits_the_views_of_a_piece_selects_no_neighbors():
    def adopting(node):
        return (yield from adopt(node, node.id in (1, 3), node.id in (0, 2, 4), 6))

    assert linklab.run(adopting, "path:5").weight == 3
    report = linklab.check(adopting, "path:5", vary="crash", exhaustive=1, expect="independent")
    assert (report.ok, report.faults) == (True, [])


@pytest.mark.parametrize("family", PERFECT)
def test_perfect_graphs_are_solved_and_proved_early(family):
    graph = perfect(family, 1)
    result, best = linklab.run("portfolio", graph), oracles.integer_program(graph)
    assert (result.weight, result.bound) == (pytest.approx(best), pytest.approx(best, rel=0.001))
    assert "belief" not in result.phases
    assert linklab.run("primal-dual", graph).weight == pytest.approx(best)


def test_max_product_is_exact_on_a_tree():
    graph = linklab.load("tree:40", weights="uniform:1,9")
    assert linklab.run("max-product", graph).weight == pytest.approx(oracles.integer_program(graph))


def test_the_public_graphs_come_close_to_their_optima(data):
    expected = json.loads((data / "expected.json").read_text())
    names = [name for name in expected if "_n100_" in name and name.endswith("b0.dimacs")][1::6]
    for budget, target in (({}, 0.99), ({"rounds": 60}, 0.96)):
        assert (
            mean(linklab.run("portfolio", data / n, budget).weight / expected[n]["optimum"] for n in names)
            >= target
        )


def test_the_policy_stays_near_max_weight():
    ours, best = (
        linklab.schedule(p, "cycle:6", load=0.95, slots=2000) for p in ("primal-dual", "max-weight")
    )
    assert ours.mean_queue <= 1.3 * best.mean_queue
