"""A policy whose relaxation follows the queues."""

from typing import Annotated

from annotated_types import Ge

from emulator.node import Node, Program
from protocols.cliques import cliques
from protocols.greedy import by_rank
from protocols.link import Link
from protocols.primal_dual import PrimalDual
from protocols.units import Unit

__all__ = ["primal_dual"]

BALANCE = 1.2
"""Queues move fast, and prices that move as fast follow them better than the protocol's would."""


def primal_dual(
    node: Node, link: Link, iterations: Annotated[int, Ge(0), "the primal-dual rounds of each slot"] = 10
) -> Program[None]:
    """Keep values and prices from slot to slot, move them toward the present queues, and round.

    Its queues are near max-weight's wherever the clique relaxation is tight.

    Cost: three rounds at the start. In each slot one round, `iterations`, and a greedy rounding.
    """
    with node.phase("cliques"):
        relaxed = PrimalDual(node, (yield from cliques(node)), BALANCE)
    while True:
        node.weight = link.queue * link.rate
        unit = Unit(node)
        yield from unit.flood(1)
        yield from relaxed.iterate(iterations, unit.of)
        yield link.slot((yield from by_rank(node, (relaxed.x, node.weight))))
