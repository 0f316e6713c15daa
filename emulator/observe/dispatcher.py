"""Sending events to observers. A run with no observer has no dispatcher, and pays nothing for this."""

import dataclasses
import heapq
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from enum import Enum
from itertools import chain, count
from typing import Any, Protocol

import simpy

from emulator.counters import Tally
from emulator.mailbox import Mailbox
from emulator.node import NodeId
from emulator.observe.events import (
    Change,
    ChangeKind,
    Control,
    Delivery,
    DeliveryKind,
    Event,
    Observer,
    Send,
    Timer,
)
from emulator.requests import Exchange, Lane, Tone
from emulator.scheduler import Awaitable
from emulator.values import plain

Post = Callable[[Any, Exchange], Awaitable]
_LONGEST_TAG = 24
_COLLECTIONS = frozenset([tuple, list, set, frozenset])


class Actor(Protocol):
    """What the dispatcher reads of a node."""

    id: int
    neighbors: tuple[int, ...]
    round: int
    wakes: int
    state: Any
    mailbox: Mailbox | None

    @property
    def closed(self) -> int: ...


class EventDispatcher:
    """Sends a run's events to its observers, in order of time.

    Future deliveries wait in a queue of their own, not in SimPy's, so that observing cannot change a run.
    """

    def __init__(
        self, env: simpy.Environment, labels: Sequence[Any], header: int, observers: Sequence[Observer]
    ) -> None:
        self._env, self._labels, self._header, self._observers = env, labels, header, observers
        self._timer_observers = [it.on_timer for it in observers if hasattr(it, "on_timer")]
        self._write_observers = [it.on_write for it in observers if hasattr(it, "on_write")]
        self._ids, self._order = count(1), count()
        self._queue: list[tuple[float, int, Delivery]] = []
        self._heard: dict[tuple[int, int, int], list[Delivery]] = {}
        """By sender, receiver and round: what arrives in time, but may yet be lost as the round closes."""
        self._sending: list[Send] = []
        """What the node that acted last has sent."""
        self._in_lock_step: list[Send] | None = None
        self._phases: dict[int, str] = {}
        self._told: dict[int, str] = {}
        self._listening: set[int] = set()
        self.has_rounds = False
        self.time: float = 0
        """The time of the last delivery that was dispatched."""
        self.told = 0
        """The number of events dispatched, other than `Control`."""

    def peek(self) -> float:
        return self._queue[0][0] if self._queue else math.inf

    def step(self) -> None:
        self.time, _, delivery = heapq.heappop(self._queue)
        self._tell(delivery)

    def coming(self) -> Iterator[Delivery]:
        return chain((delivery for _, _, delivery in self._queue), *self._heard.values())

    def close(self) -> None:
        """Stop dispatching, so that observers do not see Python close the unfinished programs."""
        self._observers = ()

    def changed(self, kind: ChangeKind, node: Actor, value: Any = None) -> None:
        if kind in ("return", "crash", "limit"):
            self._stops_reading(node)
        self._change(kind, node, node.round, value)

    def moved(self, node: Actor, point: Sequence[float]) -> None:
        self.changed("move", node, [float(f"{x:.7g}") for x in point])

    def recall(self, kind: ChangeKind, node: Actor, value: Any = None) -> None:
        """Dispatch a change that happened before anybody watched."""
        self._change(kind, node, node.closed, value)

    def recall_phase(self, node: Actor, acted_in: str | None, now_in: str | None) -> None:
        self._phases[node.id] = now_in or ""
        if acted_in:
            self._told[node.id] = acted_in
            self.recall("phase", node, acted_in)
        if node.mailbox and node.mailbox.callbacks:
            self._listening.add(node.id)
            self._dispatch(Change("listen", self._env.now, node.id, node.closed * self.has_rounds))

    def shown(self, node: Actor, state: dict[str, Any]) -> None:
        if node.state == "running":  # a crashed program still runs its `finally` blocks
            self._tell_phase(node, node.round)
            self._change("show", node, node.round, state)

    def published(self, node: Actor, state: dict[str, Any], round: int) -> None:
        self.has_rounds |= round > 0
        if node.state == "running" and node.id in self._phases:
            self._tell_phase(node, round)
        self._change("show", node, round, state)

    def now_in(self, node: Actor, phase: str) -> None:
        """Record the node's phase. It is dispatched when the node next acts, so an empty one never shows."""
        self._phases[node.id] = phase

    def waits(self, node: Actor, duration: float | None, rate: float, ends_by_message: bool) -> None:
        """The node waits outside rounds, for at most `duration` on its own clock, which runs at `rate`."""
        self._tell_phase(node, node.round)
        if not ends_by_message:
            self._stops_reading(node)
        elif node.id not in self._listening:
            self._listening.add(node.id)
            self._dispatch(Change("listen", self._env.now, node.id, node.round * self.has_rounds))
        if duration is not None:
            for observer in self._timer_observers:
                observer(Timer(node.id, self._env.now, self._env.now + duration / rate, ends_by_message))

    def wrote(self, node: Actor) -> None:
        """The node writes to its disk. That is no event: only a method `on_write` is told of it."""
        for observer in self._write_observers:
            observer(node.id, self._env.now)

    def before(self, post: Post) -> Post:
        def tracked(node: Actor, request: Exchange) -> Awaitable:
            self.began(node, {0: request})
            return post(node, request)

        return tracked

    def began(self, node: Actor, lanes: dict[Lane, Exchange]) -> None:
        self.has_rounds = True
        self._tell_phase(node, node.round - 1)
        if node.mailbox:
            self._stops_reading(node, node.round - 1)
        self._sending = []
        for request in lanes.values():
            if request.to is None:
                self._send(node, True, node.neighbors, request.payload, request.bits, request.tally)
            else:
                for receiver, (payload, bits) in request.to.items():
                    self._send(node, True, (receiver,), payload, bits, request.tally)
        if self._in_lock_step is not None:
            self._in_lock_step += self._sending

    def sent(self, node: Actor, receivers: tuple[int, ...], payload: Any, bits: int, tally: Tally) -> None:
        self._tell_phase(node, node.round)
        self._sending = []
        self._send(node, False, receivers, payload, bits, tally)

    def charged(self, control: Control) -> None:
        """Dispatch a cost of the synchronizer. No program can notice it, so it is no step of the stepper."""
        self._dispatch(control)

    def sent_to(self, receiver: int) -> list[Send]:
        """What the node that acted last has sent to this receiver."""
        return [send for send in self._sending if receiver in send.receivers]

    def schedule_outcome(
        self,
        kind: DeliveryKind,
        time: float,
        sends: Sequence[Send],
        receiver: int,
        attempt: int = 1,
        again: bool = False,
        left: float | None = None,
    ) -> None:
        for send in sends:
            self._queue_up(Delivery(kind, time, send, (receiver,), attempt, again, left))

    def schedule_arrivals(
        self, receiver: int, left: float, arrivals: Sequence[float], on_time: bool = True, held: bool = False
    ) -> None:
        """Schedule the outcome of the last send, which has one attempt. If `held`, it waits for `release`."""
        sends = self.sent_to(receiver)
        if not arrivals:
            self.schedule_outcome("drop", left, sends, receiver)
        elif held:
            deliveries = [Delivery("deliver", arrivals[0], send, (receiver,), left=left) for send in sends]
            self._heard[sends[0].node, receiver, sends[0].round] = deliveries
        else:
            self.schedule_outcome("deliver" if on_time else "late", arrivals[0], sends, receiver, left=left)
        for time in arrivals[1:]:
            self.schedule_outcome("duplicate", time, sends, receiver, left=left)

    def release(self, sender: int, receiver: int, round: int, kind: DeliveryKind) -> None:
        for delivery in self._heard.pop((sender, receiver, round), ()):
            self._tell(delivery._replace(kind=kind, time=self._env.now))

    def schedule_for_all(self, time: float) -> None:
        """Schedule the delivery of the last send to all its receivers."""
        for send in self._sending:
            self._queue_up(Delivery("deliver", time, send, send.receivers))

    def close_lock_step(self, collided: Collection[tuple[int, int]] = ()) -> None:
        """Dispatch the delivery of all that was sent since the last call. Lock-step calls this each round.

        `collided` has the senders and receivers between which the radio lost it.
        """
        for send in self._in_lock_step or ():
            reached = send.receivers
            if collided:
                reached = tuple([id for id in reached if (send.node, id) not in collided])
                for id in (id for id in send.receivers if id not in reached):
                    self._tell(Delivery("collide", self._env.now, send, (id,)))
            if reached:
                self._tell(Delivery("deliver", self._env.now, send, reached))
        self._in_lock_step = []
        self.told += 1  # a silent round is an event too

    def _send(
        self, node: Actor, in_round: bool, to: tuple[int, ...], payload: Any, bits: int, tally: Tally
    ) -> None:
        about = (
            payload,
            bits,
            tally.phase,
            _type_of(payload),
            0 if payload is Tone.beep else bits + self._header,
        )
        send = Send(
            next(self._ids), self._env.now, node.id, node.round * self.has_rounds, in_round, to, *about
        )
        self._sending.append(send)
        self._tell(send)

    def _queue_up(self, delivery: Delivery) -> None:
        if delivery.receivers:
            heapq.heappush(self._queue, (delivery.time, next(self._order), delivery))

    def _tell_phase(self, node: Actor, round: int) -> None:
        if self._told.get(node.id) != (phase := self._phases[node.id]):
            self._told[node.id] = phase
            self._change("phase", node, round, phase)

    def _stops_reading(self, node: Actor, round: int | None = None) -> None:
        """Dispatch that the node turns to something other than `receive`, and how much it leaves unread."""
        unread = len(node.mailbox.arrived or ()) if node.mailbox else 0
        if node.mailbox or node.id in self._listening:
            self._listening.discard(node.id)
            round = node.round if round is None else round
            self._dispatch(Change("pause", self._env.now, node.id, round * self.has_rounds, unread))

    def _change(self, kind: ChangeKind, node: Actor, round: int, value: Any) -> None:
        ids = tuple([name for name, it in value.items() if _holds_ids(it)]) if kind == "show" else ()
        round *= self.has_rounds  # a restart by the clock gives a round even to a program that has none
        self._tell(Change(kind, self._env.now, node.id, round, plain(value, self._labels), ids))

    def _dispatch(self, event: Event) -> None:
        """Dispatch an event that is no step of the stepper."""
        for observer in self._observers:
            observer(event)

    def _tell(self, event: Event) -> None:
        self.told += 1
        for observer in self._observers:
            observer(event)


def _holds_ids(value: Any) -> bool:
    if type(value) not in _COLLECTIONS:
        return type(value) is NodeId
    return type(next(iter(value), None)) is NodeId and all(type(item) is NodeId for item in value)


def _type_of(payload: Any) -> str:
    if type(payload) in (float, int, bool):
        return ""
    if hasattr(payload, "_fields") or dataclasses.is_dataclass(payload):
        return type(payload).__name__
    tag = payload[0] if type(payload) is tuple and payload else payload
    if isinstance(tag, Enum):
        return tag.name
    return tag if type(tag) is str and len(tag) <= _LONGEST_TAG and tag.isidentifier() else ""
