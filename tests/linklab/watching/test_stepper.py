import json
import os
import shlex
import subprocess
import sys

import networkx as nx
import pytest
from hypothesis import given, settings, strategies as st
from typer.testing import CliRunner

import linklab
from linklab.cli import app

from support import GENERAL, graphs, listen, quick, stream

NETWORKS = [
    {},
    {"delay": "exp:2", "loss": 0.3, "stagger": 2},
    {"loss": 0.2, "sync": "timeout:2", "crash": "1@3"},
]


def count_up(node, rounds=8):
    for round in range(1, rounds + 1):
        yield node.exchange(round)
        node.show(seen=round)


def moment(stepper):
    return stepper.position, stepper.time, stepper.status, stepper.counters, stepper.nodes, stepper.messages


def test_in_lock_step_n_steps_are_n_rounds():
    stepper = linklab.step(count_up, "path:3")
    assert (stepper.round, stepper.node(1).shown, len(stepper.messages)) == (0, {}, 4)
    stepper.next(2).next().event()
    assert (stepper.round, stepper.time, stepper.counters.rounds) == (4, 4, 4)
    node = stepper.node(1)
    assert (node.shown, node.inbox, node.outbox) == ({"seen": 4}, [(0, 4), (2, 4)], [(0, 5), (2, 5)])
    assert {(m.round, m.payload, m.sent, m.arrives) for m in stepper.messages} == {(5, 5, 4, 5)}
    assert stepper.back().round == 3
    assert (stepper.next(99).status, stepper.round, stepper.back().round) == ("finished", 8, 7)


def test_under_delay_a_round_is_the_first_moment_that_all_have_it_and_none_is_held_back():
    stepper = linklab.step(count_up, "path:12", delay="exp:2").goto(5)
    seen = [node.shown["seen"] for node in stepper.nodes.values()]
    assert min(seen) == 5 < max(seen)
    closings = linklab.run(listen, "path:12", {"rounds": 8}, delay="exp:2").outputs.values()
    assert stepper.time == max(log[4][1] for log in closings)
    assert stepper.event(-1).round == 4
    assert stepper.goto(5).event().back().time == max(log[4][1] for log in closings)


@pytest.mark.parametrize("protocol", GENERAL)
@settings(max_examples=5)
@given(graphs(min_nodes=2, max_nodes=6), st.sampled_from(NETWORKS), st.integers(1, 9))
def test_going_back_and_forward_changes_nothing(protocol, graph, network, steps):
    options = {"max_rounds": 200, **network}
    stepper = linklab.step(protocol, graph, quick(protocol), **options).next(steps)
    before = moment(stepper)
    assert moment(stepper.next(3).event(2).goto(0).goto(steps)) == before
    assert stepper.back(2).finish() == linklab.run(protocol, graph, quick(protocol), **options)


@pytest.mark.parametrize("protocol", GENERAL)
def test_every_built_in_protocol_shows_state(protocol):
    stepper = linklab.step(protocol, "cycle:4", quick(protocol))
    assert stepper.until(lambda now: all(node.shown for node in now.nodes.values()))


def test_an_event_driven_run_steps_by_time_and_by_event():
    stepper = linklab.step(stream, "path:2", {"count": 5}, delay="const:1.5")
    assert (stepper.unit, stepper.next(2).time) == ("time", 2)
    assert ([m.payload for m in stepper.messages], stepper.node(1).inbox) == ([1, 2], [(0, 0)])
    assert stepper.event().time == 2.5
    stepper.drop(0, 1)
    assert [number for number, _ in stepper.finish().outputs[1]] == [0, 1, 3, 4]


def test_interference_survives_a_rewind_and_replays_from_its_scenario(tmp_path):
    stepper = linklab.step(listen, "path:4", sync="timeout:2").next()
    before = stepper.nodes
    assert stepper.drop(0, 1) == "the message from 0 to 1 in round 2 is lost"
    assert [(message.sender, message.receiver) for message in stepper.lost] == [(0, 1)]
    stepper.delay(2, 1, 5)
    stepper.crash(3)
    assert (stepper.round, stepper.nodes) == (1, before)
    result = stepper.goto(0).finish()
    assert ([senders for senders, _ in result.outputs[1]], result.crashed) == (
        [[0, 2], [], [0, 2], [0, 2]],
        [3],
    )
    stepper.save(tmp_path / "mine.toml")
    assert linklab.run(listen, "path:4", scenario=tmp_path / "mine.toml") == result


def test_one_can_go_back_from_a_stall_and_from_an_exception():
    stalled = linklab.step(count_up, "path:5", crash="0@2").next(99)
    assert (stalled.status, stalled.back().status) == ("stalled", "running")

    def faulty(node):
        yield from count_up(node, 3)
        return 1 / node.id

    stepper = linklab.step(faulty, "path:2")
    with pytest.raises(linklab.ProtocolError, match="node 0 failed in round 4"):
        stepper.next(9)
    assert (stepper.status, stepper.back().status, stepper.round) == ("failed", "running", 2)


def converse(script, *words):
    done = CliRunner().invoke(app, ["step", *words], input=script)
    assert done.exit_code == 0, done.output
    return done.stdout


def test_the_prompt_reads_a_pipe():
    script = "until gradient;until 0 x<0.5;node 0;nodes;messages 0;counters;back;help;continue;quit;next"
    printed = converse(script.replace(";", "\n"), "two-phase", "path:3")
    for expected in (
        "round 10, time 10: phase gradient",
        "barrier = 0.1",
        "from 1: 0.",
        "finished after",
        "goto N",
    ):
        assert expected in printed
    assert "> next" not in printed


@pytest.mark.parametrize(
    ("line", "answer"),
    [
        ("nxet", 'did you mean "next"'),
        ("next -1", "0 or more"),
        ("next 0.5", "no round 0.5"),
        ("goto", "usage: goto N"),
        ("node 9", 'no node "9"'),
        ('node "1', "no node"),
        ("until a b c", "write `until"),
        ("until 9 x=1", 'no node "9"'),
        ("until nowhere", "never happened"),
        ("drop 0 2", "not neighbors"),
        ("save /no/such/folder/x.toml", "folder does not exist"),
        ("continue\ncrash 0", "too late"),
        ("continue\ndrop 0 1", "no message is in flight"),
    ],
)
def test_a_mistake_gets_a_hint_and_the_prompt_goes_on(line, answer):
    printed = converse(f"{line}\ngoto 0\n", "greedy", "path:3")
    assert answer in printed
    assert printed.splitlines()[-1].startswith("round 0")


def test_save_prints_the_command_that_replays_it(tmp_path):
    printed = converse(
        f"drop 0 1\nsave {tmp_path}/s.toml\n", "greedy", "path:3", "--sync", "timeout:2", "--seed", "3"
    )
    done = CliRunner().invoke(app, [*shlex.split(printed.splitlines()[-1])[1:], "--json"])
    assert (done.exit_code, json.loads(done.stdout)["collisions"]) == (1, [["0", "1"]])


def test_labels_stay_text_in_the_terminal_and_in_a_notebook(tmp_path):
    graph = nx.path_graph(["[red]", "</script><b>", "\x1b[2J"])
    linklab.graph(graph, output=tmp_path / "g.json")
    printed = converse("next\nnode [red]\nnodes\nmessages\n", "election", str(tmp_path / "g.json"))
    assert all(text in printed for text in ("root = [red]", "from </script><b>:", "\\x1b[2J"))
    assert "\x1b" not in printed
    for shown in (linklab.run("election", graph)._repr_html_(), linklab.step("greedy", graph)._repr_html_()):
        assert all(text in shown for text in ("<table", "&lt;/script&gt;&lt;b&gt;"))
        assert "<b>" not in shown


def test_a_terminal_gets_completion_and_history():
    pty = pytest.importorskip("pty")
    pytest.importorskip("readline")
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "linklab", "step", "competition", "path:9"]
    with subprocess.Popen(
        command, stdin=theirs, stdout=theirs, env=os.environ | {"TERM": "xterm", "NO_COLOR": "1"}
    ):
        os.close(theirs)
        printed = b""
        for count, keys in enumerate((b"ne\t2\r", b"\x1b[A\r", b"\r", b"quit\r"), 1):
            while printed.count(b"(linklab) ") < count:
                printed += os.read(ours, 4096)
            os.write(ours, keys)
    os.close(ours)
    assert all(f"round {round}, time".encode() in printed for round in (2, 4, 5))


@pytest.mark.parametrize(
    "network", [{"fault": "slow 0 by=5", "sync": "timeout:20"}, {"bandwidth": 1, "retry": 99}]
)
def test_a_delay_adds_just_so_much(network):
    stepper = linklab.step(count_up, "path:2", **network)
    before = stepper.messages[0].arrives
    stepper.delay(0, 1, 1)
    assert stepper.messages[0].arrives == before + 1


def test_each_drop_under_alpha_takes_another_attempt():
    stepper = linklab.step(count_up, "path:2")
    assert [stepper.drop(0, 1).startswith(f"attempt {n} ") for n in (1, 2, 3)] == [False, True, True]
    assert stepper.finish().dropped == 3


def test_a_run_stands_short_of_its_time_limit_until_it_is_taken_there():
    stepper = linklab.step(count_up, "path:2", delay=50, max_time=20)
    assert (stepper.status, stepper.time, len(stepper.messages)) == ("running", 0, 2)
    assert (stepper.next().status, stepper.time) == ("limit", 20)


def test_until_sees_what_is_shown_between_rounds():
    def counting(node):
        yield node.exchange()
        for number in range(9):
            yield node.sleep(1)
            node.show(number=number)

    stepper = linklab.step(counting, "path:2")
    assert (stepper.until(lambda now: now.node(0).shown.get("number") == 4), stepper.time) == (True, 6)


@pytest.mark.parametrize("network", [{"sync": "timeout:2"}, {"delay": "exp:1"}, {"delay": "const:2"}])
@pytest.mark.parametrize("events", range(1, 24, 2))
def test_a_fault_leaves_the_stepper_where_it_stands(network, events):
    stepper = linklab.step(listen, "cycle:4", **network).event(events)
    before = stepper.time, stepper.nodes, len(stepper.messages)
    stepper.crash(0)
    assert (stepper.time, stepper.nodes, len(stepper.messages + stepper.lost)) == before


def test_a_node_shows_its_arcs_their_weights_its_restarts_and_its_treason(tmp_path):
    (tmp_path / "w.txt").write_text("0 1 5\n1 2 7\n2 0 9\n")
    options = "--edge-weights", str(tmp_path / "w.txt"), "--traitor", "1=luby", "--sync", "timeout:1"
    said = converse("next\nnode 1\nnodes\n", "greedy", "ring:3", *options, "--crash", "1@0.2,0.4")
    lines = [" ".join(line.split()) for line in said.splitlines()]
    assert {"successors 2", "edge weights 5 to 0, 7 to 2"} <= set(lines)
    assert "1 restart, a traitor" in said
    assert "traitor, running" in said


def test_a_message_dropped_at_the_very_start_is_lost_at_once():
    stepper = linklab.step(listen, "path:2", sync="timeout:1")
    stepper.drop(1, 0)
    assert [[it.sender for it in some] for some in (stepper.messages, stepper.lost)] == [[0], [1]]
    with pytest.raises(linklab.SetupError, match="no message is in flight"):
        stepper.drop(1, 0)


def test_an_undo_at_the_end_stays_at_the_end():
    stepper = linklab.step(count_up, "path:3", {"rounds": 1}, sync="timeout:1")
    stepper.drop(1, 0)
    stepper.next().undo()
    assert (stepper.status, stepper.round) == ("finished", 1)


def test_one_repair_ends_a_crash_or_a_cut_that_was_asked_for_twice():
    stepper = linklab.step(count_up, "path:4", sync="timeout:1")
    stepper.crash(3)
    assert stepper.crash(3) == "nothing was added, since node 3 crashes at time 0.001"
    stepper.cut(0, 1)
    stepper.next().cut(1, 0)
    stepper.restart(3)
    stepper.heal(0, 1)
    assert (len(stepper.faults), stepper.next(3).node(0).inbox) == (2, [(1, 4)])
    assert stepper.node(3).status == "running"
