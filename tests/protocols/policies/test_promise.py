from random import Random

import networkx as nx
import pytest

import linklab
from linklab.live.network_editor import NetworkEditor
from linklab.live.request import Request
from linklab.running.preparation import prepare
from protocols.policies.promise import Contest, promise, ticket


class Proxy:
    def __init__(self, real, **changes):
        self._real = real
        vars(self).update(changes)

    def __getattr__(self, name):
        return getattr(self._real, name)


def stale(node, link, ahead=4):
    """`timeout` discards what is late. This hands it over: out of order, twice, and across a restart."""
    program, rng = promise(node, link, ahead), Random(f"{node.id} {node.restarts}")
    answer = None
    while True:
        answer = yield program.send(answer)
        if answer is not None:
            for id, state in answer.items():
                node.disk[id] = (*node.disk.get(id, ())[-3:], state)
            answer = {id: rng.choice(states) for id, states in node.disk.items() if rng.random() < 0.8}


def storm(policy, seed):
    rng = Random(seed)
    faults = []
    for slot in range(2, 100, 3):
        u, v = rng.choice([(0, 1), (1, 0), (1, 2), (2, 1), (2, 3), (3, 2)])
        faults += rng.choice(
            [
                [f"crash {u} at={2.5 * slot} restart={2.5 * slot + rng.choice([0.1, 2, 4])}"],
                [f"crash {u} round={slot} reaches={v} restart={2.5 * slot + 1}"],
                [f"part {u} {v} at={2.5 * slot}", f"join {u} {v} at={2.5 * slot + rng.choice([3, 7])}"],
                [
                    f"cut {v} {u} at={2.5 * slot} until={2.5 * slot + 15}",
                    f"crash {u} at={2.5 * slot} restart={2.5 * slot + 0.1}",
                ],
            ]
        )
    network = {"loss": 0.2, "delay": "exp:0.6", "duplicate": 0.2, "drift": 0.1, "stagger": 2, "fault": faults}
    settings = {"ahead": [2, 4, 8][seed % 3]}
    return linklab.schedule(
        policy, "path:4", settings, rate=0.5, slots=100, seed=seed, sync="timeout:1.5", **network
    )


def forgetful(node, link, ahead=4):
    """It takes part again straight after a restart."""
    yield from promise(Proxy(node, restarts=0), link, ahead)


@pytest.mark.parametrize("policy", [promise, stale])
def test_it_does_not_collide_in_a_storm(policy):
    for seed in range(9):
        result = storm(policy, seed)
        assert (result.slots, result.collisions) == (100, 0)
        assert min(result.delivered, result.dropped, result.late, result.duplicated) > 10


@pytest.mark.parametrize(("ahead", "slots", "graph"), [(2, 3, "complete:3"), (4, 4, "path:2")])
def test_no_small_schedule_of_faults_makes_it_collide(ahead, slots, graph):
    def check(graph, **search):
        rates = {node: 4 * node for node in linklab.load(graph)}  # so that owners have cause to cede
        return linklab.check("promise", graph, {"ahead": ahead}, slots=slots, rates=rates, **search)

    every_loss = check("path:2", vary="loss", exhaustive=2 * slots)
    assert (every_loss.ok, every_loss.schedules) == (True, 2 ** (2 * slots))
    assert check(graph, vary="loss,order,duplicate,crash,restart", exhaustive=1).ok


def test_a_variant_that_takes_silence_for_consent_collides(monkeypatch):
    holds = Contest.holds
    monkeypatch.setattr(Contest, "holds", lambda self, id, other: other is None or holds(self, id, other))
    report = linklab.check("promise", "path:2", {"ahead": 2}, slots=3, rate=1, vary="loss", exhaustive=2)
    assert (report.invariant, len(report.faults)) == ("collision-free", 2)
    assert storm(promise, 0).collisions


def test_a_variant_that_ignores_its_restart_collides():
    options = {"slots": 4, "rates": {0: 0, 1: 9}, "vary": "restart", "exhaustive": 1}
    assert linklab.check(forgetful, "path:2", {"ahead": 2}, **options).invariant == "collision-free"
    assert linklab.check(promise, "path:2", {"ahead": 2}, **options).ok
    assert any(storm(forgetful, seed).collisions for seed in range(9))


def test_a_new_edge_costs_no_collision_but_would_without_a_last_look(monkeypatch):
    def run():
        return linklab.schedule("promise", nx.empty_graph(2), rate=9, slots=40, fault="join 0 1 at=40")

    assert (run().collisions, run().delivered) == (0, 2 * 20 + 20)
    last_look = Contest.holds_all
    monkeypatch.setattr(
        Contest, "holds_all", lambda self, others: self.stand is True or last_look(self, others)
    )
    assert run().collisions == 2 * 15


def test_with_no_messages_it_is_tdma_by_hash():
    graph, slots = nx.lollipop_graph(4, 2), 1500
    served = linklab.schedule("promise", graph, {"ahead": 2}, rate=9, loss=1, slots=slots).served
    for node, others in graph.adjacency():
        first = sum(all(ticket(node, slot) > ticket(id, slot) for id in others) for slot in range(slots))
        assert served[node] == first == pytest.approx(slots / (len(others) + 1), rel=0.1)


def test_under_loss_its_queues_are_short_with_one_round_a_slot():
    result = linklab.schedule("promise", "grid:5x5", load=0.8, loss=0.2, slots=600)
    assert (result.network, result.control_messages) == ({"loss": 0.2, "sync": "timeout:1"}, 0)
    assert (result.per_slot["rounds"], result.collisions, result.growing) == (1, 0, False)
    assert max(result.quarters) < 6


def test_a_dead_node_keeps_its_edges_and_blocks_nobody_further_off():
    served = linklab.schedule("promise", "path:3", rates={0: 0, 1: 9, 2: 2}, slots=600, crash="0@0").served
    assert served[1] == pytest.approx(300, rel=0.15)
    assert served[1] + served[2] > 590


def test_three_dead_neighbors_leave_a_node_a_quarter_of_the_slots():
    crashes = ["1@0", "2@0", "3@0"]
    served = linklab.schedule("promise", "star:4", {"ahead": 2}, rate=9, slots=600, crash=crashes).served
    assert served[0] == pytest.approx(600 / 4, rel=0.15)


@pytest.mark.parametrize(
    ("options", "sync"),
    [
        ({}, "timeout:1"),
        ({"delay": "uniform:1,3", "drift": 0.1}, "timeout:3.3"),
        ({"delay": "const:0"}, "timeout:1"),
        ({"link": "0 1 delay=const:200", "fault": "clock 0 rate=1.001"}, "timeout:201"),
        ({"sync": "timeout:7"}, "timeout:7"),
        ({"sync": "alpha"}, "alpha"),
        ({"detect": 3}, "alpha"),
    ],
)
def test_its_rounds_close_by_the_clock_unless_the_user_chooses(options, sync):
    result = linklab.schedule("promise", "path:3", slots=20, **options)
    assert (result.network["sync"], result.late) == (sync, 0)
    assert linklab.schedule("promise", "path:3", slots=20, **result.network) == result


def test_a_replay_keeps_the_users_alpha():
    report = linklab.check("promise", "path:2", slots=3, sync="alpha", vary="crash", exhaustive=1)
    assert (report.invariant, "--sync alpha" in report.replay) == ("terminates", True)


def test_the_lab_names_alpha_once_the_user_has_switched_to_it():
    editor = NetworkEditor(prepare(["promise"], "path:2", None, {"slots": 3}, False)[0])
    assert editor.options == {"sync": "timeout:1"}
    editor.do_set_sync(Request({"value": "alpha"}))
    assert editor.options == {"sync": "alpha"}
