import math
from collections import Counter

import networkx as nx
import pytest
from hypothesis import given, settings, strategies as st

import linklab
from linklab.trials.catalog import POLICIES
from protocols.policies.csma import sense

import oracles
from support import graphs, make

VARIANTS = [
    *((name, {}) for name in POLICIES),
    ("simplex", {"consensus": "matching"}),
    ("simplex", {"consensus": "tree"}),
    ("greedy", {"frame": 3}),
]


def slots_for(policy):
    """One slot of `two-phase` takes as many rounds as a whole run of the others."""
    return 20 if policy == "two-phase" else 140


@pytest.mark.parametrize(("policy", "chosen"), VARIANTS)
@settings(max_examples=5)
@given(graphs(min_nodes=1, max_nodes=7), st.integers(0, 99))
def test_packets_are_conserved_and_only_backoff_and_the_printed_simplex_collide(policy, chosen, graph, seed):
    result = linklab.schedule(policy, graph, chosen, rate=0.3, slots=slots_for(policy), seed=seed)
    assert (result.status, result.slots, result.arrived) == (
        "finished",
        slots_for(policy),
        result.delivered + result.backlog,
    )
    assert result.collisions == 0 or policy in ("simplex-printed", "backoff")


@pytest.mark.parametrize(("policy", "chosen"), VARIANTS)
def test_alpha_gives_the_queues_of_lock_step_and_timeouts_raise_nothing(policy, chosen):
    def run(**network):
        return linklab.schedule(policy, "er:6,0.5", chosen, rate=0.25, slots=slots_for(policy), **network)

    plain, spoiled = run(), run(sync="alpha", delay="exp:2", loss=0.3, duplicate=0.1, drift=0.05)
    for name in ("history", "served", "collisions", "rounds", "messages"):
        assert getattr(spoiled, name) == getattr(plain, name)
    assert spoiled.dropped > 0 or plain.central
    assert run(sync="timeout:2", loss=0.3, crash="2@30,60").status == "finished"


def test_proposition_1_csma_visits_sets_by_distribution_6():
    graph = make("1-2 2-3 3-4 2-4", [0.5, 1.0, -0.5, 0.3])

    def visits(node):
        on, states = False, []
        for _ in range(30_000):
            on = yield from sense(node, on, node.weight)
            states.append(on)
        return states

    outputs = linklab.run(visits, graph).outputs
    seen = Counter(
        frozenset(node for node, on in zip(graph, state, strict=True) if on)
        for state in zip(*outputs.values(), strict=True)
    )
    odds = {
        frozenset(nodes): math.exp(oracles.weight(graph, nodes)) for nodes in oracles.independent_sets(graph)
    }
    assert seen.keys() == odds.keys()
    assert all(seen[key] / 30_000 == pytest.approx(odds[key] / sum(odds.values()), abs=0.025) for key in odds)


def test_clique_beats_greedy_on_the_ring():
    clique, greedy = (linklab.schedule(p, "cycle:8", rate=0.485, slots=6000) for p in ("clique", "greedy"))
    assert clique.mean_queue < greedy.mean_queue
    assert clique.per_slot["rounds"] == pytest.approx(1, abs=0.001)


def test_theorem_v_7_maximal_schedules_are_stable_below_the_local_load():
    graph = nx.petersen_graph()  # each closed neighborhood has four links
    assert all(
        linklab.schedule(p, graph, rate=0.24, slots=3000).mean_queue < 12 for p in ("clique", "greedy")
    )
