"""Delivery of the messages that programs send outside rounds, with `send` and `broadcast`."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from heapq import heappop, heappush
from typing import TypeAlias

from emulator import log
from emulator.context import RunContext
from emulator.counters import Tally
from emulator.errors import Flooded, SetupError
from emulator.mailbox import Mailbox
from emulator.network.packet import OUTSIDE_ROUNDS, transmit
from emulator.node import Message
from emulator.node_state import NodeRuntime
from emulator.scheduler import LightEvent, Priority

Batch: TypeAlias = list[tuple[Sequence[int], Message]]
_ROUNDING = 1 + 2**-47
"""A few dozen roundings of a sum of times stay within this factor."""


class Messages:
    """Delivers each message as the network allows: late, twice or never.

    Messages in flight are no SimPy events. They wait in their own heap, which one delivery event serves.
    """

    def __init__(self, context: RunContext, nodes: Sequence[NodeRuntime], most_waiting: int) -> None:
        self._context, self._nodes, self._env = context, nodes, context.env
        self._most_waiting = self._room = most_waiting
        """How many more messages can be sent before the unread ones have to be counted again."""
        self._batches: deque[tuple[float, Batch]] = deque()
        """On a perfect network: the messages sent at each time, which arrive together by one event."""
        self._batch_time: float | None = None
        self._in_flight: list[tuple[float, int, NodeRuntime, Message]] = []
        """A heap of each message's arrival, a number that orders ties, its receiver and the message."""
        self._delivery_event, self._on_delivery = LightEvent(), (self._deliver_due,)
        self._delivery_event.callbacks = self._on_delivery
        self._next_delivery = math.inf
        """Time of the next delivery event, which delivers queued messages until another event is due."""
        self._on_timer = (self._time_out,)
        self._nearly_due: tuple[float, set[int]] = -1, set()
        """A cache for `_is_due`: a time, and the nodes that have a message due within rounding of it."""
        self._has_warned = False
        network = context.links.network
        self.send = self._send_perfectly if network.perfect else self._send
        if network.perfect and context.memory:
            self.send = self._number_and_send
        if network.radio or context.airtime:
            self.send = _refuse

    def set_timer(self, mailbox: Mailbox, reader: int, timeout: float) -> None:
        env = self._env
        mailbox.timer = env.event_at(env.now + timeout, Priority.DEADLINE, self._on_timer, (mailbox, reader))

    def _send(
        self, sender: NodeRuntime, receivers: Sequence[int], message: Message, bits: int, tally: Tally
    ) -> None:
        self._room -= len(receivers)
        if self._room < 0:
            self._count_waiting()
        context, env, in_flight = self._context, self._env, self._in_flight
        now, sent = env.now, sender.sent or sender.index()
        transmitter = sender.transmitter or sender.connect()
        for id in receivers:
            sent[id] = number = sent[id] + 1
            arrivals = transmit(transmitter, id, OUTSIDE_ROUNDS % number, now, bits)
            if context.dispatcher:
                context.dispatcher.schedule_arrivals(id, transmitter.departure(id, now), arrivals)
            if len(arrivals) != 1:
                context.disturbed = True
                context.ledger.packet_faults(tally, sender.round, not arrivals, bool(arrivals))
            link = transmitter.links.get(id) if transmitter.links else None
            for arrival in arrivals:
                time = now + (arrival - now)  # as the clock would add it up
                if link and link.params.fifo:
                    time = self._overtaking(time, link.delivered) if time < link.delivered else time
                    link.delivered = time
                heappush(in_flight, (time, next(env.numbers), self._nodes[id], message))
                if time < self._next_delivery:
                    self._schedule_delivery()

    def _overtaking(self, time: float, earlier: float) -> float:
        """The arrival under `fifo` of a message that rounding has put before an `earlier` one."""
        if self._context.links.network.keeps_exact_order:
            return earlier
        if not self._has_warned:
            self._has_warned = True
            log.warning("under --fifo, the clock's rounding has let a message overtake one that came with it")
        return time

    def _schedule_delivery(self) -> None:
        self._next_delivery, number, _, _ = self._in_flight[0]
        self._env.push(self._next_delivery, Priority.ARRIVAL, number, self._delivery_event)

    def _deliver_due(self, event: LightEvent) -> None:
        """Deliver the messages that are due, and go on to later ones while no other event lies between."""
        event.callbacks = self._on_delivery
        env, soon = self._env, self._in_flight
        began = env.now
        if began != self._next_delivery:  # superseded, since an earlier message was sent later
            return
        self._next_delivery = -math.inf
        # The clock moves on only if no observer may want to look at the time between.
        horizon = -math.inf if self._context.dispatcher else self._context.horizon
        while soon:
            time = soon[0][0]
            alone = time <= horizon and env.peek() > time
            if time > began and not alone:
                self._schedule_delivery()
                return
            _, _, reader, message = heappop(soon)
            env.now = began = time
            if reader.state == "running":
                mailbox = reader.mailbox or reader.open_mailbox()
                if alone and mailbox.callbacks and not (soon and soon[0][0] == time):
                    event.value = message  # nothing else happens at this time, so resume the reader at once
                    mailbox.callbacks.pop()(event)
                else:
                    mailbox.deliver(env, message)
        self._next_delivery = math.inf

    def _send_perfectly(
        self, sender: NodeRuntime, receivers: Sequence[int], message: Message, bits: int, tally: Tally
    ) -> None:
        self._room -= len(receivers)
        if self._room < 0:
            self._count_waiting()
        now = self._env.now
        if self._batch_time != now:
            self._batch_time = now
            self._batches.append((now + 1, []))
            self._env.call_later(1, Priority.ARRIVAL, self._arrive)
        self._batches[-1][1].append((receivers, message))
        if self._context.dispatcher:
            self._context.dispatcher.schedule_for_all(now + 1)

    def _number_and_send(
        self, sender: NodeRuntime, receivers: Sequence[int], message: Message, bits: int, tally: Tally
    ) -> None:
        sent = sender.sent or sender.index()
        for id in receivers:
            sent[id] += 1
        self._send_perfectly(sender, receivers, message, bits, tally)

    def _arrive(self) -> None:
        env, nodes = self._env, self._nodes
        if len(self._batches) == 1:  # at a huge time, this instant may be the one in which it was sent
            self._batch_time = None
        for receivers, message in self._batches.popleft()[1]:
            for id in receivers:
                if (receiver := nodes[id]).state == "running":
                    (receiver.mailbox or receiver.open_mailbox()).deliver(env, message)

    def _time_out(self, timer: LightEvent) -> None:
        mailbox, reader = timer.value
        if mailbox.timer is timer and mailbox.callbacks and not self._is_due(reader):
            timer.value = None
            mailbox.callbacks.pop()(timer)

    def _is_due(self, reader: int) -> bool:
        """Whether a message for the reader arrives now, but for rounding. It then beats a timeout."""
        now, soon = self._env.now, self._in_flight
        limit = now * _ROUNDING
        if not ((soon and soon[0][0] <= limit) or (self._batches and self._batches[0][0] <= limit)):
            return False
        if self._nearly_due[0] != now:
            readers = set(self._receivers_by(limit))
            readers.update(id for at, batch in self._batches if at <= limit for to, _ in batch for id in to)
            self._nearly_due = now, readers
        return reader in self._nearly_due[1]

    def _receivers_by(self, time: float) -> Iterator[int]:
        """The receivers of the messages that arrive by `time`. This visits only the top of the heap."""
        places = [0]
        for place in places:
            if place < len(self._in_flight) and self._in_flight[place][0] <= time:
                places += 2 * place + 1, 2 * place + 2
                yield self._in_flight[place][2].id

    def _count_waiting(self) -> None:
        waiting = sum(len(receivers) for _, batch in self._batches for receivers, _ in batch)
        waiting += len(self._in_flight)
        waiting += sum(len(e.mailbox.arrived or ()) for e in self._nodes if e.mailbox)
        if waiting >= self._most_waiting:
            raise Flooded(f"{self._most_waiting:,} messages were waiting to be read (see --max-waiting)")
        self._room = max(self._most_waiting - waiting, self._most_waiting // 64)


def _refuse(sender: NodeRuntime, receivers: Sequence[int], message: Message, bits: int, tally: Tally) -> None:
    cause = "--airtime charges" if sender.context.airtime else "--channel radio carries"
    raise SetupError(f"{cause} only rounds: use `exchange`, not `send` or `broadcast`")
