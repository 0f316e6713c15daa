"""Reads and writes the records of `--fault` and `--link`: `cut 4 7 at=5 until=9`, or an equivalent table."""

import dataclasses
import re
import shlex
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from emulator.errors import SetupError
from emulator.network.faults import FAULTS, Crash, Fault, Join, Packet
from linklab.display.cells import printable
from linklab.run_warnings import warn
from linklab.scenario import parsers
from topologies.errors import counted, hint, quoted
from topologies.graphs import Graph

_READERS: Mapping[str, Callable[[Any], Any]] = {
    **dict.fromkeys(["round", "message", "attempt", "send"], parsers.ordinal),
    **dict.fromkeys(["takes", "at", "until", "restart", "by"], parsers.duration),
    **dict.fromkeys(["ack", "one_way"], parsers.switch),
    "rate": parsers.positive,
    "reaches": lambda labels: labels,
    **parsers.QUALITY,
}
_NODE_FIELDS = ("node", "nodes", "sender", "receiver")


class Names:
    """Resolves node labels to ids, and checks that two named nodes can be neighbors."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._nodes = list(graph)
        self.meet_anywhere = False
        """Whether any two nodes may become neighbors."""
        self._joined: set[frozenset[int]] = set()
        self.labels = [str(label) for label in graph]
        ends = [about.get("ends") for about in graph.nodes.values()]
        self._ids = {f"{pair[1]}--{pair[0]}": id for id, pair in enumerate(ends) if pair}
        self._ids.update(
            (printable(label), id) for id, label in enumerate(self.labels) if not label.isprintable()
        )
        self._ids.update((label, id) for id, label in enumerate(self.labels))

    def __contains__(self, label: object) -> bool:
        return str(label) in self._ids

    def id(self, label: object) -> int:
        if label not in self:
            advice = hint(str(label), self.labels[:10_000], most=8)
            raise SetupError(f"the graph has no node {quoted(label)}; {advice}")
        return self._ids[str(label)]

    def link(self, labels: Sequence[object]) -> tuple[int, int]:
        """The ids of an edge's two ends. Raises if the nodes can never be neighbors."""
        u, v = map(self.id, _exactly(2, labels))
        if not self.may_meet(u, v):
            raise SetupError(f"{quoted(labels[0])} and {quoted(labels[1])} are not neighbors")
        return u, v

    def may_meet(self, u: int, v: int) -> bool:
        """Whether two nodes are neighbors, or may become neighbors during the run."""
        later = self.meet_anywhere or frozenset((u, v)) in self._joined
        return u != v and (later or self._graph.has_edge(self._nodes[u], self._nodes[v]))

    def join(self, labels: Sequence[object]) -> tuple[int, int]:
        """Register an edge that is added during the run, so that records may name it. Return its ids."""
        u, v = map(self.id, _exactly(2, labels))
        if u == v:
            raise SetupError(f"{quoted(labels[0])} cannot be its own neighbor")
        self._joined.add(frozenset((u, v)))
        return u, v

    def several(self, given: object) -> list[int]:
        """The ids for a list of labels, or for comma-separated text. A label may itself contain commas."""
        if isinstance(given, list | tuple) and given not in self:
            return list(map(self.id, given))
        ids, parts = [], str(given).split(",") if given != "" else []
        while parts:
            size = next((n for n in range(len(parts), 1, -1) if ",".join(parts[:n]) in self), 1)
            ids.append(self.id(",".join(parts[:size])))
            del parts[:size]
        return ids


class Record(NamedTuple):
    labels: list[object]
    settings: dict[str, Any]


def split(given: object, names: Names, count: int | None = 2) -> Record:
    """Split a record into node labels and settings.

    A word such as `a=1` is a label if a node has that label and fewer than `count` labels precede it.
    """
    if isinstance(given, Mapping):
        settings = _settings(given.items())
        ends = [settings.pop(key) for key in _NODE_FIELDS if key in settings]
        several = [end if isinstance(end, list | tuple) and end not in names else [end] for end in ends]
        return Record([label for labels in several for label in labels], settings)
    try:
        words = shlex.split(str(given))
    except ValueError as error:
        raise SetupError(f"{quoted(given)} cannot be read: {str(error).lower()}") from None
    labels, pairs = list[object](), []
    for word in words:
        if re.match(r"[A-Za-z_-]+=", word) and (word not in names or len(labels) == count):
            pairs.append(word.partition("=")[::2])
        else:
            labels.append(word)
    return Record(labels, _settings(pairs))


def _settings(pairs: Iterable[tuple[object, Any]]) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for name, value in pairs:
        if (key := str(name).lower().replace("-", "_")) in settings:
            warn(f"the key {quoted(key)} is given twice; {quoted(value)} replaces {quoted(settings[key])}")
        settings[key] = value
    return settings


def converted(settings: Mapping[str, Any], allowed: Sequence[str]) -> dict[str, Any]:
    read = {}
    for key, value in settings.items():
        if key not in allowed:
            raise SetupError(f"there is no key {quoted(key)}; {hint(key, allowed)}")
        with parsers.at(key):
            read[key] = _READERS[key](value)
    return read


def read_fault(given: object, names: Names, kind: str | None = None) -> Fault:
    """Parse one fault. Its kind is `kind` if given, or else the first word or the table's "kind"."""
    if kind is None and isinstance(given, Mapping):
        kind, given = str(given.get("kind")), {key: given[key] for key in given if key != "kind"}
    elif kind is None:
        kind, given = [*str(given).split(maxsplit=1), "", ""][:2]
    assert kind is not None
    if kind.lower() not in FAULTS:
        raise SetupError(f"there is no fault {quoted(kind)}; {hint(kind, FAULTS)}")
    record = FAULTS[kind.lower()]
    fields = {field.name: field.default for field in dataclasses.fields(record)}
    labels, given_settings = split(given, names, None if "nodes" in fields else 1 if "node" in fields else 2)
    allowed = [key for key in (*(Packet._fields if "packet" in fields else ()), *fields) if key in _READERS]
    settings = converted(given_settings, allowed)
    if "packet" in fields:
        if ("round" in settings) == ("message" in settings):
            raise SetupError("say which it is, with round=N, or message=N for what is sent outside rounds")
        which = {key: settings.pop(key) for key in Packet._fields if key in settings}
        settings["packet"] = Packet(*names.link(labels), **which)
    elif "sender" in fields:
        settings["sender"], settings["receiver"] = (names.join if record is Join else names.link)(labels)
    elif "node" in fields:
        settings["node"] = names.id(_exactly(1, labels)[0])
    elif labels:
        settings["nodes"] = tuple(map(names.id, labels))
    if record is Crash:
        _read_crash(settings, names)
    for key, default in fields.items():
        if default is dataclasses.MISSING and key not in settings:
            raise SetupError(f"{kind} needs {'its nodes' if key == 'nodes' else key + '=...'}")
    for end in ("until", "restart"):
        if end in settings and settings[end] <= settings.get("at", 0):
            raise SetupError(f"{end} must be later than at")
    return record(**settings)


def _read_crash(settings: dict[str, Any], names: Names) -> None:
    if len(when := [key for key in ("at", "round", "send") if key in settings]) > 1:
        raise SetupError(f"a crash has one moment, so give {when[0]} or {when[1]}, not both")
    if "reaches" in settings:
        if when in ([], ["at"]):
            raise SetupError("reaches needs round=N or send=N, to say what is cut short")
        with parsers.at("reaches"):
            settings["reaches"] = reached = tuple(sorted(set(names.several(settings["reaches"]))))
            for id in reached:
                names.link([names.labels[settings["node"]], names.labels[id]])


def write_record(labels: Sequence[str], settings: Mapping[str, Any]) -> str:
    words = [*map(printable, labels), *(f"{key}={_word(value)}" for key, value in settings.items())]
    return " ".join(word if re.fullmatch(r"[^\s'\"\\]+", word) else shlex.quote(word) for word in words)


def write_fault(fault: Fault, labels: Sequence[str]) -> str:
    """A fault as text that `read_fault` accepts."""
    given = {
        f.name: value for f in dataclasses.fields(fault) if (value := getattr(fault, f.name)) != f.default
    }
    if packet := given.pop("packet", None):
        defaults = Packet._field_defaults
        given = {key: value for key, value in packet._asdict().items() if value != defaults.get(key)} | given
    if "reaches" in given:
        given["reaches"] = ",".join(printable(labels[id]) for id in given["reaches"])
    if "nodes" in given:  # any number of labels may follow, so capitalize a setting that equals one
        given = {key.upper() if f"{key}={_word(v)}" in labels else key: v for key, v in given.items()}
    ids = [*given.pop("nodes", ()), *(given.pop(key) for key in _NODE_FIELDS if key in given)]
    return f"{type(fault).__name__.lower()} {write_record([labels[id] for id in ids], given)}"


def _word(value: Any) -> str:
    return str(value).lower() if isinstance(value, bool) else str(parsers.written(value))


def _exactly(count: int, labels: Sequence[object]) -> Sequence[object]:
    if len(labels) != count:
        raise SetupError(f"expected {counted(count, 'node')}, found {len(labels)}")
    return labels
