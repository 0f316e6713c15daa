"""Weights that replace the input's own: `unit`, `uniform:A,B`, a file or a mapping."""

import math
import os
from collections.abc import Hashable, Iterable, Mapping
from random import Random
from typing import Any

import networkx as nx

from topologies.errors import InputError, counted, listed, quoted, refusal
from topologies.numerals import Number, finite, is_numeric
from topologies.spelling import hint
from topologies.text import Text, read_text

Weights = str | os.PathLike[str] | Mapping[Any, Any]
_Entry = tuple[str, object, int | None]
"""A label, its weight as it was given, and the line."""


def reweigh(graph: "nx.Graph[Any]", weights: Weights, rng: Random) -> None:
    """Set every node's weight, and the graph's account of where the weights came from."""
    values: Mapping[Hashable, Number]
    if isinstance(weights, Mapping):
        values = _by_label(graph, "weights", ((str(label), value, None) for label, value in weights.items()))
        origin = "given by the caller"
    elif not isinstance(weights, str | os.PathLike):
        raise InputError(f"weights must be unit, uniform:A,B, a file or a mapping, not {quoted(weights)}")
    elif weights == "unit":
        values, origin = dict.fromkeys(graph, 1), "all 1"
    elif isinstance(weights, str) and weights.partition(":")[0] == "uniform":
        low, high = _bounds(weights)
        values = {label: rng.uniform(low, high) for label in graph}
        origin = f"drawn uniformly from {low:g} to {high:g}"
    elif isinstance(weights, str) and not os.path.exists(weights) and "." not in weights.partition(":")[0]:
        advice = hint(weights.partition(":")[0], ["unit", "uniform"])
        raise refusal(weights, f"no such file, and no such kind of weights; {advice}")
    else:
        text = read_text(weights)
        values, origin = _by_label(graph, text.name, _entries(graph, text)), f"read from {text.name}"
    for label, attributes in graph.nodes.items():
        attributes["weight"] = values[label]
    graph.graph["weights"] = origin


def _bounds(spec: str) -> tuple[float, float]:
    match [finite(word) for word in spec.partition(":")[2].split(",")]:
        case [int() | float() as low, int() | float() as high] if 0 <= float(high) - low < math.inf:
            return float(low), float(high)
    raise InputError(f"weights {quoted(spec)}: write uniform:A,B with two numbers, the smaller one first")


def _entries(graph: "nx.Graph[Any]", text: Text) -> list[_Entry]:
    rows, labels = text.rows, [str(label) for label in graph]
    if rows and not is_numeric(rows[0].cells[-1]) and rows[0].cells[0] not in labels:
        rows = rows[1:]
    if all(len(row.cells) == 1 for row in rows):
        if len(rows) != len(labels):
            raise text.error(f"{counted(len(rows), 'weight')} for {counted(len(labels), 'node')}")
        return [(label, row.cells[0], row.line) for label, row in zip(labels, rows, strict=True)]
    for line, cells in rows:
        if len(cells) != 2:
            raise text.error(f"expected a label and a weight, found {counted(len(cells), 'column')}", line)
    return [(cells[0], cells[1], line) for line, cells in rows]


def _by_label(graph: "nx.Graph[Any]", source: str, entries: Iterable[_Entry]) -> dict[Hashable, Number]:
    labels = {str(label): label for label in graph}
    if "network" in graph.graph:
        # A link has no direction, so its ends may come in either order.
        ends = nx.get_node_attributes(graph, "ends")
        labels = {f"{v}--{u}": label for label, (u, v) in ends.items()} | labels
    values: dict[Hashable, Number] = {}
    unknown: dict[str, int | None] = {}
    for name, given, line in entries:
        weight = finite(given)
        if weight is None:
            cause = f"the weight of {quoted(name)} must be a finite number, not {quoted(given)}"
            raise refusal(source, cause, line)
        if name not in labels:
            unknown.setdefault(name, line)
        elif (earlier := values.setdefault(labels[name], weight)) != weight:
            raise refusal(source, f"{quoted(name)} has two weights, {earlier} and {weight}", line)
    if unknown:
        cause = f"the graph has no node {listed(unknown)}; its nodes are {listed(graph, 3) or 'none'}"
        raise refusal(source, cause, next(iter(unknown.values())))
    if missing := [label for label in graph if label not in values]:
        raise refusal(source, f"no weight for {listed(missing)}")
    return values
