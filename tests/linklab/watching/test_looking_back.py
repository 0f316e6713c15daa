"""The stepper's memory of recent moments, and its list of faults."""

import random
import subprocess
import sys

import pytest

import linklab
from linklab import SetupError
from linklab.watching.stepper.snapshot_cache import SnapshotCache
from tests.support import listen

STARTS = []


def counts(node, rounds: int = 30):
    STARTS.append(node.id)
    for count in range(rounds):
        node.show(count=count + node.id)
        yield node.exchange(count)


def pings(node):
    for count in range(12):
        node.broadcast(count)
        node.show(heard=(yield node.receive(timeout=2)))


def view(stepper):
    return stepper.status, stepper.position, stepper.time, stepper.counters, stepper.nodes, stepper.messages


@pytest.mark.parametrize("protocol", [counts, pings])
@pytest.mark.parametrize("network", [{}, {"delay": "exp:1", "loss": 0.2}, {"sync": "timeout:2", "loss": 0.2}])
def test_a_stepper_that_remembers_shows_what_one_that_replays_does(monkeypatch, protocol, network):
    quick, plain, rng = *(linklab.step(protocol, "path:3", **network) for _ in "ab"), random.Random(0)
    monkeypatch.setattr(plain._cache, "find", lambda *_: None)
    moves = [
        ("next", 1),
        ("next", 9),
        ("back", 1),
        ("back", 3),
        ("event", 2),
        ("event", -1),
        ("goto_time", 4.5),
    ]
    for turn in range(80):
        name, argument = rng.choice(moves)
        if turn == 40 and quick.goto(2).messages and plain.goto(2).messages:
            message = quick.messages[0]
            assert quick.drop(message.sender, message.receiver) == plain.drop(
                message.sender, message.receiver
            )
        assert view(getattr(quick, name)(argument)) == view(getattr(plain, name)(argument)), (turn, name)
    assert quick.finish() == plain.finish()


def test_going_back_over_recent_steps_runs_nothing():
    stepper = linklab.step(counts, "path:3", {"rounds": 1000}).goto(900)
    STARTS.clear()
    assert [stepper.back().node(0).shown["count"] for _ in range(30)] == list(range(899, 869, -1))
    assert STARTS == []
    assert [stepper.back().round for _ in range(200)] == list(range(869, 669, -1))
    assert (stepper.next(280).round, STARTS) == (950, [0, 1, 2])  # one replay has kept all those rounds
    STARTS.clear()
    assert stepper.goto(5).round == 5 < SnapshotCache(stepper._trial.graph).reach
    assert STARTS == [0, 1, 2]


def test_each_change_can_be_undone():
    stepper = linklab.step(listen, "path:3", {"rounds": 8}, sync="timeout:2", fault="lose 2 1 round=1").goto(
        1
    )
    untouched = stepper.finish()
    stepper.goto(1).crash(0)
    stepper.goto(3).restart(0)
    stepper.cut(1, 2)
    stepper.goto(5).heal(2, 1)
    stepper.copy(1, 0)
    assert stepper.faults[1:3] == [
        "node 0 crashes at time 2.001, and starts again at 6.001",
        "the edge between 1 and 2 is cut from time 6.001 to 10.001",
    ]
    assert stepper.undo(3).startswith("undone: the edge")
    assert [stepper.undo()[8:20] for _ in range(3)] == ["the message ", "node 0 crash", "node 0 crash"]
    assert (stepper.round, stepper.finish()) == (5, untouched)
    with pytest.raises(SetupError, match="nothing to undo"):
        stepper.undo()


def test_a_fault_that_is_refused_changes_nothing():
    stepper = linklab.step(listen, "path:3", delay="exp:1").goto(1)
    stepper.crash(0)
    before = view(stepper)
    with pytest.raises(SetupError, match="Use --sync timeout"):
        stepper.restart(0)
    assert (view(stepper), len(stepper.faults)) == (before, 1)


def test_until_and_watch_at_the_prompt():
    typed = "watch 2 count\nuntil round>5\nuntil count=9\nuntil count=999\nunwatch\nback\nfaults\n"
    words = [sys.executable, "-m", "linklab", "step", f"{__file__}:counts", "path:3"]
    lines = subprocess.run(words, input=typed, capture_output=True, text=True).stdout.splitlines()
    assert [line.partition(", time")[0].partition(";")[0] for line in lines[2:] if line[0] != ">"] == [
        "  node 2: count = 2",
        "the run is at round 6",
        "round 6",
        "  node 2: count = 8 (was 2)",
        "node 2 shows count = 9",
        "round 7",
        "  node 2: count = 9 (was 8)",
        "that never happened, so nothing has moved",
        "round 7",
        "  node 2: count = 9",
        "round 6",
        "there are no faults",
    ]
