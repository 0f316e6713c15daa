"""When nodes are down and links are cut. The kernel knows this ahead of time; no program does."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain

from emulator.network.faults import Crash, Cut, Fault, Partition
from emulator.network.packet import Span, span_at


class Outages:
    def __init__(self, faults: Iterable[Fault], neighbors: Sequence[Sequence[int]]) -> None:
        down: defaultdict[int, list[Span]] = defaultdict(list)
        cuts: defaultdict[tuple[int, int], list[Span]] = defaultdict(list)
        self._partitions: list[tuple[set[int], Span]] = []
        for fault in faults:
            match fault:
                case Crash(node, at, restart):
                    down[node] += [(at, restart)] if fault.is_timed else []
                case Cut(sender, receiver, at, until, one_way):
                    for link in [(sender, receiver), (receiver, sender)][: 1 if one_way else 2]:
                        cuts[link].append((at, until))
                case Partition(nodes, at, until):
                    self._partitions.append((inside := set(nodes), (at, until)))
                    for u in nodes:
                        for v in set(neighbors[u]) - inside:
                            cuts[u, v].append((at, until))
                            cuts[v, u].append((at, until))
        self.down = {node: _merged(spans) for node, spans in down.items()}
        """A crash in a round or a send has no time yet. Its span is added when it happens."""
        self.cuts = {link: _merged(spans) for link, spans in cuts.items()}

    def cuts_of(self, link: tuple[int, int]) -> list[Span] | None:
        """When the link is cut. This also covers a link whose edge has joined the graph since the start."""
        across = [span for inside, span in self._partitions if (link[0] in inside) != (link[1] in inside)]
        return _merged([*self.cuts.get(link, ()), *across]) if across else self.cuts.get(link)

    def add_down(self, node: int, span: Span) -> None:
        """Add the span of a crash that had no time. The list stays the same object, since links share it."""
        self.down[node][:] = _merged([*self.down[node], span])

    def restarts_from(self, time: float) -> bool:
        """Whether some node starts again at `time` or later."""
        return any(time <= end < math.inf for spans in self.down.values() for _, end in spans[-2:])

    def is_down(self, node: int, time: float, until: float | None = None) -> bool:
        """Whether the node is down at `time`, or at any moment from then to `until`."""
        return node in self.down and span_at(self.down[node], time, until) is not None

    def is_down_for_good(self, node: int, time: float) -> bool:
        return (span := span_at(self.down[node], time)) is not None and span[1] == math.inf

    def reopens(self, sender: int, receiver: int, time: float, both_ways: bool) -> float:
        """The first time from `time` on at which both nodes are up and the link is whole. May be infinite."""
        cuts = self.cuts.get((sender, receiver)), self.cuts.get((receiver, sender)) if both_ways else None
        lists = [spans for spans in (self.down.get(sender), self.down.get(receiver), *cuts) if spans]
        while ends := [span[1] for spans in lists if (span := span_at(spans, time))]:
            time = max(ends)
        return time

    def silent_from(self, sender: int, receiver: int) -> float:
        """When the sender crashes, or the link is cut, for good. Infinite if neither happens."""
        lists = self.down.get(sender, ()), self.cuts.get((sender, receiver), ())
        if not any(spans and spans[-1][1] == math.inf for spans in lists):
            return math.inf
        return _merged(chain(*lists))[-1][0]


def _merged(spans: Iterable[Span]) -> list[Span]:
    """The spans in order, with those that overlap or touch made one."""
    found: list[Span] = []
    for at, end in sorted(spans):
        if found and at <= found[-1][1]:
            found[-1] = found[-1][0], max(end, found[-1][1])
        else:
            found.append((at, end))
    return found
