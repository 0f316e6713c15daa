"""Edge weights that replace the input's own: `unit`, `uniform:A,B`, a file or a mapping."""

import os
import re
from collections.abc import Hashable, Iterable, Mapping
from random import Random
from typing import Any

from topologies.errors import InputError, hint, listed, quoted, refusal
from topologies.files.columns import Column, Record, Warn, place_of, read_pairs
from topologies.files.numerals import Number
from topologies.files.text import read_text
from topologies.graphs import Graph
from topologies.node_tables import labels_of, no_node, number
from topologies.weights import Weights, bounds

_WEIGHT = Column("weight", ["(link|edge)?weights?", "w|cost|length|distance"], "first")
_NETWORKX = re.compile(r"""\{.*?['"]weight['"]: *(?:np\.\w+\()?([^,)}]*).*""")


def reweigh_edges(graph: Graph, weights: Weights, rng: Random, warn: Warn) -> None:
    """Set each edge's weight, which holds in both directions."""
    values: Mapping[frozenset[Hashable], Number]
    if isinstance(weights, Mapping):
        if odd := [key for key in weights if not (isinstance(key, tuple) and len(key) == 2)]:
            raise InputError(f"edge weights go by pairs of nodes, not by {listed(odd)}")
        records = [
            Record(place_of(weights, pair, "edge weights"), [*map(str, pair)], {"weight": w})
            for pair, w in weights.items()
        ]
        values = _by_edge(graph, place_of(weights, None, "edge weights"), records)
    elif not isinstance(weights, str | os.PathLike):
        raise InputError(f"edge weights must be uniform:A,B, a file or a mapping, not {quoted(weights)}")
    elif weights == "unit":
        values = dict.fromkeys(map(frozenset, graph.edges), 1)
    elif (kind := str(weights).partition(":")[0]) == "uniform":
        low, high = bounds(str(weights), "edge weights")
        values = {frozenset(edge): rng.uniform(low, high) for edge in graph.edges}
    elif not os.path.exists(weights) and "." not in kind and weights != "-":
        advice = hint(kind, ["unit", "uniform"])
        raise refusal(str(weights), f"no such file, and no such kind of edge weights; {advice}")
    else:
        text = read_text(weights)
        values = _by_edge(graph, text.name, read_pairs(text, labels_of(graph), _WEIGHT, warn))
    for u, v, edge in graph.edges(data=True):
        edge["weight"] = values[frozenset((u, v))]
        if "arcs" in edge:
            edge["arcs"] = dict.fromkeys(edge["arcs"], edge["weight"])


def _by_edge(graph: Graph, origin: str, records: Iterable[Record]) -> dict[frozenset[Hashable], Number]:
    labels, found = labels_of(graph), dict[frozenset[Hashable], Any]()
    for place, (one, other), values in records:
        if unknown := [end for end in (one, other) if end not in labels]:
            raise no_node(graph, place, unknown)
        u, v, name = labels[one], labels[other], f"between {quoted(one)} and {quoted(other)}"
        if not graph.has_edge(u, v):
            raise InputError(f"{place}: the graph has no edge {name}")
        attributes = _NETWORKX.fullmatch(str(values["weight"]))  # it writes {'weight': 5}
        weight = number(place, f"weight {name}", attributes[1] if attributes else values["weight"])
        if (earlier := found.setdefault(frozenset((u, v)), weight)) != weight:
            raise InputError(f"{place}: the edge {name} has two weights, {earlier} and {weight}")
    if missing := [f"{u}--{v}" for u, v in graph.edges if frozenset((u, v)) not in found]:
        raise InputError(f"{origin}: no weight for the edge {listed(missing)}")
    return found
