"""A random maximal matching."""

from typing import NamedTuple

from emulator.node import Node, NodeId, Program
from protocols.inbox import only

__all__ = ["matching"]

LUCK_BITS = 15


class Free(NamedTuple):
    luck: int


class Proposal(NamedTuple):
    wanted: bool = True


def matching(node: Node) -> Program[NodeId | None]:
    """Pair neighbors at random, until no two neighbors are both single.

    Returns the partner, or None. In each step the free nodes' draws give each edge a rank that both its
    ends know, and two nodes pair up if each finds the other's edge best.

    Cost: O(log n) steps of two rounds, with high probability. Partners leave in the same round.
    Li and Negi, "Distributed Throughput-optimal Scheduling in Ad Hoc Wireless Networks", gossip over these.
    """
    while True:
        luck = node.rng.getrandbits(LUCK_BITS)
        free = only(Free, (yield node.exchange(Free(luck))))
        if not free:
            node.show(partner=None)
            return None
        _, wanted = max(((luck + other.luck) % 2**LUCK_BITS, id) for id, other in free.items())
        if wanted in only(Proposal, (yield node.exchange(to={wanted: Proposal()}))):
            node.show(partner=NodeId(wanted))
            return NodeId(wanted)
