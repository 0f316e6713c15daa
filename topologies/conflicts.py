"""From a draft to its conflict graph."""

from collections.abc import Hashable, Iterable, Mapping
from itertools import chain
from typing import Any

import networkx as nx

from topologies.draft import Draft
from topologies.errors import counted, quoted
from topologies.interference import parse_model


def of_graph(draft: Draft) -> "nx.Graph[Any]":
    """The draft itself, whose edges are the conflicts."""
    if any(edge.attributes.get("weight", 1) != 1 for edge in draft.edges):
        draft.warnings.append(
            "ignored the edges' weights, which count only in a network, under --interference"
        )
    index = {label: position for position, label in enumerate(draft.nodes)}
    return _assemble(draft, draft.nodes, ((index[u], index[v]) for u, v, _ in draft.edges), "node")


def of_network(draft: Draft, model: str, by_radio: Iterable[tuple[int, int]] = ()) -> "nx.Graph[Any]":
    """A node for each link of the draft, and the edges that the interference model gives."""
    conflicts = parse_model(model)
    network: nx.Graph[Any] = nx.Graph()
    network.add_nodes_from(draft.nodes.items())
    network.add_edges_from((u, v, dict(attributes)) for u, v, attributes in draft.edges)
    links: dict[Hashable, dict[str, Any]] = {}
    for u, v, attributes in draft.edges:
        label = f"{u}->{v}" if draft.is_mesh else f"{u}--{v}"
        if label in links:
            raise draft.error(
                f'two links would be labeled {quoted(label)}; rename the devices with "-" in them'
            )
        link: dict[str, Any] = {"ends": (u, v)}
        if draft.is_mesh:
            link["rate"] = attributes["rate"]
        if "weight" in attributes:
            link["weight"] = attributes["weight"]
        if (one := draft.nodes[u].get("pos")) and (other := draft.nodes[v].get("pos")):
            link["pos"] = ((one[0] + other[0]) / 2, (one[1] + other[1]) / 2)
        links[label] = link
    if any(device.get("weight", 1) != 1 for device in draft.nodes.values()):
        draft.warnings.append("ignored the devices' weights: in a network, the links carry the weights")
    if not links:
        draft.warnings.append("the network has no links, so the conflict graph is empty")
    elif idle := nx.number_of_isolates(network):
        draft.notes.append(f"found {counted(idle, 'device')} with no link")
    graph = _assemble(draft, links, chain(conflicts(draft), by_radio), "link")
    graph.graph.update(interference=model, network=network)
    return graph


def _assemble(
    draft: Draft, nodes: Mapping[Hashable, Mapping[str, Any]], pairs: Iterable[tuple[int, int]], noun: str
) -> "nx.Graph[Any]":
    graph: nx.Graph[Any] = nx.Graph()
    graph.add_nodes_from((label, {"weight": 1, **attributes}) for label, attributes in nodes.items())
    labels = list(nodes)
    later: list[set[int]] = [set() for _ in labels]
    for i, j in pairs:
        later[min(i, j)].add(max(i, j))
    # Neighbors come in node order, so the order in which the input lists its edges can affect no run.
    graph.add_edges_from((labels[i], labels[j]) for i, others in enumerate(later) for j in sorted(others))
    unweighted = sum("weight" not in attributes for attributes in nodes.values())
    weights = f"the input's {noun} weights"
    if unweighted == len(nodes):
        weights = "all 1, as the input gives none"
    elif unweighted:
        weights += f", and 1 for {counted(unweighted, noun)} with none"
    graph.graph.update(
        source=draft.source, format=draft.format, weights=weights, notes=draft.notes, warnings=draft.warnings
    )
    return graph
