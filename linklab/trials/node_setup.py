"""The options that set up nodes: their inputs, edge weights, shuffled ids and traitors' programs."""

import json
import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from random import Random
from typing import Any

from emulator.errors import RuleError, SetupError
from emulator.payloads import seal
from linklab.run_warnings import warn
from linklab.scenario import parsers
from linklab.scenario.fault_syntax import Names
from linklab.scenario.network_options import NODE_KEYS
from linklab.scenario.toml import ScenarioEntry
from linklab.trials import catalog
from topologies.edge_weights import reweigh_edges
from topologies.errors import hint, quoted
from topologies.files.columns import Column, Record, place_of
from topologies.files.numerals import Number, finite
from topologies.graphs import Graph, shuffled
from topologies.node_tables import by_label, read_columns
from topologies.weights import bounds

MAPPED_INPUTS = "INPUTS"
"""What stands for a mapping among the options."""


@dataclass(frozen=True)
class NodeSetup:
    options: dict[str, Any] = field(default_factory=dict)
    """The options as the user wrote them. A mapping is replaced by a placeholder, such as "INPUTS"."""
    inputs: list[Any] | None = None
    traitors: dict[int, catalog.CatalogEntry] = field(default_factory=dict)


def read_node_setup(
    entries: Sequence[ScenarioEntry], graph: Graph, seed: int, of_policy: bool
) -> tuple[Graph, NodeSetup]:
    """Return the graph with its edge weights and node order applied, and the `NodeSetup`.

    Inputs and weights are assigned before the shuffle, so a label gets the same ones in any node order.
    """
    options: dict[str, Any] = {}
    inputs = None
    last = {entry.key: entry for entry in entries}
    for key, value, place in (last[key] for key in ("inputs", "edge_weights", "shuffle") if key in last):
        options[key] = os.fspath(value) if isinstance(value, str | os.PathLike) else key.upper()
        rng = Random(f"{key} {seed}")
        with parsers.at(place):
            if key == "inputs":
                inputs = dict(zip(graph, read_inputs(value, graph, rng), strict=True))
            elif key == "edge_weights":
                reweigh_edges(graph, value, rng, warn)
            elif parsers.switch(value):
                graph, options[key] = shuffled(graph, rng), True
            else:
                del options[key]
    traitors: dict[int, catalog.CatalogEntry] = {}
    for _, value, place in (entry for entry in entries if entry.key == "traitor"):
        with parsers.at(place):
            id, program = _traitor(value, names := Names(graph), of_policy)
        if id in traitors:
            warn(
                f"node {names.labels[id]} is given two traitors; {program.name} replaces {traitors[id].name}"
            )
        traitors[id] = program
        options["traitor"] = [f"{names.labels[id]}={entry.name}" for id, entry in traitors.items()]
    if traitors and len(traitors) == len(graph):
        raise SetupError("--traitor: every node is a traitor, so there would be nothing to judge")
    return graph, NodeSetup(options, [inputs[label] for label in graph] if inputs else None, traitors)


def _traitor(given: Any, names: Names, of_policy: bool) -> tuple[int, catalog.CatalogEntry]:
    if isinstance(given, tuple):
        label, program = given
    elif "=" not in (text := str(given)):
        raise SetupError("write it as LABEL=file.py:function")
    else:  # a label or a file may hold an equals sign too
        places = [at for at, char in enumerate(text) if char == "="]
        at = next((at for at in places if text[:at] in names), places[0])
        label, program = text[:at], text[at + 1 :]
    return names.id(label), catalog.find(program, catalog.POLICIES, "policy") if of_policy else catalog.find(
        program
    )


def read_inputs(given: Any, graph: Graph, rng: Random) -> list[Any]:
    if isinstance(given, str) and given.lstrip().startswith("{") and not os.path.exists(given):
        try:
            given = {label: _with_tuples(value) for label, value in json.loads(given).items()}
        except (ValueError, RecursionError):
            raise SetupError(
                f"""write a mapping as JSON, such as '{{"a": 1, "b": 0}}', not {quoted(given)}"""
            ) from None
    if isinstance(given, Mapping):
        records = [
            Record(place_of(given, label, "inputs"), [str(label)], {"input": value})
            for label, value in given.items()
        ]
        rows = by_label(graph, place_of(given, None, "inputs"), records, "input")
        return [_sealed_input(label, row.values["input"]) for label, row in rows.items()]
    if not isinstance(given, str | os.PathLike):
        raise SetupError(f"must be a file, shuffled, bits, uniform:A,B or a mapping, not {quoted(given)}")
    if given == "shuffled":
        return rng.sample(range(len(graph)), len(graph))
    if given == "bits":
        return [rng.getrandbits(1) for _ in graph]
    if (kind := str(given).partition(":")[0]) == "uniform":
        low, high = bounds(str(given), "inputs")
        return [rng.uniform(low, high) for _ in graph]
    if not os.path.exists(given) and "." not in kind and given != "-":
        raise SetupError(f"there is no file {quoted(given)}; {hint(kind, ['shuffled', 'bits', 'uniform'])}")
    table = read_columns(graph, given, [Column("input", ["inputs?", "values?", "x"])], warn, _number_or_truth)
    return [row.values["input"] for row in table.values()]


def _number_or_truth(cell: str) -> Number | None:
    return {"true": True, "false": False}.get(cell.lower(), finite(cell))


def written_inputs(labels: Sequence[str], inputs: Sequence[Any]) -> str:
    """The inputs as `--inputs` takes them, or a placeholder if JSON would change any."""
    with suppress(TypeError, ValueError):
        text = json.dumps(dict(zip(labels, inputs, strict=True)), separators=(",", ":"), allow_nan=False)
        read = [*map(_with_tuples, json.loads(text).values())]
        if (repr(read), [*map(type, read)]) == (repr([*inputs]), [*map(type, inputs)]):
            return text
    return MAPPED_INPUTS


def stored_options(setup: NodeSetup, labels: Sequence[str], folder: str | None) -> dict[str, Any]:
    """The setup as a scenario file has it. Paths lead from its `folder`, or are absolute if that is unknown.

    What only Python can give is left out, with a warning.
    """

    def from_folder(path: str) -> str:
        with suppress(ValueError):  # on another drive
            return os.path.relpath(path, folder) if folder else os.path.abspath(path)
        return os.path.abspath(path)

    options = {key: value for key, value in setup.options.items() if key in NODE_KEYS}
    if options.get("inputs") == MAPPED_INPUTS:
        options["inputs"] = written_inputs(labels, setup.inputs or ())
    for key in ("inputs", "edge_weights"):
        if options.get(key) == key.upper():
            warn(f"a scenario cannot hold these {key.replace('_', ' ')}, so give them again with it")
            del options[key]
        elif key in options and os.path.isfile(options[key]):
            options[key] = from_folder(options[key])
    traitors = []
    for id, entry in setup.traitors.items():
        file, colon, name = entry.name.rpartition(":")
        if entry.is_built_in or os.path.isfile(file):
            traitors.append(f"{labels[id]}={from_folder(file) if colon else ''}{colon}{name}")
        else:
            warn(f"a scenario cannot hold the traitor {entry.name}, which is in no file, so give it again")
    options.pop("traitor", None)
    return options | ({"traitor": traitors} if traitors else {})


def _with_tuples(value: Any) -> Any:
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value


def _sealed_input(label: object, value: Any) -> Any:
    try:
        return seal(value)[0]
    except RuleError as error:
        raise SetupError(f"the input of {quoted(label)} must be a payload, and {error}") from None
