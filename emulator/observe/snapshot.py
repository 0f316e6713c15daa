"""An observer of the current state: what each node has shown, heard and sent, and what is in flight."""

from collections import Counter, deque
from collections.abc import Sequence
from typing import Any

from emulator.network.faults import Packet
from emulator.observe.events import Change, Delivery, Event, Send


class Snapshot:
    def __init__(self, degrees: Sequence[int], numbers: Counter[tuple[int, int]] | None = None) -> None:
        """`numbers` counts what was sent outside rounds before, by sender and receiver."""
        self.shown: list[dict[str, Any]] = [{} for _ in degrees]
        self.phases: list[str | None] = [None] * len(degrees)
        self.heard: list[deque[Send]] = [deque(maxlen=8 * degree) for degree in degrees]
        self.missed: list[deque[Delivery]] = [deque(maxlen=2 * degree) for degree in degrees]
        self.said: list[deque[Send]] = [deque(maxlen=8 * degree) for degree in degrees]
        self.flying: dict[Send, dict[int, Packet | None]] = {}
        """The receivers that each has yet to reach, with the packet unless it is a round's first attempt."""
        self._ended: set[int] = set()
        self._numbers = numbers or Counter()

    def __call__(self, event: Event) -> None:
        if type(event) is Send:
            self._sent(event)
        elif type(event) is Delivery:
            self._delivered(event)
        elif type(event) is Change:
            if event.kind == "show":
                self.shown[event.node].update(event.value)
            elif event.kind == "phase":
                self.phases[event.node] = event.value
            elif event.kind in ("return", "crash", "limit"):
                self._ended.add(event.node)
            elif event.kind == "start":
                self._ended.discard(event.node)
                for memory in (self.shown, self.heard, self.said):
                    memory[event.node].clear()

    def packet(self, send: Send, receiver: int) -> Packet:
        """The name by which a fault reaches a message in flight."""
        return self.flying[send][receiver] or Packet(send.node, receiver, send.round)

    def _sent(self, send: Send) -> None:
        if not send.receivers:
            return
        self.said[send.node].append(send)
        self.flying[send] = packets = dict.fromkeys(send.receivers)
        for receiver in () if send.in_round else send.receivers:
            self._numbers[send.node, receiver] += 1
            packets[receiver] = Packet(send.node, receiver, message=self._numbers[send.node, receiver])

    def _delivered(self, delivery: Delivery) -> None:
        send = delivery.send
        if delivery.kind == "deliver" or (delivery.kind == "duplicate" and not send.in_round):
            for receiver in delivery.receivers:
                if receiver not in self._ended:
                    self.heard[receiver].append(send)
        elif delivery.kind in ("drop", "collide") and not delivery.again:
            self.missed[delivery.receivers[0]].append(delivery)
        if (packets := self.flying.get(send)) is None:
            return
        for receiver in delivery.receivers:
            if not delivery.again:
                packets.pop(receiver, None)
            elif receiver in packets:
                packets[receiver] = Packet(send.node, receiver, send.round, attempt=delivery.attempt + 1)
        if not packets:
            del self.flying[send]
