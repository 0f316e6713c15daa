"""What several formats share: nodes that are declared, and attributes that have names."""

import ast
from collections.abc import Collection, Hashable, Mapping
from contextlib import suppress
from typing import Any

from topologies import geometry
from topologies.builder import GraphBuilder
from topologies.errors import counted, listed, quoted

_KNOWN = {"weight", "pos", "x", "y", "z", "lat", "latitude", "lon", "lng", "longitude", "location", "type"}
_KNOWN |= {"id", "node_id", "name", "source", "target", "nodes", "links", "edges", "directed", "properties"}


def standard(name: str) -> str:
    """The usual spelling of a name that means something here, such as `Weight`; any other as it is."""
    return folded if (folded := name.strip().lower()) in _KNOWN else name


def with_standard_names(record: Mapping[str, Any]) -> dict[str, Any]:
    """A copy. If a record has both `Name` and `name`, they stay apart."""
    if record.keys() <= _KNOWN:
        return dict(record)
    return {name if standard(name) in record else standard(name): value for name, value in record.items()}


def report_undeclared(builder: GraphBuilder, labels: Collection[Hashable]) -> None:
    if labels:
        added = counted(len(labels), "node")
        builder.warnings.append(f"added {added} that the links name and the nodes do not: {listed(labels)}")


def drop_boxes(builder: GraphBuilder, boxes: Collection[Hashable]) -> None:
    """yEd writes the box around a group as a node. It is one only if an edge ends at it."""
    ends = {end for u, v, _ in builder.edges for end in (u, v)} if boxes else set()
    if kept := [box for box in boxes if box in ends]:
        builder.warnings.append(f"read the group {listed(kept)} as a node, since an edge ends at its box")
    if dropped := [builder.nodes.pop(box) for box in boxes if box not in ends]:
        builder.notes.append(f"left out the box of {counted(len(dropped), 'group')}")


def literal_attributes(builder: GraphBuilder, cell: str, line: int) -> dict[str, Any]:
    """The dict with which NetworkX ends the line of an edge."""
    try:
        attributes = {} if cell == "{}" else ast.literal_eval(cell)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        attributes = None
    if not isinstance(attributes, dict):
        raise builder.error(f"the attributes {quoted(cell)} are not a dict of plain values", line)
    return {str(key): value for key, value in attributes.items()}


def place_as_drawn(builder: GraphBuilder, centers: Mapping[Hashable, tuple[Any, Any]]) -> None:
    """Take the positions from an editor's drawing, unless the nodes have any of their own."""
    if centers and not any("pos" in node or "lat" in node for node in builder.nodes.values()):
        for label, center in centers.items():
            with suppress(ValueError):
                builder.nodes[label].update(geometry.position({"pos": center}))
        builder.notes.append("took the positions from the drawing, with its units as meters")


def kept_attributes(node: Mapping[str, Any]) -> dict[str, Any]:
    """The weight and the position as flat numbers."""
    flat = {key: node[key] for key in ("weight", "lat", "lon", "z") if key in node}
    return flat | (dict(zip("xy", node["pos"], strict=True)) if "pos" in node and "lat" not in node else {})
