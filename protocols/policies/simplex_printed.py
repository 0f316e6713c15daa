"""Simplex scheduling as it is printed, so that it can be seen to fail."""

from itertools import count
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt

from emulator.node import Node, Program
from protocols.arrays import frozen
from protocols.consensus import with_partner
from protocols.link import Link
from protocols.policies.csma import sense
from protocols.survey import survey

__all__ = ["simplex_printed"]


def simplex_printed(
    node: Node,
    link: Link,
    alpha: Annotated[float, Ge(0), "how closely the search follows the prices"] = 10.0,
    step: Annotated[float, Gt(0), "of the prices and of γ"] = 0.001,
    period: Annotated[int, Ge(1), "the slots between swaps of a column"] = 1000,
) -> Program[None]:
    """Algorithm 3 as printed. It collides, since each node picks a column by its own estimates.

    Cost: a survey, and then in each slot one round and a matching.
    Li and Negi, "Distributed Throughput-optimal Scheduling in Ad Hoc Wireless Networks".
    """
    with node.phase("survey"):
        size, _, index = yield from survey(node)
    bits, gossip = (
        np.zeros(size + 1),
        np.zeros(size + 2),
    )  # the basis and the new column; their weights, and γ
    bits[index] = gossip[-1] = 1
    theta, arrived, on = 0.0, 0.0, False
    for slot in count(1):
        on = yield from sense(node, on, alpha * theta)
        current = int(gossip[:-1].argmax())
        transmit = bool(bits[current])
        arrived += link.arrivals / link.rate
        change = step * ((1 - gossip.item(-1)) * arrived / slot - transmit)
        theta += change
        gossip[:-1] += change * bits
        gossip[-1] = min(1, max(0, gossip[-1] + step * (size * theta * arrived / slot - 1)))
        gossip = np.array((yield from with_partner(node, frozen(gossip))))
        if slot % period == 0:
            lightest = int(gossip[:size].argmin())
            bits[lightest], gossip[lightest] = bits[size], gossip[size]
            bits[size], gossip[size] = on, theta * on
        node.show(theta=theta, gamma=gossip.item(-1), current=current, searching=on)
        yield link.slot(transmit)
