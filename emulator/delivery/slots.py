"""The shared slot clock: a barrier that costs no messages, though it tells each node that all are done."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import simpy

from emulator.context import RunContext
from emulator.delivery.minislots import Minislots
from emulator.delivery.rounds import Rounds
from emulator.delivery.topology_changes import TopologyChanges
from emulator.node_state import NodeRuntime
from emulator.requests import Slot
from emulator.scheduler import Priority


class SlotHandler(Protocol):
    """The code outside the kernel that acts on each slot, such as the queues of a policy."""

    def close(self, transmitting: list[int], control: float) -> bool:
        """End a slot in which these nodes transmitted, after `control` microseconds of airtime.

        Returns whether another slot follows.
        """

    def rewire(self, neighbors: Mapping[int, tuple[int, ...]]) -> None:
        """These nodes have other neighbors from the next slot on."""

    def state(self, node: int) -> Mapping[str, Any]:
        """The values that observers are shown for a node after a slot."""


class Barrier:
    """A slot ends one unit of time after the last running node has asked for its end.

    If some node has asked for more rounds than any took, those pass first.
    """

    def __init__(
        self,
        context: RunContext,
        nodes: Sequence[NodeRuntime],
        rounds: Rounds,
        slot_handler: SlotHandler,
        changes: TopologyChanges | None,
        minislots: Minislots | None,
    ) -> None:
        self._context, self._rounds, self.slot_handler = context, rounds, slot_handler
        self._nodes = nodes
        self.count = 0
        """The slots that have ended."""
        self.uneven = 0
        """The slots, after the first, in which some nodes had more rounds than others."""
        self._first = self._asked = 0
        """The round before this slot, and the last round that any node has asked it to have."""
        self._ends: set[int] = set()
        self._minislots = minislots
        self.over = self.at_limit = False
        self._running = len(self._nodes)
        self._waiting: dict[int, bool] = {}
        self._changes = changes
        self._new_event()
        self._rewire()

    def wait(self, node: NodeRuntime, request: Slot) -> simpy.Event:
        self._waiting[node.id] = request.transmit
        asked = self._first + request.rounds
        self._ends.add(asked if asked > node.round else node.round)
        if asked > self._asked:
            self._asked = asked
        self._rounds.on_finish(node)
        if len(self._waiting) == self._running:
            self._schedule()
        return self._event

    def leave(self, node: NodeRuntime) -> None:
        """Stop waiting for a node that has ended or crashed."""
        self.at_limit |= node.state == "limit"
        self._waiting.pop(node.id, None)
        self._one_fewer()

    def join(self, restart: Callable[[], bool]) -> None:
        """Let a crashed node restart: at once, or with the next slot if this one is already ending."""
        self._running += 1  # its place is kept, or slots with no rounds would all end without it

        def enter(_: object = None) -> None:
            if self.over or not restart():
                self._one_fewer()

        if self._event.triggered:
            self._event.callbacks.append(enter)
        else:
            enter()

    def _one_fewer(self) -> None:
        self._running -= 1
        if self._waiting and len(self._waiting) == self._running:
            self._schedule()

    def awaited(self, node: NodeRuntime) -> list[NodeRuntime] | None:
        """Up to eight nodes that keep the slot from ending, or None if this node does not wait for that."""
        if node.id not in self._waiting:
            return None
        return [p for p in self._nodes if p.state == "running" and p.id not in self._waiting][:8]

    def state(self, node: int) -> dict[str, Any]:
        """What observers are shown for a node at the end of the last slot."""
        return {"slot": self.count, **self.slot_handler.state(node)}

    def _rewire(self) -> None:
        """Apply the changes of edges that are due. This is done only between slots, so each has one graph."""
        if self._changes and not self.over and (changed := self._changes.apply_due()):
            self.slot_handler.rewire({id: self._nodes[id].neighbors for id in changed})
            if self._minislots:
                self._minislots.recolor()

    def _new_event(self) -> None:
        self._event = simpy.Event(self._context.env)
        self._event.callbacks.append(self._close)  # first, so that it runs before any node wakes

    def _schedule(self) -> None:
        if not self._event.triggered:
            wait: float = 1
            if self._asked > self._first:
                left = self._asked - max([self._nodes[id].round for id in self._waiting])
                wait += max(0, left) * (self._context.links.network.timeout or 1)
            self._context.env.trigger_after(self._event, float(wait) if wait > 1 else wait, Priority.DEADLINE)

    def _close(self, _: simpy.Event) -> None:
        context, waiting = self._context, self._waiting
        self._waiting = {}
        self._new_event()
        self.uneven += self.count > 0 and len(self._ends) > 1
        self.count += 1
        nodes = [self._nodes[id] for id in waiting]
        round = max([node.round for node in nodes], default=0)
        if self._asked > max(round, self._first):
            context.ledger.closed(round := self._asked, context.env.now - 1)
        context.ledger.last_close = context.env.now
        control = self._minislots.close(self._first, round) if self._minislots else 0
        self._first, self._asked, self._ends = round, 0, set()
        transmitting = [id for id, transmit in waiting.items() if transmit]
        self.over = not self.slot_handler.close(transmitting, control) or self.at_limit
        for node in nodes:
            node.round = node.paused = round
        order = list(waiting)
        context.out_of_order = order != sorted(order)
        self._rounds.resume(nodes)
        if context.dispatcher or context.memory:
            for node in self._nodes:  # packets come to a link that is down, too
                node.publish(self.state(node.id), round)
        self._rewire()
