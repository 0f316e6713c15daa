"""GraphML, streamed through Expat. A DTD is never fetched, and a file that defines entities is refused.

NetworkX's reader expands entities, names no line, and leaves a key's default unapplied.
"""

import re
from collections.abc import Hashable, Iterator
from typing import Any, NoReturn
from xml.parsers import expat

import networkx as nx

from topologies.builder import GraphBuilder
from topologies.errors import quoted
from topologies.files import limits
from topologies.files.numerals import finite
from topologies.files.text import Text
from topologies.formats.format import CannotHold, Fit, Format, is_directed, written_edges
from topologies.formats.named_nodes import (
    drop_boxes,
    kept_attributes,
    place_as_drawn,
    report_undeclared,
    standard,
)

_ILLEGAL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_CHUNK = 1 << 20


def _fit(text: Text) -> Fit:
    is_xml = re.match(r"\s*<(?:[?!]|(?:\w+:)?graphml\b)", text.opening)
    return Fit.SURE if is_xml else Fit.NO


class _Reader:
    """Expat's handlers. An element's attributes and its `data` children make one record."""

    def __init__(self, builder: GraphBuilder, skipped_lines: int) -> None:
        self.builder, self.skipped_lines, self.deepest = builder, skipped_lines, limits.limit("nesting")
        self.open: list[tuple[str, dict[str, str], dict[str, Any], int]] = []
        self.names: dict[str, str] = {}
        self.defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self.declared: dict[str, None] = {}
        self.characters: list[str] = []
        self.centers: dict[Hashable, tuple[Any, Any]] = {}
        self.captions: dict[str, str] = {}
        self.captioned: str | None = None
        self.boxes: dict[str, None] = {}
        self.graphs = 0
        self.nested = self.directed = False
        self.parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self.start, self.end
        parser.CharacterDataHandler = self.characters.append
        parser.StartDoctypeDeclHandler = self.doctype
        parser.SkippedEntityHandler = lambda name, _: self.refuse(f"the entity {quoted(name)} is undefined")

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber + self.skipped_lines

    def refuse(self, cause: str) -> NoReturn:
        raise self.builder.error(cause, self.line)

    def doctype(self, name: str, system: str | None, public: str | None, has_subset: bool) -> None:
        if has_subset:
            self.refuse("the XML defines entities or a DTD of its own, which could expand without limit")

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2].lower()
        parent = self.open[-1][0] if self.open else None
        if parent is None and tag != "graphml":
            self.refuse(f"this is XML or HTML, but not GraphML: it starts with {quoted(name)}")
        if len(self.open) >= self.deepest:
            raise limits.exceeded(self.builder.source, "nesting", "the XML is nested too deeply", self.line)
        if parent in ("data", ""):
            self.drawing(tag, attributes)
        if parent in ("data", "default", "") or (parent == "graphml" and tag == "graph" and self.another()):
            tag = ""  # another program's drawing instructions, or a later graph
        elif tag in ("hyperedge", "locator"):
            self.refuse(f"a GraphML {tag} cannot be read")
        elif tag == "graph":
            self.nested |= parent != "graphml" and "yfiles.foldertype" not in self.open[-1][1]
            self.directed |= attributes.get("edgedefault") == "directed"
        elif tag == "key":
            key = self.required(attributes, tag, "id")
            self.names[key] = standard(attributes.get("attr.name", key))
        self.characters.clear()
        self.open.append((tag, attributes, {}, self.line))

    def drawing(self, tag: str, attributes: dict[str, str]) -> None:
        """yEd keeps a node's box and its text among the instructions for drawing it."""
        self.close_caption()
        owner, about, *_ = next(item for item in reversed(self.open) if item[0] not in ("", "data"))
        if owner != "node" or "id" not in about:
            return
        if tag == "nodelabel":
            self.captioned = about["id"]
        elif tag in ("geometry", "rectd"):
            box = {key.lower(): finite(value) for key, value in attributes.items()}
            x, y, width, height = map(box.get, ("x", "y", "width", "height"))
            if x is not None and y is not None:
                self.centers.setdefault(about["id"], (x + (width or 0) / 2, y + (height or 0) / 2))

    def close_caption(self) -> None:
        if self.captioned is not None and (words := "".join(self.characters).split()):
            self.captions.setdefault(self.captioned, " ".join(words))
        self.captioned = None

    def another(self) -> bool:
        self.graphs += 1
        return self.graphs > 1

    def end(self, name: str) -> None:
        tag, attributes, data, line = self.open.pop()
        if not tag:
            self.close_caption()
        if tag == "edge":
            u, v = self.required(attributes, tag, "source"), self.required(attributes, tag, "target")
            self.builder.add_edge(u, v, self.defaults[tag] | _inline(attributes) | data, line)
        elif tag == "node":
            self.add_node(self.required(attributes, tag, "id"), _inline(attributes) | data, line)
            if "yfiles.foldertype" in attributes:
                self.boxes[attributes["id"]] = None
        elif tag in ("data", "default") and (value := "".join(self.characters).strip()):
            parent, about, record, _ = self.open[-1]
            if tag == "data":
                key = self.required(attributes, tag, "key")
                known = self.names.get(key) or standard(key)
                if record.setdefault(known, value) != value and known == "weight":
                    self.refuse(f"this {parent} has two weights")
            elif parent == "key":
                for owner, defaults in self.defaults.items():
                    if about.get("for", "all") in (owner, "all"):
                        defaults[self.names[about["id"]]] = value

    def add_node(self, label: str, data: dict[str, Any], line: int) -> None:
        if label not in self.declared:
            self.declared[label] = None
            self.builder.nodes.pop(label, None)  # An edge may have named it first.
        self.builder.add_node(label, data, line)

    def required(self, attributes: dict[str, str], tag: str, name: str) -> str:
        if name not in attributes:
            self.refuse(f'this <{tag}> has no "{name}"')
        return attributes[name]


def _inline(attributes: dict[str, str]) -> dict[str, str]:
    """Files typed by hand put the weight in the tag."""
    return {"weight": attributes["weight"]} if "weight" in attributes else {}


def _read(text: Text, builder: GraphBuilder) -> None:
    start = len(text.opening) - len(text.opening.lstrip())
    reader = _Reader(builder, text.opening.count("\n", 0, start))
    try:
        for at in range(start, len(text.content), _CHUNK):
            reader.parser.Parse(text.content[at : at + _CHUNK].encode(errors="replace"), False)
        reader.parser.Parse(b"", True)
    except expat.ExpatError as error:
        cause = f"not valid XML at column {error.offset + 1}: {expat.ErrorString(error.code)}"
        short = "; is the file cut short?" * (not text.content.rstrip().endswith("graphml>"))
        raise text.error(cause + short, error.lineno + reader.skipped_lines) from None
    finally:
        del reader.parser  # The two refer to each other, and would keep the builder alive.
    if not reader.graphs:
        raise text.error("the GraphML holds no <graph>", 1)
    report_undeclared(builder, [label for label in builder.nodes if label not in reader.declared])
    builder.nodes = {label: builder.nodes[label] for label in reader.declared} | builder.nodes
    builder.fill_in(reader.defaults["node"])
    place_as_drawn(builder, reader.centers)
    for label, caption in reader.captions.items():
        builder.nodes[label].setdefault("label", caption)
    drop_boxes(builder, reader.boxes)
    if reader.graphs > 1:
        builder.warnings.append(f"read the first of {reader.graphs:,} graphs")
    if reader.nested:
        builder.warnings.append("read the nested graphs as one, and each group as a node")
    if reader.directed:
        builder.direct()


def _write(graph: "nx.Graph[Any]") -> Iterator[str]:
    ids = {label: _escaped(str(label)) for label in graph}
    nodes = {label: kept_attributes(node) for label, node in graph.nodes.items()}
    yield '<?xml version="1.0" encoding="utf-8"?>'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    for key in dict.fromkeys(key for node in nodes.values() for key in node):
        yield _key(key, "node", key, [node[key] for node in nodes.values() if key in node])
    edges = written_edges(graph)
    if weights := [about["weight"] for *_, about in edges if about]:
        yield _key("edge_weight", "edge", "weight", weights)
    yield f'  <graph edgedefault="{"directed" if is_directed(graph) else "undirected"}">'
    for label, node in nodes.items():
        data = "".join(f'<data key="{key}">{value}</data>' for key, value in node.items())
        yield f'    <node id="{ids[label]}">{data}</node>'
    for u, v, about in edges:
        end = f'><data key="edge_weight">{about["weight"]}</data></edge>' if about else "/>"
        yield f'    <edge source="{ids[u]}" target="{ids[v]}"{end}'
    yield "  </graph>\n</graphml>"


def _key(id: str, owner: str, name: str, values: list[Any]) -> str:
    kind = "long" if all(type(value) is int and abs(value) < 2**63 for value in values) else "double"
    return f'  <key id="{id}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>'


def _escaped(label: str) -> str:
    if _ILLEGAL.search(label):
        raise CannotHold(f"XML cannot hold the label {quoted(label)}; write .json")
    return re.sub(r'[^ -~]|[&<>"]', lambda found: f"&#{ord(found[0])};", label)


FORMAT = Format(
    ".graphml",
    "GraphML, with weights and positions as data",
    (".graphml",),
    _fit,
    _read,
    _write,
    _holds_arcs=True,
    _holds_weight=lambda weight: True,
)
