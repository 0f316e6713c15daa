"""The kernel's state for one node, and all that a program can ask or do without waiting."""

import math
import operator
import sys
import traceback
from abc import abstractmethod
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, Literal, TypeAlias

import simpy

from emulator.context import RunContext
from emulator.counters import Tally
from emulator.disk import Disk
from emulator.errors import Crashed, RuleError, place_of
from emulator.mailbox import Mailbox
from emulator.network.faults import Crash
from emulator.network.packet import Transmitter
from emulator.node import Message, Node
from emulator.payloads import seal
from emulator.requests import Exchange

State: TypeAlias = Literal["running", "returned", "limit", "crashed"]
_new = tuple.__new__


class NodeRuntime:
    """One node's neighbors, clock, round, mailbox and disk. It is the `Port` of the program's `Node`."""

    __slots__ = (
        "_disk", "_weights", "context", "deliver", "id", "label", "mailbox", "neighbors", "node", "noisy",
        "paused", "rate", "restarts", "round", "send_crashes", "sent", "simpy_process", "start", "state",
        "tallies", "timer", "transmitter", "wakes", "wrote_at",
    )  # fmt: skip

    deliver: Callable[["NodeRuntime", tuple[int, ...], Message, int, Tally], None]
    """Carries a message that is sent outside rounds. It is set before the node starts."""

    def __init__(self, context: RunContext, id: int, neighbors: tuple[int, ...]) -> None:
        self.context, self.id, self.label, self.neighbors = context, id, context.labels[id], neighbors
        self.start, self.rate = context.links.starts.get(id, 0), context.links.rates.get(id, 1)
        """When the node's clock starts, and how fast it runs."""
        self.state: State = "running"
        self.simpy_process: simpy.Process | None = None
        self.node: Node | None = None
        """The program's view of this node, until the program returns."""
        self.tallies: dict[str, Tally] = {}
        """The node's counters, by phase."""
        self.restarts = 0
        self.round = 0
        """The last round that the program began."""
        self.wakes = 0
        """How often the program has asked for a message or a timer."""
        self.timer: float | None = None
        """While the program waits in `sleep`, or in `receive` with a timeout: for how long it has asked."""
        self.paused = 0
        """The last round after which the program waited for something other than a round."""
        self.noisy = -1
        """The last round in which this node heard a beep, or transmissions collided at it."""
        self.send_crashes: list[tuple[int, Crash]] | None = None
        """The crashes that wait for a send, each with the number of sends left until it, soonest first."""
        self.wrote_at: float = -1
        """When the program last wrote to its disk."""

        # These are made on first use, which keeps a large run small.
        self.sent: dict[int, int] | None = None
        """By neighbor, present or former: how many messages the node has sent it outside rounds."""
        self.transmitter: Transmitter | None = None
        self.mailbox: Mailbox | None = None
        self._disk: Disk | None = None
        self._weights: Mapping[int, float] | None = None

    @property
    def closed(self) -> int:
        """Between events, the last round whose inbox the program has taken in."""
        return self.round - (self.state in ("running", "crashed") and self.round > self.paused)

    @property
    def listening(self) -> bool:
        """Whether the program waits in `receive`."""
        return self.mailbox is not None and bool(self.mailbox.callbacks)

    def publish(self, state: dict[str, Any], round: int) -> None:
        """Show values on the node's behalf, even if it is not running."""
        if self.context.dispatcher:
            self.context.dispatcher.published(self, state, round)
        if self.context.memory:
            self.context.memory.show(self, state)

    def index(self) -> dict[int, int]:
        self.sent = dict.fromkeys(self.neighbors, 0)
        return self.sent

    def connect(self) -> Transmitter:
        self.transmitter = self.context.links.transmitter(self.id)
        return self.transmitter

    def open_mailbox(self) -> Mailbox:
        self.mailbox = Mailbox()
        return self.mailbox

    def last_tally(self) -> Tally:
        """The tally of the phase that the node entered last."""
        return next(reversed(self.tallies.values()))

    def set_neighbors(self, neighbors: tuple[int, ...]) -> None:
        self.neighbors, self._weights, self.transmitter = neighbors, None, None
        if self.node:
            self.node.neighbors = neighbors

    def edge_weights(self) -> Mapping[int, float]:
        if self._weights is None:
            self._weights = MappingProxyType(
                {
                    id: edge.get("arcs", {}).get(self.label, edge.get("weight", 1))
                    for id, edge in self._edges()
                }
            )
        return self._weights

    def successors(self) -> tuple[int, ...]:
        return tuple([id for id, edge in self._edges() if "arcs" not in edge or self.label in edge["arcs"]])

    def _edges(self) -> list[tuple[int, Mapping[str, Any]]]:
        """Each neighbor with its edge's data. In a directed input, `arcs` has a weight for each tail."""
        edges, labels = self.context.graph.adj[self.label], self.context.labels
        return [(id, edges.get(labels[id], {})) for id in self.neighbors]

    def open_disk(self) -> Disk:
        if self._disk is None:
            self._disk = Disk(self._may_write)
        return self._disk

    def disk_contents(self) -> dict[Any, Any]:
        return dict(self._disk or {})

    def _may_write(self) -> bool:
        if self.state == "running":
            self.wrote_at = self.context.env.now
            if self.context.dispatcher:
                self.context.dispatcher.wrote(self)
        return self.state == "running"

    def is_on_radio(self) -> bool:
        return self.context.links.network.radio

    def hears_noise(self) -> bool:
        return self.noisy == self.round

    def announce(self) -> None:
        self.context.last_announcement = max(self.context.last_announcement, self.round + 1)

    def may_overhear(self) -> bool:
        """False if the last inbox cannot hold an announced message, which saves searching it."""
        return self.round <= self.context.last_announcement

    def clock(self) -> float:
        return (self.context.env.now - self.start) * self.rate

    def random_seed(self) -> str:
        coins = self.context.links.network.coins
        return (
            f"{self.context.seed}/node/{self.id}" + f"/coins {coins}" * bool(coins) + "/again" * self.restarts
        )

    def address(self, request: Exchange, to: Mapping[int, Any]) -> None:
        """Check the receivers and payloads of `exchange(to=...)`, and store them with their sizes."""
        sealed, adjacent, total, largest = {}, self.sent or self.index(), 0, 0
        for receiver, payload in to.items():
            if type(receiver) is not int or receiver not in adjacent:
                receiver = self._neighbor(receiver)
            if type(payload) is float:  # numbers skip two calls
                bits = 64
            elif type(payload) is int:
                bits = payload.bit_length() + 1
            else:
                payload, bits = seal(payload)
            sealed[receiver] = payload, bits
            total += bits
            if bits > largest:
                largest = bits
        request.to, request.bits, request.largest = sealed, total, largest

    def _neighbor(self, receiver: Any) -> int:
        try:
            id = int(operator.index(receiver))
        except TypeError:
            raise RuleError(
                f"{receiver!r} is not a neighbor of {self._name(self.id)}: ids are integers"
            ) from None
        if id not in (self.sent or self.index()):
            raise RuleError(f"{self._name(id)} is not a neighbor of {self._name(self.id)}")
        return id

    def _name(self, id: int) -> str:
        labels = self.context.labels
        label = str(labels[id] if 0 <= id < len(labels) else id)
        return f"node {label}" if label == str(id) else f"node {label} (id {id})"

    def send(self, receiver: int, payload: Any, tally: Tally) -> None:
        if type(payload) is int:
            bits = payload.bit_length() + 1
        else:
            payload, bits = seal(payload)
        if type(receiver) is not int or receiver not in (self.sent or self.index()):
            receiver = self._neighbor(receiver)
        context = self.context
        if self.send_crashes or context.dispatcher or context.first_send is None or self.state != "running":
            self._transmit((receiver,), payload, bits, tally)
        else:  # what is left of `_transmit`, without the call
            context.ledger.sent(tally, self.round, 1, bits)
            self.deliver(self, (receiver,), _new(Message, (self.id, payload)), bits, tally)

    def broadcast(self, payload: Any, tally: Tally) -> None:
        self._transmit(self.neighbors, *seal(payload), tally)

    def _transmit(self, receivers: tuple[int, ...], payload: Any, bits: int, tally: Tally) -> None:
        if self.send_crashes and self.state == "running":
            self._count_send(receivers, payload, bits, tally)
        if self.state == "running":
            context = self.context
            if context.first_send is None:
                context.first_send = place_of(traceback.walk_stack(sys._getframe()))
            context.ledger.sent(tally, self.round, len(receivers), bits)
            if context.dispatcher:
                context.dispatcher.sent(self, receivers, payload, bits, tally)
            # A named tuple's own constructor is a Python function, at twice the cost.
            self.deliver(self, receivers, _new(Message, (self.id, payload)), bits, tally)

    def _count_send(self, receivers: tuple[int, ...], payload: Any, bits: int, tally: Tally) -> None:
        """Count a send toward the crashes that wait for one. If one is due, send in part and crash."""
        self.send_crashes = send_crashes = [(left - 1, crash) for left, crash in self.send_crashes or ()]
        if not send_crashes[0][0]:
            crash, self.send_crashes = send_crashes[0][1], None
            self._transmit(tuple([id for id in receivers if id in crash.reaches]), payload, bits, tally)
            self.send_crashes = [entry for entry in send_crashes if entry[0]]
            self.crash_now(crash)
            raise Crashed

    @abstractmethod
    def crash_now(self, crash: Crash) -> None:
        """Crash from within the node's own process."""

    @abstractmethod
    def decide(self, value: Any) -> None:
        """Set the output of a program that goes on."""

    @abstractmethod
    def stop(self) -> None:
        """End the program from outside."""

    def enter(self, phase: str) -> Tally:
        if phase not in self.tallies:
            self.tallies[phase] = Tally(phase)
            self.context.phases.setdefault(phase)
        self.tallies[phase].time = math.inf  # until the node leaves it, or the run ends
        self._now_in(phase)
        return self.tallies[phase]

    def leave(self, tally: Tally, outer: Tally) -> None:
        tally.time = self.context.env.now
        self._now_in(outer.phase)

    def _now_in(self, phase: str) -> None:
        if self.context.dispatcher:
            self.context.dispatcher.now_in(self, phase)
        if self.context.memory:
            self.context.memory.now_in(self, phase)

    def note(self, text: str) -> None:
        self.context.notes.setdefault(text, set()).add(self.id)
