"""Rounds on a perfect network, where all nodes wait on one shared event."""

from __future__ import annotations

from collections import defaultdict
from functools import cached_property
from typing import TYPE_CHECKING

import simpy

from emulator.clock import Turn, ring
from emulator.requests import Exchange, Inbox, Lane, Together

if TYPE_CHECKING:
    from emulator.process import Process
    from emulator.world import World


class LockStep:
    """A round closes one unit of time after the last running node has begun it."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._running = len(world.processes)
        self._waiting: list[Process] = []
        self._tick = self._new_tick()
        self._filling: list[Inbox] = [{} for _ in world.processes]
        # Messages under `together`, by lane and receiver.
        self._arriving: dict[Lane, defaultdict[int, Inbox]] = {}
        self._arrived: dict[Lane, defaultdict[int, Inbox]] = {}
        if world.tracker:
            world.tracker.close_lock_step()

    def post(self, sender: Process, request: Exchange) -> simpy.Event:
        id, inboxes = sender.id, self._filling
        if request.to is None:
            payload = request.payload
            for receiver in sender.neighbors:
                inboxes[receiver][id] = payload
        else:
            for receiver, (payload, _) in request.to.items():
                inboxes[receiver][id] = payload
        waiting = self._waiting
        waiting.append(sender)
        if len(waiting) == self._running:
            self._schedule()
        return self._tick

    def post_lanes(self, sender: Process, request: Together) -> simpy.Event:
        id = sender.id
        for lane, part in request.items():
            if (inboxes := self._arriving.get(lane)) is None:
                inboxes = self._arriving[lane] = defaultdict(dict)
            if part.to is None:
                payload = part.payload
                for receiver in sender.neighbors:
                    inboxes[receiver][id] = payload
            else:
                for receiver, (payload, _) in part.to.items():
                    inboxes[receiver][id] = payload
        self._waiting.append(sender)
        if len(self._waiting) == self._running:
            self._schedule()
        return self._tick

    def collect_lanes(self, receiver: Process, request: Together) -> dict[Lane, Inbox]:
        return {lane: self._arrived[lane][receiver.id] for lane in request}

    def retire(self, process: Process) -> None:
        self._running -= 1
        if self._waiting and len(self._waiting) == self._running:
            self._schedule()

    def resume(self, processes: list[Process]) -> None:
        self._running = len(processes)
        for process in processes:
            self._filling[process.id].clear()

    def awaited(self, process: Process) -> list[Process]:
        """The neighbors that have not begun this node's round, or else one such node further away."""
        late = [peer for peer in process.peers if peer.state == "running" and peer.round < process.round]
        return late or [self._straggler]

    @cached_property
    def _straggler(self) -> Process:
        return next(other for other in self._world.processes if other.listening is not None)

    def _new_tick(self) -> simpy.Event:
        tick = self._world.env.event()
        tick.callbacks.append(self._close)  # first, so that it runs before any node wakes
        return tick

    def _schedule(self) -> None:
        ring(self._tick, 1, Turn.DEADLINE)

    def _close(self, _: simpy.Event) -> None:
        waiting, self._waiting = self._waiting, []
        self._tick = self._new_tick()
        self._arrived, self._arriving = self._arriving, {}
        self._world.ledger.closed(waiting[0].round, self._world.env.now)
        if self._world.tracker:
            self._world.tracker.close_lock_step()
        closed, filling = self._world.inboxes, self._filling
        if len(waiting) == len(filling):
            closed[:], self._filling = filling, [{} for _ in waiting]
        else:
            for process in waiting:
                closed[process.id], filling[process.id] = filling[process.id], {}
        # Nodes wake and post in order of id, which orders the inboxes for free, until one of them waits
        # for something else.
        if self._world.shuffled:
            for process in waiting:
                closed[process.id] = dict(sorted(closed[process.id].items()))
            for inboxes in self._arrived.values():
                inboxes.update({id: dict(sorted(inbox.items())) for id, inbox in inboxes.items()})
