"""What the stateless search skips, and `--jobs`. Neither may change what it finds."""

import random
import subprocess
import sys
import threading
from itertools import combinations

import pytest

import linklab
from emulator.emulation import Emulation


def random_program(seed):
    """Sends, writes and decides at random, by all that it has seen or finds on its disk."""

    def program(node):
        seen = [node.disk.get("seen")]
        for _ in range(3):
            rng = random.Random(f"{seed} {node.id} {seen}")
            for act in rng.sample(["send", "broadcast", "write", "decide", "", ""], 2):
                if act == "send":
                    node.send(rng.choice(node.neighbors), len(seen))
                elif act == "broadcast":
                    node.broadcast(rng.randrange(9))
                elif act == "write":
                    node.disk["seen"] = rng.randrange(99)
                elif act == "decide":
                    node.decide(rng.randrange(99))
            message = yield node.receive(timeout=rng.randrange(1, 4))
            seen.append(message and tuple(message))
        return seen

    return program


def ending(result):
    return repr((result.outputs, sorted((k, [it.value for it in v]) for k, v in result.decisions.items())))


def endings(program, graph, reads_costs, **options):
    seen = set()

    def note(result):
        seen.add(ending(result))
        return not reads_costs or result.messages >= 0

    report = linklab.check(program, graph, expect=note, **options)
    assert report.exhausted
    return seen, report.schedules


@pytest.mark.parametrize(
    ("seed", "graph", "vary", "most"),
    [(0, "path:3", "crash", 2), (1, "path:2", "restart", 1), (2, "path:2", "crash,loss,duplicate", 2)],
)
def test_skipping_loses_no_ending(seed, graph, vary, most):
    (some, few), (every, many) = (
        endings(random_program(seed), graph, reads_costs, vary=vary, exhaustive=most)
        for reads_costs in (False, True)
    )
    assert some == every
    assert few < many


@pytest.mark.parametrize("seed", range(3))
def test_it_reaches_each_ending_that_a_crash_in_half_units_does(seed):
    program = random_program(seed)
    crashes = [f"{node}@{halves / 2}" for node in range(3) for halves in range(20)]
    wanted = {ending(linklab.run(program, "path:3", crash=crash)) for crash in crashes}
    assert wanted <= endings(program, "path:3", False, vary="crash", exhaustive=1)[0]


@pytest.mark.parametrize("seed", range(2))
def test_it_reaches_each_ending_that_a_restart_in_half_units_does(seed):
    program, halves = random_program(seed), [number / 2 for number in range(22)]
    crashes = [f"{node}@{at},{back}" for node in (0, 1) for at, back in combinations(halves, 2)]
    wanted = {ending(linklab.run(program, "path:2", crash=crash)) for crash in crashes}
    assert wanted <= endings(program, "path:2", False, vary="restart", exhaustive=1)[0]


def test_an_invariant_that_reads_costs_only_after_a_fault_still_gets_every_schedule():
    def waits(node):
        for _ in range(5 * node.id):
            yield node.sleep(1)
        return "done"

    ends_early = lambda result: not result.crashed or result.time < 4  # noqa: E731
    report = linklab.check(waits, "path:2", vary="crash", exhaustive=1, expect=ends_early)
    assert report.violations


def test_a_message_that_nobody_reads_is_counted_and_not_run(monkeypatch):
    def talks(node):
        for number in range(6 * (node.id == 0)):
            node.send(1, number)
        yield node.sleep(0)

    runs, run = [], Emulation.run
    monkeypatch.setattr(Emulation, "run", lambda self: (runs.append(self), run(self))[1])
    report = linklab.check(talks, "path:2", vary="loss", exhaustive=1)
    assert report.schedules == 7
    assert sum(bool(it.context.links.network.faults) for it in runs) == 0


def test_a_server_can_decide_and_restart_before_any_other_step():
    def server(node):
        node.decide(node.restarts)
        yield node.receive()

    report = linklab.check(server, "path:1", vary="restart", exhaustive=1, expect="uniform-agreement")
    assert report.reason.startswith("node 0 decides 0 at time 0, but node 0 decides 1")


@pytest.mark.parametrize("options", [{"vary": "order", "crash": "1@0.5,9"}, {"vary": "order,restart"}])
def test_a_message_is_held_until_its_receiver_is_back(options):
    def greets(node):
        if node.id == 0:
            return node.send(1, "hello")
        return (yield node.receive(timeout=2)) and node.restarts and node.now > 2

    stale = lambda result: not result.outputs.get(1)  # noqa: E731
    assert linklab.check(greets, "path:2", exhaustive=2, expect=stale, **options).violations


def repeats(node, patience: int = 10**9, counted: int = 10**9):
    """Node 0 asks until it is answered. It goes wrong at one number of repeats, or from another one on."""
    if node.id:
        node.decide(None)
        while True:
            node.send((yield node.receive()).sender, "yes")
    for asked in range(10**9):
        node.send(1, ("ask", asked))
        if asked == patience:
            node.send(1, "last call")
        if (yield node.receive(timeout=3)):
            return asked != patience and asked < counted


@pytest.mark.parametrize(
    ("settings", "holds"), [({}, True), ({"patience": 40}, False), ({"counted": 40}, False)]
)
def test_endless_repeats_are_searched_where_something_changes_and_once_late(settings, holds):
    answered = lambda result: result.outputs[0]  # noqa: E731
    options = {"vary": "order", "exhaustive": 1, "fifo": True, "max_rounds": 150}
    report = linklab.check(repeats, "path:2", settings, expect=answered, **options)
    assert report.ok == holds
    assert not holds or (report.schedules < 30 and "only some repeats are tried" in report.verdict)


def test_a_short_run_is_searched_in_all_its_repeats():
    report = linklab.check(repeats, "path:2", vary="order", exhaustive=1, fifo=True, max_rounds=10)
    assert (report.ok, "repeats" in report.verdict) == (True, False)


def test_a_server_at_its_limit_is_no_stall():
    def floods(node):
        if node.id:
            node.decide(None)
            while (yield node.receive()).payload != "done?":
                pass
            return node.send(0, "done")
        for payload in [*range(30), "done?"]:
            node.send(1, payload)
        return (yield node.receive()).payload

    assert linklab.run(floods, "path:2", max_rounds=10).status == "limit"


def adds_up(node):
    node.broadcast(node.input)
    total = node.input
    while message := (yield node.receive(timeout=2)):
        total += message.payload
    return total > 1


@pytest.mark.parametrize(
    ("vary", "expect"),
    [("loss", "terminates"), ("duplicate,inputs", lambda r: r.duplicated < 2 or r.inputs[2] < 1)],
)
def test_jobs_give_the_same_report(monkeypatch, vary, expect):
    monkeypatch.setattr("linklab.checking.exhaustive.spreading.LEAST_BATCH", 8)
    options = {"vary": vary, "exhaustive": 2, "inputs": "bits", "expect": expect}
    alone, spread = (linklab.check(adds_up, "complete:3", jobs=jobs, **options) for jobs in (1, 2))
    assert spread.as_dict() == alone.as_dict()
    assert alone.ok == (vary == "loss")


def test_code_that_cannot_be_sent_is_searched_in_this_process(monkeypatch, capsys):
    monkeypatch.setattr("linklab.checking.exhaustive.spreading.LEAST_BATCH", 1)
    lock = threading.Lock()
    options = {"vary": "loss", "exhaustive": 1, "inputs": "bits", "expect": lambda _: not lock.locked()}
    assert linklab.check(adds_up, "path:2", jobs=2, **options).schedules == 3
    assert "goes on in this process" in capsys.readouterr().err


def test_a_profiler_can_follow_a_check_and_a_first_warning_blames_no_generator():
    script = """
import cProfile, linklab
def blinks(node):
    node.show(on=True)
    node.show(on=False)
    yield node.sleep(1)
check = lambda: print(len(linklab.check(blinks, "path:1", exhaustive=0, always=lambda _: True).warnings))
cProfile.Profile().runcall(check)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60).stdout == b"1\n"
