"""Packets that follow routes: one that a link sends joins the next link's queue."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import networkx as nx

from emulator.errors import SetupError
from linklab.queueing.queues import Birth, OwnLink, Queues, summed
from linklab.queueing.rates import Rates, RateTable, read_rates, whole_if_so
from protocols.link import Hop
from topologies.errors import InputError
from topologies.graphs import Graph

MBPS_A_PACKET = 6
"""A link of this rate sends one packet a slot."""


class Routes(NamedTuple):
    """For each flow, the router that it goes to and the ids of its links."""

    routers: Sequence[str]
    paths: Sequence[Sequence[int]]

    def on_links(self, rates: Rates) -> Rates:
        """From the arrivals of each flow to all that each link must carry."""
        carried = [0.0] * len(rates.service)
        for path, rate in zip(self.paths, rates.arrival, strict=True):
            for link in path:
                carried[link] += rate
        return Rates(carried, rates.service)


def read_routes(graph: Graph) -> Routes:
    """The mesh's own numbers for its links are not the ids, if those were shuffled."""
    name, mesh = graph.graph["source"], graph.graph.get("mesh")
    if mesh is None or len(mesh.links) != len(graph):
        raise SetupError(f"{name}: --flows needs a mesh, as mesh:N or a table of id,x,y,gateway")
    if not mesh.flows:
        raise SetupError(f"{name}: --flows needs a router that is no gateway")
    devices = list(graph.graph["network"])
    by_ends = {tuple(about["ends"]): id for id, about in enumerate(graph.nodes.values())}
    ids = [by_ends[devices[u], devices[v]] for u, v in mesh.links.tolist()]
    return Routes(list(map(str, mesh.flows)), [[ids[link] for link in path] for path in mesh.flows.values()])


def flow_rates(
    graph: Graph, routes: Routes, rate: float | str | None, table: RateTable | None, seed: int
) -> Rates:
    """The arrival rate of each flow, which is 1 unless given, and the service rate of each link."""
    try:
        given = read_rates(nx.empty_graph(routes.routers), rate, table, seed)
    except InputError as error:
        cause = str(error).replace("the graph has no node", "there is no flow to")
        raise InputError(cause.replace("its nodes are", "the flows go to")) from None
    if given and set(given.service) != {1}:
        raise SetupError("with --flows, --rates has only a router and its arrival rate in each row")
    service = [whole_if_so(about["rate"] / MBPS_A_PACKET) for about in graph.nodes.values()]
    return Rates(given.arrival if given else [1] * len(routes.paths), service)


@dataclass(slots=True)
class _Stage:
    """The packets of one flow that wait at one link."""

    flow: int
    link: int
    previous: int | None
    onward: "_Stage | None"
    count: int = 0
    born: deque[list[Any]] = field(default_factory=deque)
    """Oldest first: the `Birth` of some at the flow's first link, and how many."""


class _RelayLink(OwnLink):
    __slots__ = ("_stages",)

    def __init__(self, rate: float, stages: list[_Stage]) -> None:
        super().__init__(rate)
        self._stages = stages

    @property
    def flows(self) -> Mapping[int, Hop]:
        return {s.flow: Hop(s.count, s.previous, s.onward.link if s.onward else None) for s in self._stages}


class Relay(Queues):
    """Queues whose arrivals are the flows'. A packet is delivered when its last link has sent it."""

    def __init__(self, routes: Routes, neighbors: list[set[int]], *others: Any) -> None:
        self._routes = routes
        self._stages: list[list[_Stage]] = [[] for _ in neighbors]
        self._first: list[_Stage] = []
        for flow, path in enumerate(routes.paths):
            stage = None
            for hop in reversed(range(len(path))):
                stage = _Stage(flow, path[hop], path[hop - 1] if hop else None, stage)
                self._stages[stage.link].append(stage)
            assert stage
            self._first.append(stage)
        self._moving: list[tuple[_Stage, Birth, int]] = []
        self._joined = [0] * len(neighbors)
        self._newest = [0] * len(routes.paths)
        self._arrived, self._reached, self._waited = ([0] * len(routes.paths) for _ in range(3))
        super().__init__(neighbors, *others)

    def by_flow(self) -> list[dict[str, Any]]:
        """What has become of each flow's packets, in the slots that have ended."""
        uncounted = (
            (self._newest if self.slots else self._arrived) if self.uncounted else [0] * len(self._first)
        )
        return [
            {
                "to": router,
                "hops": len(self._routes.paths[flow]),
                "arrived": self._arrived[flow] - uncounted[flow],
                "delivered": self._reached[flow],
                "backlog": sum(stage.count for stage in _from(self._first[flow])) - uncounted[flow],
                "mean_delay": self._waited[flow] / self._reached[flow] if self._reached[flow] else None,
            }
            for flow, router in enumerate(self._routes.routers)
        ]

    def state(self, node: int) -> dict[str, Any]:
        waiting = {
            self._routes.routers[stage.flow]: count
            for stage in self._stages[node]
            if (count := stage.count - self._uncounted_at(stage))
        }
        return super().state(node) | {"queue_for": waiting}

    def _uncounted_at(self, stage: "_Stage") -> int:
        """The packets that have come for a slot which has not ended."""
        return self._newest[stage.flow] if self.uncounted and stage is self._first[stage.flow] else 0

    def _new_link(self, link: int) -> OwnLink:
        return _RelayLink(self._service[link], self._stages[link])

    def _fill(self, packets: int) -> int:
        """Put so many packets of each flow at its first link."""
        for stage in self._first if packets else ():
            self._arrived[stage.flow] = packets
            self._join(stage, (0, 0), packets)
        self._joined = [0] * len(self.links)
        return packets * len(self._first)

    def _arrive(self, new: list[tuple[Birth, list[int]]]) -> int:
        self._newest = summed(new)
        for birth, counts in new:
            for stage, count in zip(self._first, counts, strict=True):
                if count:
                    self._arrived[stage.flow] += count
                    self._join(stage, birth, count)
        for link, length, count in zip(self.links, self.lengths, self._joined, strict=True):
            link.queue, link.arrivals, link.number = length, count, self.slots
        self._joined = [0] * len(self.links)
        return sum(self._newest)

    def _join(self, stage: _Stage, born: Birth, count: int) -> None:
        stage.born.append([born, count])
        stage.count += count
        self.lengths[stage.link] += count
        self._joined[stage.link] += count

    def _send(self, link: int, room: int) -> None:
        for stage in self._in_turn(link):
            if not room:
                break
            born, waiting = stage.born[0]
            taken = min(room, waiting)
            if taken == waiting:
                stage.born.popleft()
            else:
                stage.born[0][1] -= taken
            room -= taken
            stage.count -= taken
            self.lengths[link] -= taken
            self.served[link] += taken
            self._moving.append((stage, born, taken))

    def _in_turn(self, link: int) -> Iterable[_Stage]:
        """Again and again, the stage whose first packets leave next."""
        stages, order = self._stages[link], self.links[link].order
        if order is None:
            while self.lengths[link]:
                yield min((stage for stage in stages if stage.count), key=lambda stage: stage.born[0][0])
        else:
            by_flow = {stage.flow: stage for stage in stages}
            for flow in order:
                while by_flow[flow].count:
                    yield by_flow[flow]

    def _pass_on(self) -> None:
        for stage, born, count in self._moving:
            if stage.onward:
                self._join(stage.onward, born, count)
            else:
                self._reached[stage.flow] += count
                self._waited[stage.flow] += count * (self.slots - born[0])
                self._deliver(born, count)
        self._moving.clear()


def _from(stage: _Stage | None) -> Iterator[_Stage]:
    while stage:
        yield stage
        stage = stage.onward
