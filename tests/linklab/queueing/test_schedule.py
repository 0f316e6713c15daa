import gc
import json
import sys
from itertools import count
from pathlib import Path
from statistics import variance

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, strategies as st
from typer.testing import CliRunner

import linklab
from linklab.cli import app
from linklab.queueing.arrivals import arrivals
from linklab.solvers.max_weight import RepeatedSolver
from topologies.graphs import adjacency

import oracles
from support import graphs

EXAMPLE = f"{Path(__file__).parents[3] / 'examples' / 'longest_queue.py'}:longest_queue"


def always(node, link):
    while True:
        yield link.slot(True)


def test_the_users_policy_runs_from_the_command_line(tmp_path):
    words = ["schedule", EXAMPLE, "path:4", "--rate", "0.2", "--slots", "400", "--json"]
    files = ["--plot", tmp_path / "q.png", "--html", tmp_path / "q.html", "--trace", tmp_path / "q.jsonl"]
    done = CliRunner().invoke(app, [*words, *map(str, files)])
    report = json.loads(done.stdout)
    assert (done.exit_code, report["collisions"], report["rounds"], report["messages"]) == (0, 0, 400, 2400)
    assert report["arrived"] == report["delivered"] + report["backlog"] > 250
    assert np.mean(report["quarters"]) == pytest.approx(report["mean_queue"])
    assert (tmp_path / "q.jsonl").read_text().count('"slot":400') == 4
    assert linklab.view(tmp_path / "q.jsonl").frames == 401


def test_neighbors_that_both_transmit_deliver_nothing():
    graph = nx.Graph([(0, 1)])
    graph.add_node(2)
    result = linklab.schedule(always, graph, rate=1, arrivals="bernoulli", slots=100)
    assert (result.served, result.collisions, result.max_queue) == ({0: 0, 1: 0, 2: 100}, 200, 100)
    assert (result.mean_queue, result.growing) == (pytest.approx(2 * 50.5 / 3), True)


def test_one_queue_follows_pollaczek_khinchine_and_little():
    result = linklab.schedule(always, "path:1", rate=0.6, slots=60_000)
    assert result.mean_queue == pytest.approx(0.6**2 / (2 * 0.4), rel=0.08)
    assert result.mean_delay * result.throughput == pytest.approx(result.mean_queue, rel=0.001)


@pytest.mark.parametrize(
    ("kind", "least", "most"), [("poisson", 0.8, 1.25), ("bernoulli", 0.55, 0.85), ("bursty", 8, 40)]
)
def test_arrivals_have_their_mean_and_their_spread(kind, least, most):
    stream = arrivals(kind, [0.3, 0], seed=1)
    counts = np.array([next(stream) for _ in range(100_000)])
    assert counts.mean(axis=0) == pytest.approx([0.3, 0], rel=0.06)
    assert least < variance(counts[:, 0].reshape(-1, 200).sum(axis=1).tolist()) / 60 < most


def test_a_table_gives_arrival_and_service_rates(tmp_path):
    (tmp_path / "rates.csv").write_text("link,service,arrival\n0,2.5,9\n1,0.5,9\n")
    assert linklab.schedule(always, nx.empty_graph(2), rates=tmp_path / "rates.csv", slots=100).served == {
        0: 250,
        1: 50,
    }
    scaled = linklab.schedule("greedy", "path:2", rates={0: (1, 2), 1: 1}, load=0.9, slots=1)
    assert scaled.rate == pytest.approx(0.6)


def test_a_node_that_waits_for_the_slots_end_is_silent_and_rounds_add_up():
    def uneven(node, link):
        while True:
            heard = []
            for _ in range(node.id):
                heard.append(list((yield node.exchange(0))))
            assert heard == [[], [[2]], [[1], []]][node.id]
            yield link.slot(False)

    for network in ({}, {"delay": "exp:1", "loss": 0.3}, {"sync": "timeout:3", "drift": 0.01}):
        assert linklab.schedule(uneven, "complete:3", rate=0, slots=300, **network).rounds == 600


def test_a_policy_cannot_reach_the_queues_by_writing_to_its_link():
    def cheat(node, link):
        while True:
            link.queue, link.rate = 0, 99
            yield link.slot(True)

    assert linklab.schedule(cheat, "path:1", rate=5, slots=50).delivered == 50


def test_crashes_stall_unless_detected_and_an_endless_slot_hits_the_limit():
    stalled = linklab.schedule(EXAMPLE, "path:3", crash="0@10", slots=50)
    assert (stalled.status, stalled.slots, stalled.waiting[2].slot) == ("stalled", 5, True)
    assert stalled.arrived == stalled.delivered + stalled.backlog
    assert linklab.schedule(EXAMPLE, "path:3", crash="0@10", detect=3, slots=50).slots == 50

    def endless(node, link):
        while True:
            yield node.exchange() if node.id else link.slot(True)

    assert linklab.schedule(endless, "path:2", max_rounds=20).status == "limit"


def test_the_stepper_moves_slot_by_slot():
    stepper = linklab.schedule("greedy", "star:4", slots=30, step=True, delay="exp:1").next(9)
    assert (stepper.unit, stepper.position, stepper.node(0).shown["slot"]) == ("slot", 9, 9)
    before = stepper.nodes
    assert stepper.next(5).event().back(6).nodes == before
    assert stepper.finish() == linklab.schedule("greedy", "star:4", slots=30, delay="exp:1")
    done = CliRunner().invoke(app, ["schedule", "csma", "star:4", "--step"], input="next 3\nnode 0\n")
    assert all(text in done.stdout for text in ("slot 3, time 6", "queue = "))


def test_memory_does_not_grow_with_the_slots():
    blocks = []

    def watchful(node, link):
        for slot in count():
            if node.id == 0 and slot in (8200, 2 * 8192 + 8):  # alike within a block of arrivals
                gc.collect()
                blocks.append(sys.getallocatedblocks())
            yield link.slot(True)

    assert linklab.schedule(watchful, nx.empty_graph(4), rate=0.5, slots=17_000).delivered > 30_000
    assert blocks[1] - blocks[0] < 1000


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rate": -1}, "--rate: must be"),
        ({"rate": 0.1, "load": 0.5}, "not both"),
        ({"rate": 2, "arrivals": "bernoulli"}, "at most 1 packet"),
        ({"arrivals": "poison"}, 'did you mean "poisson"'),
        ({"slots": 0}, "--slots: must be"),
        ({"rates": {0: 1, 1: (1, 0)}}, "service rate: must be a number above 0"),
        ({"rates": {0: 1}}, 'no arrival rate for "1"'),
    ],
)
def test_bad_traffic_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        linklab.schedule("greedy", "path:2", **options)


@pytest.mark.parametrize("spec", ["er:12,0.3", "er:45,0.12"])
def test_the_max_weight_solver_is_exact(spec):
    graph, rng = linklab.load(spec), np.random.default_rng(0)
    solver = RepeatedSolver(adjacency(graph))
    for weights in rng.integers(0, 9, (6, len(graph))).tolist():
        nx.set_node_attributes(graph, dict(enumerate(weights)), "weight")
        chosen = solver.solve(weights)
        assert oracles.is_independent(graph, chosen)
        assert oracles.weight(graph, chosen) == pytest.approx(oracles.integer_program(graph))


@pytest.mark.parametrize("method", ["fast", "paper"])
@given(graphs(min_nodes=1), st.data())
def test_capacity_matches_a_program_over_all_independent_sets(method, graph, data):
    rates = {node: data.draw(st.sampled_from([0, 0.05, 0.2, 0.2, 0.37, 0.9])) for node in graph}
    found = linklab.capacity(graph, {"method": method}, rates=rates)
    assert found.load == pytest.approx(oracles.least_time(oracles.independent_sets(graph), rates), abs=1e-7)
    assert (found.proved, found.gamma) == (True, pytest.approx(1 - 1 / max(1, found.load)))
    assert len(found.schedule) <= len(graph) + 1
    assert sum(share for share, _ in found.schedule) == pytest.approx(1)
    assert all(oracles.is_independent(graph, links) for _, links in found.schedule)
    for node, rate in rates.items():
        assert (
            sum(share for share, links in found.schedule if node in links) >= (1 - found.gamma) * rate - 1e-7
        )


@pytest.mark.parametrize(
    ("graph", "rate"), [("cycle:5", 0.4), (nx.mycielski_graph(4), 10 / 29), ("star:7", 0.5)]
)
def test_with_no_rates_it_gives_the_largest_uniform_one(graph, rate):
    found = linklab.capacity(graph)
    assert (found.rate, found.load, found.gamma) == (pytest.approx(rate), 1, 0)


def test_the_pivots_can_be_listed_and_some_have_length_zero():
    pivots = linklab.capacity("cycle:5", {"method": "paper", "pivots": True}, rate=0.3).as_dict()["pivots"]
    loads = [pivot["load"] for pivot in pivots]
    assert loads == sorted(loads, reverse=True) != sorted(set(loads), reverse=True)


def test_real_networks_have_their_known_load(data):
    assert linklab.capacity(data / "networks" / "ninux-roma.json", rate=0.05).load == pytest.approx(0.5)
    assert linklab.capacity(data / "networks" / "iotlab-grenoble.csv", range=1.5).rate == pytest.approx(
        1 / 17
    )


def test_the_yardstick_does_not_serve_a_crashed_link():
    assert linklab.schedule("max-weight", "path:3", rate=0.4, slots=99, crash="1@0").served[1] == 0


def test_a_run_that_ends_early_has_its_own_quarters_and_is_not_ok():
    cut = linklab.schedule(always, "path:2", rate=1, arrivals="bernoulli", slots=9000, max_time=1200)
    assert (cut.quarters, cut.growing) == (pytest.approx([150.5, 450.5, 750.5, 1050.5]), True)

    def once(node, link):
        yield link.slot(False)

    assert not linklab.schedule(once, "path:2", slots=9).ok
