"""The first and the last line of a trace. The viewer's page uses the same data."""

from typing import Any

from emulator.values import plain
from linklab.trials.result import Result
from linklab.trials.trial import Trial
from linklab.watching.trace import FORMAT
from topologies.graphs import Graph


def header(trial: Trial) -> dict[str, Any]:
    setup = trial.setup
    return {
        "format": FORMAT,
        "protocol": setup["protocol"],
        "settings": plain(setup["settings"]),
        "input": setup["graph"].graph["source"],
        "seed": setup["seed"],
        "network": setup["network"],
        "given": setup["given"],
        "traitors": [trial.labels[id] for id in sorted(trial.node_setup.traitors)],
        "graph": outline(setup["graph"]),
    }


def ending(result: Result) -> dict[str, Any]:
    """A trace's last line: the result's JSON, without the keys that other lines already hold."""
    known = ("format", "protocol", "settings", "input", "nodes", "edges", "seed", "network", "outputs")
    found = {key: value for key, value in result.as_dict().items() if key not in (*known, "given")}
    return found | ({"broken_at": plain(result._broken_at)} if result._broken_at else {})


def outline(graph: Graph) -> dict[str, Any]:
    """A conflict graph in JSON's types, with its network's devices. Edges, arcs and `ends` are indices."""
    ids = {label: id for id, label in enumerate(graph)}
    drawn: dict[str, Any] = {
        "labels": [str(label) for label in graph],
        "weights": [about["weight"] for about in graph.nodes.values()],
        "positions": _positions(graph),
        "edges": [[ids[u], ids[v]] for u, v in graph.edges],
    }
    edges = list(graph.edges(data=True))
    if any("weight" in about for _, _, about in edges):
        drawn["edge_weights"] = [plain(about.get("weight", 1)) for _, _, about in edges]
    if arcs := [
        [ids[tail], ids[v if tail == u else u], plain(weight)]
        for u, v, about in edges
        for tail, weight in about.get("arcs", {}).items()
    ]:
        drawn["arcs"] = arcs
    network = graph.graph.get("network")
    if network is not None and all("ends" in about for about in graph.nodes.values()):
        devices = {label: id for id, label in enumerate(network)}
        drawn["devices"] = {
            "labels": [str(label) for label in network],
            "positions": _positions(network),
            "ends": [[devices[end] for end in about["ends"]] for about in graph.nodes.values()],
        }
    return drawn


def _positions(graph: Graph) -> list[Any]:
    return [plain(about.get("pos")) for about in graph.nodes.values()]
