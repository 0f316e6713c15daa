"""An emulation whose state can be read between its steps."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from emulator.network.config import PERFECT
from emulator.observe.events import Change, Control, Delivery, Event, Observer
from emulator.observe.snapshot import Snapshot
from emulator.watching import Watchable

MOST_EVENTS = 100_000


class Place(NamedTuple):
    """A place in a run: a time, and the steps taken at it. It does not depend on when the watching began."""

    time: float
    steps: float


class Stepped(Watchable):
    computes_ahead = False  # so that the counts of messages at each step hold nothing of the future

    def __init__(self, graph: Any, *args: Any, **options: Any) -> None:
        changes = options.get("network", PERFECT).changes
        self._degrees = [len(graph if changes else neighbors) for neighbors in graph.adj.values()]
        self.snapshot = Snapshot(self._degrees)
        self._happened = Place(0, 0)
        options["observers"] = [self.snapshot, self._count, *options.get("observers", ())]
        super().__init__(graph, *args, **options)
        self.labels = self.context.labels
        self.at_end = False
        """Whether a step was asked for that could not be taken."""
        self.place = Place(0, 0)
        self.events = [self.place]
        """The places after the latest steps in which something could be seen to happen, in order."""
        self.rounds_unseen = [-1] * len(self.processes)
        """By node: the last round of which the snapshot may lack messages to it or from it."""
        self.has_unseen_sends = False
        """Whether the snapshot lacks messages that were sent outside rounds."""

    def step(self) -> bool:
        dispatcher, due = self.context.dispatcher, self.peek()
        assert dispatcher
        told = dispatcher.told
        if due < math.inf:
            self.place = Place(due, self.place.steps + 1 if due == self.place.time else 1)
        try:
            self.at_end = not super().step()
            return not self.at_end
        finally:
            if dispatcher.told > told:
                if len(self.events) == 2 * MOST_EVENTS:
                    del self.events[:MOST_EVENTS]
                self.events.append(self.place)

    def watch(self, observers: Sequence[Observer] = ()) -> None:
        self.snapshot = Snapshot(self._degrees, numbers := self.numbers)
        super().watch([self.snapshot, self._count, *observers])
        self.place = Place(self.time, math.inf)  # how many steps were taken at this time is not known
        self.events, self.has_unseen_sends = [self.place], bool(numbers)
        rounds = [process.round for process in self.processes]
        self.rounds_unseen = [max([it.round, *(rounds[id] for id in it.neighbors)]) for it in self.processes]

    def happened_at(self, time: float) -> float:
        """The events at this time so far, other than drops. No later fault can change that number."""
        return self._happened.steps if self._happened.time == time else 0

    def reached(self, round: int) -> bool:
        """As `has_closed`. In a run with slots, the number is a slot's."""
        if round and self.slot is not None:
            return self.slot >= round and self.running
        return self.has_closed(round)

    def settle(self) -> None:
        """Once no program can act any more, take the steps that remain."""
        if not self.running and not self.context.links.outages.restarts_from(self.time):
            self.run()

    def coming(self) -> Iterator[Delivery]:
        """The deliveries whose time is known and has not come yet."""
        assert self.context.dispatcher
        return self.context.dispatcher.coming()

    def _count(self, event: Event) -> None:
        if type(event) is Delivery:
            count = len(event.receivers) * (event.kind != "drop")
        else:
            count = not (
                type(event) is Control or (type(event) is Change and event.kind in ("listen", "pause"))
            )
        if count:
            self._happened = Place(event.time, self.happened_at(event.time) + count)
