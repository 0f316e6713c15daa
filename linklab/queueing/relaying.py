"""Carrying a plan's flows hop by hop over the `csma` policy, to see what contention would sustain."""

from collections import deque
from typing import Any

from emulator.emulation import Emulation
from linklab.inputs import graph_of
from linklab.planning.problem import Problem
from linklab.queueing.queues import OwnLink
from protocols.policies.csma import csma

PACKETS_A_SLOT = 9
"""Of the fastest link."""
SUSTAINED = 0.9
"""The share of its packets that each flow must deliver in the second half of the run."""
HALVINGS = 6


class Relay:
    """Flows send at constant rates. A packet that crosses a link reaches the next one a slot later."""

    def __init__(self, problem: Problem, rates: list[float], slots: int) -> None:
        unit = float(problem.rates.max()) / PACKETS_A_SLOT
        self._paths, self._slots, self._slot = problem.flows, slots, 0
        self.offered = [rate / unit for rate in rates]
        self.links = [OwnLink(rate / unit) for rate in problem.rates.tolist()]
        self._waiting: list[deque[tuple[int, int]]] = [deque() for _ in self.links]
        self._credit = [0.0] * len(self.links)
        self.delivered = [0] * len(rates)

    def close(self, transmitting: list[int]) -> bool:
        """In lock-step `csma` never collides, so all that transmit are served."""
        self._slot = slot = self._slot + 1
        moving = [
            (flow, 0)
            for flow, rate in enumerate(self.offered)
            for _ in range(int(rate * slot) - int(rate * (slot - 1)))
        ]
        for link in transmitting:
            room, self._credit[link] = divmod(self._credit[link] + self.links[link].rate + 1e-12, 1)
            queue = self._waiting[link]
            moving += [queue.popleft() for _ in range(min(int(room), len(queue)))]
        for own in self.links:
            own.arrivals = 0
        for flow, hop in moving:
            if hop < len(path := self._paths[flow]):
                self._waiting[path[hop]].append((flow, hop + 1))
                self.links[path[hop]].arrivals += 1
            elif 2 * slot > self._slots:
                self.delivered[flow] += 1
        for own, queue in zip(self.links, self._waiting, strict=True):
            own.queue = len(queue)
        return slot < self._slots

    def state(self, node: int) -> dict[str, Any]:
        return {"queue": self.links[node].queue}


def sustained_share(problem: Problem, rates: list[float], slots: int, seed: int) -> float:
    """The largest share of these rates that idealized CSMA carries, by bisection. It considers pairs only."""
    graph, low, high = graph_of(problem.adjacent), 0.0, 1.0
    for _ in range(HALVINGS):
        share = (low + high) / 2
        relay = Relay(problem, [share * rate for rate in rates], slots)
        Emulation(
            graph, lambda node, links=relay.links: csma(node, links[node.id]), seed=seed, judge=relay
        ).run()
        if all(
            got >= SUSTAINED * rate * slots / 2
            for got, rate in zip(relay.delivered, relay.offered, strict=True)
        ):
            low = share
        else:
            high = share
    return low
