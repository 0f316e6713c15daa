"""Editing the lab's network at the page's request. Requests name nodes and messages by number."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from emulator.errors import SetupError
from emulator.network.config import Network
from emulator.network.delays import UNIT
from emulator.network.faults import Crash, Delay, Duplicate, Join, Lose, Packet, Part
from linklab.live.dragging import Field, Move
from linklab.live.request import Request
from linklab.live.retiming import Anchor, Anchors, retimed, times_of
from linklab.scenario import parsers
from linklab.scenario.fault_syntax import Names
from linklab.scenario.fault_words import in_words
from linklab.scenario.network_options import build, entries_of, with_implied_timeout
from linklab.trials.trial import Trial
from linklab.watching.stepper.fault_editor import FaultEditor, soon
from linklab.watching.viewer.fault_marks import marks

FAULTS_SHOWN = 200


@dataclass(frozen=True)
class Setup:
    """All that the user has set. Undo goes back to an earlier one."""

    base: Network
    """The network, but for its faults and for a timeout that nobody has chosen."""
    edits: FaultEditor
    moves: tuple[Move, ...] = ()
    sync: str | None = None
    """The synchronizer that the user has chosen in the page."""
    anchors: Anchors = field(default_factory=dict)


class NetworkEditor:
    """The lab's current network and faults. Each `do_` method handles one kind of request."""

    def __init__(self, trial: Trial) -> None:
        self._trial, self._labels, self.field = trial, trial.labels, Field(trial)
        self.baseline = replace(trial.network, faults=())
        """The given network without its faults, against which outcomes are compared."""
        self.remark = ""
        """A note to the user about the last change."""
        self.has_rounds = False
        self.setup = _setup_of(trial.network)
        self.history: list[Setup] = []
        """The setup before each action."""

    @property
    def edits(self) -> FaultEditor:
        return self.setup.edits

    @property
    def network(self) -> Network:
        base, faults = self.setup.base, self.edits.faults
        if base.timeout is None and (self.setup.sync == "timeout" or self._why_not_alpha):
            return self.by_timeout
        return with_implied_timeout(base, faults)

    @property
    def by_timeout(self) -> Network:
        """The network under `timeout`. Unless it was set, a round is so long that most messages come."""
        base = self.setup.base
        longest = max(it.delay.long for it in (base.quality, *base.links.values()))
        timeout = base.timeout or self.baseline.timeout or max(1, math.ceil(longest))
        return replace(base, timeout=timeout, retry=None, detect=None, faults=self.edits.faults)

    @property
    def _why_not_alpha(self) -> str:
        for fault in self.edits.faults if self.has_rounds else ():
            if isinstance(fault, Crash) and fault.restart < math.inf:
                return "take a restarted node back"
            if isinstance(fault, Part | Join):
                return "carry edges that come and go"
        return ""

    @property
    def timing(self) -> object:
        """What decides when the rounds end."""
        return {key: value for key, value in self.options.items() if key != "fault"}

    @property
    def options(self) -> dict[str, Any]:
        return self._options_of(self.network)

    @property
    def is_baseline(self) -> bool:
        return self.options == self._options_of(self.baseline)

    def _options_of(self, network: Network) -> dict[str, Any]:
        return self._trial.options_of(network)

    def state(self) -> dict[str, Any]:
        network, options, faults = self.network, self.options, self.edits.faults
        dragged = {record for move in self.setup.moves for record in move.records}
        rows: list[dict[str, Any]] = [
            {"words": in_words(fault, self._labels), "undo": {"fault": number}}
            for number, fault in enumerate(faults[:FAULTS_SHOWN], 1)
            if fault not in dragged
        ]
        rows += [
            {"words": it.in_words(self._labels), "undo": {"move": k}} for k, it in enumerate(self.setup.moves)
        ]
        given = self._options_of(self._trial.network)
        name, _, mean = str(options.get("delay")).partition(":")
        return {
            "faults": rows,
            "unlisted": max(0, len(faults) - FAULTS_SHOWN),
            "marks": marks(faults) | {"moves": self.moves},
            "network": {key: value for key, value in options.items() if key != "fault"},
            "delay": float(mean) if name == "exp" else 0,
            "loss": network.quality.loss.mean,
            "timeout": network.timeout or self.by_timeout.timeout,
            "isAlpha": network.timeout is None,
            "loses": bool(network.quality.loss.mean) or any(isinstance(it, Lose | Delay) for it in faults),
            "news": self.remark,
            "canUndo": bool(self.history),
            "isAsGiven": options == given and not self.setup.moves,
        }

    @property
    def moves(self) -> list[Any]:
        """Each drag's node, time and position, as a page takes them."""
        return [[move.node, move.at, move.point] for move in self.setup.moves]

    @contextmanager
    def action(self) -> Iterator[None]:
        """Make all changes inside the block one step of the history, or none of them if it raises."""
        before, was_alpha, self.remark = self.setup, self.network.timeout is None, ""
        try:
            yield
        except BaseException:
            self.setup = before
            raise
        self.history += [before] * (self.setup != before)
        if (why := self._why_not_alpha) and (was_alpha or self.setup.sync == "alpha"):
            self.remark = f"Alpha cannot {why}, so this runs under --sync {self.options['sync']}."

    def undo_last(self) -> None:
        if not self.history:
            raise SetupError(
                "there is nothing to undo" + "; `undo N` removes a given fault" * bool(self.edits.faults)
            )
        self.setup, self.remark = self.history.pop(), ""

    def edit(self, edits: FaultEditor, now: float = 0, anchor: Anchor | None = None) -> None:
        """Replace the faults. A drag that lost one of its edge changes is undone entirely.

        `anchor` is where the user stood, at the time `now`.
        """
        new = (time for fault in edits.faults if fault not in self.edits.faults for time in times_of(fault))
        added = {time: anchor for time in new if anchor and 0 < time - now < 0.0035}
        self._set(edits=edits, anchors={**added, **self.setup.anchors})
        whole = [it for it in self.setup.moves if all(record in edits.faults for record in it.records)]
        if len(whole) < len(self.setup.moves):
            self._move(whole)

    def retime(self, times: Mapping[float, float]) -> None:
        """Move each fault and each drag from a time to the one that `times` gives for it."""
        edits, moves, anchors = self.edits, self.setup.moves, self.setup.anchors
        change = partial(retimed, times=times)
        self._set(
            edits=edits.mapped(change),
            moves=tuple(
                it._replace(at=times.get(it.at, it.at), records=tuple(map(change, it.records)))
                for it in moves
            ),
            anchors={times.get(time, time): anchor for time, anchor in anchors.items()},
        )

    def open(self, scenario: Mapping[str, Any]) -> None:
        self.setup = _setup_of(build(list(entries_of(scenario)), self._trial.graph))

    def do_drop(self, request: Request) -> None:
        self.edit(self.edits.lose(self._packet(request)))

    def do_delay(self, request: Request) -> None:
        self.edit(self.edits.add(Delay(self._packet(request), request.number("takes"))))

    def do_copy(self, request: Request) -> None:
        self.edit(self.edits.add(Duplicate(self._packet(request), request.number("takes"))))

    def do_crash(self, request: Request) -> None:
        node, time = self._node(request), request.number("time")
        self.edit(self.edits.crash(node, time), time, _anchor(request, node))

    def do_restart(self, request: Request) -> None:
        time = request.number("time")
        self.edit(self.edits.restart(self._node(request), time, self._labels), time, _anchor(request))

    def do_cut(self, request: Request) -> None:
        ends, time = self._edge(request), request.number("time")
        self.edit(self.edits.cut(*ends, time), time, _anchor(request, *ends))

    def do_heal(self, request: Request) -> None:
        time = request.number("time")
        self.edit(self.edits.heal(*self._edge(request), time, self._labels), time, _anchor(request))

    def do_drag(self, request: Request) -> None:
        """Move a node. A drag at time 0 changes where the node starts."""
        node, time = self._node(request), request.number("time")
        x, y = (request.number(axis, _coordinate) for axis in "xy")
        move = Move(node, time and soon(time), (x, y))
        self._move([*(other for other in self.setup.moves if other[:2] != move[:2]), move])
        if move.at and (anchor := _anchor(request)):
            self._set(anchors={**self.setup.anchors, move.at: anchor})

    def do_undo(self, request: Request) -> None:
        """Take back the last action that made one row of the faults."""
        if request.has("move"):
            gone = request.whole("move", len(moves := self.setup.moves))
            self._move([*moves[:gone], *moves[gone + 1 :]])
        else:
            self.edit(self.edits.undo_action_on(request.whole("fault")))

    def do_set_delay(self, request: Request) -> None:
        """Set an exponential delay's mean. 0 restores the given delay, or 1 if that is exponential."""
        mean, given = request.number("value"), self.baseline.quality.delay
        delay = parsers.delay(f"exp:{mean:g}") if mean else UNIT if given.spec.startswith("exp:") else given
        self._set_quality("delay", delay)

    def do_set_loss(self, request: Request) -> None:
        self._set_quality("loss", parsers.loss(request.number("value", parsers.probability)))

    def do_set_sync(self, request: Request) -> None:
        sync, given = request.word("value", ["alpha", "timeout"]), self.baseline
        self._set(sync=sync)
        if sync == "alpha":
            self._set(base=replace(self.setup.base, timeout=None, retry=given.retry, detect=given.detect))

    def do_set_timeout(self, request: Request) -> None:
        timeout = parsers.sync(f"timeout:{request.number('value'):.12g}")
        self._set(sync="timeout", base=replace(self.setup.base, timeout=timeout, retry=None, detect=None))

    def do_reset(self, _: Request) -> None:
        self.setup = _setup_of(self._trial.network)

    def _set(self, **changes: Any) -> None:
        self.setup = replace(self.setup, **changes)

    def _set_quality(self, key: str, value: Any) -> None:
        """Set the default delay or loss, also on each edge whose value equals the old default."""
        base = self.setup.base
        old = parsers.written(getattr(base.quality, key))
        links = {
            edge: replace(own, **{key: value}) if parsers.written(getattr(own, key)) == old else own
            for edge, own in base.links.items()
        }
        self._set(base=replace(base, quality=replace(base.quality, **{key: value}), links=links))

    def _move(self, moves: Sequence[Move]) -> None:
        edits = self.edits
        for record in (record for move in self.setup.moves for record in move.records):
            if record in edits.faults:
                edits, _ = edits.undo(edits.faults.index(record) + 1)
        settled = self.field.settled(moves, edits.faults)
        for record in (record for move in settled for record in move.records):
            edits = edits.add(record)
        self._set(edits=edits, moves=settled)

    def _node(self, request: Request, key: str = "node") -> int:
        return request.whole(key, len(self._labels))

    def _edge(self, request: Request) -> tuple[int, int]:
        names = Names(self._trial.graph)
        names.meet_anywhere = self.network.changes
        return names.link([self._labels[self._node(request, end)] for end in ("from", "to")])

    def _packet(self, request: Request) -> Packet:
        round, number, attempt = map(request.whole, ("round", "number", "attempt"))
        if bool(round) == bool(number) or not attempt:
            raise SetupError("a message has a round or else a number, and an attempt")
        return Packet(*self._edge(request), round, number, attempt)


def _setup_of(network: Network) -> Setup:
    return Setup(network, FaultEditor(network.faults))


def _anchor(request: Request, *nodes: int) -> Anchor | None:
    return Anchor(request.whole("count"), nodes) if request.has("count") else None


def _coordinate(value: Any) -> float:
    return math.copysign(parsers.duration(abs(value)), value)
