"""`--move`: builds the mobility model (`Walk`) for a graph whose nodes have positions."""

import math
from typing import Any

from emulator.errors import SetupError
from emulator.network.mobility import Walk
from linklab.scenario import parsers
from topologies.files.limits import limit
from topologies.graphs import Graph

_ADVICE = "try disk:50,0.2, or give `part` and `join` records"


def read_walk(given: object, graph: Graph) -> Walk:
    """Parse `SPEED`, or `SPEED,UNTIL` for a walk that stops at time UNTIL."""
    speed, stops, until = str(given).partition(",")
    pace = parsers.positive(speed), parsers.duration(until) if stops else math.inf
    if "network" in graph.graph:
        raise SetupError(f"a network's nodes are links, which cannot walk; {_ADVICE}")
    points: list[Any] = [about.get("pos") for about in graph.nodes.values()]
    if not points or None in points:
        raise SetupError(f"it needs a position for each node; {_ADVICE}")
    if graph.graph.get("radius"):
        return Walk(*pace, graph.graph["radius"], points, ((0, 0), (1, 1)), limit("steps"))
    xs, ys = zip(*points, strict=True)
    return Walk(*pace, _radius(graph), points, ((min(xs), min(ys)), (max(xs), max(ys))), limit("steps"))


def written(walk: Walk) -> str | float:
    speed, until = parsers.written(walk.speed), parsers.written(walk.until)
    return speed if walk.until == math.inf else f"{speed},{until}"


def _radius(graph: Graph) -> float:
    """Infer a disk graph's radius: a little more than its longest edge.

    Raises if two nodes that are not neighbors are as close as the ends of that edge.
    """
    from scipy.spatial import KDTree

    labels, points = list(graph), [about["pos"] for about in graph.nodes.values()]
    longest = max(
        (math.dist(graph.nodes[u]["pos"], graph.nodes[v]["pos"]) for u, v in graph.edges), default=0
    )
    near = KDTree(points).query_pairs(1.2 * longest)
    apart = (math.dist(points[u], points[v]) for u, v in near if not graph.has_edge(labels[u], labels[v]))
    if not longest or (shortest := min(apart, default=1.2 * longest)) <= longest * (1 + 1e-9):
        raise SetupError(f"it needs nodes that are adjacent exactly when they are within a radius; {_ADVICE}")
    return (longest + shortest) / 2
