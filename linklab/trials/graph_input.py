"""Loads a command's input (a file, generator, graph or array) as a conflict graph."""

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias, TypedDict, Unpack

import networkx as nx

import topologies
from emulator.errors import SetupError
from linklab.run_warnings import warn
from topologies.conflicts import EDGE_WEIGHTS
from topologies.errors import hint
from topologies.files.arrays import Array
from topologies.files.text import Text
from topologies.formats.detection.networks import LIKE_A_NETWORK
from topologies.graphs import Graph

File: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = "str | os.PathLike[str] | nx.Graph[Any] | Array"


class Reading(TypedDict, total=False):
    """How an input becomes a conflict graph. The keys are the command line's options."""

    interference: str | None
    range: float | None
    only: str | Sequence[str] | Mapping[str, str] | None
    weights: str | os.PathLike[str] | Mapping[Any, float] | Sequence[float] | Array | None
    format: str | None
    radio: str | Sequence[str] | Mapping[str, Any] | None
    encoding: str | None
    limit: str | Sequence[str] | Mapping[str, float] | None
    label: str | None


def load(source: "Source | Text", *, seed: int = 0, **reading: Unpack[Reading]) -> Graph:
    """The conflict graph of any input, as a NetworkX graph. Its keywords are those of `topologies.load`."""
    return load_graph(source, seed, reading)


def load_graph(source: "Source | Text", seed: int, reading: Reading, for_sets: bool = True) -> Graph:
    """Load a conflict graph, and issue the reader's warnings.

    The warnings that advise `--interference` are issued only `for_sets`: if the run selects a set by node
    weight.
    """
    for key in reading:
        if key not in Reading.__annotations__:
            raise SetupError(f'there is no option "{key}": {hint(key, Reading.__annotations__)}')
    graph = topologies.load(source, seed=seed, **reading)
    logged = source.graph.get("warnings", ()) if isinstance(source, nx.Graph) else ()
    for warning in graph.graph["warnings"]:
        if warning not in logged and (for_sets or not warning.startswith((EDGE_WEIGHTS, LIKE_A_NETWORK))):
            warn(warning, input=graph.graph["source"])
    return graph


def mentioned(option: object) -> Iterator[str]:
    """Yield each string in an option's value that may name a file: `FILE`, `KEY=FILE`, `FILE:function`."""
    if isinstance(option, str | os.PathLike):
        text = str(os.fspath(option))
        yield from (text, text.partition("=")[2], text.rpartition(":")[0])
    elif isinstance(option, Mapping | list | tuple):
        for item in option.values() if isinstance(option, Mapping) else option:
            yield from mentioned(item)
