from itertools import product

import pytest
from hypothesis import given, settings, strategies as st

import linklab

import oracles
from families import perfect
from support import graphs


@settings(max_examples=120)
@given(
    graphs(),
    st.sampled_from(["exp:1", "exp:30", "pareto:1,0.8", "const:200"]),
    st.sampled_from([0, 0.3, 0.9, 1]),
    st.sampled_from([0, 4]),
    st.integers(0, 99),
)
def test_the_set_is_independent_on_any_network(graph, delay, loss, iterations, seed):
    short = {"iterations": iterations, "halvings": 1, "patience": 12, "quiet": 4}
    result = linklab.run(
        "two-phase-async", graph, short, delay=delay, loss=loss, duplicate=0.2, drift=0.3, seed=seed
    )
    assert result.status == "finished"
    assert oracles.is_independent(graph, result.selected)


def test_a_node_that_gives_up_stays_out():
    result = linklab.run("two-phase-async", "path:4", crash="0@0")
    assert (result.status, sum(result.notes.values())) == ("finished", 1)
    assert result.selected in ([2], [3])


def test_a_perfect_graph_comes_within_one_percent_under_delay_and_loss():
    graph = perfect("line graph of a tree", 0)
    result = linklab.run("two-phase-async", graph, delay="exp:1", loss=0.2)
    assert result.dropped > 0
    assert result.maximal
    assert result.weight >= 0.99 * oracles.integer_program(graph)


@pytest.mark.parametrize(("spec", "optimum"), [("path:10", 5), ("grid:6x6", 18)])
def test_equal_weights_are_settled_toward_one_optimum(spec, optimum):
    assert linklab.run("two-phase-async", spec).weight == optimum


@pytest.mark.parametrize("network", [{}, {"delay": "exp:3", "loss": 0.3, "duplicate": 0.2, "drift": 0.2}])
@pytest.mark.parametrize("source", ["path:2", "complete:3", "cycle:5"])
def test_a_restart_at_any_moment_keeps_the_set_independent(source, network):
    short = {"iterations": 2, "halvings": 0, "patience": 10, "quiet": 4}
    for seed, (at, down) in enumerate(product(range(0, 42, 3), [0.5, 4, 70])):
        crashes = [f"{seed % 2}@{at},{at + down}", f"1@{at + down + 3},{at + down + 4}"]
        result = linklab.run(
            "two-phase-async", source, short, crash=crashes[: 1 + seed % 4 // 2], seed=seed, **network
        )
        assert (result.status, len(result.outputs)) == ("finished", len(result.graph))
        assert oracles.is_independent(result.graph, result.selected)


@pytest.mark.parametrize("crash", ["1@500,520", "1@1790,1820", "1@5000,6000"])
def test_a_restarted_node_takes_part_again_or_keeps_its_decision(crash):
    result = linklab.run("two-phase-async", "path:3", weights={0: 1, 1: 5, 2: 1}, crash=crash)
    assert (result.selected, result.notes) == ([1], {})
