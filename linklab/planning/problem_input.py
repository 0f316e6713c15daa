"""What `plan` takes: a radio mesh, or a problem that is spelled out in JSON."""

import os
from collections.abc import Hashable
from dataclasses import dataclass
from difflib import get_close_matches
from random import Random
from typing import Any

import networkx as nx
import numpy as np

from emulator.errors import SetupError
from linklab.run_warnings import warn
from linklab.solvers.columns.problem import Problem
from linklab.trials.graph_input import Reading, Source, load
from topologies.errors import InputError, quoted
from topologies.files.limits import limited
from topologies.files.numerals import finite
from topologies.files.text import Text, read_text
from topologies.graphs import Graph, adjacency, graph_of
from topologies.radio.sinr import Signals
from topologies.weights import reweigh

_KEYS = ("links", "flows", "conflicts", "rates", "weights", "power", "noise", "threshold")


@dataclass(frozen=True)
class Task:
    input: str
    problem: Problem
    ends: list[tuple[Hashable, Hashable]]
    signals: Signals | None
    devices: list[dict[str, Any]]


def read_task(source: Source, seed: int, reading: Reading) -> Task:
    """The option `weights` is for the flows, which go by their routers' labels or their indices."""
    weights = reading.pop("weights", None)
    with limited(reading.get("limit")):
        is_file = isinstance(source, str | os.PathLike) and _is_file(source)
        text = read_text(source, reading.get("encoding")) if is_file else None  # type: ignore[arg-type]
        document = text.json if text else None
    if text is not None and document is not None and "flows" in document:
        if given := [key for key, value in reading.items() if value and key not in ("limit", "encoding")]:
            raise text.error(f"--{given[0]} does not apply to an explicit problem")
        name, devices = text.name, []
        ends, rates, flows, graph, signals = _spelled_out(text, document)
    else:
        if not isinstance(source, nx.Graph) or "mesh" not in source.graph:
            reading["interference"] = reading.get("interference") or "sinr"
        reading["encoding"] = None if text else reading.get("encoding")
        graph = load(text or source, seed=seed, **reading)
        name, mesh = graph.graph["source"], graph.graph.get("mesh")
        if mesh is None or len(mesh.links) != len(graph):
            raise SetupError(
                f"{name}: plan needs a mesh, as mesh:N or a table of id,x,y,gateway; see also `capacity`"
            )
        ends, rates = ([about[key] for about in graph.nodes.values()] for key in ("ends", "rate"))
        flows = nx.Graph()
        flows.add_nodes_from((router, {"links": links, "weight": 1}) for router, links in mesh.flows.items())
        signals = mesh.signals() if graph.graph["interference"] == "sinr" else None
        devices = [
            {"id": str(label), "gateway": about["gateway"], "pos": about.get("pos") and list(about["pos"])}
            for label, about in graph.graph["network"].nodes.items()
        ]
    if not flows:
        raise SetupError(f"{name}: there is no flow to plan")
    if weights is not None:
        try:
            reweigh(flows, weights, Random(f"flow weights {seed}"))
        except InputError as error:
            raise InputError(
                str(error)
                .replace("the graph has no node", "there is no flow to")
                .replace("its nodes", "the flows")
            ) from None
        for warning in flows.graph.get("warnings", ()):
            warn(warning)
    paths, shares = ([about[key] for about in flows.nodes.values()] for key in ("links", "weight"))
    if min(shares) <= 0 or max(shares) > 1e6 * min(shares):
        raise SetupError(f"{name}: the flows' weights must be above 0, and within a factor of a million")
    strain = signals.strain() if signals else None
    problem = Problem(
        np.array(rates, dtype=float), paths, np.array(shares, dtype=float), adjacency(graph), strain
    )
    return Task(name, problem, ends, signals, devices)


def _is_file(source: str | os.PathLike[str]) -> bool:
    return source == "-" or os.path.exists(source)


def _spelled_out(text: Text, document: dict[str, Any]) -> tuple[Any, Any, Graph, Graph, Signals | None]:
    if "slots" in document and "bound" in document:
        raise text.error("this is a finished plan, not a problem; linklab.Plan.load reads it")
    _check_keys(text, document)
    links = _lists(text, document, "links", None, 2)
    count = len(links)
    flows: Graph = nx.Graph()
    paths = _lists(text, document, "flows", count, None)
    weights = _numbers(text, "weights", document.get("weights", 1), len(paths))
    flows.add_nodes_from((id, {"links": path, "weight": weights[id]}) for id, path in enumerate(paths))
    graph = graph_of([set() for _ in links])
    graph.add_edges_from(_lists(text, {"conflicts": []} | document, "conflicts", count, 2))
    for link in nx.nodes_with_selfloops(graph):
        raise text.error(f"link {link} cannot conflict with itself")
    signals = None
    if "power" in document:
        rows = _lists(text, document, "power", None, count)
        if len(rows) != count:
            raise text.error(f'"power" must have a row for each of the {count} links')
        power = np.array([_numbers(text, "power", row, count, zero=True) for row in rows]).reshape(
            count, count
        )
        noise = _numbers(text, "noise", document.get("noise"), count, zero=True)
        signals = Signals(power, noise, _numbers(text, "threshold", document.get("threshold"), count))
        if (signals.bearable < 0).any():
            raise text.error(f"link {signals.bearable.argmin()} is below its threshold even alone")
        graph.add_edges_from((x, y) for x, y in np.argwhere(signals.strain() > 1).tolist())
    users: dict[str, list[int]] = {}
    for id, end in ((id, end) for id, link in enumerate(links) for end in link):
        users.setdefault(str(end), []).append(id)
    if any(x < y and not graph.has_edge(x, y) for ids in users.values() for x in ids for y in ids):
        warn("some links share a device but have no conflict, so they may transmit together", input=text.name)
    return (
        list(map(tuple, links)),
        _numbers(text, "rates", document.get("rates"), count),
        flows,
        graph,
        signals,
    )


def _check_keys(text: Text, document: dict[str, Any]) -> None:
    """Other keys are passed over, but one that was meant as ours would leave a constraint out."""
    missing = [key for key in _KEYS if key not in document]
    for key in document:
        if key not in _KEYS and (meant := get_close_matches(key.casefold(), missing, 1, 0.8)):
            raise text.error(f'there is no key {quoted(key)}; did you mean "{meant[0]}"?')
    if "power" in missing and (needless := [key for key in ("noise", "threshold") if key in document]):
        raise text.error(f'"{needless[0]}" needs "power"')


def _lists(
    text: Text, document: dict[str, Any], key: str, links: int | None, length: int | None
) -> list[Any]:
    rows = document.get(key)
    if not isinstance(rows, list):
        raise text.error(f"an explicit problem needs a list {quoted(key)}")
    for place, row in enumerate(rows):
        if not isinstance(row, list) or not row or len(row) != (length or len(row)):
            raise text.error(f"{key}[{place}] must be a list of {length or 'one or more'} items")
        if links is not None and not all(type(item) is int and 0 <= item < links for item in row):
            raise text.error(f"{key}[{place}] must hold indices of links, from 0 to {links - 1}")
    return rows


def _numbers(text: Text, key: str, given: Any, count: int, zero: bool = False) -> Any:
    """One number for all, or one for each."""
    numbers = [finite(item) for item in (given if isinstance(given, list) else [given] * count)]
    if len(numbers) != count or any(n is None or n < 0 or (n == 0 and not zero) for n in numbers):
        raise text.error(
            f"{quoted(key)} must be {count} finite numbers, {'0 or more' if zero else 'above 0'}"
        )
    return np.array(numbers, dtype=float)
