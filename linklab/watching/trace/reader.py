"""Reading a trace, which may have been cut off."""

import gzip
import json
import os
import zlib
from collections.abc import Iterator
from typing import Any, get_args

from emulator.observe.events import Change, ChangeKind, Control, Delivery, DeliveryKind, Event, Observer, Send
from linklab.watching.trace import CONTROL_KEYS, FORMAT, VALUE_KEYS
from topologies.errors import InputError, quoted, refusal

_LONGEST_LINE = 2**30
_SENDS_KEPT = 2**18
"""How many recent sends are kept, to bound memory. The delivery of an older send may be skipped."""


class Trace:
    """A trace file, whose events can be replayed to an observer any number of times."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fspath(path)
        self.ending: dict[str, Any] | None = None
        """The trace's last line, set by `play`. None if the trace was cut off."""
        _, self.header = next(self._lines(), (1, {}))
        if self.header.get("event") != "header":
            raise refusal(self.name, "this is not a trace: it does not start with a whole header", 1)
        if self.header.get("format") != FORMAT:
            raise refusal(
                self.name, f"this linklab reads format {FORMAT}, not {quoted(self.header.get('format'))}", 1
            )
        try:
            self._ids = _checked_ids(self.header)
        except (LookupError, TypeError, ValueError):
            raise refusal(self.name, "the header's graph is damaged", 1) from None

    def play(self, observer: Observer) -> list[str]:
        """Pass each event to `observer`. Returns the run's warnings."""
        sends: dict[int, Send] = {}
        for number, line in self._lines():
            try:
                event = self._event(line, sends)
            except (LookupError, TypeError, ValueError, OverflowError):
                raise refusal(
                    self.name, f"this {quoted(line.get('event'))} line is damaged", number
                ) from None
            if event is not None:
                observer(event)
            if len(sends) > 2 * _SENDS_KEPT:
                sends = dict(list(sends.items())[_SENDS_KEPT:])
        warnings = (self.ending or {}).get("warnings")
        return list(map(str, warnings)) if isinstance(warnings, list) else []

    def _event(self, line: dict[str, Any], sends: dict[int, Send]) -> Event | None:
        kind = line["event"]
        if kind == "end":
            self.ending = line
        if kind not in ("send", "control") and kind not in _DELIVERIES and kind not in _CHANGES:
            return None
        time, node, round = float(line["time"]), self._ids[line["node"]], int(line["round"] or 0)
        if not (0 <= time < 1e300 and round >= 0):
            raise ValueError(time)
        if kind in _CHANGES:
            value: Any = line.get(VALUE_KEYS.get(kind, ""))
            if kind == "show":
                value = dict(value)
            elif kind == "pause":
                value = int(value)
            elif kind == "move":
                x, y = value
                value = [float(x), float(y)]
            elif kind in ("part", "join") and value not in self._ids:
                raise ValueError(value)
            return Change(kind, time, node, round, value, tuple(line.get("ids", ())))
        if kind == "control":
            empty, repeats, acks = ([self._ids[label] for label in line.get(key, ())] for key in CONTROL_KEYS)
            phase, air_bits, dropped = str(line["phase"]), int(line["air_bits"]), int(line.get("dropped", 0))
            return Control(time, node, round, phase, air_bits, empty, repeats, acks, dropped)
        to = tuple([self._ids[label] for label in line["to"]])
        if kind == "send":
            about = line["payload"], int(line["bits"]), str(line["phase"]), str(line.get("type", ""))
            sends[line["id"]] = send = Send(
                line["id"],
                time,
                node,
                round,
                line["round"] is not None,
                to,
                *about,
                int(line.get("air_bits", 0)),
            )
            return send
        if line["id"] not in sends:
            return None
        details = int(line.get("attempt", 1)), line.get("again", False), float(line.get("left", 0)) or None
        return Delivery(kind, time, sends[line["id"]], to, *details)

    def _lines(self) -> Iterator[tuple[int, dict[str, Any]]]:
        try:
            with open(self.name, "rb") as raw:
                file = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
                for number, text in enumerate(iter(lambda: file.readline(_LONGEST_LINE), b""), 1):
                    if not text.strip():
                        continue
                    try:
                        line = dict(json.loads(text))
                    except (ValueError, TypeError, RecursionError):
                        if not text.endswith(b"\n") or (number > 1 and not file.read(1)):
                            return  # the trace was cut off in this line
                        raise self._no_json(number) from None
                    yield number, line
        except (EOFError, zlib.error, gzip.BadGzipFile):
            return
        except OSError as error:
            raise refusal(self.name, f"cannot be read: {(error.strerror or str(error)).lower()}") from None

    def _no_json(self, number: int) -> InputError:
        return refusal(self.name, "this is not a line of a trace, which is one JSON object", number)


_DELIVERIES, _CHANGES = get_args(DeliveryKind), get_args(ChangeKind)


def _checked_ids(header: dict[str, Any]) -> dict[str, int]:
    """The id of each node label. Raises a built-in exception if the header's graph is malformed."""
    graph = header["graph"]
    devices = graph.get("devices", {"labels": [], "positions": [], "ends": []})
    for part, pairs in ((graph, graph["edges"]), (devices, devices["ends"])):
        size = len(part["labels"])
        points = [(float(x), float(y)) for x, y in (point or (0, 0) for point in part["positions"])]
        if len(points) != size or any(end not in range(size) for u, v in pairs for end in (u, v)):
            raise ValueError(part)
    if len(graph["weights"]) != len(graph["labels"]) or len(devices["ends"]) not in (0, len(graph["labels"])):
        raise ValueError(graph)
    nodes, weights = range(len(graph["labels"])), [float(w) for w in graph.get("edge_weights", ())]
    arcs = [(tail, head, float(weight)) for tail, head, weight in graph.get("arcs", ())]
    if len(weights) not in (0, len(graph["edges"])) or any(
        u not in nodes or v not in nodes for u, v, _ in arcs
    ):
        raise ValueError(graph)
    if not set(header.get("traitors", ())) <= set(graph["labels"]):
        raise ValueError(header)
    return {label: id for id, label in enumerate(graph["labels"])}
