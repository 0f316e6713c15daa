"""The two-phase algorithm as a policy: Fig. 6, and Theorem V.7."""

from pathlib import Path

import networkx as nx
import pytest

import linklab
from protocols.policies.two_phase import two_phase

VILLAGE = Path(__file__).parents[3] / "examples" / "village.json"
PRINTED = {"rank": "value", "momentum": 0, "overlap": False, "gradient_slots": 10, "estimation_slots": 4}


def test_the_village_is_stable_by_default_and_not_with_the_printed_rank():
    ours, printed = (
        linklab.schedule("clique", VILLAGE, chosen, load=0.95, slots=6000) for chosen in ({}, PRINTED)
    )
    assert max(ours.quarters) < 20
    assert printed.growing
    assert printed.quarters[-1] > 20


@pytest.mark.parametrize("tree", ["tree:14", "path:14"])
def test_the_line_graph_of_a_tree_has_short_queues_at_one_round_a_slot(tree):
    result = linklab.schedule("clique", tree, interference="node-exclusive", load=0.95, slots=2000)
    assert result.quarters[-1] < 20
    assert (result.collisions, result.rounds) == (0, 2000 + 4)


def test_fig_9_a_full_ring_loses_next_to_no_slots():
    """A rate of 0.499 takes a million slots to tell by the queues, so this measures what full queues get."""
    clique, greedy = (
        linklab.schedule(policy, "cycle:8", rate=0.6, slots=12_000).delivered / (8 * 12_000)
        for policy in ("clique", "greedy")
    )
    assert greedy < 0.498 < clique  # the first frames of a run are idle


@pytest.mark.parametrize("chosen", [{}, {"estimation": "coloring"}, {"iterations": 0}])
def test_theorem_v_7_each_schedule_is_maximal_among_the_links_with_packets(chosen):
    graph = nx.gnp_random_graph(8, 0.4, seed=3)
    graph.add_node(8)
    slots = {node: [] for node in graph}

    def watched(node, link):
        class Spy:
            queue, rate = property(lambda _: link.queue), link.rate

            def slot(self, transmit):
                slots[node.id].append((link.queue, transmit))
                return link.slot(transmit)

        return two_phase(node, Spy(), **chosen)

    result = linklab.schedule(watched, graph, rate=0.35, slots=25)
    assert (result.slots, result.collisions) == (25, 0)
    for slot in range(25):
        waiting = {node for node in graph if slots[node][slot][0]}
        sending = {node for node in graph if slots[node][slot][1]}
        assert sending <= waiting
        assert all(sending & {node, *graph[node]} for node in waiting)
    assert result.backlog > 0


def test_the_whole_algorithm_sees_past_the_longest_queue():
    """In overload, the middle of a path has the longest queue long before it outweighs both ends."""
    whole, greedy = (linklab.schedule(p, "path:3", rate=0.9, slots=150) for p in (two_phase, "greedy"))
    best = linklab.schedule("max-weight", "path:3", rate=0.9, slots=150)
    assert whole.delivered == pytest.approx(best.delivered, rel=0.03)
    assert whole.delivered > greedy.delivered
