"""Awerbuch's alpha synchronizer, with acknowledgments and retransmission.

In each round a node sends one frame to each neighbor, empty if need be, and closes the round when it has a
frame from each. A node whose program has ended sends a last frame that says so, and goes on acknowledging.

A frame's arrival is known when it is sent, so a node wakes once a round and only a retransmission costs
another event.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import simpy

from emulator.clock import Turn, call_later, ring
from emulator.counters import Tally
from emulator.errors import SetupError
from emulator.faults import Packet
from emulator.happenings import Send
from emulator.requests import Exchange, Inbox, Lane, Together
from emulator.rounds import Mail, Part, parts_for

if TYPE_CHECKING:
    from emulator.process import Process
    from emulator.world import World


class Gathering:
    """One node's round, from the first frame that is sent for it until it closes."""

    __slots__ = ("closing", "due", "inbox", "leaving", "mail", "missing")

    def __init__(self, missing: set[int]) -> None:
        self.missing = missing
        """The neighbors whose frames have no time of arrival yet."""
        self.due: float = 0
        self.mail = Mail()
        self.inbox = self.mail[()] = {}
        self.leaving: tuple[int, ...] = ()
        self.closing: simpy.Event | None = None
        """What the node waits on, until it is scheduled."""


class Station(dict[int, Gathering]):
    """One node's synchronizer: its open rounds by number, and what it knows of its neighbors."""

    __slots__ = ("dead", "expected", "gone", "peers")

    def __init__(self, neighbors: Sequence[int]) -> None:
        self.expected = set(neighbors)
        self.gone: frozenset[int] = frozenset()
        """The neighbors that have said that their programs have ended."""
        self.dead: frozenset[int] = frozenset()
        """Those that the failure detector has given up on."""
        self.peers: list[Station] = []

    def __missing__(self, round: int) -> Gathering:
        gathering = self[round] = Gathering(self.expected.copy())
        return gathering


@dataclass(slots=True)
class Frame:
    sender: Process
    packet: Packet
    parts: Sequence[Part]
    last: bool
    tally: Tally
    gathering: Gathering | None
    """Where it is expected, unless the receiver's program has ended."""
    sends: list[Send]
    """Its payloads, as a tracker knows them."""
    arrival: float = math.inf
    fastest: int = 1
    """The attempt that arrives first."""
    settled: bool = False
    acknowledged: float = math.inf


class Alpha:
    def __init__(self, world: World) -> None:
        self._world = world
        self._env = world.env
        self._medium = medium = world.medium
        self._patience = medium.network.patience
        self._stations = [Station(process.neighbors) for process in world.processes]
        for process, station in zip(world.processes, self._stations, strict=True):
            station.peers = [self._stations[id] for id in process.neighbors]
        self._closed: dict[int, Mail] = {}
        self._unannounced: list[Process] | None = []
        """The programs that ended before any began a round. An event-driven run needs no frames."""
        delays = medium.network.quality.delay
        soonest_retry = self._patience / max([1, *medium.rates.values()])
        self._one_attempt = medium.only_delays and not world.tracker and 2 * delays.most < soonest_retry
        self._draw = delays.draw

    def post(self, sender: Process, request: Exchange) -> simpy.Event:
        if not self._one_attempt or request.to is not None or self._unannounced is not None:
            return self._post(sender, {(): request})
        # What `_post` comes to when each frame is acknowledged in time, at a fraction of its cost.
        id, round, payload, now = sender.id, sender.round, request.payload, self._env.now
        station = self._stations[id]
        gone = station.gone
        delays = map(self._draw, self._medium.rolls(id, round, len(station.peers)))
        for receiver, peer, delay in zip(sender.neighbors, station.peers, delays, strict=True):
            if receiver not in gone:
                gathering = peer[round]
                gathering.inbox[id] = payload
                gathering.missing.discard(id)
                if now + delay > gathering.due:
                    gathering.due = now + delay
                if not gathering.missing:
                    self._schedule(gathering)
        self._world.ledger.add("control_messages", request.tally, round, len(station.peers) - len(gone))
        return self._await(sender)

    def post_lanes(self, sender: Process, request: Together) -> simpy.Event:
        return self._post(sender, request)

    def collect_lanes(self, receiver: Process, request: Together) -> dict[Lane, Inbox]:
        mail = self._closed.pop(receiver.id)
        return {lane: mail.inbox(lane) for lane in request}

    def retire(self, process: Process) -> None:
        if self._unannounced is None:
            self._send(process, process.round + 1, {})
        else:
            self._unannounced.append(process)

    def resume(self, processes: list[Process]) -> None:
        if self._unannounced is not None:
            self._unannounced.clear()
        for process in processes:
            station = self._stations[process.id]
            station.clear()
            station.gone = frozenset(peer.id for peer in process.peers if peer.state in ("returned", "limit"))
            station.expected = set(process.neighbors) - station.gone - station.dead

    def awaited(self, process: Process) -> list[Process]:
        return [self._world.processes[id] for id in sorted(self._stations[process.id][process.round].missing)]

    def _post(self, sender: Process, lanes: dict[Lane, Exchange]) -> simpy.Event:
        if self._unannounced is not None:
            self._begin()
        self._send(sender, sender.round, lanes)
        return self._await(sender)

    def _begin(self) -> None:
        outages, detect = self._medium.outages, self._medium.network.detect
        if any(restart < math.inf for spans in outages.down.values() for _, restart in spans):
            raise SetupError(
                "the alpha synchronizer cannot take a restarted node back: it has forgotten its round, and "
                "its neighbors cannot play theirs again. Use --sync timeout:T, or a crash with no restart"
            )
        for process in self._world.processes if detect is not None else ():
            for other in process.neighbors:
                if (since := outages.silent_from(other, process.id)) < math.inf:
                    wait = max(0, since + (detect or 0) - self._env.now)
                    call_later(self._env, wait, Turn.ARRIVAL, self._give_up, process, other)
        ended, self._unannounced = self._unannounced or [], None
        for process in ended:
            if not outages.is_down(process.id, self._env.now):
                self.retire(process)

    def _send(self, sender: Process, round: int, lanes: dict[Lane, Exchange]) -> None:
        """Send a frame to each neighbor that still listens. With no lanes, it is the node's last."""
        station = self._stations[sender.id]
        tally = next(iter(lanes.values())).tally if lanes else sender.last_tally()
        rolls = self._medium.rolls(sender.id, round, len(station.peers))
        tracker = self._world.tracker if lanes else None
        for receiver, peer, roll in zip(sender.neighbors, station.peers, rolls, strict=True):
            sends = tracker.bound_for(receiver) if tracker else []
            if receiver not in station.gone:
                parts = parts_for(receiver, lanes)
                gathering = peer[round] if self._world.processes[receiver].state == "running" else None
                packet, booked = Packet(sender.id, receiver, round), parts[0].tally if parts else tally
                self._attempt(Frame(sender, packet, parts, not lanes, booked, gathering, sends), roll)
            elif tracker:
                tracker.land("unsent", self._env.now, sends, receiver)

    def _attempt(self, frame: Frame, roll: float | None = None) -> None:
        medium, add, now = self._medium, self._world.ledger.add, self._env.now
        packet, tally = frame.packet, frame.tally
        control = 1 if packet.attempt > 1 or not frame.parts else 0
        left, arrivals = medium.carry(packet, now, sum([part.bits for part in frame.parts]), roll)
        if arrivals:
            control += 1
            if arrivals[0] < frame.arrival:
                frame.arrival, frame.fastest = arrivals[0], packet.attempt
            if len(arrivals) > 1:
                add("duplicated", tally, packet.round, 1)
            if returns := medium.carry(Packet(*packet[:-1], True), arrivals[0]).arrivals:
                frame.acknowledged = min(frame.acknowledged, returns[0])
        if not (arrivals and returns):
            add("dropped", tally, packet.round, 1)
        add("control_messages", tally, packet.round, control)

        # A sender holds back while a link is cut, or else a long cut would take as long to emulate.
        timeout = left + self._patience / frame.sender.rate
        retry = medium.outages.reopens(packet.sender, packet.receiver, timeout, frame.arrival <= timeout)
        if (tracker := self._world.tracker) and not arrivals and not frame.settled:
            again = min(retry, frame.arrival) < math.inf
            tracker.land("drop", left, frame.sends, packet.receiver, packet.attempt, again)
        if not frame.settled and frame.arrival <= retry and frame.arrival < math.inf:
            self._settle(frame)  # no later attempt could overtake it
        if retry < frame.acknowledged:
            frame.packet = packet._replace(attempt=packet.attempt + 1)
            call_later(self._env, retry - now, Turn.DEADLINE, self._attempt, frame)

    def _settle(self, frame: Frame) -> None:
        frame.settled, gathering, sender = True, frame.gathering, frame.sender.id
        if self._world.tracker:
            self._world.tracker.land(
                "deliver", frame.arrival, frame.sends, frame.packet.receiver, frame.fastest
            )
        if gathering is not None and sender in gathering.missing:
            gathering.missing.remove(sender)
            gathering.mail.add(sender, frame.parts)
            gathering.due = max(gathering.due, frame.arrival)
            if frame.last:
                gathering.leaving += (sender,)
            if not gathering.missing:
                self._schedule(gathering)

    def _await(self, process: Process) -> simpy.Event:
        station = self._stations[process.id]
        gathering = station[process.round]
        gathering.closing = event = simpy.Event(self._env)
        event.callbacks.append(lambda _: self._close(process, station))
        if not station.expected:
            gathering.due = max(gathering.due, self._env.now + 1 / process.rate)  # alone, it paces itself
        if not gathering.missing:
            self._schedule(gathering)
        return event

    def _schedule(self, gathering: Gathering) -> None:
        if gathering.closing is not None:
            ring(gathering.closing, max(0, gathering.due - self._env.now), Turn.DEADLINE)
            gathering.closing = None

    def _close(self, process: Process, station: Station) -> None:
        gathering = station.pop(process.round)
        if process.state != "running":
            return
        self._world.ledger.closed(process.round, self._env.now)
        process.inbox = dict(sorted(gathering.inbox.items()))
        self._closed[process.id] = gathering.mail
        for id in gathering.leaving:
            station.gone |= {id}
            self._stop_expecting(station, id)

    def _give_up(self, process: Process, silent: int) -> None:
        """The failure detector's verdict, which is never wrong."""
        self._stations[process.id].dead |= {silent}
        if process.state == "running" and silent in self._stations[process.id].expected:
            self._world.disturbed = True
            self._stop_expecting(self._stations[process.id], silent)

    def _stop_expecting(self, station: Station, id: int) -> None:
        station.expected.discard(id)
        for gathering in station.values():
            gathering.missing.discard(id)
            if not gathering.missing:
                self._schedule(gathering)
