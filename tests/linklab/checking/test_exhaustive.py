"""The exhaustive search, against formulas, against plain enumeration, and its two ways against each other."""

import math
import shlex
from itertools import combinations, permutations, product

import networkx as nx
import pytest

import linklab
from linklab import SetupError, promises
from linklab.checking.exhaustive.stateful import StatefulSearch


def searched(protocol, source, settings=None, **options):
    """The report, and each ending that the search saw."""
    endings = set()
    note = lambda result: endings.add(repr((result.outputs, result.crashed)))  # noqa: E731
    return linklab.check(protocol, source, settings, expect=note, **options), endings


def steady(node, rounds: int = 3):
    heard = []
    for _ in range(rounds):
        heard.append(list((yield node.exchange(1))))
    return heard


def moody(node):
    """What it sends, to whom and for how long all depend on what it has heard, and on its disk."""
    total = node.disk.get("total", node.id) + node.restarts
    for round in range(3):
        node.disk["total"] = total
        some = {id: total for id in node.neighbors if (id + total) % 3}
        inbox = yield node.exchange(to=some) if total % 2 else node.exchange(total)
        total = (total + sum(inbox.values())) % 5
        if round and not total:
            break
    return total, node.now


def in_lanes(node):
    return (yield from node.together(steady(node, 1), moody(node)))


@pytest.mark.parametrize(("vary", "ways"), [("loss", 1), ("duplicate", 1), ("loss,order,duplicate", 3)])
def test_a_protocol_that_always_sends_m_messages_has_a_sum_of_binomials(vary, ways):
    report = linklab.check(steady, "path:4", vary=vary, exhaustive=3)
    assert report.schedules == sum(math.comb(18, k) * ways**k for k in range(4))
    assert (report.exhausted, report.ok) == (True, True)


def test_the_verdict_says_what_was_covered(monkeypatch):
    monkeypatch.delattr("linklab.checking.exhaustive.search.StatelessSearch")  # the fast way must suffice
    report = linklab.check("flood-set", "complete:4", {"rounds": 6}, vary="loss", exhaustive=3)
    assert report.verdict == "holds in all 62,269 schedules with at most 3 lost messages"
    assert linklab.check(steady, "path:2", vary="loss", exhaustive=50).schedules == 2**6


@pytest.mark.parametrize("protocol", [moody, "greedy"])
def test_it_sees_the_same_endings_as_trying_each_set_of_losses(protocol):
    graph, endings, count = nx.path_graph(3), set(), 0
    records = [f"lose {u} {v} round={r}" for r in range(1, 6) for u, v in graph.to_directed().edges]
    for faults in (list(faults) for size in range(3) for faults in combinations(records, size)):
        result = linklab.run(protocol, graph, sync="timeout:1", fault=faults)
        count += not result._outcome.unused_faults
        endings.add(repr((result.outputs, [])))
    report, seen = searched(protocol, graph, vary="loss", exhaustive=2)
    assert (report.schedules, seen) == (count, endings)


@pytest.mark.parametrize(
    ("protocol", "source", "vary", "most"),
    [
        (moody, "path:3", "loss,order,duplicate", 2),
        (moody, "complete:3", "crash,loss", 2),
        (moody, "path:2", "restart,crash,loss", 2),
        (moody, "path:3", "restart", 1),
        (in_lanes, "path:3", "loss,crash", 2),
        ("greedy", "path:3", "restart", 2),
        ("luby", "star:4", "crash,order", 1),
    ],
)
def test_merging_histories_covers_what_the_kernel_does(monkeypatch, protocol, source, vary, most):
    options, levels, cover = {"vary": vary, "exhaustive": most, "sync": "timeout:2"}, [], StatefulSearch.cover
    monkeypatch.setattr(StatefulSearch, "cover", lambda self, k: (cover(self, k), levels.append(k))[0])
    quick, quick_endings = searched(protocol, source, **options)
    assert levels == list(range(most + 1))
    monkeypatch.setattr("linklab.checking.exhaustive.search.can_search_statefully", lambda *_: False)
    plain, plain_endings = searched(protocol, source, **options)
    assert (quick.schedules, quick_endings) == (plain.schedules, plain_endings)


@pytest.mark.parametrize(("n", "crashes"), [(3, 1), (4, 2), (5, 2)])
def test_flood_set_agrees_exactly_if_it_has_more_rounds_than_crashes(n, crashes):
    short, enough = (
        linklab.check("flood-set", f"complete:{n}", {"rounds": rounds}, vary="crash", exhaustive=crashes)
        for rounds in (crashes, crashes + 1)
    )
    assert (short.invariant, len(short.faults), short.holds_up_to) == ("agreement", crashes, crashes - 1)
    assert not linklab.run("flood-set", f"complete:{n}", {"rounds": crashes}, fault=short.faults).ok
    assert (enough.ok, enough.exhausted) == (True, True)


def test_payloads_that_only_python_takes_for_equal_are_kept_apart():
    def tells(node):
        inbox = yield node.exchange(0)
        inbox = yield node.exchange(1 if inbox else True)
        return repr(inbox)

    assert any("True" in ending for ending in searched(tells, "path:2", vary="loss", exhaustive=1)[1])


def test_an_invariant_that_reads_the_counters_gets_the_real_ones():
    report = linklab.check(
        steady, "path:2", vary="duplicate", exhaustive=3, expect=lambda run: run.duplicated < 2
    )
    assert len(report.faults) == 2


def test_an_exception_and_a_runaway_are_violations():
    def trusts(node):
        return (yield node.exchange(1))[node.neighbors[0]]

    def waits(node):
        while not (yield node.exchange(1)):
            pass

    assert linklab.check(trusts, "path:2", vary="loss", exhaustive=1).invariant == "raises-nothing"
    report = linklab.check(waits, "path:2", vary="loss", exhaustive=1)
    assert (report.invariant, "--max-rounds 1000" in report.replay) == ("terminates", True)


def collects(node):
    if node.id:
        node.send(0, node.id)
        return None
    order = []
    while len(order) < len(node.neighbors) and (message := (yield node.receive(timeout=50))):
        order.append(message.payload)
    return order


@pytest.mark.parametrize("most", [1, 2, 3])
def test_holding_k_messages_back_gives_each_order_that_k_moves_to_the_rear_can(most):
    def moves(order):
        return sum(any(earlier > item for earlier in order[:at]) for at, item in enumerate(order))

    orders = set()
    note = lambda result: orders.add(tuple(result.outputs[0]))  # noqa: E731
    assert linklab.check(collects, "star:5", vary="order", exhaustive=most, expect=note).exhausted
    assert {order for order in orders if len(order) == 4} == {
        order for order in permutations([1, 2, 3, 4]) if moves(order) <= most
    }


def test_fifo_keeps_one_link_in_order():
    def two(node):
        if node.id:
            return [(yield node.receive()).payload, (yield node.receive()).payload]
        node.send(1, "a")
        node.send(1, "b")

    options = {"vary": "order", "exhaustive": 2, "expect": lambda result: result.outputs[1] == ["a", "b"]}
    assert linklab.check(two, "path:2", fifo=True, **options).ok
    assert linklab.check(two, "path:2", **options).story == ["message 1 from 0 to 1 takes 1.25"]


def test_losses_of_messages_outside_rounds_are_counted_too():
    assert linklab.check(collects, "star:5", vary="loss", exhaustive=2).schedules == 1 + 4 + math.comb(4, 2)


@pytest.mark.parametrize("relays", [False, True])
def test_a_crash_cuts_a_broadcast_short_outside_rounds_too(relays):
    @promises("agreement")
    def spread(node):
        if node.id and not (yield node.receive(timeout=5)):
            return "nothing"
        if relays or not node.id:
            node.broadcast("news")
        return "news"

    report = linklab.check(spread, "complete:3", vary="crash", exhaustive=1)
    assert report.faults == ([] if relays else ["crash 0 send=1 reaches=1"])


@pytest.mark.parametrize("remembers", [False, True])
def test_a_restart_outside_rounds_finds_a_forgotten_vote(remembers):
    def vote(node):
        if node.id:
            yield node.sleep(4 * node.id)
            node.send(0, "vote for me")
            return bool((yield node.receive(timeout=3)))
        memory = node.disk if remembers else {}
        while message := (yield node.receive(timeout=20)):
            if not memory:
                memory["voted"] = True
                node.send(message.sender, "yes")

    one_leader = lambda result: sum(map(bool, result.outputs.values())) < 2  # noqa: E731
    assert linklab.check(vote, "star:3", vary="restart", exhaustive=1, expect=one_leader).ok == remembers


def test_out_of_time_or_memory_it_claims_only_what_it_finished(monkeypatch):
    report = linklab.check(steady, "grid:3x3", vary="loss", exhaustive=9, time_limit=1e-9)
    assert (report.exhausted, report.ok, report.schedules) == (False, False, 0)
    monkeypatch.setattr("linklab.checking.exhaustive.coverage.MOST_STATES", 1000)
    report = linklab.check(steady, "grid:3x3", vary="loss", exhaustive=9)
    assert report.verdict == "out of memory: holds in all 73 schedules with at most 1 lost message"
    assert (report.exhausted, report.holds_up_to) == (False, 1)


def test_memory_is_measured_since_states_differ_in_size(monkeypatch):
    monkeypatch.setattr("linklab.checking.exhaustive.coverage.MOST_BYTES", -1)
    assert linklab.check(steady, "grid:3x3", vary="loss", exhaustive=2).verdict.startswith("out of memory")


@pytest.mark.parametrize("network", [{"loss": 1}, {"link": "0 1 loss=1"}])
def test_a_certain_loss_stays_in_the_network(network):
    report = linklab.check("greedy", "path:2", vary="duplicate", exhaustive=1, sync="timeout:1", **network)
    assert (report.invariant, "loss" in report.replay) == ("independent", True)


def test_the_report_names_what_it_rests_on():
    assert linklab.check("greedy", "path:2", loss=0.2, exhaustive=1).network["sync"] == "alpha"
    assert "only as a round begins" in linklab.check(steady, "path:2", vary="restart", exhaustive=1).verdict


def test_a_node_that_takes_no_round_can_crash_too():
    def idle(node):
        return node.id and (yield node.exchange())

    assert "({1: {}}, [0])" in searched(idle, "path:2", vary="crash", exhaustive=1)[1]


@pytest.mark.parametrize("in_rounds", [False, True])
def test_a_node_restarts_with_what_it_wrote_in_its_last_step(in_rounds):
    def decides(node):
        if node.disk:
            return "recovered"
        yield node.exchange() if in_rounds else node.sleep(1)
        node.disk["decision"] = 1

    fresh = lambda result: "recovered" not in result.outputs.values()  # noqa: E731
    report = linklab.check(decides, "path:2", vary="restart", exhaustive=1, expect=fresh)
    assert not fresh(linklab.run(decides, "path:2", sync="timeout:1", fault=report.faults))


def relay(node):
    got = []
    if node.id != 1:
        node.send(1, node.id)
    while len(got) < 2 + (node.id == 1) and (message := (yield node.receive(timeout=4))):
        got.append(message.payload)
        node.disk["count"] = node.disk.get("count", 0) + 1
        if got == [2]:
            node.broadcast("only 2")
    return got, node.disk.get("count")


def test_outside_rounds_it_sees_each_ending_that_a_restart_at_any_time_gives():
    report, seen = searched(relay, "path:3", vary="restart", exhaustive=1)
    for node, at, down in product(range(3), (0, 0.5, 1, 1.5, 2.5, 6), (0.2, 0.7, 1.2, 2.2, 30)):
        result = linklab.run(relay, "path:3", crash=f"{node}@{at},{at + down}")
        assert repr((result.outputs, [])) in seen
    assert report.exhausted


def test_a_crash_before_the_first_receive_is_no_slip():
    def greets(node):
        node.broadcast("hello")
        yield node.receive(timeout=2)

    assert linklab.check(greets, "path:2", vary="crash", exhaustive=2).warnings == []


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
def test_what_a_discarded_program_yields_in_finally_is_dropped_in_silence():
    def says_goodbye(node):
        try:
            yield from steady(node, 2)
        finally:
            yield node.exchange("goodbye")

    assert linklab.check(says_goodbye, "path:2", vary="crash", exhaustive=1).schedules == 1 + 2 * 3 * 2
    assert linklab.run(says_goodbye, "path:2", sync="timeout:1", crash="0@0.5").crashed == [0]


def test_under_alpha_losses_are_hidden_and_a_detected_crash_is_not():
    assert linklab.check("greedy", "path:3", vary="loss,order", exhaustive=1, sync="alpha").ok
    report = linklab.check("greedy", "path:2", vary="crash", exhaustive=1, detect=1)
    assert (report.invariant, "--detect" in shlex.split(report.replay)) == ("maximal", True)


def test_coins_are_refused():
    with pytest.raises(SetupError, match="only be sampled"):
        linklab.check("luby", "path:3", vary="coins", exhaustive=1)
