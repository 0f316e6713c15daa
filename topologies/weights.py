"""Weights that replace the input's own: `unit`, `uniform:A,B`, a file, a mapping or an array."""

import math
import os
from collections.abc import Hashable, Mapping, Sequence
from random import Random
from typing import Any

import networkx as nx

from topologies.errors import InputError, counted, hint, quoted, refusal
from topologies.files.arrays import Array, as_vector, is_array
from topologies.files.columns import Column
from topologies.files.numerals import Number, finite
from topologies.node_tables import read_columns

Weights = str | os.PathLike[str] | Mapping[Any, Any] | Sequence[float] | Array

_WEIGHT = Column("weight", ["(node|link)?weights?", "w"])
_WORTHLESS = (
    "no weight is positive, so the best set is empty; use --weights unit, or give positive weights "
    "with --weights FILE, such as rates in place of dBm"
)


def reweigh(graph: "nx.Graph[Any]", weights: Weights, rng: Random) -> None:
    """Set every node's weight, and the graph's account of where the weights came from."""
    values: Mapping[Hashable, Number]
    if hasattr(weights, "to_dict") and is_array(weights):  # A series of pandas has labels of its own.
        weights = weights.to_dict()
    elif isinstance(weights, list | tuple) or is_array(weights):
        weights = _in_order(graph, weights)
    file = None
    if isinstance(weights, Mapping):
        values = _by_label(graph, weights)
        origin = "given by the caller"
    elif not isinstance(weights, str | os.PathLike):
        raise InputError(
            f"weights must be unit, uniform:A,B, a file, a mapping or an array, not {quoted(weights)}"
        )
    elif weights == "unit":
        values, origin = dict.fromkeys(graph, 1), "all 1"
    elif isinstance(weights, str) and weights.partition(":")[0] == "uniform":
        low, high = bounds(weights, "weights")
        values = {label: rng.uniform(low, high) for label in graph}
        origin = f"drawn uniformly from {low:g} to {high:g}"
    elif isinstance(weights, str) and not os.path.exists(weights) and "." not in weights.partition(":")[0]:
        advice = hint(weights.partition(":")[0], ["unit", "uniform"])
        raise refusal(weights, f"no such file, and no such kind of weights; {advice}")
    else:
        file = os.fspath(weights)
        values, origin = _by_label(graph, weights), f"read from {file}"
    for label, attributes in graph.nodes.items():
        attributes["weight"] = values[label]
    graph.graph.pop("weights_file", None)
    graph.graph |= {"weights": origin} | ({"weights_file": file} if file else {})


def report_worthless(graph: "nx.Graph[Any]") -> None:
    """Warn if no node is worth selecting. A graph that was loaded before may have other weights now."""
    warnings = [warning for warning in graph.graph["warnings"] if warning != _WORTHLESS]
    worthless = len(graph) > 0 and all(node["weight"] <= 0 for node in graph.nodes.values())
    graph.graph["warnings"] = warnings + [_WORTHLESS] * worthless


def _in_order(graph: "nx.Graph[Any]", weights: Any) -> dict[Hashable, Any]:
    values = as_vector(weights) if is_array(weights) else weights
    if values is None:
        raise InputError(f"weights must be one row or one column, not of the shape {weights.shape}")
    if len(values) != len(graph):
        raise InputError(f"weights: {counted(len(values), 'weight')} for {counted(len(graph), 'node')}")
    if nested := [value for value in values if isinstance(value, list | tuple)]:
        raise InputError(f"weights must be numbers, not {quoted(nested[0])}")
    return dict(zip(graph, values, strict=True))


def bounds(spec: str, what: str) -> tuple[float, float]:
    match [finite(word) for word in spec.partition(":")[2].split(",")]:
        case [int() | float() as low, int() | float() as high] if 0 <= float(high) - low < math.inf:
            return float(low), float(high)
    raise InputError(f"{what} {quoted(spec)}: write uniform:A,B with two numbers, the smaller one first")


def _by_label(
    graph: "nx.Graph[Any]", weights: str | os.PathLike[str] | Mapping[Any, Any]
) -> dict[Hashable, Number]:
    table = read_columns(graph, weights, [_WEIGHT], graph.graph.setdefault("warnings", []).append)
    return {label: row.values["weight"] for label, row in table.items()}
