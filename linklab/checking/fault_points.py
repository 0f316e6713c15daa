"""The fault points of one run: the messages, rounds and times at which one more fault could be injected."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from emulator.network.config import Network
from emulator.network.faults import Delay, Duplicate, Fault, Packet
from emulator.observe.events import Change, Delivery, Event, Send, Timer
from emulator.outcome import Outcome

HELD = 1e9
"""The delay of a held message until its release time is chosen. Events this late are ignored."""


class Arrival(NamedTuple):
    """One arrival of a message that was sent outside rounds. `is_copy` marks a duplicate."""

    packet: Packet
    is_copy: bool
    sent: float
    arrives: float

    @property
    def key(self) -> tuple[Packet, bool]:
        """What identifies this arrival in every run, whatever its times."""
        return self.packet, self.is_copy

    def delayed_until(self, time: float) -> Fault:
        """The fault record that makes this message arrive at `time`."""
        return (Duplicate if self.is_copy else Delay)(self.packet, time - self.sent)


class Effect(NamedTuple):
    """A "start", "send", "write", "decide" or "return" of a node. A send has its number and its receivers."""

    kind: str
    time: float
    number: int = 0
    receivers: tuple[int, ...] = ()


@dataclass
class FaultPoints:
    """An observer that records the fault points of a run."""

    in_rounds: defaultdict[tuple[int, int], set[int]] = field(default_factory=lambda: defaultdict(set))
    """The receivers of the messages sent in rounds, by (sender, round)."""
    sends: list[tuple[Send, list[Packet]]] = field(default_factory=list)
    """Each send outside rounds, with its packets."""
    arrivals: list[Arrival] = field(default_factory=list)
    action_times: defaultdict[int, set[float]] = field(default_factory=lambda: defaultdict(set))
    """The times at which each node sent or changed state."""
    timers: list[Timer] = field(default_factory=list)
    changes: set[tuple[float, int]] = field(default_factory=set)
    """The time and the node of each change that `--always` can see."""
    lifecycle: list[Change] = field(default_factory=list)
    """The events that begin or end a node's lifetime, in order."""
    last_rounds: Counter[int] = field(default_factory=Counter)
    last_writes: dict[int, float] = field(default_factory=dict)
    """When each node last wrote to its disk, or -1."""
    effects: defaultdict[int, list[Effect]] = field(default_factory=lambda: defaultdict(list))
    """What each node did outside rounds that outlasts a crash, in order."""
    limit: float | None = None
    """If the run has reached its limit: when it first stopped a node."""
    _counts: Counter[Hashable] = field(default_factory=Counter)
    _packets: dict[tuple[Send, int], Packet] = field(default_factory=dict)

    def __call__(self, event: Event) -> None:
        if event.time >= HELD:
            return
        if type(event) is Delivery:
            send = event.send
            for id in event.receivers if not send.in_round and event.kind != "drop" else ():
                self.arrivals.append(
                    Arrival(self._packets[send, id], event.kind == "duplicate", send.time, event.time)
                )
        elif type(event) is Change and event.kind not in ("part", "join", "move", "listen", "pause"):
            self.action_times[event.node].add(event.time)
            self.changes.add((event.time, event.node))
            if event.kind in ("start", "return", "crash", "limit"):
                self.lifecycle.append(event)
            if event.kind in ("start", "return", "decide"):
                self.effects[event.node].append(Effect(event.kind, event.time))
        elif type(event) is Send:
            node = event.node
            self.action_times[node].add(event.time)
            if event.in_round:
                self.in_rounds[node, event.round].update(event.receivers)
                return
            counts, packets = self._counts, []
            counts[node] += 1
            for id in event.receivers:
                counts[node, id] += 1
                packets.append(packet := Packet(node, id, 0, counts[node, id]))
                self._packets[event, id] = packet
            self.sends.append((event, packets))
            self.effects[node].append(Effect("send", event.time, counts[node], event.receivers))

    def on_timer(self, timer: Timer) -> None:
        if timer.start < HELD:
            self.timers.append(timer)

    def on_write(self, node: int, time: float) -> None:
        if time < HELD:
            self.effects[node].append(Effect("write", time))

    def record_end(self, outcome: Outcome | None) -> None:
        """Record each node's last round and last disk write. `outcome` is None if the run raised."""
        if outcome and outcome.has_met_a_limit:
            self.limit = next((it.time for it in self.lifecycle if it.kind == "limit"), self.times[-1])
        for id, (round, wrote_at) in enumerate(outcome.last_rounds_and_writes if outcome else ()):
            self.last_rounds[id], self.last_writes[id] = round, wrote_at if wrote_at < HELD else -1

    @property
    def has_rounds(self) -> bool:
        return any(self.last_rounds.values())

    @cached_property
    def times(self) -> list[float]:
        """The sorted times at which anything happened."""
        arrivals = (arrival.arrives for arrival in self.arrivals)
        effects = (effect.time for effect in chain(*self.effects.values()))
        return sorted({0, *chain(*self.action_times.values()), *arrivals, *effects})

    @cached_property
    def horizon(self) -> float:
        """The last time at which anything happened, or a timer was due."""
        return max([self.times[-1], *(timer.deadline for timer in self.timers if timer.deadline < HELD)])

    @cached_property
    def ended(self) -> dict[int, float]:
        """When each node stopped for good, if it did."""
        last = {change.node: change for change in self.lifecycle}
        return {node: change.time for node, change in last.items() if change.kind != "start"}

    @cached_property
    def arrival_times(self) -> defaultdict[int, list[float]]:
        """When messages reached each node, in order."""
        times = defaultdict(list)
        for arrival in self.arrivals:
            times[arrival.packet.receiver].append(arrival.arrives)
        return times

    def ended_by(self, timer: Timer) -> float | None:
        """When a message ended this timer, if one did."""
        place = bisect_right(heard := self.arrival_times[timer.node], timer.start)
        is_in_time = timer.ends_by_message and place < len(heard) and heard[place] <= timer.deadline
        return heard[place] if is_in_time else None

    def gap_after(self, time: float) -> float:
        """The interval from `time` to the next event, capped at 1."""
        place = bisect_right(self.times, time)
        return min(1, self.times[place] - time) if place < len(self.times) else 1

    def missed(self, network: Network) -> list[Arrival]:
        """The messages that did not arrive, as they would have if nothing had been in their way."""
        arrived = {arrival.packet for arrival in self.arrivals}
        return [
            Arrival(packet, False, send.time, send.time + usual_delay(network, packet))
            for send, packets in self.sends
            for packet in packets
            if packet not in arrived
        ]

    def times_of(self, node: int) -> list[float]:
        """The sorted times at which `node` acted or a message arrived for it."""
        effects = (effect.time for effect in self.effects[node])
        return sorted({*self.action_times[node], *self.arrival_times[node], *effects})


def usual_delay(network: Network, packet: Packet) -> float:
    return network.links.get(packet[:2], network.quality).delay.most
