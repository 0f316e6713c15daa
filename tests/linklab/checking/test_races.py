"""The exhaustive search outside rounds: late messages against timers, and against brute force."""

import random
from itertools import permutations

import pytest

import linklab
from emulator.network.faults import Crash
from linklab import promises
from linklab.checking.shrinking import shrink


def random_program(seed):
    """Each step depends on all that the node has seen, and its timers are whole numbers."""

    def program(node):
        seen = []
        for _ in range(4):
            rng = random.Random(f"{seed} {node.id} {seen}")
            if rng.random() < 0.6:
                node.send(rng.choice(node.neighbors), len(seen))
            if rng.random() < 0.2:
                yield node.sleep(rng.randrange(3))
            message = yield node.receive(timeout=rng.randrange(5))
            seen.append(message and tuple(message))
        return seen

    return program


def endings_by_brute_force(program, record, **options):
    endings = set()
    for (sender, receiver), number in ((it, n) for it in permutations(range(3), 2) for n in range(1, 5)):
        for halves in range(2, 44):
            fault = f"{record} {sender} {receiver} message={number} takes={halves / 2}"
            result = linklab.run(program, "complete:3", fault=fault, **options)
            endings.add(repr(result.outputs))
            if result._outcome.unused_faults:
                break
    return endings


@pytest.mark.parametrize(
    ("seed", "vary", "record", "fifo"),
    [(0, "order", "delay", False), (1, "order", "delay", True), (2, "duplicate", "duplicate", False)],
)
def test_it_reaches_each_ending_that_a_delay_in_half_units_does(seed, vary, record, fifo):
    program, seen = random_program(seed), set()
    note = lambda result: seen.add(repr(result.outputs))  # noqa: E731
    assert linklab.check(program, "complete:3", vary=vary, exhaustive=1, expect=note, fifo=fifo).exhausted
    wanted = endings_by_brute_force(program, record, fifo=fifo)
    assert len(wanted) > 3
    assert wanted <= seen


def test_a_late_message_races_with_a_timeout_that_shows_nothing():
    @promises("agreement")
    def commit(node):
        if node.id == 0:
            node.send(1, "prepare")
            yield node.receive()
            return "commit"
        gave_up = not (yield node.receive(timeout=5)) and (yield node.receive())
        node.send(0, "yes")
        return "abort" if gave_up else "commit"

    report = linklab.check(commit, "path:2", vary="order", exhaustive=1)
    assert (report.invariant, report.faults) == ("agreement", ["delay 0 1 message=1 takes=5.25"])
    assert report.details == ["It carries prepare. It comes at 5.25, after node 1 times out at 5."]
    assert report.details[0] in " ".join(str(report).split())
    assert linklab.check(commit, "path:2", vary="order", runs=100).details[0].startswith("It carries prepare")


def test_the_timers_that_a_late_message_starts_race_with_those_of_another_node():
    def lease(node):
        if node.id == 0:
            node.send(1, "grant")
            yield node.sleep(20)
        else:
            yield node.receive()
            yield node.sleep(7)
        node.show(inside=True)
        yield node.sleep(0.1)
        node.show(inside=False)

    mutex = lambda shown: sum(bool(state.get("inside")) for state in shown.values()) < 2  # noqa: E731
    assert linklab.check(lease, "path:2", vary="order", exhaustive=1, always=mutex).holds_up_to == 0


@pytest.mark.parametrize(("modulus", "holds"), [(2, False), (3, True)])
def test_one_late_copy_breaks_the_alternating_bit(modulus, holds):
    def numbered(node):
        got = []
        for place in range(3 * (node.id == 0)):
            node.send(1, (place % modulus, place))
            yield node.sleep(2)
        while node.id and (message := (yield node.receive(timeout=10))):
            got += [message.payload[1]] * (message.payload[0] == len(got) % modulus)
        return got

    in_order = lambda result: result.outputs[1][:3] == [0, 1, 2]  # noqa: E731
    assert linklab.check(numbered, "path:2", vary="duplicate", exhaustive=1, expect=in_order).ok == holds


@pytest.mark.parametrize("gives_up", [False, True])
def test_a_limit_that_the_delay_used_up_is_no_violation(gives_up):
    def polls(node):
        if node.id == 0:
            node.send(1, "go")
            return
        while not (yield node.receive(timeout=1)):
            while gives_up and node.now > 3:
                yield node.sleep(1)
        for _ in range(3):
            yield node.sleep(1)

    assert linklab.check(polls, "path:2", vary="order", exhaustive=1, max_rounds=10).ok != gives_up


def test_a_violation_beyond_the_limit_is_replayed_with_a_higher_one():
    def polls(node):
        if node.id == 0:
            return node.send(1, "go")
        while not (yield node.receive(timeout=1)):
            pass
        for _ in range(6):
            yield node.sleep(1)
        return node.now

    in_time = lambda result: result.outputs.get(1, 0) < 22  # noqa: E731
    options = {"vary": "order", "exhaustive": 1, "max_rounds": 10}
    report = linklab.check(polls, "path:2", expect=["terminates", in_time], **options)
    assert (report.status, "--max-rounds 20" in report.replay) == ("finished", True)


def test_the_verdict_says_that_two_late_messages_are_not_tried_at_all_times():
    def listens(node):
        node.broadcast("hello")
        yield node.receive(timeout=2)

    one, two = (linklab.check(listens, "path:2", vary="order", exhaustive=k).verdict for k in (1, 2))
    assert ("combination" in one, "combination" in two) == (False, True)


def test_sampling_restarts_a_node_between_two_messages_of_a_long_run():
    def votes(node):
        if node.id:
            yield node.sleep(node.id)
            node.send(0, "vote for me")
            return bool((yield node.receive(timeout=3)))
        if asked := (yield node.receive(timeout=1000)):
            node.send(asked.sender, "yes")
        yield node.sleep(1000)

    one_leader = lambda result: sum(map(bool, result.outputs.values())) < 2  # noqa: E731
    assert linklab.check(votes, "star:3", vary="restart", runs=40, expect=one_leader).broken["<lambda>"]


def test_the_story_shows_any_payload_in_short():
    def sends_a_set(node):
        node.broadcast(frozenset(range(100)))
        return bool((yield node.receive(timeout=2)))

    report = linklab.check(sends_a_set, "path:2", vary="loss", exhaustive=1, expect="agreement")
    assert report.details[0].startswith("It carries [0, 1, 2")
    assert len(report.details[0]) < 80


def test_a_timer_that_is_computed_from_the_clock_does_not_keep_the_search_going():
    def until_ten(node):
        node.broadcast("hello")
        while node.now < 10 and (yield node.receive(timeout=10 - node.now)):
            pass
        node.broadcast("bye")
        yield node.receive(timeout=1)

    report = linklab.check(until_ten, "path:2", vary="order", exhaustive=1)
    assert report.exhausted
    assert report.schedules < 100


def test_a_long_timer_fires_after_all_have_decided():
    def gives_up(node):
        if node.id == 0:
            node.send(1, "commit")
            return "commit"
        node.decide(None)
        return "commit" if (yield node.receive(timeout=150)) else "abort"

    assert linklab.check(gives_up, "path:2", vary="order", exhaustive=1, expect="agreement").violations


def test_the_end_of_a_decided_run_waits_for_a_late_message():
    def polls(node):
        node.decide(7 * (node.id == 0))
        if node.id == 0:
            return node.send(1, 7)
        while not (message := (yield node.receive(timeout=1))):
            pass
        return message.payload

    assert linklab.check(polls, "path:2", vary="order", exhaustive=1, expect="agreement", max_rounds=100).ok


def test_the_end_of_a_decided_run_cuts_no_step_in_two():
    def hands_over(node):
        node.decide(None)
        holds = node.id == 0
        while True:
            node.show(inside=holds)
            if holds:
                node.send(1 - node.id, "token")
            yield node.sleep(1) if holds else node.receive()
            holds = not holds

    mutex = lambda shown: sum(bool(state.get("inside")) for state in shown.values()) < 2  # noqa: E731
    report = linklab.check(hands_over, "path:2", always=mutex, exhaustive=0, vary="loss")
    assert (report.ok, "stopped" in report.verdict) == (True, True)


def test_rounding_under_fifo_misleads_no_check_and_gets_a_warning_in_a_random_run(capsys):
    def two(node):
        if node.id:
            return (yield node.receive()).payload + (yield node.receive()).payload
        for letter, wait in [("a", 1), ("b", 0.3)]:
            yield node.sleep(wait)
            node.send(1, letter)

    for tenths in range(10, 60):
        fault = f"delay 0 1 message=1 takes={tenths / 10}"
        assert linklab.run(two, "path:2", fifo=True, fault=fault).outputs[1] == "ab"
    in_order = lambda result: result.outputs[1] == "ab"  # noqa: E731
    assert linklab.check(two, "path:2", fifo=True, delay="exp:1", runs=300, expect=in_order).ok
    seeds = (
        seed
        for seed in range(999)
        if not in_order(linklab.run(two, "path:2", fifo=True, delay="exp:1", seed=seed))
    )
    assert next(seeds) >= 0  # as released
    assert "has let a message overtake" in capsys.readouterr().err


def test_shrinking_keeps_a_restart_after_its_crash():
    assert shrink([Crash(0, 15.1, restart=15.2)], bool) == [Crash(0, 15.1, restart=15.2)]
