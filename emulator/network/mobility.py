"""Movement: nodes walk to random waypoints, and are adjacent while they are within a radius."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, product
from random import Random
from typing import NamedTuple, TypeAlias

from emulator.network.faults import Join, Part

Point: TypeAlias = tuple[float, float]


class Step(NamedTuple):
    """Where all nodes are at some time."""

    at: float
    points: list[Point]


@dataclass(frozen=True)
class Walk:
    speed: float
    """In the positions' unit, for each unit of time."""
    until: float
    radius: float
    points: Sequence[Point]
    """Where the nodes start."""
    corners: tuple[Point, Point]
    """Of the rectangle from which waypoints are drawn."""
    longest_wait: float = field(default=math.inf, compare=False)
    """The limit on the steps between one event of the run and the next, since each step costs time."""

    def draw(self, seed: bytes, neighbors: Sequence[Sequence[int]]) -> Iterator[Step | Part | Join]:
        """A step in each unit of time, followed by the edges that it changes."""
        edges = {(u, v) for u, others in enumerate(neighbors) for v in others if u < v}
        paths = [self._path(point, Random(seed + b"walk %d" % id)) for id, point in enumerate(self.points)]
        for time in count(1):
            if time > self.until:
                return
            points = [next(path) for path in paths]
            before, edges = edges, self._pairs(points)
            yield Step(time, points)
            yield from (Part(u, v, time) for u, v in sorted(before - edges))
            yield from (Join(u, v, time) for u, v in sorted(edges - before))

    def _path(self, here: Point, rng: Random) -> Iterator[Point]:
        """A node that reaches its waypoint rests there for the remainder of that unit of time."""
        (left, low), (right, high) = self.corners
        while True:
            goal = rng.uniform(left, right), rng.uniform(low, high)
            while (distance := math.dist(here, goal)) > self.speed:
                share = self.speed / distance
                here = here[0] + share * (goal[0] - here[0]), here[1] + share * (goal[1] - here[1])
                yield here
            yield (here := goal)

    def _pairs(self, points: list[Point]) -> set[tuple[int, int]]:
        cells: defaultdict[tuple[float, float], list[int]] = defaultdict(list)
        pairs = set()
        for v, point in enumerate(points):
            x, y = point[0] // self.radius, point[1] // self.radius
            for cell in product((x - 1, x, x + 1), (y - 1, y, y + 1)):
                pairs.update(
                    [(u, v) for u in cells.get(cell, ()) if math.dist(points[u], point) <= self.radius]
                )
            cells[x, y].append(v)
        return pairs
