from dataclasses import replace

import pytest
from hypothesis import given, settings, strategies as st

import linklab
from emulator.outcome import Wait
from linklab.checking.fault_kinds import without_randomness
from linklab.trials.catalog import find
from linklab.trials.new_trial import new_trial

from support import GENERAL, ROUND_BASED, graphs, listen, quick

HARSH = {"delay": "exp:2", "loss": 0.3, "duplicate": 0.1, "drift": 0.05}
NETWORKS = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 99),
        "delay": st.sampled_from(["exp:2", "uniform:0.1,3", "pareto:0.5,1.2", "const:0"]),
    },
    optional={
        "loss": st.sampled_from([0.3, "burst:0.4,20"]),
        "duplicate": st.just(0.3),
        "drift": st.just(0.3),
        "stagger": st.just(9),
        "fifo": st.just(True),
        "bandwidth": st.just(20),
        "fault": st.sampled_from(["partition 0 at=2 until=1e9", "slow 1 by=7"]),
    },
)


def essence(result):
    phases = {
        name: (cost.rounds, cost.messages, cost.bits) for name, cost in result.phases.items() if cost.rounds
    }
    return result.status, result.outputs, result.rounds, result.messages, result.bound, phases


@pytest.mark.parametrize("protocol", ROUND_BASED)
@settings(max_examples=12)
@given(graphs(min_nodes=2, max_nodes=7), NETWORKS)
def test_alpha_gives_the_lock_step_run(protocol, graph, network):
    plain = linklab.run(protocol, graph, quick(protocol), seed=network["seed"])
    assert essence(linklab.run(protocol, graph, quick(protocol), **network)) == essence(plain)


@pytest.mark.parametrize("protocol", ROUND_BASED)
def test_alpha_gives_the_lock_step_run_though_every_fault_happens(protocol):
    chosen = quick(protocol) | (
        {"estimation": "coloring", "iterations": 30} if protocol == "two-phase" else {}
    )
    plain, spoiled = (
        linklab.run(protocol, "er:12,0.4", chosen, weights="uniform:-1,5", **n) for n in ({}, HARSH)
    )
    assert essence(spoiled) == essence(plain)
    assert min(spoiled.dropped, spoiled.duplicated, spoiled.control_messages) > 0 == plain.control_messages
    assert spoiled.time > plain.time
    assert sum(span.counters.control_messages for span in spoiled.by_round) == spoiled.control_messages


def test_alphas_overhead_is_an_acknowledgment_a_frame_and_a_farewell():
    result = linklab.run(listen, "cycle:5", delay="const:2")
    assert (result.messages, result.control_messages, result.time) == (40, 40 + 2 * 10, 8)


@pytest.mark.parametrize(
    ("fault", "extra", "time"),
    [
        ("lose 0 1 round=4", 1, 7),
        ("lose 0 1 round=4 ack=true", 2, 4),
        ("lose 0 1 round=5 ack=true", 2, 4),
        ("delay 0 1 round=4 takes=50", 2, 7),
    ],
)
def test_alpha_sends_again_until_the_last_acknowledgment(fault, extra, time):
    result = linklab.run(listen, "path:2", fault=fault)
    assert (result.control_messages, result.time) == (8 + 4 + extra, time)


@given(graphs(min_nodes=2, max_nodes=7), st.sampled_from(["greedy", "coloring", "two-phase"]))
def test_alphas_shortcut_changes_nothing(graph, protocol):
    trial = new_trial(find(protocol), graph, quick(protocol), {"delay": "uniform:0.5,1.5", "drift": 0.1})
    assert trial.run().as_dict(by_node=True) == trial.run(drawn=[]).as_dict(by_node=True)


@pytest.mark.parametrize("fault", ["crash 0 at=1", "cut 0 1 at=1 one_way=true"])
def test_a_lasting_fault_stalls_alpha_unless_it_is_detected(fault):
    stalled = linklab.run(listen, "path:3", fault=fault)
    assert stalled.status == "stalled"
    assert (stalled.waiting[1], stalled.waiting[2]) == (Wait(2, (0,)), Wait(3, (1,)))
    detected = linklab.run(listen, "path:3", fault=fault, detect=5)
    assert detected.status == "finished"
    assert detected.outputs[1] == [([0, 2], 1), ([2], 6), ([2], 6), ([2], 8)]


def test_a_network_that_loses_everything_stalls():
    assert linklab.run(listen, "path:3", loss=1).waiting[1] == Wait(1, (0, 2))


def test_alpha_refuses_a_restart_with_the_reason():
    with pytest.raises(linklab.SetupError, match="restarted node back: it has forgotten its round"):
        linklab.run(listen, "path:3", crash="1@2,5")


def test_an_event_driven_program_gets_no_synchronizer():
    result = linklab.run("two-phase-async", "path:4", quick("two-phase-async"), **HARSH)
    assert (result.status, result.rounds, result.control_messages) == ("finished", 0, 0)


@pytest.mark.parametrize(("delay", "late"), [(0.1, 0), (0.1001, 200)])
def test_an_arrival_at_the_deadline_is_on_time_and_a_later_one_is_discarded(delay, late):
    result = linklab.run(listen, "path:2", {"rounds": 100}, sync="timeout:0.1", delay=delay)
    assert (result.late, result.control_messages) == (late, 0)
    assert result.outputs[0] == [([] if late else [1], pytest.approx(0.1 * r)) for r in range(1, 101)]


def test_an_early_message_waits_for_its_round():
    def numbered(node):
        return [(yield node.exchange(1)), (yield node.exchange(2))]

    result = linklab.run(numbered, "path:2", sync="timeout:2", fault="start 1 at=10")
    assert (result.outputs, result.late) == ({0: [{}, {}], 1: [{0: 1}, {0: 2}]}, 2)


@pytest.mark.parametrize("protocol", GENERAL)
@settings(max_examples=15)
@given(
    graphs(min_nodes=2, max_nodes=8),
    NETWORKS,
    st.sampled_from(
        [{"sync": "timeout:2"}, {"sync": "timeout:4", "crash": "0@5,12"}, {"crash": "1@6", "detect": 3}]
    ),
    st.sampled_from(["relaxed", "coloring"]),
)
def test_built_in_protocols_raise_nothing_on_a_broken_network(protocol, graph, network, more, estimation):
    chosen = quick(protocol) | ({"estimation": estimation} if protocol == "two-phase" else {})
    result = linklab.run(protocol, graph, chosen, max_rounds=300, **network, **more)
    assert result.status in ("finished", "limit")
    assert result.bound is None or not (result.late or result.crashed)


@given(graphs(min_nodes=2, max_nodes=6), NETWORKS, st.sampled_from(["alpha", "timeout:3"]), st.booleans())
def test_drawn_records_repeat_a_random_network(graph, network, sync, asynchronous):
    protocol, chosen = (
        ("two-phase-async", {"iterations": 2, "quiet": 3, "patience": 9}) if asynchronous else ("luby", {})
    )
    trial, drawn = new_trial(find(protocol), graph, chosen, {**network, "sync": sync}), []
    first = trial.run(drawn=drawn).as_dict()
    calm = replace(without_randomness(trial.network, True), faults=(*drawn, *trial.network.faults))
    again = replace(trial, network=calm).run().as_dict()
    assert again | {"network": 0} == first | {"network": 0}


def test_a_very_long_burst_takes_few_attempts():
    result = linklab.run(listen, "path:2", loss="gilbert:1,1e6,0,1", max_time=1e6)
    assert (result.time, result.control_messages < 5000) == (1e6, True)


@pytest.mark.parametrize("network", [{"link": "0 1 loss=0.9999999"}, {"retry": 1e-9, "delay": "const:2"}])
def test_endless_attempts_get_one_warning(capsys, network):
    linklab.run("greedy", "path:2", max_time=2e6 if "link" in network else 1e-3, **network)
    assert capsys.readouterr().err.count("alpha has sent one message 1,000 times") == 1


def test_a_crash_does_not_change_what_comes_before_it():
    def first(node):
        node.broadcast(0)
        return (yield node.receive()).sender

    assert linklab.run(first, "star:3", crash="1@1000").outputs == linklab.run(first, "star:3").outputs


def test_under_timeout_a_message_that_finds_its_round_just_closed_is_late():
    def sleepy(node):
        if node.id == 1:
            yield node.sleep(0.5)
            yield node.sleep(0.5)
        return (yield from listen(node, 2))

    result = linklab.run(sleepy, "path:2", delay=0, sync="timeout:1")
    assert ([heard for heard, _ in result.outputs[0]], result.late) == ([[], [1]], 1)
