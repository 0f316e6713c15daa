"""Simplex scheduling: max-weight over a few schedules, which a CSMA search renews."""

import math
from itertools import count
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Gt

from emulator.node import Node, Program, SetupError
from protocols.arrays import Mixer, Vector, frozen
from protocols.consensus import Gossip, mixing_weights, with_partner
from protocols.link import Link
from protocols.policies.columns import Columns
from protocols.policies.csma import BACKOFF_BITS, sigmoid
from protocols.survey import survey

__all__ = ["simplex"]

FILLING = 8
"""The last slots of an epoch, in which the search only makes its set maximal."""


class Report(NamedTuple):
    backoff: int
    searching: bool
    best_weight: float
    best_column: int
    """Negated."""
    wants: bool
    gossip: Vector | None


def simplex(
    node: Node,
    link: Link,
    consensus: Gossip = "neighbors",
    alpha: Annotated[float, Ge(0), "how closely the search follows the prices"] = 4.0,
    step: Annotated[float | None, Gt(0), "of the prices; by default 0.1 / horizon, and 0.05 at most"] = None,
    horizon: Annotated[int | None, Ge(1), "the slots between choices: the diameter, or more"] = None,
) -> Program[None]:
    """Serve the heaviest of 2n schedules, whose weights the nodes learn by consensus.

    Each link has a price θ, which rises while it is underserved, and γ scales the arrivals to what can be
    carried. The choice is flooded, so that neighbors never collide. The paper's proofs do not cover this
    repaired form. It does not recover from a lost message, so it needs the alpha synchronizer.

    Cost: a survey, and then one round a slot with 2n + 2 floats from each node, or a matching more.
    Li and Negi, "Distributed Throughput-optimal Scheduling in Ad Hoc Wireless Networks", Algorithm 3.
    """
    with node.phase("survey"):
        size, diameter, index = yield from survey(node)
        mixer = Mixer((yield from mixing_weights(node)))
    if horizon is not None and horizon < diameter:
        raise SetupError(
            f"horizon must be at least the diameter, {diameter}, or else neighbors would collide"
        )
    horizon = horizon or max(1, diameter)
    epoch = horizon * max(16, math.ceil(64 / horizon))
    step = step or min(0.05, 0.1 / horizon)
    columns, theta, best = Columns(2 * size, index), 1.0, (0.0, 0)
    by_neighbors = consensus == "neighbors"
    for slot in count():
        age = slot % epoch
        if age == 0:
            searching = False
        if slot % horizon == 0:
            current = -best[1] % (2 * size)
            best = columns.heaviest(with_new=age >= epoch // 2)
            columns.use[current] += horizon
        wants, backoff = bool(columns.bits[current]), node.rng.getrandbits(BACKOFF_BITS)
        told = frozen(columns.gossip) if by_neighbors else None
        inbox = yield node.exchange(Report(backoff, searching, *best, wants, told))

        may_search, transmit, heard = True, wants, {}
        for id, report in inbox.items():
            if type(report) is Report:
                its_backoff, it_searches, weight, column, it_wants, heard[id] = report
                if weight >= best[0]:
                    best = max(best, (weight, column))
                may_search = may_search and not it_searches and backoff < its_backoff
                transmit = transmit and not (it_wants and id < node.id)
        if may_search:
            eagerness = alpha * theta * (age + 1) / (epoch - FILLING)
            searching = age >= epoch - FILLING or node.rng.random() < sigmoid(eagerness)

        if by_neighbors:
            columns.gossip = mixer.mixed(columns.gossip, heard)
        else:
            columns.gossip = np.array((yield from with_partner(node, frozen(columns.gossip))))
        gamma = columns.gossip.item(-1)
        demand = link.arrivals and (1 - min(1, max(-1, gamma))) * link.arrivals / link.rate
        if change := max(0.0, theta + step * (demand - transmit)) - theta:
            theta += change
            columns.gossip += change * columns.bits
        if age == epoch - 1:
            columns.renew(epoch, epoch // 2, searching, theta)
        node.show(
            theta=theta, gamma=gamma, current=current, new=columns.new, searching=searching, wants=wants
        )
        yield link.slot(transmit)
