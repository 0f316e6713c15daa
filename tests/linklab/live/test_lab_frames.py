"""The lab's jobs, without a server: its frames are the offline page's, wherever its window stands."""

import json
import math

import networkx as nx
import pytest

import linklab
from linklab.live import frame_window
from linklab.live.frame_window import Position
from linklab.live.jobs import Jobs
from linklab.live.trial_loader import TrialLoader


def jobs_of(result):
    return Jobs(TrialLoader(result._trial, "INPUT", {}, {}))


def window(jobs, unit, position):
    answers = filter(None, jobs.frames(1, jobs.loader.trial.network, Position(unit, position)))
    return json.loads(list(answers)[-1]["frames"])


def offline(result):
    return json.loads(linklab.view(result).html.split('id="data">')[1].split("</script>")[0])


def counts(node):
    for round in range(200):
        node.show(round=round)
        yield node.exchange(round)


def events_then_rounds(node):
    node.broadcast(1)
    yield node.receive()
    yield node.exchange(2)


@pytest.mark.parametrize(
    "run",
    [
        lambda: linklab.run("election", "path:4", delay="exp:1", loss=0.2),
        lambda: linklab.run("self-stabilizing", "disk:6,0.4", move=0.1, max_rounds=9),
        lambda: linklab.run(events_then_rounds, "path:3"),
        lambda: linklab.schedule("greedy", "path:3", slots=9, rate=0.3),
    ],
)
def test_a_short_film_is_the_offline_page(run):
    ours, theirs = window(jobs_of(result := run()), "round", 0), offline(result)
    for key in (
        "frames",
        "times",
        "sends",
        "counts",
        "states",
        "rewired",
        "walks",
        "phases",
        "traffic",
        "end",
    ):
        assert ours[key] == theirs[key], key


def test_a_run_with_no_rounds_is_filmed_by_time():
    result = linklab.run("echo", "grid:3x3", delay="exp:1")
    ours, theirs = window(jobs_of(result), "round", 0), offline(result)
    assert ours["tick"] == 0.5
    assert sum(ours["sends"], []) == sum(theirs["sends"], [])  # noqa: RUF017


def totals(data, last):
    counts = [sum(column) for column in zip(*data["counts"][: last + 1], strict=True)]
    air, lost = (sum(sum(charges[1::2]) for charges in data[key][: last + 1]) for key in ("air", "lost"))
    return [*counts[:2], counts[2] + lost, *counts[3:], air]


def states_at(data, index):
    return [
        {
            name: [value for at, value in zip(it[::3], it[2::3], strict=True) if at <= index][-1:]
            for name, it in state.items()
        }
        for state in data["states"]
    ]


def changing(node):
    seen = []
    for round in range(200 - 150 * (node.id == 0)):
        with node.phase("early" if round < 100 else "late"):
            seen[:] = round, len((yield node.exchange(round)))
            node.show(seen=seen)
            seen.append("not shown")
    return node.id


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"delay": "uniform:1,2", "loss": 0.1},
        {"sync": "timeout:2", "delay": "exp:1", "loss": 0.1, "crash": "2@30,60", "fault": "part 1 2 at=90"},
        {"channel": "radio"},
    ],
)
def test_a_window_that_was_reached_unwatched_is_a_part_of_the_offline_page(monkeypatch, options):
    monkeypatch.setattr(frame_window, "BUDGET", 0)
    result = linklab.run(changing, "path:4", **options)
    jobs, whole = jobs_of(result), offline(result)
    for unit, position in [("round", 0), ("round", 90), ("time", 150), ("round", math.inf), ("round", 5)]:
        part = window(jobs, unit, position)
        (first, last), (since, until) = part["window"]["round"], part["window"][unit]
        assert since <= min(position, whole["frames"][-1]) <= until
        assert 4 <= sum(map(bool, part["sends"])) <= 48
        assert part["sends"][first : last + 1] == whole["sends"][first : last + 1]
        for index in (first, last):
            assert totals(part, index) == totals(whole, index)
            for ours, theirs in zip(states_at(part, index), states_at(whole, index), strict=True):
                assert {k: v for k, v in ours.items() if v} == {k: v for k, v in theirs.items() if v}


def test_a_quick_island_hides_no_message_of_the_rest(monkeypatch):
    monkeypatch.setattr(frame_window, "BUDGET", 0)
    result = linklab.run(counts, nx.Graph([(0, 1), (2, 3)]), link="0 1 delay=const:5")
    jobs, whole = jobs_of(result), offline(result)
    window(jobs, "round", 0)
    assert window(jobs, "round", 100)["sends"][100] == whole["sends"][100]
    sent = [send for sends in window(jobs, "time", 150)["sends"] for send in sends if send[4] == 150]
    assert sorted(send[0] for send in sent) == [0, 1, 2, 3]


def test_a_far_position_is_reached_unwatched(monkeypatch):
    recorded, record = [], frame_window.StreamingFrameRecorder.__call__
    monkeypatch.setattr(frame_window, "BUDGET", 0)
    monkeypatch.setattr(
        frame_window.StreamingFrameRecorder,
        "__call__",
        lambda self, it: (recorded.append(it), record(self, it)),
    )
    window(jobs_of(linklab.run(counts, "path:3")), "round", 150)
    rounds = {getattr(event, "round", 0) for event in recorded}
    assert 150 in rounds
    assert rounds.isdisjoint(range(10, 120))


def test_messages_outside_rounds_keep_their_numbers_after_a_seek(monkeypatch):
    def talks(node):
        for turn in range(200):
            node.broadcast(turn)
            yield node.receive()

    monkeypatch.setattr(frame_window, "BUDGET", 0)
    jobs = jobs_of(linklab.run(talks, "path:2"))
    window(jobs, "time", 0)
    sends = [send for sends in window(jobs, "time", 150)["sends"] for send in sends]
    assert 100 < sends[0][4] < 150
    assert all(send[7] == send[2] + 1 for send in sends)


@pytest.mark.parametrize("protocol", [changing, "two-phase-async"])
def test_the_overview_has_the_whole_run(protocol):
    result = linklab.run(protocol, "path:3")
    *_, answer = jobs_of(result).result(result._trial.network, None)
    overview, whole = answer["overview"], offline(result)
    assert sum(overview["traffic"]["messages"]) == result.messages
    assert overview["duration"] == result.time
    if protocol is changing:
        assert (overview["last"], overview["phases"]) == (200, [(0, 100, "early"), (101, 200, "late")])
        assert overview["traffic"] == whole["traffic"]
