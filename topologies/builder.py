"""The builder that every reader and generator feeds, so that all inputs are checked and merged alike."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, NamedTuple, NoReturn

from topologies import geometry
from topologies.errors import InputError, counted, listed, quoted, refusal
from topologies.files import limits
from topologies.files.numerals import finite

NOTHING: Mapping[str, Any] = MappingProxyType({})


class Edge(NamedTuple):
    u: Hashable
    v: Hashable
    attributes: Mapping[str, Any]


@dataclass
class GraphBuilder:
    """An input as it was written, with its repeated edges and self loops, before any option applies."""

    source: str
    format: str
    is_network: bool = False
    """Whether the nodes are devices even without an interference model."""
    is_directed: bool = False
    is_reloaded: bool = False
    """Whether it is a graph that `load` gave earlier."""
    radius: float | None = None
    """If its nodes lie in the unit square, and are adjacent within this distance."""
    needs_range: bool = False
    """Whether the edges are to come from the positions."""
    default_range: float | None = None
    is_mesh: bool = False
    """Whether the edges are to come from routing."""
    grown: int | None = None
    """The number of devices of a mesh that is still to be grown."""
    radio: list[str] = field(default_factory=list)
    is_guessed: bool = False
    """Whether the format was told from the content, and not named."""
    label: str | None = None
    """The attribute that is to name the nodes. A reader that sees to that itself clears it."""
    only: dict[str, list[str]] = field(default_factory=dict)
    """The conditions of `--only`. A reader takes out those that choose among the file's graphs."""
    nodes: dict[Hashable, dict[str, Any]] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _most_nodes: int = field(default_factory=lambda: limits.limit("nodes"))
    _most_edges: int = field(default_factory=lambda: limits.limit("edges"))
    _repeated: list[Hashable] = field(default_factory=list)
    _moved: list[Hashable] = field(default_factory=list)
    _misplaced: list[Hashable] = field(default_factory=list)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return refusal(self.source, cause, line)

    def expect(self, nodes: int, edges: int, line: int | None = None) -> None:
        """Refuse sizes past the limits, before anything of that size is built."""
        limits.check(self.source, "nodes", nodes, line=line)
        limits.check(self.source, "edges", edges, line=line)

    def direct(self) -> None:
        """The edges are arcs. Each is still a conflict both ways, and carries messages both ways."""
        self.is_directed = True
        self.notes.append("read the directed edges as undirected")

    def afresh(self) -> "GraphBuilder":
        """An empty builder for the same input, for a trial reading."""
        return replace(
            self,
            nodes={},
            edges=[],
            notes=list(self.notes),
            warnings=list(self.warnings),
            _repeated=[],
            _moved=[],
            _misplaced=[],
        )

    def add_node(
        self, label: Hashable, attributes: Mapping[str, Any] = NOTHING, line: int | None = None
    ) -> None:
        """Add a node's record. A second one for the same label fills in what the first lacks."""
        record = self._node_record(label, attributes, line) if attributes else {}
        earlier = self.nodes.setdefault(label, record)
        if earlier is record:
            if len(self.nodes) > self._most_nodes:
                self.expect(len(self.nodes), 0, line)
            return
        self._repeated.append(label)
        if "weight" in record and earlier.get("weight", record["weight"]) != record["weight"]:
            weights = f"{earlier['weight']} and {record['weight']}"
            raise self.error(f"node {quoted(label)} has two weights, {weights}", line)
        if any(
            key in record and earlier.get(key, record[key]) != record[key] for key in ("pos", "lat", "lon")
        ):
            self._moved.append(label)
        self.nodes[label] = record | earlier | ({"gateway": True} if record.get("gateway") else {})

    def add_edge(
        self, u: Hashable, v: Hashable, attributes: Mapping[str, Any] = NOTHING, line: int | None = None
    ) -> None:
        """Add an edge's record, and its ends if they are new."""
        if attributes and "weight" in attributes:
            weight = finite(attributes["weight"])
            if weight is None:
                self._refuse_weight(attributes, f"edge {quoted(f'{u}--{v}')}", line)
            attributes = {**attributes, "weight": weight}
        nodes, edges = self.nodes, self.edges
        if u not in nodes:
            nodes[u] = {}
        if v not in nodes:
            nodes[v] = {}
        edges.append(Edge(u, v, attributes or NOTHING))
        if len(edges) > self._most_edges or len(nodes) > self._most_nodes:
            self.expect(len(nodes), len(edges), line)

    def fill_in(self, defaults: Mapping[str, Any]) -> None:
        """Give every node the default attributes that it lacks."""
        if defaults:
            record = self._node_record("default", defaults, None)
            self.nodes = {label: record | node for label, node in self.nodes.items()}

    def fill_heights(self) -> None:
        """Where only some devices have a height, give each other one that of the nearest of them."""
        known = [node for node in self.nodes.values() if "z" in node]
        if known and (flat := {label: node for label, node in self.nodes.items() if "z" not in node}):
            for node, (_, at) in zip(
                flat.values(), geometry.nearest(list(flat.values()), known), strict=True
            ):
                node["z"] = known[at]["z"]
            self.warnings.append(f"found no height for {listed(flat)}, and took that of the nearest device")

    def close_nodes(self) -> None:
        """Put the positions in meters, and report what became of the nodes' records."""
        geometry.project(self.nodes.values())
        if self._repeated:
            self.notes.append(f"merged {counted(len(self._repeated), 'repeated node record')}")
        if self._moved:
            self.warnings.append(f"kept the first of several positions for {listed(self._moved)}")
        if self._misplaced:
            self.warnings.append(f"dropped the unusable position of {listed(self._misplaced)}")

    def merge_edges(self) -> None:
        """Drop self loops and keep one edge for each pair, as first written and with its largest weight."""
        merged: dict[tuple[Hashable, Hashable], Edge] = {}
        loops, disputed = [], []
        for edge in self.edges:
            u, v, attributes = edge
            if u == v:
                loops.append(u)
            elif (first := merged.get((u, v)) or merged.get((v, u))) is None:
                merged[u, v] = edge
            elif attributes:
                both = {**attributes, **first.attributes}
                if attributes.get("weight") not in (None, both.get("weight")):
                    disputed.append(f"{first.u}--{first.v}")
                    both["weight"] = max(both["weight"], attributes["weight"])
                merged[first.u, first.v] = first._replace(attributes=both)
        self.report_merging(loops, len(merged))
        if disputed and self.is_network:
            self.warnings.append(f"kept the largest of several weights for {listed(disputed)}")
        self.edges = list(merged.values())

    def report_merging(self, loops: list[Hashable], distinct: int) -> None:
        if loops:
            self.warnings.append(f"dropped {counted(len(loops), 'self loop')}, at {listed(loops)}")
        if repeats := len(self.edges) - len(loops) - distinct:
            self.notes.append(f"merged {counted(repeats, 'repeated or reversed edge')}")

    def pairs_within(self, labels: list[Hashable], distance: float, purpose: str) -> list[tuple[int, int]]:
        """The pairs of indices into `labels` that are at most `distance` meters apart."""
        return geometry.pairs_within(self.placed(labels, purpose), distance, self.source)

    def placed(self, labels: list[Hashable], purpose: str) -> list[dict[str, Any]]:
        """These nodes' records, if all have positions of one kind."""
        nodes = [self.nodes[label] for label in labels]
        if lost := [label for label in labels if "pos" not in self.nodes[label]]:
            raise self.error(f"{purpose} needs positions, and there is none for {listed(lost)}")
        if len(set(map(geometry.on_globe, nodes))) > 1:
            raise self.error(f"{purpose} cannot compare positions in meters with others in degrees")
        if geometry.resemble_degrees(nodes):
            advice = "; ".join(
                f'if x is the {name}, rename x to "{x}" and y to "{y}"'
                for x, y, name, axis in (("lon", "lat", "longitude", 1), ("lat", "lon", "latitude", 0))
                if all(abs(node["pos"][axis]) <= 90 for node in nodes)  # no latitude lies beyond that
            )
            doubt = f"read x and y as meters, but they look like degrees; {advice}"
            self.warnings += [doubt] * (doubt not in self.warnings)
        return nodes

    def _node_record(
        self, label: Hashable, attributes: Mapping[str, Any], line: int | None
    ) -> dict[str, Any]:
        record = dict(attributes)
        if "weight" in record:
            record["weight"] = finite(record["weight"])
            if record["weight"] is None:
                self._refuse_weight(attributes, f"node {quoted(label)}", line)
            if len(record) == 1:
                return record
        try:
            place = geometry.position(record)
        except ValueError:
            self._misplaced.append(label)
            place = {}
        for key in ("pos", "z", "lat", "lon"):
            record.pop(key, None)
        return record | place

    def _refuse_weight(self, attributes: Mapping[str, Any], owner: str, line: int | None) -> NoReturn:
        cause = f"the weight of {owner} must be a finite number, not {quoted(attributes['weight'])}"
        raise self.error(cause, line)
