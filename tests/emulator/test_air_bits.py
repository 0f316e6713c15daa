"""`air_bits` against formulas, and against a count of the packets that an oracle sends one by one."""

import random
from collections import Counter

import networkx as nx
import pytest

import linklab
from emulator.observe.events import Control, Send
from emulator.stepping import Stepped
from linklab.scenario.network_options import build, entries_of
from tests.emulator.network import reference
from tests.emulator.network.test_packet import by_events, by_rounds, in_two_lanes, random_options
from tests.support import emulate


def hub_speaks(node):
    yield node.exchange(0.5) if node.id == 0 else node.exchange()


def hub_addresses(node):
    yield node.exchange(to=dict.fromkeys(node.neighbors, 0.5) if node.id == 0 else {})


def paid(protocol, **options):
    result = linklab.run(protocol, nx.star_graph(3), **options)
    assert result.air_bits == sum(cost.air_bits for cost in result.by_node.values())
    return [cost.air_bits for cost in result.by_node.values()]


@pytest.mark.parametrize("header", [None, 0, 100])
def test_a_broadcast_is_one_transmission_and_an_address_one_for_each(header):
    each = 64 + (32 if header is None else header)
    assert paid(hub_speaks, header=header) == [each, 0, 0, 0]
    assert paid(hub_addresses, header=header) == [3 * each, 0, 0, 0]
    assert paid(hub_speaks, header=header, sync="timeout:2", loss=0.5, duplicate=1) == [each, 0, 0, 0]


def test_under_alpha_each_node_pays_for_what_it_transmits():
    # Each node sends a last frame, and acknowledges two frames of each neighbor. A leaf sends an empty one.
    hub, leaf = 96 + 32 + 6 * 32, 32 + 32 + 2 * 32
    assert paid(hub_speaks, delay=2) == paid(hub_speaks, delay=2, duplicate=1) == [hub, leaf, leaf, leaf]
    assert paid(hub_speaks, fault="lose 0 1 round=1") == [hub + 96, leaf, leaf, leaf]
    assert paid(hub_speaks, fault="lose 0 1 round=1 ack=true") == [hub + 96, leaf + 32, leaf, leaf]
    assert paid(hub_speaks, fault="lose 1 0 round=1") == [hub, leaf + 32, leaf, leaf]


@pytest.mark.parametrize("header", [-1, 1.5, "many"])
def test_a_header_is_a_whole_number(header):
    with pytest.raises(linklab.SetupError, match="--header: must be a whole number, 0 or more"):
        linklab.run("greedy", "path:2", header=header)


def random_run(protocol, seed):
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(rng.randint(2, 6), 0.6, seed=seed)
    graph.add_edge(0, 1)
    network = build(list(entries_of(random_options(rng, graph) | {"header": 7})), graph)
    options = {"network": network, "seed": seed, "max_time": rng.choice([None, None, 9])}
    return (graph, protocol, {"order": []}), options


def from_the_packets(given, options):
    """The bits that each node puts on the air in each round."""
    bits, empty, events, carry = Counter(), set(), [], reference.Wires.carry

    def counted(wires, packet, now, size=0, word=None):
        if packet.ack:
            bits[packet.receiver, packet.round] += 7
        elif packet.round and packet.attempt > 1:
            bits[packet.sender, packet.round] += 7 + size
        elif not size:
            empty.add((packet.sender, packet.round))
        return carry(wires, packet, now, size, word)

    with pytest.MonkeyPatch.context() as patch:
        reference.install(patch)
        patch.setattr(reference.Wires, "carry", counted)
        emulate(*given, observers=[events.append], **options)
    for send in (event for event in events if type(event) is Send):
        bits[send.node, send.round] += 7 + send.bits
    return bits + Counter(dict.fromkeys(empty, 7))


@pytest.mark.parametrize("protocol", [by_rounds, in_two_lanes, by_events])
def test_every_view_equals_a_count_of_the_packets(protocol):
    for seed in range(50):
        given, options = random_run(protocol, seed)
        packets, run = from_the_packets(given, options), emulate(*given, **options)
        by_node, by_round = Counter(), Counter()
        for (node, round), bits in packets.items():
            by_node[node] += bits
            by_round[round] += bits
        assert run.counters.air_bits == sum(it.air_bits for it in run.phases.values()) == packets.total(), (
            seed
        )
        assert Counter({node: it.air_bits for node, it in run.by_node.items()}) == by_node, seed
        assert Counter({span.first: span.counters.air_bits for span in run.by_round}) == by_round, seed


def charges(events):
    return [(it.time, it.node, it.round, it.air_bits) for it in events if getattr(it, "air_bits", 0)]


def test_a_stepped_run_has_at_each_step_what_an_observer_of_a_plain_run_was_told():
    for seed in range(50):
        (given, options), plain, stepped = random_run(in_two_lanes, seed), [], []
        counters = emulate(*given, observers=[plain.append], **options).counters
        emulation = Stepped(*given, observers=[stepped.append], **options)
        while emulation.step():
            assert emulation.outcome().counters.air_bits == sum(it[-1] for it in charges(stepped)), seed
        assert charges(stepped) == charges(plain), seed
        controls = [it for it in plain if type(it) is Control]
        assert sum(len([*it.empty, *it.repeats, *it.acks]) for it in controls) == counters.control_messages


def test_all_attempts_are_charged_when_the_frame_is_first_sent():
    stepper = linklab.step(hub_speaks, "path:2", loss=0.7, seed=1)
    at_first, control = stepper.counters.air_bits, stepper.counters.control_messages
    first_round = stepper.finish().by_round[0].counters
    assert (at_first, control < first_round.control_messages) == (first_round.air_bits, True)
