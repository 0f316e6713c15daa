"""Node-link JSON, as NetworkX and D3 write it: `nodes` with an `id`, and `links` or `edges` between them."""

import json
from collections.abc import Hashable, Iterator, Mapping
from numbers import Integral
from typing import Any, cast

import networkx as nx

from topologies.builder import GraphBuilder
from topologies.errors import InputError, listed, quoted
from topologies.files.json_text import line_of_item
from topologies.files.numerals import finite
from topologies.files.text import Text
from topologies.formats.format import Fit, Format, is_directed, written_edges
from topologies.formats.named_nodes import report_undeclared, with_standard_names

Record = dict[str, Any]

_LINKS = "links|edges"


def _fit(text: Text) -> Fit:
    return Fit.NO if text.json is None else Fit.SURE


def _read(text: Text, builder: GraphBuilder) -> None:
    if text.json is None:
        raise text.error('expected a JSON object with "nodes" and "links"', 1)
    document = text.json
    for wrapper in ("data", "value", "batadv"):  # as in the answers of Zigbee2MQTT, and ffmap's graph.json
        if "nodes" not in with_standard_names(document) and isinstance(document.get(wrapper), dict):
            document = document[wrapper]
            builder.is_network |= wrapper == "batadv"
    add_records(text, builder, *records(text, builder, document))
    if document.get("directed") is True:
        builder.direct()


def records(
    text: Text, builder: GraphBuilder, document: Mapping[str, Any]
) -> tuple[list[Record], list[Record]]:
    """The document's nodes and links."""
    document = with_standard_names(document)
    keys = [key for key in ("links", "edges") if key in document]
    if "nodes" not in document or not (
        keys or document.keys() <= {"nodes", "directed", "multigraph", "graph"}
    ):
        found = listed(document) or "nothing"
        raise builder.error(f'expected "nodes" with "links" or "edges" in the JSON object, found {found}')
    for key in ("nodes", *keys):
        if not isinstance(document[key], list):
            raise builder.error(f'"{key}" must be a list')
    filled = [key for key in keys if document[key]]
    if len(filled) == 2 and document["links"] != document["edges"]:
        raise builder.error('there are both "links" and "edges", and they differ')
    if not keys:
        builder.warnings.append('found neither "links" nor "edges"')
    builder.expect(len(document["nodes"]), len(given := document[filled[0]] if filled else []))
    links = [with_standard_names(link) if isinstance(link, dict) else {} for link in given]
    for index, link in enumerate(links):
        if "source" not in link or "target" not in link:
            error = builder.error(f'{filled[0]}[{index}] must be an object with "source" and "target"')
            raise _located(text, error, _LINKS, index)
    nodes = [
        with_standard_names(node) if isinstance(node, dict) else {"id": node} for node in document["nodes"]
    ]
    return nodes, links


def add_records(
    text: Text, builder: GraphBuilder, nodes: list[Record], links: list[Record], key: str | None = None
) -> None:
    """Add the nodes, then the links, whose ends are ids or else indices into `nodes`."""
    key = key or next((key for key in ("id", "name", "node_id") if any(key in node for node in nodes)), None)
    if key is None and links and isinstance(end := links[0]["source"], dict) and "ieeeAddr" in end:
        key, builder.is_network = "ieeeAddr", True  # Zigbee2MQTT's map of devices
    for link in links:
        # D3 puts the whole node in place of its id.
        link.update(
            (end, link[end][key])
            for end in ("source", "target")
            if isinstance(link[end], dict) and key in link[end]
        )
    labels: dict[str, Hashable] = {}
    order: list[Hashable] = []
    try:
        for node in nodes:
            order.append(_add_node(builder, node, len(order), key, labels))
    except InputError as error:
        raise _located(text, error, "nodes", len(order)) from None
    ends = (link[end] for link in links for end in ("source", "target"))
    indexed = bool(links) and all(
        type(end) is int and 0 <= end < len(order) and str(end) not in labels for end in ends
    )
    if indexed:
        builder.notes.append('read the ends of the links as indices into "nodes"')
    declared = len(labels)
    for index, link in enumerate(links):
        try:
            u, v = (_label(builder, link.pop(end), f"link {index}") for end in ("source", "target"))
            if indexed:
                u, v = order[cast(int, u)], order[cast(int, v)]
            builder.add_edge(labels.setdefault(str(u), u), labels.setdefault(str(v), v), link)
        except InputError as error:
            raise _located(text, error, _LINKS, index) from None
    report_undeclared(builder, list(labels.values())[declared:])


def _located(text: Text, error: InputError, keys: str, index: int) -> InputError:
    return text.error(error.cause, line_of_item(text.content, keys, index))


def _add_node(
    builder: GraphBuilder, node: Record, index: int, key: str | None, labels: dict[str, Hashable]
) -> Hashable:
    if key and key not in node:
        raise builder.error(f'nodes[{index}] has no "{key}"')
    label = _label(builder, node[key], f"nodes[{index}]") if key else index
    if labels.setdefault(str(label), label) != label:
        raise builder.error(f"nodes[{index}]: {quoted(label)} is the id of two nodes, once as a string")
    builder.add_node(label, {name: value for name, value in node.items() if name != key or builder.label})
    return label


def _label(builder: GraphBuilder, value: Any, place: str, depth: int = 0) -> Hashable:
    if type(value) is int:
        return value
    if isinstance(value, list) and depth < 10:
        # NetworkX writes a tuple as a list.
        return tuple(_label(builder, item, place, depth + 1) for item in value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if not isinstance(value, str) and (number := finite(value)) is not None:
        return number
    if isinstance(value, str) and value.encode(errors="replace").decode() == value:
        return value
    raise builder.error(f"{place}: an id must be a string or a number, not {quoted(json.dumps(value))}")


def _write(graph: "nx.Graph[Any]") -> Iterator[str]:
    ids = {label: int(label) if _is_whole(label) else str(label) for label in graph}
    nodes = [
        {"id": ids[label], **{key: node[key] for key in ("weight", "pos", "z", "lat", "lon") if key in node}}
        for label, node in graph.nodes.items()
    ]
    yield f'{{"directed": {json.dumps(is_directed(graph))}, "multigraph": false, "graph": {{}}, "nodes": ['
    yield from _items(nodes)
    yield '], "edges": ['
    yield from _items([{"source": ids[u], "target": ids[v], **about} for u, v, about in written_edges(graph)])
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
    _holds_arcs=True,
    _holds_weight=lambda weight: True,
)
