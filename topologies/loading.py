"""From any input and its options to a conflict graph."""

import gc
import operator
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from random import Random
from typing import Any

import networkx as nx

from topologies import conflicts, formats, graphs
from topologies.builder import GraphBuilder
from topologies.errors import InputError, quoted
from topologies.files.arrays import Array, is_array
from topologies.files.limits import Changes, limited
from topologies.files.text import Text, read_text
from topologies.formats.detection.networks import LIKE_A_NETWORK, report_network
from topologies.formats.matrices import add_matrix
from topologies.generators import GENERATORS, generate
from topologies.interference import DEFAULT_MODEL, parse_model
from topologies.labels import rename
from topologies.links import Filter, conditions, keep_only, link_within
from topologies.radio.settings import Choices, pairs, radio_of
from topologies.weights import Weights, report_worthless, reweigh

# Two letters at least, since one and a colon is a Windows drive.
_GENERATOR = re.compile(r"[A-Za-z][\w-]+:[^/\\]*")


def load(
    source: "str | os.PathLike[str] | nx.Graph[Any] | Text | Array",
    *,
    interference: str | None = None,
    range: float | None = None,
    only: Filter | None = None,
    weights: Weights | None = None,
    seed: int = 0,
    format: str | None = None,
    radio: Choices | None = None,
    encoding: str | None = None,
    limit: Changes | None = None,
    label: str | None = None,
) -> "nx.Graph[Any]":
    """The conflict graph of a file, a generator such as `grid:8x8`, a graph or a NumPy or SciPy matrix.

    The input is left as it is. The result is simple and undirected, with its nodes in input order. Each has
    a finite `weight`, and a `pos` (x, y) where one is known. The graph's attributes tell how the input was
    understood: `source`, `format`, `weights`, `notes` and `warnings`.

    Under `interference` the input is a network. Its links become nodes labeled `u--v`, with `ends` (u, v),
    and the graph also has `interference` and `network`, the graph of devices.

    `range` links positions within that many meters. `only` keeps the links that match `KEY=VALUE`.
    `weights` is `unit`, `uniform:A,B`, a file, a mapping, or an array in node order.
    `format` overrides what the content suggests. `label` is the attribute that names the nodes.
    `radio` holds the settings of a mesh, whose links are `u->v` with a `rate`, and whose graph has `mesh`.
    `encoding` names a file's code page. `limit` changes the limits on size, as in `{"edges": 10**8}`.
    Raises `InputError` for any bad input, and for an option that makes no sense with it.
    """
    if interference is not None:
        parse_model(interference)  # A misspelling should not wait for a large file.
    with limited(limit), _without_collection():
        has_range = range is not None or interference == "sinr"
        asked = GraphBuilder("", "", label=None if label is None else str(label), only=conditions(only))
        builder = _builder(source, asked, format, encoding, has_range, _stream("graph", seed))
        inherited = dict(source.graph) if isinstance(source, nx.Graph) and graphs.was_loaded(source) else {}
        graph = _conflict_graph(builder, inherited, interference, range, radio, seed)
        del builder  # or else the first collection would walk all of it
        if weights is not None:
            reweigh(graph, weights, _stream("weights", seed))
        report_worthless(graph)
    return graph


@contextmanager
def _without_collection() -> Iterator[None]:
    """The collector would walk millions of new objects again and again, and none of them is garbage."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _conflict_graph(
    builder: GraphBuilder,
    inherited: dict[str, Any],
    interference: str | None,
    range: float | None,
    radio: Choices | None,
    seed: int,
) -> "nx.Graph[Any]":
    rename(builder)
    builder.close_nodes()
    if "network" in inherited and (interference is not None or range is not None):
        raise builder.error(
            'this is already the conflict graph of a network; load its graph["network"] instead'
        )
    choices = pairs(builder.radio) | pairs(radio)
    builder.is_mesh |= (
        interference == "sinr" and builder.needs_range and range is None and not builder.default_range
    )
    if choices and not (builder.is_mesh or interference == "sinr"):
        raise builder.error("the radio's settings apply only to a mesh, or under --interference sinr")
    if builder.is_mesh:
        if range is not None or builder.only:
            raise builder.error("a mesh's links come from its radio, so --range and --only do not apply")
        graph = _of_mesh(builder, interference or "sinr", choices, _stream("radio", seed))
    else:
        link_within(builder, range)
        # Before merging, since two devices may be joined by links of several kinds.
        if builder.only:
            keep_only(builder)
        builder.is_network |= interference is not None
        if builder.is_network:
            builder.warnings = [text for text in builder.warnings if not text.startswith(LIKE_A_NETWORK)]
            builder.merge_edges()
            graph = _of_network(builder, interference or DEFAULT_MODEL, choices, _stream("radio", seed))
        else:
            if builder.format in formats.FORMATS and not inherited:
                report_network(builder)
            graph = conflicts.of_graph(builder)
            graph.graph.update(inherited, notes=builder.notes, warnings=builder.warnings)
    return graph


def _of_mesh(builder: GraphBuilder, model: str, choices: dict[str, Any], rng: Random) -> "nx.Graph[Any]":
    from topologies.radio.meshes import route

    mesh = route(builder, radio_of(choices), rng)
    graph = conflicts.of_network(builder, model, mesh.conflicts() if model == "sinr" else ())
    graph.graph["mesh"] = mesh
    return graph


def _of_network(builder: GraphBuilder, model: str, choices: dict[str, Any], rng: Random) -> "nx.Graph[Any]":
    if model != "sinr":
        return conflicts.of_network(builder, model)
    from topologies.radio.meshes import two_way_conflicts

    return conflicts.of_network(builder, model, two_way_conflicts(builder, radio_of(choices), rng))


def _builder(
    source: object,
    asked: GraphBuilder,
    format: str | None,
    encoding: str | None,
    has_range: bool,
    rng: Random,
) -> GraphBuilder:
    """A builder filled from `source`. `asked` is an empty builder with the options that a reader may need."""
    if isinstance(source, nx.Graph):
        builder = graphs.builder_of(source)
    elif isinstance(source, str) and _names_generator(source):
        builder = generate(source, rng)
    elif isinstance(source, str | os.PathLike | Text):
        text = source if isinstance(source, Text) else read_text(source, encoding, arrays=True)
        return formats.read(text, asked, format, has_range)
    elif is_array(source):
        add_matrix(builder := GraphBuilder("matrix", "arrays"), source)
    else:
        raise InputError(
            f"the input must be a file, a generator, a graph or a matrix, not {type(source).__name__}"
        )
    if format is not None:
        raise builder.error("--format applies only to a file")
    builder.label, builder.only = asked.label, asked.only
    return builder


def _names_generator(source: str) -> bool:
    return bool(source in GENERATORS or _GENERATOR.fullmatch(source)) and not os.path.exists(source)


def _stream(purpose: str, seed: int) -> Random:
    """Randomness for one purpose. A string seeds `Random` by its SHA-512, the same in every process."""
    try:
        return Random(f"topologies {purpose} {operator.index(seed)}")
    except TypeError:
        raise InputError(f"the seed must be a whole number, not {quoted(seed)}") from None
