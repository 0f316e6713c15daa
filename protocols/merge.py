"""Merging two independent sets into one that is at least as heavy as either."""

from emulator.node import Node, Program
from protocols.election import election
from protocols.tree import agree

__all__ = ["merge"]


def merge(node: Node, one: bool, other: bool) -> Program[bool]:
    """On each connected piece of the nodes that are in just one of the sets, keep the heavier side.

    The other nodes stay silent, so each piece holds an election of its own.

    Cost: 5·height + 1 rounds for a piece. Its nodes leave together, so it may be cut off at any round.
    """
    if one == other:
        return one
    tree = yield from election(node)
    lead = yield from agree(node, tree, node.weight if one else -node.weight, sum)
    return one if lead >= 0 else other
