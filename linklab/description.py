"""`linklab graph`: what an input holds, and how it was understood."""

import os
from dataclasses import dataclass, field, fields
from typing import Any, Unpack

import networkx as nx

import topologies
from emulator.values import plain
from linklab.defaults import PICTURES
from linklab.inputs import Graph, Reading, Source, load, mentioned
from linklab.judging import weight_of
from linklab.tables import Tabled
from topologies.atomic import check_writable


@dataclass(frozen=True)
class Description(Tabled):
    """A conflict graph in figures. Only a network has `devices`, `links` and `interference`."""

    graph: Graph = field(repr=False, compare=False)
    input: str
    read_as: str
    nodes: int
    edges: int
    components: int
    max_degree: int
    total_weight: float
    weights: str
    devices: int | None
    links: int | None
    interference: str | None
    notes: list[str]
    warnings: list[str]

    def _table(self) -> Any:
        from linklab.tables.graphs import description_table

        return description_table(self)

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {"format": 1} | {f.name: plain(getattr(self, f.name)) for f in fields(self) if f.repr}


def graph(
    source: Source, *, output: str | os.PathLike[str] | None = None, seed: int = 0, **reading: Unpack[Reading]
) -> Description:
    """Describe an input's conflict graph, and write or draw it to `output`, by that file's extension."""
    check_writable(output, apart_from=mentioned(reading))
    conflicts = load(source, seed=seed, **reading)
    about = conflicts.graph
    if output is not None and os.fspath(output).lower().endswith(PICTURES):
        from linklab.plots.graphs import draw_graph

        draw_graph(output, conflicts, about["source"])
    elif output is not None:
        topologies.save(conflicts, output)
    network = about.get("network")
    return Description(
        graph=conflicts,
        input=about["source"],
        read_as=about["format"],
        nodes=len(conflicts),
        edges=conflicts.number_of_edges(),
        components=nx.number_connected_components(conflicts),
        max_degree=max(map(len, conflicts.adj.values()), default=0),
        total_weight=weight_of(conflicts, conflicts),
        weights=about["weights"],
        devices=None if network is None else len(network),
        links=None if network is None else len(conflicts),
        interference=about.get("interference"),
        notes=about["notes"],
        warnings=about["warnings"],
    )
