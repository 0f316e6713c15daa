"""`node.decide`: an output from a program that goes on."""

import json

import networkx as nx
import pytest

import linklab


def server(node):
    """Node 0 answers for ever, and the others decide what it tells them."""
    if node.id == 0:
        node.decide(None)
        while True:
            node.send((yield node.receive()).sender, 7)
    node.send(0, "ask")
    return (yield node.receive()).payload


def commit(node):
    """The coordinator decides before it tells, and a participant that hears nothing aborts."""
    if node.id == 0:
        node.decide("commit")
        yield node.sleep(1)
        node.send(1, "commit")
    else:
        node.decide("commit" if (yield node.receive(timeout=10)) else "abort")


def endless(node, at: int = 3):
    for round in range(10**9):
        if round == at:
            node.decide(node.id)
        yield node.exchange(round)


def test_a_run_ends_when_all_have_decided_and_nothing_more_can_happen():
    result = linklab.run(server, "star:3", expect="agreement")
    assert (result.status, result.time, result.outputs, result.ok) == (
        "finished",
        2,
        {0: None, 1: 7, 2: 7},
        True,
    )
    assert result.as_dict()["decisions"] == {
        "0": [{"time": 0, "value": None}],
        **{k: [{"time": 2, "value": 7}] for k in "12"},
    }
    assert linklab.run(server, "star:3", max_time=50).as_dict() == linklab.run(server, "star:3").as_dict()
    stalled = linklab.run(server, "star:3", fault="lose 1 0 message=1")
    assert (stalled.status, list(stalled.waiting)) == ("stalled", [1])


@pytest.mark.parametrize(("at", "end"), [(3, 103), (150, 300)])
def test_or_else_it_goes_on_for_as_long_again_and_at_least_100(at, end):
    result = linklab.run(endless, "path:2", {"at": at})
    assert (result.status, result.time, result.outputs) == ("finished", end, {0: 0, 1: 1})
    assert linklab.run(endless, "path:2", {"at": at}, max_rounds=at + 1).status == "finished"
    assert linklab.run(endless, "path:2", {"at": at}, max_rounds=at - 1).status == "limit"


@pytest.mark.parametrize("network", [{}, {"loss": 0.3, "delay": "exp:1"}, {"loss": 0.3, "sync": "timeout:1"}])
def test_a_plain_a_stepped_and_a_traced_run_agree(network, tmp_path):
    plain, stepper = linklab.run(endless, "path:3", **network), linklab.step(endless, "path:3", **network)
    assert (stepper.goto(2).node(1).has_decided, stepper.goto(4).node(1).output) == (False, 1)
    assert "running, decided 1" in str(stepper)
    traced = linklab.run(endless, "path:3", trace=tmp_path / "t", **network)
    assert stepper.finish().as_dict() == plain.as_dict() == traced.as_dict()
    lines = [
        it for it in map(json.loads, (tmp_path / "t").read_text().splitlines()) if it["event"] == "decide"
    ]
    assert {int(it["node"]): [(it["time"], it["output"])] for it in lines} == plain.decisions
    assert '"(output)":[3,' in linklab.view(tmp_path / "t").html


def test_a_crash_or_a_restart_clears_the_output_but_not_the_decisions():
    def counting(node):
        node.decide(chosen := [node.restarts])
        chosen.append("changed later")
        yield node.receive()

    crashed = linklab.run(counting, "path:1", crash="0@1")
    assert (crashed.outputs, crashed.decisions) == ({}, {0: [(0, [0])]})
    again = linklab.run(counting, "path:2", crash="0@1,500", expect="uniform-agreement")
    assert (again.outputs, again.decisions[0]) == ({0: [1], 1: [0]}, [(0, [0]), (500, [1])])
    assert again.promised["uniform-agreement"].endswith("node 0 decides [1] at time 500")


def test_only_uniform_agreement_sees_what_a_crashed_node_decided():
    options = {"vary": "crash", "exhaustive": 2}
    assert linklab.check(commit, "path:2", expect="agreement", **options).ok
    report = linklab.check(commit, "path:2", expect="uniform-agreement", **options)
    assert (report.reason, report.holds_up_to) == (
        "node 0 decides commit at time 0, but node 1 decides abort at time 10",
        0,
    )


def test_a_server_that_never_ends_is_no_false_alarm():
    assert linklab.check(
        server, "star:3", vary="order,duplicate", exhaustive=2, expect=["agreement", "terminates"]
    ).ok
    assert linklab.check(endless, "path:2", vary="loss", exhaustive=0).ok


def test_validity_catches_a_constant():
    def lazy(node):
        yield node.exchange()
        return 0

    assert linklab.run(lazy, nx.path_graph(2), inputs={0: 0, 1: 1}, expect="validity").ok
    report = linklab.check(
        lazy, nx.path_graph(2), inputs={0: 1, 1: 1}, expect="validity", vary="loss", exhaustive=1
    )
    assert report.reason == "node 0 decides 0, which is no node's input"
    with pytest.raises(linklab.SetupError, match="needs --inputs"):
        linklab.run(lazy, "path:2", expect="validity")


def test_a_policy_cannot_decide():
    def policy(node, link):
        node.decide(1)
        yield link.slot(True)

    with pytest.raises(linklab.SetupError, match="a policy has no output"):
        linklab.schedule(policy, "path:1")


def test_a_timer_that_has_fired_does_not_put_off_the_end():
    def wakes_late(node):
        yield node.sleep(150)
        node.decide(1)
        while True:
            yield node.exchange()

    assert linklab.run(wakes_late, "path:2").time == 300
