"""The greedy independent set: a node joins when no undecided neighbor outranks it."""

from typing import Any, NamedTuple

from emulator.node import Node, Program
from protocols.inbox import only

__all__ = ["by_rank", "contest", "greedy"]


class Bid(NamedTuple):
    rank: Any


class Joined(NamedTuple):
    selected: bool = True


def greedy(node: Node) -> Program[bool]:
    """Select the heaviest nodes first, as central greedy would.

    The lowest id wins a tie, and a node of weight 0 or less stays out. The set is independent and maximal,
    and can weigh as little as 1/D of the optimum.

    Cost: two rounds for each step of the longest chain of decisions, at worst n + 1 in all, and a broadcast
    from each undecided node in each step. Nodes leave in different rounds.
    Paschalidis, Huang and Lai, Fig. 2, on the weights alone.
    """
    return (yield from by_rank(node, node.weight))


def by_rank(node: Node, rank: Any) -> Program[bool]:
    """Greedy in any order: `rank` is a payload that compares with the neighbors', and higher goes first."""
    selected = None
    while selected is None:
        selected = yield from contest(node, rank)
    return selected


def contest(node: Node, rank: Any) -> Program[bool | None]:
    """One step of two rounds: join if no neighbor bids higher, drop out if one joins, or else return None."""
    if node.weight <= 0:
        node.show(state="out")
        return False
    node.show(state="undecided", rank=rank)
    inbox = yield node.exchange(Bid(rank))
    if all((rank, -node.id) > (bid.rank, -id) for id, bid in only(Bid, inbox).items()):
        node.show(state="in")
        yield node.exchange(Joined())
        return True
    inbox = yield node.exchange()
    if only(Joined, inbox):
        node.show(state="out")
        return False
    return None
