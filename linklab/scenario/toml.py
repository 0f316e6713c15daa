"""Scenario files: TOML whose keys are the network's options."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from emulator.errors import SetupError
from linklab.scenario.toml_lines import Document
from linklab.usercode.loader import beside
from topologies.errors import quoted
from topologies.files.atomic import replacing
from topologies.files.columns import Placed

FORMAT = 1
REPEATED = ("fault", "link", "crash", "traitor")
"""The options that may be given several times."""


class ScenarioEntry(NamedTuple):
    """One option's value, or one item of an option that may be repeated."""

    key: str
    value: Any
    place: str
    """The flag, or the file and line, that gave the value. Error messages start with it."""


def read_scenario(path: str | os.PathLike[str]) -> Iterator[ScenarioEntry]:
    document = Document(path)
    document.check_format(FORMAT, required=True)
    folder = Path(path).parent
    for key, value in document.values.items():
        if key == "format":
            continue
        if isinstance(value, list) and key not in REPEATED and not _are_tables(value):
            raise SetupError(f"{document.place(key)}: {key} takes one value, not a list")
        if key == "traitor" and isinstance(value, Mapping):
            for label, code in value.items():
                yield ScenarioEntry(key, (label, beside(folder, code)), document.place(key))
            continue
        if key in ("inputs", "edge_weights") and isinstance(value, Mapping):
            table = document.table(key)
            yield ScenarioEntry(key, table if key == "inputs" else _by_pairs(table), document.place(key))
            continue
        for index, item in enumerate(value) if isinstance(value, list) else [(None, value)]:
            if key in ("inputs", "edge_weights") and isinstance(item, str) and (folder / item).is_file():
                item = str(folder / item)
            elif key == "traitor" and isinstance(item, str):
                label, equals, code = item.partition("=")
                item = label + equals + beside(folder, code)
            elif isinstance(item, Mapping):
                item = {
                    name: beside(folder, part) if name == "delay" else part for name, part in item.items()
                }
            yield ScenarioEntry(
                key, beside(folder, item) if key == "delay" else item, document.place(key, index)
            )


def _by_pairs(table: Placed) -> Placed:
    """Edge weights by their two ends, from entries such as `roof.barn = 5` or `"roof--barn" = 5`."""
    pairs = Placed()
    pairs.places = {None: table.places[None]}
    for key, value in table.items():
        if not isinstance(value, Mapping) and key.count("--") != 1:
            raise SetupError(
                f"{table.places[key]}: write an edge's weight as U.V = 5, not under {quoted(key)}"
            )
        ends = (
            {(key, end): it for end, it in value.items()}
            if isinstance(value, Mapping)
            else {tuple(key.split("--")): value}
        )
        pairs |= ends
        pairs.places |= dict.fromkeys(ends, table.places[key])
    return pairs


def _are_tables(items: list[Any]) -> bool:
    return all(isinstance(item, Mapping) for item in items)


def scenario_text(options: Mapping[str, Any]) -> str:
    import tomli_w

    return tomli_w.dumps({"format": FORMAT, **options})


def write_scenario(path: str | os.PathLike[str], options: Mapping[str, Any]) -> None:
    with replacing(path) as temporary:
        temporary.write_text(scenario_text(options), "utf-8")
