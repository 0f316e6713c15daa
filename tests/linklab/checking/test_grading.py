"""What a teacher needs to grade: nodes that share nothing, and a time limit that stops any loop."""

import re
import shlex
from typing import ClassVar, NamedTuple

import pytest

import linklab

BOARD = []


class Shared:
    board: ClassVar = []
    total = 0


class Hello(NamedTuple):
    id: int


def writes_to(node, board):
    board.append(node.id)
    yield node.exchange()
    best = max(board)
    yield node.exchange()
    board.clear()
    return best


def by_a_global(node):
    return (yield from writes_to(node, BOARD))


def by_a_class(node):
    return (yield from writes_to(node, Shared.board))


def by_a_default(node, board=[]):  # noqa: B006
    return (yield from writes_to(node, board))


def by_a_new_global(node):
    global LATEST
    LATEST = node.id
    yield node.exchange()
    best = LATEST
    yield node.exchange()
    return best


def by_a_number_in_a_class(node):
    Shared.total += node.id
    yield node.exchange()
    total = Shared.total
    yield node.exchange()
    Shared.total = 0
    return total


def with_a_closure():
    board = []
    return lambda node: writes_to(node, board)


@pytest.mark.parametrize(
    "cheat",
    [by_a_global, by_a_class, by_a_default, by_a_new_global, by_a_number_in_a_class, with_a_closure()],
)
def test_strict_nodes_cannot_agree_through_a_variable(cheat):
    assert linklab.run(cheat, "path:3", strict=True).outputs == {0: 0, 1: 1, 2: 2}
    for how in ({}, {"vary": "loss", "exhaustive": 1}):
        report = linklab.check(cheat, "path:3", expect="agreement", strict=True, **how)
        assert (report.invariant, "--strict" in shlex.split(report.replay)) == ("agreement", True)
    assert len(set(linklab.run(cheat, "path:3").outputs.values())) == 1


def test_strict_nodes_know_each_others_types_and_forget_at_a_restart():
    def greets(node):
        BOARD.append(node.restarts)
        inbox = yield node.exchange(Hello(node.id))
        return all(type(it) is Hello for it in inbox.values()), list(BOARD)

    result = linklab.run(greets, "path:2", strict=True, crash="1@0.5,3", sync="timeout:1")
    assert (result.outputs, result.ok, BOARD) == ({0: (True, [0]), 1: (True, [1])}, True, [])


@pytest.mark.parametrize("policy", ["greedy", "countdown"])
def test_strict_changes_no_honest_run(policy):
    plain, strict = (linklab.schedule(policy, "path:3", slots=20, strict=it) for it in (False, True))
    assert (strict.delivered, strict.bits, strict.ok) == (plain.delivered, plain.bits, True)


def test_a_warning_fails_a_strict_check_and_run():
    def forgets(node):
        node.exchange(1)
        yield node.exchange(2)

    assert linklab.check(forgets, "path:2", vary="loss", runs=2).ok
    report = linklab.check(forgets, "path:2", vary="loss", runs=2, strict=True)
    assert (report.ok, "fails --strict" in str(report)) == (False, True)
    assert not linklab.run(forgets, "path:2", strict=True).ok


def spins(node, always: bool = False):
    inbox = yield node.exchange(1)
    while node.id == 1 and (always or not inbox):
        pass


def goes_on(node):
    while True:
        yield node.exchange(sum(range(1000)))


@pytest.mark.parametrize(
    ("protocol", "settings", "options", "node"),
    [
        (spins, {"always": True}, {}, "1"),
        (spins, {}, {"vary": "loss"}, "1"),
        (spins, {}, {"vary": "loss", "exhaustive": 1}, "1"),
        (spins, {}, {"vary": "loss", "exhaustive": 1, "always": lambda shown: True}, "1"),
        (goes_on, {}, {"max_rounds": 10**12}, "[01]"),
    ],
)
def test_the_time_limit_stops_a_loop_and_names_it(monkeypatch, protocol, settings, options, node):
    monkeypatch.setattr("linklab.checking.time_limit.GRACE", 0.3)
    report = linklab.check(protocol, "path:2", settings, time_limit=0.2, **options)
    assert not report.ok
    assert re.search(f"out of time .*: node {node} stood at .*test_grading.py, line", report.verdict)


def test_a_worker_names_the_file_of_a_loop():
    report = linklab.check(spins, "path:2", loss=0.99, sync="timeout:1", runs=2, jobs=2, time_limit=2)
    assert re.search("node 1 stood at .*test_grading.py, line", report.verdict)


def test_a_global_that_the_run_creates_gets_a_warning(tmp_path):
    (file := tmp_path / "creates.py").write_text(
        "def p(node):\n    global seen\n    seen = 1\n    yield node.exchange()"
    )
    assert "the global `seen` of creates.py changed" in linklab.run(f"{file}:p", "path:2").warnings[0]


def test_sampling_stops_between_runs_and_says_how_many_it_made():
    report = linklab.check("greedy", "path:3", vary="duplicate", runs=10**9, time_limit=0.05)
    assert (report.ok, report.stopped) == (False, "out of time (see --time-limit)")
    assert report.runs < 10**9


@pytest.mark.parametrize(
    ("head", "board"),
    [
        ("import functools\n@functools.cache\ndef shared(): return []", "board = shared()"),
        ("", "from noticeboard import board"),
        ("G = []", "board = globals()['G']"),
    ],
)
def test_strict_separates_a_cache_a_late_import_and_globals_by_name(tmp_path, head, board):
    (tmp_path / "noticeboard.py").write_text("board = []")
    steps = "board.append(node.id)", "yield node.exchange()", "best = max(board)", "yield node.exchange()"
    body = "\n    ".join([board, *steps, "board.clear()", "return best"])
    (file := tmp_path / "cheat.py").write_text(f"{head}\ndef elect(node):\n    {body}")
    assert linklab.check(f"{file}:elect", "path:3", expect="agreement", strict=True).violations
    assert linklab.check(f"{file}:elect", "path:3", expect="agreement").ok
