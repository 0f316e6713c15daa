"""Rounds that close by each node's own clock, with no frames, acknowledgments or second tries."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import TYPE_CHECKING

import simpy

from emulator.clock import Turn, ring
from emulator.faults import Packet
from emulator.requests import Exchange, Inbox, Lane, Together
from emulator.rounds import Mail, parts_for

if TYPE_CHECKING:
    from emulator.process import Process
    from emulator.world import World

SLACK = 1 + 1e-12
"""Keeps rounding from deciding whether 0.1 + 0.2 is after 0.3."""


class Timeouts:
    """Round r closes at r·`length`. An early message waits for its round, and a late one is discarded."""

    def __init__(self, world: World, length: float) -> None:
        self._world = world
        self._length = length
        self._open: list[defaultdict[int, Mail]] = [defaultdict(Mail) for _ in world.processes]
        self._closed: dict[int, Mail] = {}
        self._slot: tuple[float, int] = 0, 0

    def post(self, sender: Process, request: Exchange) -> simpy.Event:
        return self._post(sender, {(): request})

    def post_lanes(self, sender: Process, request: Together) -> simpy.Event:
        return self._post(sender, request)

    def collect_lanes(self, receiver: Process, request: Together) -> dict[Lane, Inbox]:
        mail = self._closed.pop(receiver.id)
        return {lane: mail.inbox(lane) for lane in request}

    def retire(self, process: Process) -> None:
        """Nobody waits for anybody."""

    def resume(self, processes: list[Process]) -> None:
        """The slot clock is shared, so the rounds of a slot count from its start."""
        self._slot = self._world.env.now, processes[0].round if processes else 0
        for rounds in self._open:
            rounds.clear()

    def awaited(self, process: Process) -> list[Process]:
        return []

    def rejoin(self, process: Process) -> None:
        """Put a restarted node into the round that its clock shows."""
        elapsed = (self._world.env.now - self._deadline(process, self._slot[1])) * process.rate
        process.round = process.paused = self._slot[1] + math.floor(elapsed * SLACK / self._length)

    def _deadline(self, process: Process, round: int) -> float:
        began, rounds_before = self._slot
        return max(began, process.start) + (round - rounds_before) * self._length / process.rate

    def _post(self, sender: Process, lanes: dict[Lane, Exchange]) -> simpy.Event:
        world, round, now = self._world, sender.round, self._world.env.now
        for receiver in sender.peers:
            if not (parts := parts_for(receiver.id, lanes)):
                continue
            packet = Packet(sender.id, receiver.id, round)
            left, arrivals = world.medium.carry(packet, now, sum([part.bits for part in parts]))
            deadline = self._deadline(receiver, round)
            # With no delay, a message that is sent at the deadline may find the round already closed.
            on_time = bool(arrivals) and arrivals[0] <= deadline * SLACK and receiver.round <= round
            if world.tracker:
                world.tracker.land_copies(receiver.id, left, arrivals, on_time)
            for part in parts:
                if not on_time:
                    world.disturbed = True
                    world.ledger.add("late" if arrivals else "dropped", part.tally, round, 1)
                if len(arrivals) > 1:
                    world.ledger.add("duplicated", part.tally, round, 1)
            if on_time and self._will_read(receiver, arrivals[0], deadline):
                self._open[receiver.id][round].add(sender.id, parts)
        event = simpy.Event(world.env)
        event.callbacks.append(lambda _: self._close(sender, round, event))
        return ring(event, max(0, self._deadline(sender, round) - now), Turn.DEADLINE)

    def _will_read(self, receiver: Process, arrival: float, deadline: float) -> bool:
        outages = self._world.medium.outages
        if receiver.id in outages.down:
            return not outages.is_down(receiver.id, arrival, deadline)
        return receiver.state == "running"

    def _close(self, process: Process, round: int, event: simpy.Event) -> None:
        if process.is_waiting_on(event):
            self._world.ledger.closed(round, self._world.env.now)
            self._closed[process.id] = mail = self._open[process.id].pop(round, None) or Mail()
            self._world.inboxes[process.id] = mail.inbox(())
