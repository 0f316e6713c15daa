"""`linklab optimum`: the maximum weight independent set, found centrally."""

import math
import time
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

from emulator.errors import SetupError
from linklab.inputs import Graph, Reading, Source, load
from linklab.judging import check_total, total
from linklab.progress import showing_progress
from linklab.tables import Tabled
from linklab.yardsticks.cover import clique_cover, maximal_cliques


@dataclass(frozen=True)
class Optimum(Tabled):
    """The best set found, and an upper bound on any set's weight. They meet if it is `proved`."""

    selected: list[Hashable]
    weight: float
    bound: float
    proved: bool

    def _table(self) -> Any:
        from linklab.tables.graphs import optimum_table

        return optimum_table(self)

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {"format": 1, **vars(self), "selected": [str(label) for label in self.selected]}


def optimum(
    source: Source,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    progress: bool = False,
    **reading: Unpack[Reading],
) -> Optimum:
    """The heaviest independent set, by an integer program over a clique cover.

    After `time_limit` seconds it returns the best set so far, which is then not `proved`.
    """
    check_time_limit(time_limit)
    check_total(graph := load(source, seed=seed, **reading))
    return solve(graph, time_limit, progress)


def check_time_limit(seconds: float | None) -> None:
    if seconds is not None and not seconds >= 0:
        raise SetupError(f"the time limit must be 0 or more seconds, not {seconds}")


def solve(graph: Graph, time_limit: float | None = None, progress: bool = False) -> Optimum:
    """`optimum` for a graph that is already loaded."""
    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
    labels = [label for label, about in graph.nodes.items() if about["weight"] > 0]
    weights = [graph.nodes[label]["weight"] for label in labels]
    index = {label: node for node, label in enumerate(labels)}
    adjacent = [{index[other] for other in graph.adj[label] if other in index} for label in labels]
    chosen, bound = _greedy(weights, adjacent), total(weights)
    proved = not any(adjacent)
    with showing_progress(lambda: ("optimum: covering the edges with cliques", None), progress):
        cliques = (time_limit != 0 and maximal_cliques(adjacent, each=3)) or clique_cover(adjacent, deadline)
    if cliques and not proved:
        from linklab.yardsticks.packing import Row, pack

        found = pack(
            weights, [Row(clique) for clique in cliques], chosen, deadline - time.monotonic(), progress
        )
        chosen = max(found.chosen, chosen, key=lambda nodes: total(weights[node] for node in nodes))
        bound, proved = min(bound, found.bound), found.proved
    weight = total(weights[node] for node in chosen)
    if not proved and all(isinstance(each, int) for each in weights):
        bound = math.floor(bound + 1e-6)
    proved = proved or bound <= weight
    return Optimum([labels[node] for node in sorted(chosen)], weight, weight if proved else bound, proved)


def _greedy(weights: Sequence[float], adjacent: Sequence[set[int]]) -> list[int]:
    """A set to start from, so that there is an answer at any time limit."""
    chosen: list[int] = []
    blocked: set[int] = set()
    for node in sorted(range(len(weights)), key=lambda node: -weights[node] / (len(adjacent[node]) + 1)):
        if node not in blocked:
            chosen.append(node)
            blocked |= adjacent[node]
    return chosen
