"""Streaming a run into a trace."""

import gzip
import io
import json
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import IO, Any

from emulator.observe.events import Change, Control, Delivery, Event, Send
from emulator.values import plain
from linklab.trials.output_files import Outputs
from linklab.trials.trial import Trial
from linklab.watching.trace import CONTROL_KEYS, VALUE_KEYS
from linklab.watching.trace.header import header
from topologies.files.atomic import unwritable

_encode = json.JSONEncoder(separators=(",", ":")).encode


class _Lines:
    """A line writer that stores a write error for later. Raising it mid-run would blame the protocol."""

    def __init__(self, file: IO[str]) -> None:
        self._write = file.write
        self.failure: OSError | None = None

    def add(self, line: str) -> None:
        if self.failure is None:
            try:
                self._write(line)
            except OSError as error:
                self.failure = error


class TraceWriter:
    """An observer that writes a line for each event within `span` that involves one of `nodes`.

    Message lines are joined from pre-encoded JSON parts, at a fifth of the cost of the JSON encoder.
    """

    def __init__(
        self, lines: _Lines, trial: Trial, span: tuple[float, float] | None, nodes: set[int] | None
    ) -> None:
        self._add = lines.add
        self._labels = labels = trial.labels
        self._names = [_encode(label) for label in labels]
        self._span, self._nodes = span, nodes
        self._has_rounds = False
        only = {"rounds": plain(span), "nodes": [labels[id] for id in sorted(nodes or ())]}
        self.write("header", **_portable(header(trial)), only={key: v for key, v in only.items() if v})

    def write(self, event: str, **fields: Any) -> None:
        self._add(_encode({"event": event, **fields}) + "\n")

    def __call__(self, event: Event) -> None:
        if type(event) is Delivery:
            kind, time, send, receivers, attempt, again, left = event
            if receivers and (route := self._route(send, receivers)):
                more = (f',"attempt":{attempt}' if attempt > 1 else "") + (',"again":true' if again else "")
                more += f',"left":{left}' if left and left != send.time else ""
                self._add(f'{{"event":"{kind}","time":{time},{route}{more}}}\n')
        elif type(event) is Send:
            self._has_rounds |= event.in_round
            if route := self._route(event, event.receivers):
                payload = _encode(_portable(plain(event.payload, self._labels)))
                about = f'"phase":{_encode(event.phase)},"bits":{event.bits},"air_bits":{event.air_bits}'
                about += f',"payload":{payload}'
                about += f',"type":{_encode(event.type)}' if event.type else ""
                self._add(f'{{"event":"send","time":{event.time},{route},{about}}}\n')
        elif type(event) is Control:
            self._control(event)
        elif type(event) is Change:
            self._change(event)

    def _control(self, control: Control) -> None:
        time, node, round, phase, air_bits, *lists, dropped = control
        if self._span and not self._span[0] <= round <= self._span[1]:
            return
        if self._nodes is not None and self._nodes.isdisjoint(chain([node], *lists)):
            return
        names = self._names
        about = f'"round":{round},"node":{names[node]},"phase":{_encode(phase)},"air_bits":{air_bits}'
        for key, ids in zip(CONTROL_KEYS, lists, strict=True):
            about += f',"{key}":[{",".join([names[id] for id in ids])}]' if ids else ""
        about += f',"dropped":{dropped}' if dropped else ""
        self._add(f'{{"event":"control","time":{time},{about}}}\n')

    def _change(self, change: Change) -> None:
        wanted = self._is_within(change) and (self._nodes is None or change.node in self._nodes)
        if wanted or change.kind in ("part", "join"):  # without them, the graph itself would be wrong
            value = {VALUE_KEYS[change.kind]: _portable(change.value)} if change.kind in VALUE_KEYS else {}
            value |= {"ids": change.ids} if change.ids else {}
            self.write(
                change.kind, time=change.time, round=change.round, node=self._labels[change.node], **value
            )

    def _is_within(self, event: Send | Change) -> bool:
        """Whether the event lies in the span, which counts rounds, or time in a run with no rounds."""
        if self._span is None:
            return True
        return self._span[0] <= (event.round if self._has_rounds else event.time) <= self._span[1]

    def _route(self, send: Send, receivers: Sequence[int]) -> str | None:
        """The JSON fields that identify a message and its receivers, or None if it is filtered out."""
        if self._span and not self._is_within(send):
            return None
        if self._nodes is not None and send.node not in self._nodes:
            receivers = [id for id in receivers if id in self._nodes]
            if not receivers:
                return None
        names, round = self._names, send.round if send.in_round else "null"
        to = names[receivers[0]] if len(receivers) == 1 else ",".join([names[id] for id in receivers])
        return f'"round":{round},"node":{names[send.node]},"id":{send.id},"to":[{to}]'


@contextmanager
def opened(path: str | os.PathLike[str], outputs: Outputs) -> Iterator[_Lines]:
    """Open a trace for writing in place, so that a killed run leaves a partial trace."""
    try:
        raw = open(path, "wb")  # noqa: SIM115
    except OSError as error:
        raise unwritable(os.fspath(path), error) from error
    stream: Any = gzip.GzipFile("", "wb", 3, raw, mtime=0) if os.fspath(path).lower().endswith(".gz") else raw
    lines = _Lines(file := io.TextIOWrapper(stream, "ascii", newline="\n"))
    try:
        yield lines
    finally:
        for layer in (file, raw):
            try:
                layer.close()
            except OSError as error:
                lines.failure = lines.failure or error
        with outputs.writing():
            if lines.failure:
                raise unwritable(os.fspath(path), lines.failure)


def _portable(value: Any) -> Any:
    """The value with integers beyond 64 bits as strings, since pandas refuses a file that has one."""
    if type(value) is int:
        return value if abs(value) < 2**63 else str(value)
    if type(value) is list:
        return [_portable(item) for item in value]
    return {key: _portable(item) for key, item in value.items()} if type(value) is dict else value
