"""First-fit scheduling: each node takes the earliest time that none of its neighbors has taken."""

import math
from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from emulator.node import Node, Program
from protocols.cliques import cliques
from protocols.inbox import only
from protocols.tree import Tree, agree

__all__: list[str] = []

Stretches: TypeAlias = tuple[tuple[float, float], ...]
"""The times at which a node transmits, as (start, end) in rising order."""

NEGLIGIBLE = 1e-13
"""A time this short, where the largest rate is 1, is an error of rounding."""
RAISE = 0.15
"""The most by which a late node raises its priority, as a share of the heaviest clique's load."""


class Rate(NamedTuple):
    rate: float


class Priority(NamedTuple):
    priority: float
    luck: int


class Waiting(NamedTuple):
    waiting: bool = True


class Taken(NamedTuple):
    stretches: Stretches


def clique_load(node: Node, rate: float) -> Program[float]:
    """The largest sum of rates in a clique that holds this node, which no schedule beats. Cost: 4 rounds."""
    rates = only(Rate, (yield node.exchange(Rate(rate)))) | {node.id: Rate(rate)}
    mine = yield from cliques(node)
    return max([rate, *(sum(rates[id].rate for id in clique if id in rates) for clique in mine)])


def shortest_fit(
    node: Node, tree: Tree, rate: float, priority: float, bound: float, passes: int
) -> Program[tuple[Stretches, float]]:
    """This node's stretches in the shortest of some first-fit schedules, and that schedule's length.

    It stops early at a schedule no longer than `bound`. After each pass, the nodes that end later than that
    raise their priority. The second pass goes by the parity of the depth instead, which gives a bipartite
    graph its shortest schedule.

    Cost of a pass: that of `take_earliest`, and fewer than 4·height rounds more. All nodes leave together.
    """
    best: tuple[Stretches, float] = (), math.inf
    for attempt in range(passes):
        by_parity = attempt == 1
        stretches, length = yield from _one_pass(node, tree, rate, tree.depth % 2 if by_parity else priority)
        if length < best[1]:
            best = stretches, length
        unit = max(tree.heaviest, 0)
        show_schedule(node, tuple((unit * start, unit * end) for start, end in best[0]), unit * best[1])
        node.show(passes=attempt + 1)
        if is_within(length, bound):
            break
        if not by_parity and not is_within(end_of(stretches), bound):
            priority += RAISE * bound * node.rng.random()
    return best


def gamma_of(load: float) -> float:
    """The share of the rates that a schedule of this length does not serve."""
    return 1 - 1 / load if load > 1 else 0.0


def show_schedule(node: Node, stretches: Stretches, load: float) -> None:
    node.show(schedule=stretches, load=load, gamma=gamma_of(load))


def take_earliest(node: Node, rate: float, priority: float) -> Program[Stretches]:
    """Wait for the neighbors of higher priority, then take the earliest free time, as much as `rate`.

    Cost: a round for each node on the longest path of falling priority, and one more. Nodes leave in
    different rounds.
    """
    mine = Priority(priority, node.rng.getrandbits(15))
    priorities = only(Priority, (yield node.exchange(mine)))
    earlier = {id for id, theirs in priorities.items() if (theirs, id) > (mine, node.id)}
    taken: list[tuple[float, float]] = []
    waiting = node.exchange(Waiting())
    while earlier:
        inbox = yield waiting
        taken += [stretch for theirs in only(Taken, inbox).values() for stretch in theirs.stretches]
        earlier.intersection_update(only(Waiting, inbox))
    stretches = earliest_free(taken, rate)
    yield node.exchange(Taken(stretches))
    return stretches


def earliest_free(taken: Iterable[tuple[float, float]], need: float) -> Stretches:
    """The earliest stretches from time 0 on that overlap none of `taken`, and add up to `need`."""
    stretches, start = [], 0.0
    for busy, free in [*sorted(taken), (math.inf, math.inf)]:
        end = min(start + need, busy)
        if end - start > NEGLIGIBLE:
            stretches.append((start, end))
            need -= end - start
        start = max(start, free)
    return tuple(stretches)


def end_of(stretches: Stretches) -> float:
    return stretches[-1][1] if stretches else 0.0


def is_within(length: float, bound: float) -> bool:
    """Whether a schedule of this length meets the bound, up to errors of rounding."""
    return length <= bound * (1 + 1e-9)


def _one_pass(node: Node, tree: Tree, rate: float, priority: float) -> Program[tuple[Stretches, float]]:
    """`take_earliest`, beside votes on the latest end. A node that has not chosen yet votes infinity."""
    end = math.inf

    def take() -> Program[Stretches]:
        nonlocal end
        stretches = yield from take_earliest(node, rate, priority)
        end = end_of(stretches)
        return stretches

    def vote() -> Program[float]:
        while (latest := (yield from agree(node, tree, end, max))) == math.inf:
            pass
        return latest

    if tree.height == 0:
        return (yield from take()), end
    return (yield from node.together(take(), vote()))
