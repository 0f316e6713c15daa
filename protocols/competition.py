"""Finding the heaviest node by flooding for as long as the longest possible path."""

from typing import NamedTuple

from emulator.node import Node, NodeId, Program, needs
from protocols.inbox import only

__all__ = ["competition"]


class Champion(NamedTuple):
    weight: float
    id: NodeId


@needs("n")
def competition(node: Node) -> Program[NodeId]:
    """Learn the heaviest node of the component, by flooding.

    Returns that node, the one with the lowest id among equals. It builds no tree: see `election`.

    Cost: exactly n - 1 rounds and 2·edges·(n - 1) messages. All nodes leave together.
    Paschalidis, Huang and Lai, "A Message-Passing Algorithm for Wireless Network Scheduling", Fig. 3.
    """
    best = Champion(node.weight, NodeId(node.id))
    for _ in range(node.known.n - 1):
        inbox = yield node.exchange(best)
        best = max([best, *only(Champion, inbox).values()], key=lambda rival: (rival.weight, -rival.id))
        node.show(root=best.id, root_weight=best.weight)
    return best.id
