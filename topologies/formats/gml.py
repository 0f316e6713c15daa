"""GML: `graph [ node [ id 1 label "a" ] edge [ source 1 target 2 ] ]`.

NetworkX's reader refuses repeated edges, repeated labels and anything but ASCII, all of which occur.
"""

import re
from collections.abc import Hashable, Iterator
from html.entities import name2codepoint
from typing import Any, NamedTuple

import networkx as nx

from topologies.builder import Edge, GraphBuilder
from topologies.errors import quoted
from topologies.files import limits
from topologies.files.text import Text
from topologies.formats.format import Fit, Format, is_directed, written_edges
from topologies.formats.named_nodes import (
    drop_boxes,
    kept_attributes,
    place_as_drawn,
    report_undeclared,
    standard,
)

_OPENING = re.compile(r'\s*+(?:(?:#.*+|(?!graph\b)\w++[ \t]++(?:"[^"]*+"|[\d.]++))\s*+)*+graph\s*+\[', re.I)
_STEP = re.compile(r'(?:\s++|#.*+)*+(?:([A-Za-z_]\w*+)\s*+(\[|"[^"]*+"|[^\s\[\]"]++)|(\])|(\S++)|\Z)')
_REFERENCE = re.compile(r"&(?:#([0-9]{1,7})|#x([0-9a-fA-F]{1,6})|(\w{1,10}));")


class _List(NamedTuple):
    key: str
    line: int
    members: dict[str, Any]


def _fit(text: Text) -> Fit:
    return Fit.SURE if _OPENING.match(text.opening) else Fit.NO


def _lists(text: Text) -> Iterator[_List]:
    """Each graph's nodes and edges as they close, and then the graph itself."""
    stack, line, counted_to, deepest = [_List("", 1, {})], 1, 0, limits.limit("nesting")
    for step in _STEP.finditer(text.content):
        key, value, closing, stray = step.groups()
        if key and value != "[":
            _put(stack[-1].members, standard(key), _unescaped(value[1:-1]) if value[0] == '"' else value)
            continue
        at = step.start(1) if key else step.end()
        line, counted_to = line + text.content.count("\n", counted_to, at), at
        if key:
            stack.append(_List(key.lower(), line, {}))
            if len(stack) > deepest + 1:
                raise limits.exceeded(text.name, "nesting", "the GML is nested too deeply", line)
        elif stray or (closing and len(stack) == 1):
            raise text.error(f"expected a key and its value in GML, not {quoted(stray or closing)}", line)
        elif closing:
            done = stack.pop()
            if done.key == "graph" if len(stack) == 1 else len(stack) == 2 and stack[1].key == "graph":
                yield done
            elif done.key in ("node", "edge") and stack[-1].key in ("", "node", "edge"):
                raise text.error(
                    f"this {done.key} is not directly in the graph; check the brackets", done.line
                )
            else:
                _put(stack[-1].members, standard(done.key), done.members)
    if len(stack) > 1:
        raise text.error(f"{quoted(stack[-1].key)} is never closed; is the file cut short?", stack[-1].line)


def _put(members: dict[str, Any], key: str, value: Any) -> None:
    """A key that comes again makes a list, which is how NetworkX writes a position."""
    if key not in members:
        members[key] = value
    elif isinstance(members[key], list):
        members[key].append(value)
    else:
        members[key] = [members[key], value]


def _unescaped(text: str) -> str:
    def character(found: re.Match[str]) -> str:
        code = int(found[1]) if found[1] else int(found[2], 16) if found[2] else name2codepoint.get(found[3])
        return found[0] if code is None or code > 0x10FFFF or 0xD800 <= code < 0xE000 else chr(code)

    return _REFERENCE.sub(character, text)


def _read(text: Text, builder: GraphBuilder) -> None:
    declared: dict[Hashable, Any] = {}
    centers: dict[Hashable, tuple[Any, Any]] = {}
    graphs = 0
    for record in _lists(text):
        key, line, members = record
        if key == "graph":
            graphs += 1
            if graphs == 1 and members.get("directed") == "1":
                builder.direct()
        elif key == "edge" and not graphs:
            builder.add_edge(_id(builder, record, "source"), _id(builder, record, "target"), members, line)
        elif key == "node" and not graphs:
            if (node := _id(builder, record, "id")) not in declared:
                builder.nodes.pop(node, None)  # An edge may have named it first.
            label = members.pop("label", members.get("Label"))
            if declared.get(node) is None:
                declared[node] = label
            if isinstance(drawn := members.get("graphics"), dict) and drawn.keys() >= {"x", "y"}:
                centers.setdefault(node, (drawn["x"], drawn["y"]))
            builder.add_node(node, members | ({"label": label} if builder.label and label else {}), line)
    if not graphs:
        raise text.error('expected GML, which starts with "graph ["', 1)
    if graphs > 1:
        builder.warnings.append(f"read the first of {graphs:,} graphs")
    report_undeclared(builder, [node for node in builder.nodes if node not in declared])
    builder.nodes = {node: builder.nodes[node] for node in declared} | builder.nodes
    place_as_drawn(builder, centers)
    drop_boxes(builder, [node for node, record in builder.nodes.items() if record.get("isGroup") == "1"])
    if builder.label is None:
        _relabel(builder, {node: label for node, label in declared.items() if node in builder.nodes})


def _id(builder: GraphBuilder, record: _List, key: str) -> str:
    if not isinstance(value := record.members.pop(key, None), str):
        raise builder.error(f'this {record.key} must have one "{key}"', record.line)
    return str(int(value)) if value[:1] in "+0" and re.fullmatch(r"\+?[0-9]{1,18}", value) else value


def _relabel(builder: GraphBuilder, labels: dict[Hashable, Any]) -> None:
    distinct = {label for label in labels.values() if isinstance(label, str)}
    if distinct and len(distinct) < len(builder.nodes):
        builder.notes.append("named the nodes by their ids, since some labels are missing or repeated")
    elif distinct:
        builder.nodes = {labels[node]: record for node, record in builder.nodes.items()}
        builder.edges = [Edge(labels[u], labels[v], attributes) for u, v, attributes in builder.edges]


def _write(graph: "nx.Graph[Any]") -> Iterator[str]:
    ids = {label: id for id, label in enumerate(graph)}
    yield "graph [" + "\n  directed 1" * is_directed(graph)
    for label, node in graph.nodes.items():
        name = re.sub(r'[^ -~]|[&"]', lambda found: f"&#{ord(found[0])};", str(label))
        yield f'  node [ id {ids[label]} label "{name}"{_numbers(kept_attributes(node))} ]'
    for u, v, about in written_edges(graph):
        yield f"  edge [ source {ids[u]} target {ids[v]}{_numbers(about)} ]"
    yield "]"


def _numbers(attributes: dict[str, Any]) -> str:
    """A real number in GML must have a point."""
    return "".join(
        f" {key} " + re.sub(r"^(-?\d+)e", r"\1.0e", str(value)) for key, value in attributes.items()
    )


FORMAT = Format(
    ".gml",
    "GML, with weights and positions as keys",
    (".gml",),
    _fit,
    _read,
    _write,
    _holds_arcs=True,
    _holds_weight=lambda weight: True,
)
