"""What GraphML, GML and JSON share: nodes that are declared, with named attributes."""

from collections.abc import Collection, Hashable, Mapping
from typing import Any

from topologies.draft import Draft
from topologies.errors import counted, listed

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


def report_undeclared(draft: Draft, labels: Collection[Hashable]) -> None:
    if labels:
        added = counted(len(labels), "node")
        draft.warnings.append(f"added {added} that the links name and the nodes do not: {listed(labels)}")


def kept_attributes(node: Mapping[str, Any]) -> dict[str, Any]:
    """The weight and the position as flat numbers."""
    flat = {key: node[key] for key in ("weight", "lat", "lon", "z") if key in node}
    return flat | (dict(zip("xy", node["pos"], strict=True)) if "pos" in node and "lat" not in node else {})
