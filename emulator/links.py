"""The raw links, which carry what event-driven programs send."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

from emulator.clock import Turn, call_later
from emulator.counters import Tally
from emulator.faults import Packet
from emulator.node import Message

if TYPE_CHECKING:
    from emulator.process import Process
    from emulator.world import World

Batch: TypeAlias = list[tuple[Sequence["Process"], Message]]


class Links:
    """Delivers each message as the network allows: late, twice or never."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._perfect = world.medium.network.perfect
        self._batch: Batch = []
        self._batch_time: float | None = None
        self._sent: Counter[tuple[int, int]] = Counter()

    def send(
        self, sender: Process, receivers: Sequence[Process], message: Message, bits: int, tally: Tally
    ) -> None:
        world = self._world
        env = world.env
        if self._perfect:
            if self._batch_time != env.now:  # all that is sent in one instant arrives by one event
                self._batch_time, self._batch = env.now, []
                call_later(env, 1, Turn.ARRIVAL, _arrive, self._batch)
            self._batch.append((receivers, message))
            if world.tracker:
                world.tracker.land_everywhere(env.now + 1)
            return
        now = env.now
        for receiver in receivers:
            link = sender.id, receiver.id
            self._sent[link] = number = self._sent[link] + 1
            left, arrivals = world.medium.carry(Packet(*link, 0, number), now, bits)
            if world.tracker:
                world.tracker.land_copies(receiver.id, left, arrivals)
            if len(arrivals) != 1:
                world.disturbed = True
                world.ledger.add("duplicated" if arrivals else "dropped", tally, sender.round, 1)
            for arrival in arrivals:
                call_later(env, arrival - now, Turn.ARRIVAL, receiver.deliver, message)


def _arrive(batch: Batch) -> None:
    for receivers, message in batch:
        for receiver in receivers:
            receiver.deliver(message)
