"""Each link's queue, and what a slot does to it."""

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from operator import add
from typing import Any, Protocol, TypeAlias

from emulator.errors import RuleError
from emulator.requests import Slot
from linklab.queueing.waits import Waits
from protocols.link import Hop

SAMPLES = 512
_slot = lru_cache(maxsize=64)(Slot)

Birth: TypeAlias = tuple[int, int]
"""The slot that took some packets in, and the number of the time of `data` at whose start they came."""


class OwnLink:
    """The `Link` that a policy gets. It is a copy of the facts, so writing to it changes no queue."""

    __slots__ = ("arrivals", "mean_rate", "number", "order", "queue", "rate", "succeeded")

    def __init__(self, rate: float) -> None:
        self.queue, self.arrivals, self.number = 0, 0, 0
        self.rate = self.mean_rate = rate
        self.order: list[int] | None = None
        self.succeeded: bool | None = None

    @property
    def flows(self) -> Mapping[int, Hop]:
        return {}

    def slot(self, transmit: bool, flows: Iterable[int] | None = None, *, rounds: int = 0) -> Slot:
        self.order = None if flows is None else self._own(flows)
        if hasattr(transmit, "send"):
            raise RuleError("link.slot takes a bool: write `yield from` before a program")
        if (type(rounds) is not int and not hasattr(rounds, "__index__")) or rounds < 0:
            raise RuleError(f"link.slot takes a whole number of rounds, 0 or more, not {rounds!r}")
        return _slot(bool(transmit), int(rounds))

    def _own(self, flows: Iterable[int]) -> list[int]:
        if not isinstance(flows, Iterable):
            raise RuleError(f"link.slot takes a list of flows, not {flows!r}")
        order, own = list(flows), self.flows
        for flow in order:
            if not isinstance(flow, Hashable) or flow not in own:
                raise RuleError(f"link.slot takes keys of link.flows, which has no {flow!r}")
        return order


class Solver(Protocol):
    def solve(self, weights: list[float]) -> list[int]: ...


class Queues:
    """Packets arrive at the start of a slot and leave at its end, oldest first.

    Under airtime they come once in each time of `data`, and a slot takes in what has come since the last.
    """

    def __init__(
        self,
        neighbors: list[set[int]],
        service: Sequence[float],
        arriving: Iterator[list[int]],
        slots: int,
        solver: Callable[[list[set[int]]], Solver] | None = None,
        fading: Iterator[list[float]] | None = None,
        data: float | None = None,
        initial: int = 0,
    ) -> None:
        """A central yardstick has a `solver`, which chooses among the links that offer to transmit.

        `fading` gives the service rates of each slot. Under airtime, `data` is the microseconds of a slot's
        data. Each queue starts with `initial` packets.
        """
        self._fading, self._last_service, self._rate_sums = fading, service, [0.0] * len(service)
        self._neighbors, self._service, self._arriving = neighbors, service, arriving
        self.planned, self._make_solver, self._solver = slots, solver, solver and solver(neighbors)
        self.links = [self._new_link(link) for link in range(len(service))]
        self.lengths = [0] * len(service)
        self._left = self.lengths
        """The lengths at the end of the last slot, before the next one's packets came."""
        self._born: list[deque[list[Any]]] = [deque() for _ in service]
        """For each link, oldest first: a `Birth`, and the packets of it that still wait."""
        self.data, self._drawn = data, 0
        self.control = self._last_control = self.waited_time = 0.0
        """In microseconds: the control of all slots and of the last, and the delivered packets' waits."""
        self.late_sums = [0] * len(service)
        """For each link, the sum of its queue over the second half of the planned slots."""
        self.late_limit = math.inf
        """The run ends early once one of those sums exceeds this."""
        self._credit = [0.0] * len(service)
        self._sent: set[int] = set()
        self.served = [0] * len(service)
        self.slots = self.arrived = self.delivered = self.collisions = self.waited = self.max_queue = 0
        self.waits = Waits()
        self.first_collision: tuple[int, int, int] | None = None
        """Its slot, counted from 0, and the two links. Neither is one of the `traitors`."""
        self.traitors = set[int]()
        self.has_transmitted = False
        self.quarters = [0] * 4
        """For each quarter of the planned slots, the sum of their backlogs."""
        self.samples, self.width = list[int](), 1
        """The same for each span of `width` slots, which doubles so that memory stays bounded."""
        self.uncounted = self._fill(initial) + self._begin()
        """The arrivals of the slot that has begun. They count once it ends."""

    def close(self, transmitting: list[int], control: float = 0) -> bool:
        self.control, self._last_control = self.control + control, control
        links = self.links
        for link in self._sent:
            links[link].succeeded = None
        if self._solver:
            weights = [0.0] * len(self.lengths)
            for link in transmitting:
                weights[link] = self.lengths[link] * self._service[link]
            transmitting = self._solver.solve(weights)
        self._sent = sent = set(transmitting)
        self._last_service = self._service
        self.has_transmitted |= bool(sent)
        self.arrived, self.uncounted = self.arrived + self.uncounted, 0
        for link in transmitting:
            links[link].succeeded = is_alone = sent.isdisjoint(self._neighbors[link])
            if is_alone:
                self._serve(link)
            else:
                self.collisions += 1
                if not self.first_collision and link not in self.traitors:
                    loyal = (sent & self._neighbors[link]) - self.traitors
                    self.first_collision = (self.slots, link, min(loyal)) if loyal else None
        self._pass_on()
        self._left = self.lengths.copy()
        self._sample(self.arrived - self.delivered)
        self.max_queue = max([self.max_queue, *self.lengths])
        if is_late := self.slots >= self.planned // 2:
            self.late_sums = list(map(add, self.late_sums, self.lengths))
        self.slots += 1
        if self.slots == self.planned or (is_late and max(self.late_sums) > self.late_limit):
            return False
        self.uncounted = self._begin()
        return True

    @property
    def elapsed(self) -> float:
        """Under airtime: the microseconds that the slots so far have taken."""
        return self.slots * (self.data or 0) + self.control

    def rewire(self, neighbors: Mapping[int, tuple[int, ...]]) -> None:
        for link, others in neighbors.items():
            self._neighbors[link] = set(others)
        self._solver = self._make_solver and self._make_solver(self._neighbors)

    def state(self, node: int) -> dict[str, Any]:
        sent = node in self._sent
        collided = sent and not self._sent.isdisjoint(self._neighbors[node])
        state: dict[str, Any] = {"queue": self._left[node], "transmit": "collided" if collided else sent}
        if self.data:
            state |= {"control_us": self._last_control, "elapsed_ms": self.elapsed / 1000}
        return state | {"rate": self._last_service[node]} if self._fading else state

    def _new_link(self, link: int) -> OwnLink:
        return OwnLink(self._service[link])

    def _sample(self, backlog: int) -> None:
        self.quarters[4 * self.slots // self.planned] += backlog
        if self.slots == SAMPLES * self.width:
            self.samples = [
                one + other for one, other in zip(self.samples[::2], self.samples[1::2], strict=True)
            ]
            self.width *= 2
        if self.slots % self.width == 0:
            self.samples.append(0)
        self.samples[-1] += backlog

    def _begin(self) -> int:
        """Give each link its rate and its packets. Returns how many are new."""
        if self._fading:
            self._service, sums = next(self._fading), self._rate_sums
            for index, (link, rate) in enumerate(zip(self.links, self._service, strict=True)):
                sums[index] += rate
                link.rate, link.mean_rate = rate, sums[index] / (self.slots + 1)
        due = self.slots + 1 + (math.floor(self.control / self.data + 1e-9) if self.data else 0)
        new = [((self.slots, time), next(self._arriving)) for time in range(self._drawn, due)]
        self._drawn = due
        return self._arrive(new)

    def _fill(self, packets: int) -> int:
        """Put so many packets into each queue before the first slot. Returns their sum."""
        for link in range(len(self.links)) if packets else ():
            self.lengths[link] = packets
            self._born[link].append([(0, 0), packets])
        return packets * len(self.links)

    def _arrive(self, new: list[tuple[Birth, list[int]]]) -> int:
        lengths, born, slot = self.lengths, self._born, self.slots
        for birth, counts in new:
            for index, count in enumerate(counts):
                if count:
                    lengths[index] += count
                    born[index].append([birth, count])
        for link, length, count in zip(self.links, lengths, totals := summed(new), strict=True):
            link.queue, link.arrivals, link.number = length, count, slot
        return sum(totals)

    def _serve(self, link: int) -> None:
        # A fractional rate carries its remainder over to the link's next slot.
        room, self._credit[link] = divmod(self._credit[link] + self._service[link] + 1e-12, 1)
        self._send(link, int(room))

    def _send(self, link: int, room: int) -> None:
        left = count = min(room, self.lengths[link])
        self.lengths[link] -= count
        self.served[link] += count
        born = self._born[link]
        while left:
            taken = min(left, born[0][1])
            self._deliver(born[0][0], taken)
            left -= taken
            born[0][1] -= taken
            if not born[0][1]:
                born.popleft()

    def _pass_on(self) -> None:
        """All links have sent. With one hop, nothing is left to do."""

    def _deliver(self, birth: Birth, count: int) -> None:
        slot, time = birth
        self.delivered += count
        self.waited += count * (self.slots - slot)
        self.waits.add(self.slots - slot, count)
        if self.data:  # until this slot's data begin
            self.waited_time += count * ((self.slots - time) * self.data + self.control)


def summed(new: list[tuple[Birth, list[int]]]) -> list[int]:
    """The packets that a slot takes in, for each link or flow."""
    return new[0][1] if len(new) == 1 else list(map(sum, zip(*(counts for _, counts in new), strict=True)))
