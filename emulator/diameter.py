"""A graph's exact diameter, for the protocols that declare it as known. This is central code.

Each search bounds every node's eccentricity, and on most graphs a few settle the diameter (Takes and Kosters,
"Determining the Diameter of Small World Networks"). On a very regular graph they do not. The nodes that are
left are then searched from all at once, with one bit for each.
"""

from collections.abc import Sequence
from typing import Any

import networkx as nx

_BITS = 2**29
"""The most bits that the nodes hold together, in a search from many at once."""


def diameter(graph: "nx.Graph[Any]") -> int:
    """The longest of the shortest paths within any one component, in edges."""
    longest = 0
    for component in nx.connected_components(graph):
        if len(component) - 1 > longest:
            ids = {label: id for id, label in enumerate(component)}
            longest = _of_component([[ids[other] for other in graph.adj[it]] for it in ids], longest)
    return longest


def _of_component(neighbors: Sequence[Sequence[int]], longest: int) -> int:
    """The larger of `longest` and a connected graph's diameter."""
    n = len(neighbors)
    if all(len(others) == 2 for others in neighbors):  # a cycle, on which no bound helps
        return max(longest, n // 2)
    low, high, left, searches = [0] * n, [n] * n, list(range(n)), 0
    central: Sequence[int] = high
    # A search from all at once costs about as much as one plain search for each step of the diameter.
    while left and min(searches - 4, len(left)) <= longest:
        searches += 1
        source = max(left, key=high.__getitem__) if searches % 2 else min(range(n), key=low.__getitem__)
        distances = _distances(neighbors, source)
        longest = max(longest, far := max(distances))
        low = [max(old, it, far - it) for old, it in zip(low, distances, strict=True)]
        high = [min(old, far + it) for old, it in zip(high, distances, strict=True)]
        low[source], central = n, min(central, distances, key=max)
        # One end of a longer path lies more than half its length from any node.
        left = [id for id in range(n) if high[id] > longest and 2 * central[id] > longest]
    size = max(1024, _BITS // n)
    return max([longest, *(_furthest(neighbors, left[at : at + size]) for at in range(0, len(left), size))])


def _distances(neighbors: Sequence[Sequence[int]], source: int) -> list[int]:
    distances, queue = [-1] * len(neighbors), [source]
    distances[source] = 0
    for node in queue:
        for other in neighbors[node]:
            if distances[other] < 0:
                distances[other] = distances[node] + 1
                queue.append(other)
    return distances


def _furthest(neighbors: Sequence[Sequence[int]], sources: Sequence[int]) -> int:
    """The largest eccentricity of the sources."""
    reached, everyone, steps = [0] * len(neighbors), (1 << len(sources)) - 1, 0
    for bit, source in enumerate(sources):
        reached[source] = 1 << bit
    while unfinished := [id for id, bits in enumerate(reached) if bits != everyone]:
        before, steps = list(reached), steps + 1
        for id in unfinished:
            for other in neighbors[id]:
                reached[id] |= before[other]
    return steps
