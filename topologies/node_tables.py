"""Tables with some numbers for each node, such as weights or rates."""

import os
import shlex
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from typing import Any

import networkx as nx

from topologies.errors import InputError, counted, listed, quoted
from topologies.files.columns import LABEL, Column, Record, Warn, read_records
from topologies.files.numerals import Number, finite
from topologies.files.text import read_text


def read_columns(
    graph: "nx.Graph[Any]",
    source: str | os.PathLike[str] | Mapping[Any, Any],
    columns: Sequence[Column],
    warn: Warn,
    parse: Callable[[Any], Number | None] = finite,
) -> dict[Hashable, Record]:
    """Each node's numbers, in the graph's order. Only the first of the `columns` is required.

    A table of one number a row lists the nodes in order. A blank cell of a later column is 1.
    """
    names = [column.what for column in columns]
    first, origin = names[0], f"{names[0]}s"
    if isinstance(source, Mapping):
        rows = {str(label): row if isinstance(row, tuple | list) else [row] for label, row in source.items()}
        records = [
            Record(origin, [label], dict(zip(names, row, strict=False))) for label, row in rows.items()
        ]
    else:
        text = read_text(source)
        origin, records = text.name, list(read_records(text, labels_of(graph), LABEL, columns, warn))
    if records and not records[0].labels:
        if len(records) != len(graph):
            is_header = len(records) == len(graph) + 1 and records[0].values[first] == "0"
            advice = "; if the first 0 is a header, delete it" * is_header
            raise InputError(
                f"{origin}: {counted(len(records), first)} for {counted(len(graph), 'node')}{advice}"
            )
        records = [record._replace(labels=[str(label)]) for record, label in zip(records, graph, strict=True)]
    for what in names[1:]:
        if blank := [record for record in records if record.values.get(what) == ""]:
            whose = listed([record.labels[0] for record in blank])
            warn(f"{blank[0].place}: the {what} of {whose} is blank, and counts as 1")
    for place, (label,), values in records:
        for what, cell in ({first: ""} | values).items():
            values[what] = number(
                place, f"{what} of {quoted(label)}", cell if what == first or cell != "" else 1, parse
            )
    return by_label(graph, origin, records, first)


def number(place: str, what: str, cell: object, parse: Callable[[Any], Number | None] = finite) -> Number:
    """The number in a cell, or an error that says whose it is."""
    if (value := parse(cell)) is None:
        cause = (
            "is blank, and must be a finite number"
            if str(cell) == ""
            else f"must be a finite number, not {quoted(cell)}"
        )
        raise InputError(f"{place}: the {what} {cause}")
    return value


def labels_of(graph: "nx.Graph[Any]") -> dict[str, Hashable]:
    """Each way in which a file may name a node."""
    labels = {str(label): label for label in graph}
    # A link with no direction may have its ends in either order.
    ends = (
        nx.get_node_attributes(graph, "ends")
        if "network" in graph.graph and "mesh" not in graph.graph
        else {}
    )
    labels = {f"{v}--{u}": label for label, (u, v) in ends.items()} | labels
    return {unicodedata.normalize("NFC", name): label for name, label in labels.items()} | labels


def by_label(
    graph: "nx.Graph[Any]", origin: str, records: Iterable[Record], what: str
) -> dict[Hashable, Record]:
    """Find each record's node. Every node must have one, and no other label may occur."""
    labels = labels_of(graph)
    found: dict[Hashable, Record] = {}
    unknown: dict[str, str] = {}
    for record in records:
        place, (name,), values = record
        if name not in labels:
            unknown.setdefault(name, place)
        elif (earlier := found.setdefault(labels[name], record)) is not record and earlier.values != values:
            both = " and ".join("/".join(map(str, each.values())) for each in (earlier.values, values))
            raise InputError(f"{place}: {quoted(name)} has two {what}s, {both}")
    if unknown:
        raise no_node(graph, next(iter(unknown.values())), list(unknown))
    if missing := [label for label in graph if label not in found]:
        raise InputError(f"{origin}: no {what} for {listed(missing)}")
    return {label: found[label] for label in graph}


def no_node(graph: "nx.Graph[Any]", place: str, unknown: Sequence[str]) -> InputError:
    """The error for unknown labels, with advice if they are an attribute of the nodes or the links' ends."""
    cause = f"{place}: the graph has no node {listed(unknown)}; its nodes are {listed(graph, 3) or 'none'}"
    devices, names = graph.graph.get("network", graph), {end for name in unknown for end in name.split("--")}
    for key in next(iter(devices.nodes.values()), ()):
        if key != "weight" and names <= {str(node.get(key)) for node in devices.nodes.values()}:
            return InputError(f"{cause}; to go by their {quoted(key)}, use --label {shlex.quote(str(key))}")
    return InputError(cause)
