from statistics import mean

import networkx as nx
import pytest
from hypothesis import given, settings

import linklab
from protocols.election import election
from protocols.policies.columns import Columns, from_coloring

from support import graphs

HEAVY = {"load": 0.95, "arrivals": "bernoulli"}
WAYS = ["neighbors", "matching", "tree"]


def colored(node):
    tree = yield from election(node)
    columns = yield from from_coloring(node, tree, 1)
    return tuple(map(bool, columns.bits[:-2]))


@settings(max_examples=25)
@given(graphs(min_nodes=1, max_nodes=9))
def test_the_first_columns_are_maximal_independent_sets_that_cover_all_nodes(graph):
    rows = linklab.run(colored, graph).outputs
    assert all(map(any, rows.values()))
    for part in map(list, nx.connected_components(graph)):
        for column in zip(*(rows[node] for node in part), strict=True):
            members = [node for node, bit in zip(part, column, strict=True) if bit]
            assert not graph.subgraph(members).edges
            assert nx.is_dominating_set(graph.subgraph(part), members)


def test_columns_negate_the_heaviest_and_renew_the_least_used_that_is_not_kept():
    plain, keeping = Columns(3, 1), Columns(3, [0, 1], kept=2)
    assert plain.heaviest(with_new=True) == (1, -1)
    for columns in (plain, keeping):
        columns.use[:] = 0, 5, 9
        columns.renew(64, 32, True, 2.5)
    assert (plain.heaviest(with_new=True), plain.heaviest(with_new=False)) == ((2.5, 0), (1, -1))
    assert keeping.heaviest(with_new=True) == (2.5, -2)


@pytest.mark.parametrize("consensus", WAYS)
def test_the_invariants_of_simplex(monkeypatch, consensus):
    made = {}

    def recorded(node, *args):
        made[node.id] = yield from from_coloring(node, *args)
        return made[node.id]

    monkeypatch.setattr("protocols.policies.simplex.from_coloring", recorded)
    stepper = linklab.schedule("simplex", "cycle:5", {"consensus": consensus}, load=0.8, slots=800, step=True)
    gammas = []
    for slot in range(1, 800):
        shown = [node.shown for node in stepper.next().nodes.values()]
        assert len({(state["current"], state["new"]) for state in shown}) == 1
        assert all(state["transmit"] == state["wants"] for state in shown), "the guard fired"
        gammas.append(mean(state["gamma"] for state in shown))
        if slot % 7 == 0 and consensus != "tree":
            weights = sum(state["theta"] * made[id].bits for id, state in enumerate(shown))
            rounding = 1e-9 if consensus == "neighbors" else 1e-4  # a pair's mean has only 32 bits
            assert sum(own.gossip for own in made.values()) == pytest.approx(
                [*weights[:-1], weights[-1] - 5], abs=rounding
            )
    assert mean(gammas[400:]) == pytest.approx(1 - 1 / 0.8, abs=0.08)


def test_each_phase_is_counted_in_one_round_a_slot():
    slots, edges, columns = 60, 39, 2 + 32
    gossip, tree = (
        linklab.schedule("simplex", "star:40", {"consensus": way}, rate=0.3, slots=slots)
        for way in ("neighbors", "tree")
    )
    assert set(gossip.phases) == {"survey", "coloring", "search", "choice", "consensus"}
    for phase in ("search", "choice", "consensus"):
        assert (gossip.phases[phase].rounds, gossip.phases[phase].messages) == (slots, 2 * edges * slots)
    assert gossip.rounds == slots + gossip.phases["survey"].rounds + gossip.phases["coloring"].rounds
    assert gossip.phases["consensus"].bits == 2 * edges * slots * 32 * (columns + 1)
    assert tree.phases["consensus"].bits == edges * slots * 64 * (columns + 2)


@pytest.mark.parametrize(
    ("consensus", "why"), [("neighbors", "the diameter, 5"), ("tree", "twice the tree's height, 10")]
)
def test_simplex_refuses_a_horizon_that_is_too_short(consensus, why):
    with pytest.raises(linklab.SetupError, match=f"at least {why}"):
        linklab.schedule("simplex", "path:6", {"horizon": 4, "consensus": consensus})


@pytest.mark.parametrize("source", ["star:7", "cycle:6"])
def test_simplex_keeps_queues_far_below_csma(source):
    simplex, csma = (linklab.schedule(policy, source, slots=2000, **HEAVY) for policy in ("simplex", "csma"))
    assert simplex.arrived == csma.arrived
    assert simplex.mean_queue <= min(12, csma.mean_queue / 10)


@pytest.mark.parametrize("consensus", ["neighbors", "tree"])
@pytest.mark.parametrize(
    ("graph", "traffic"),
    [
        (nx.cycle_graph(5), {"rate": 0.37}),  # three colors carry 1/3, and all sets 0.4
        (nx.path_graph(4), {"rates": {0: 0.75, 1: 0.15, 2: 0.15, 3: 0.75}}),  # the two colors need 1.5
    ],
)
def test_the_search_carries_what_a_coloring_cannot(consensus, graph, traffic):
    result = linklab.schedule(
        "simplex", graph, {"consensus": consensus}, arrivals="bernoulli", slots=2500, **traffic
    )
    assert result.quarters[-1] < 15
    assert result.collisions == 0


@pytest.mark.parametrize("consensus", WAYS)
@pytest.mark.parametrize(("seed", "crash"), [(2, "2@3"), (14, "0@21"), (0, "0@90")])
def test_a_crash_makes_nobody_collide(consensus, seed, crash):
    result = linklab.schedule(
        "simplex", "er:8,0.4", {"consensus": consensus}, rate=0.15, slots=80, seed=seed, crash=crash, detect=2
    )
    assert (result.status, len(result.crashed), result.collisions) == ("finished", 1, 0)


def test_the_printed_simplex_collides_unless_it_waits_for_consensus():
    hasty, patient = (
        linklab.schedule("simplex-printed", "star:7", chosen, slots=2500, **HEAVY)
        for chosen in ({"wait": 1}, {})
    )
    assert hasty.collisions > 500
    assert patient.collisions == 0 < patient.delivered
    assert set(patient.phases) == {"survey", "search", "consensus"}
