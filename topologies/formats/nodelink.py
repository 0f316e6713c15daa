"""Node-link JSON, as NetworkX and D3 write it: `nodes` with an `id`, and `links` or `edges` between them."""

import json
from collections.abc import Hashable, Iterator, Mapping
from numbers import Integral
from typing import Any

import networkx as nx

from topologies.draft import Draft
from topologies.errors import counted, listed, quoted
from topologies.formats.format import Fit, Format
from topologies.numerals import finite
from topologies.text import Text

Record = dict[str, Any]


def _fit(text: Text) -> Fit:
    return Fit.NO if text.json is None else Fit.SURE


def _read(text: Text, draft: Draft) -> None:
    if text.json is None:
        raise text.error('expected a JSON object with "nodes" and "links"', 1)
    add_records(draft, *records(draft, text.json))
    if text.json.get("directed") is True:
        draft.notes.append("read the directed edges as undirected")


def records(draft: Draft, document: Mapping[str, Any]) -> tuple[list[Record], list[Record]]:
    """The document's nodes and links."""
    keys = [key for key in ("links", "edges") if key in document]
    if "nodes" not in document or not (
        keys or document.keys() <= {"nodes", "directed", "multigraph", "graph"}
    ):
        found = listed(document) or "nothing"
        raise draft.error(f'expected "nodes" with "links" or "edges" in the JSON object, found {found}')
    for key in ("nodes", *keys):
        if not isinstance(document[key], list):
            raise draft.error(f'"{key}" must be a list')
    filled = [key for key in keys if document[key]]
    if len(filled) == 2 and document["links"] != document["edges"]:
        raise draft.error('there are both "links" and "edges", and they differ')
    if not keys:
        draft.warnings.append('found neither "links" nor "edges"')
    links = document[filled[0]] if filled else []
    for index, link in enumerate(links):
        if not isinstance(link, dict) or "source" not in link or "target" not in link:
            raise draft.error(f'{filled[0]}[{index}] must be an object with "source" and "target"')
    return [node if isinstance(node, dict) else {"id": node} for node in document["nodes"]], links


def add_records(draft: Draft, nodes: list[Record], links: list[Record]) -> None:
    """Add the nodes, then the links, whose ends are ids or else indices into `nodes`."""
    order, labels = _add_nodes(draft, nodes)
    ends = [
        _label(draft, link[key], f"link {at}")
        for at, link in enumerate(links)
        for key in ("source", "target")
    ]
    indices = [end for end in ends if type(end) is int and 0 <= end < len(order)]
    unlisted = []
    if ends and len(indices) == len(ends) and not any(str(end) in labels for end in ends):
        ends = [order[index] for index in indices]
        draft.notes.append('read the ends of the links as indices into "nodes"')
    for end in ends:
        if str(end) not in labels:
            labels[str(end)] = end
            unlisted.append(end)
    for link, u, v in zip(links, ends[::2], ends[1::2], strict=True):
        attributes = {key: value for key, value in link.items() if key not in ("source", "target")}
        draft.add_edge(labels[str(u)], labels[str(v)], attributes)
    if unlisted:
        added = counted(len(unlisted), "node")
        draft.warnings.append(f'added {added} that the links name and "nodes" does not: {listed(unlisted)}')


def _add_nodes(draft: Draft, nodes: list[Record]) -> tuple[list[Hashable], dict[str, Hashable]]:
    """Gives the label of each record, and the labels by their text."""
    key = next((key for key in ("id", "name") if any(key in node for node in nodes)), None)
    if any("node_id" in node and "id" not in node for node in nodes):
        raise draft.error("this looks like meshviewer JSON, which is not among the formats that can be read")
    order: list[Hashable] = []
    labels: dict[str, Hashable] = {}
    for index, node in enumerate(nodes):
        if key and key not in node:
            raise draft.error(f'nodes[{index}] has no "{key}"')
        label = _label(draft, node[key], f"nodes[{index}]") if key else index
        if labels.setdefault(str(label), label) != label:
            raise draft.error(f"nodes[{index}]: {quoted(label)} is the id of two nodes, once as a string")
        draft.add_node(label, {name: value for name, value in node.items() if name != key})
        order.append(label)
    return order, labels


def _label(draft: Draft, value: Any, place: str, depth: int = 0) -> Hashable:
    if isinstance(value, list) and depth < 10:
        # NetworkX writes a tuple as a list.
        return tuple(_label(draft, item, place, depth + 1) for item in value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if not isinstance(value, str) and (number := finite(value)) is not None:
        return number
    if isinstance(value, str) and value.encode(errors="replace").decode() == value:
        return value
    raise draft.error(f"{place}: an id must be a string or a number, not {quoted(json.dumps(value))}")


def _write(graph: "nx.Graph[Any]") -> Iterator[str]:
    ids = {label: int(label) if _is_whole(label) else str(label) for label in graph}
    nodes = [
        {"id": ids[label], **{key: node[key] for key in ("weight", "pos", "z", "lat", "lon") if key in node}}
        for label, node in graph.nodes.items()
    ]
    yield '{"directed": false, "multigraph": false, "graph": {}, "nodes": ['
    yield from _items(nodes)
    yield '], "edges": ['
    yield from _items([{"source": ids[u], "target": ids[v]} for u, v in graph.edges])
    yield "]}"


def _is_whole(label: Hashable) -> bool:
    return isinstance(label, Integral) and str(label) == str(int(label))


def _items(items: list[Record]) -> Iterator[str]:
    return (f"  {json.dumps(item)}{',' if at < len(items) else ''}" for at, item in enumerate(items, 1))


FORMAT = Format(
    ".json",
    "Node-link JSON from NetworkX or D3; holds any labels and weights",
    (".json",),
    _fit,
    _read,
    _write,
)
