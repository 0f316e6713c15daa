"""Rounds that close by each node's own clock, with no frames, acknowledgments or second tries."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

from emulator.context import RunContext
from emulator.counters import Tally
from emulator.delivery.collisions import CollisionFilter
from emulator.delivery.rounds import parts_for, unpacked, unpacked_lane
from emulator.network.packet import IN_ROUND, span_at, transmit
from emulator.node_state import NodeRuntime
from emulator.requests import Beep, Exchange, Inbox, Lane, Together, Tone
from emulator.scheduler import SLACK, LightEvent, Priority


class Timeouts:
    """Round r closes at r·`length`. An early message waits for its round, and a late one is discarded."""

    def __init__(self, context: RunContext, nodes: Sequence[NodeRuntime], length: float) -> None:
        self._nodes = nodes
        self._context, self._env, self._length = context, context.env, length
        self._open: list[defaultdict[int, dict[int, Any]]] = [defaultdict(dict) for _ in self._nodes]
        """By node and round: the messages that will be there in time, by sender."""
        self._closed: dict[int, Any] = {}
        self._has_lanes = False
        network = context.links.network
        self._collisions = CollisionFilter(context) if network.radio or network.changes else None
        self._origins = [max(0, node.start) for node in self._nodes]
        self._rounds_before = 0
        """The rounds of earlier slots. A node's deadlines count from its origin, when this slot began."""

    def post(self, sender: NodeRuntime, request: Exchange) -> LightEvent:
        if self._collisions and (request.to is None or request.to):
            self._occupy_channel(sender, type(request) is Beep)
        if request.to is None:
            packets = zip(sender.neighbors, repeat((request.payload, request.bits)))
            self._send(sender, packets, (request.tally,))
        else:
            self._send(sender, sorted(request.to.items()), (request.tally,))
        return self._await_deadline(sender)

    def post_lanes(self, sender: NodeRuntime, request: Together) -> LightEvent:
        self._has_lanes = True
        if self._collisions and any(part.to is None or part.to for part in request.values()):
            self._occupy_channel(sender, False)
        for id in sender.neighbors:
            if parts := parts_for(id, request):
                tallies, sizes = zip(*parts, strict=True)
                self._send(sender, [(id, (request, sum(sizes)))], tallies)
        return self._await_deadline(sender)

    def read_lane(self, receiver: int, lane: Lane) -> Inbox:
        return unpacked_lane(self._closed, receiver, lane)

    def on_finish(self, node: NodeRuntime) -> None:
        """Nothing to do, since no round waits for a node."""

    def on_crash(self, node: NodeRuntime) -> None:
        self._open[node.id].clear()

    def resume(self, nodes: list[NodeRuntime]) -> None:
        """The slot clock is shared, so the rounds of a slot count from its start."""
        self._origins = [max(self._env.now, node.start) for node in self._nodes]
        self._rounds_before = nodes[0].round if nodes else 0
        for rounds in self._open:
            rounds.clear()

    def awaited(self, node: NodeRuntime) -> list[NodeRuntime]:
        return []

    def rejoin(self, node: NodeRuntime) -> None:
        """Put a restarted node into the round that its clock shows."""
        elapsed = (self._env.now - self._origins[node.id]) * node.rate
        node.round = node.paused = self._rounds_before + math.floor(elapsed * SLACK / self._length)

    def _occupy_channel(self, sender: NodeRuntime, is_beep: bool) -> None:
        """Record that the sender transmits in this round: at itself, and across each link that is not cut."""
        transmitter = sender.transmitter or sender.connect()
        links, left = transmitter.links, self._env.now + transmitter.lag
        self._reach(sender, sender, is_beep)
        for id in sender.neighbors:
            if id not in links or not span_at(links[id].cuts or (), left):
                self._reach(sender, self._nodes[id], is_beep)

    def _reach(self, sender: NodeRuntime, listener: NodeRuntime, is_beep: bool) -> None:
        round = sender.round
        if self._collisions and listener.round <= round and self._may_listen(listener):
            deadline = (
                self._origins[listener.id] + (round - self._rounds_before) * self._length / listener.rate
            )
            heard = self._open[listener.id][round]
            self._collisions.add_sender(listener, round, deadline, heard, sender.id, is_beep)

    def _may_listen(self, node: NodeRuntime) -> bool:
        spans = self._context.links.outages.down.get(node.id)
        return node.state == "running" or bool(spans and self._env.now <= spans[-1][1] < math.inf)

    def _send(
        self, sender: NodeRuntime, packets: Iterable[tuple[int, tuple[Any, int]]], tallies: tuple[Tally, ...]
    ) -> None:
        """Send packets, each given as (receiver, (content, bits)). Faults are counted in every tally."""
        context, round, now = self._context, sender.round, self._env.now
        transmitter, nodes, dispatcher = (
            sender.transmitter or sender.connect(),
            self._nodes,
            context.dispatcher,
        )
        name, span = IN_ROUND % (round, 1), (round - self._rounds_before) * self._length
        down = context.links.outages.down
        dropped = late = duplicated = 0
        for id, (item, bits) in packets:
            on_time = held = False
            if arrivals := transmit(transmitter, id, name, now, bits):
                receiver = nodes[id]
                deadline = self._origins[id] + span / receiver.rate
                # With no delay, a message that is sent at the deadline may find the round already closed.
                if not (on_time := arrivals[0] <= deadline * SLACK and receiver.round <= round):
                    late += 1
                elif (
                    not context.links.outages.is_down(id, arrivals[0], deadline)
                    if id in down
                    else receiver.state == "running"
                ):
                    self._open[id][round][sender.id] = item
                    if self._collisions and self._may_listen(receiver):
                        if id in transmitter.links:  # it may have waited for bandwidth until a cut was over
                            self._reach(sender, receiver, item is Tone.beep)
                        self._collisions.expect(sender.id, id, round, tallies)
                        held = True
                duplicated += len(arrivals) - 1
            else:
                dropped += 1
            if dispatcher:
                dispatcher.schedule_arrivals(id, transmitter.departure(id, now), arrivals, on_time, held)
        if dropped or late or duplicated:
            context.disturbed |= bool(dropped or late)
            for tally in tallies:
                context.ledger.packet_faults(tally, round, dropped, duplicated, late)

    def _await_deadline(self, node: NodeRuntime) -> LightEvent:
        now, span = self._env.now, (node.round - self._rounds_before) * self._length
        wait = self._origins[node.id] + span / node.rate - now
        return self._env.event_at(now + wait if wait > 0 else now, Priority.DEADLINE, [self._close], node)

    def _close(self, event: LightEvent) -> None:
        node = event.value
        if node.state == "running" and node.simpy_process is not None and node.simpy_process.target is event:
            id, round = node.id, node.round
            if self._collisions:  # rounding may have put its own event a moment later
                self._collisions.resolve(node, round)
            self._context.ledger.closed(round, self._env.now)
            self._closed = heard = dict(sorted(self._open[id].pop(round, {}).items()))
            self._context.inboxes[id] = unpacked(heard, id) if self._has_lanes else heard
