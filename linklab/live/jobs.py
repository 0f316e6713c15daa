"""The jobs of the lab's child processes. A job yields its answers, and None where it may be abandoned."""

import json
import math
import time
import traceback
from collections.abc import Callable, Generator, Iterator
from functools import partial
from typing import Any, TypeAlias
from uuid import uuid4

from emulator.emulation import Emulation, rare_collections
from emulator.errors import Interrupted, ProtocolError, SetupError
from emulator.network.config import Network
from linklab.checking.api import check
from linklab.checking.result import findings
from linklab.display.cells import as_text, facts, printable
from linklab.live.console import Console
from linklab.live.diff import FAILED, Summary, compared, summary
from linklab.live.frame_window import BATCH, FrameWindow, Position, tick_of
from linklab.live.overview import Overview
from linklab.live.retiming import Anchors, new_times
from linklab.live.trial_loader import TrialLoader
from linklab.scenario.network_options import NODE_KEYS, Conditions
from linklab.trials.graph_input import Reading
from linklab.trials.result import Result
from linklab.usercode.reachable_state import is_users
from linklab.watching.stepper.fault_editor import FaultEditor
from linklab.watching.trace.header import ending, header
from linklab.watching.viewer.api import make_page, replayer
from linklab.watching.viewer.frame_selection import TrafficProfile

Answers: TypeAlias = Iterator[dict[str, Any] | None]

GRACE = 0.02
"""Seconds to wait before sending frames, so that a short run reaches the page in one update."""
PAUSE = 0.7
"""The minimum number of seconds between later updates."""


class Jobs:
    def __init__(self, loader: TrialLoader) -> None:
        self.loader = loader
        self._window: tuple[int, FrameWindow] | None = None
        self._end: tuple[int, Position] | None = None
        self._has_rounds: bool | None = None
        self._baseline: Summary | None = None
        self._console: Console | None = None
        self.running: tuple[Callable[[], Emulation], Position | None] | None = None
        """What the present job runs, and up to where."""

    def progress(self) -> dict[str, Any] | None:
        """How far the present job has come. Another thread asks this."""
        if not (running := self.running):
            return None
        emulation, place = running[0](), running[1]
        round = emulation.context.ledger.last_round
        done = emulation.time if (place and place.unit == "time") or not round else round
        share = min(1, done / place.position) if place and 0 < place.position < math.inf else None
        return {"text": f"round {round:,}" if round else f"time {emulation.time:,.0f}", "share": share}

    def frames(self, version: int, network: Network, place: Position) -> Answers:
        """Yield the frames up to a position as soon as they exist, and then updates with later frames."""
        if self._end and self._end[0] == version and self._end[1].unit == place.unit:
            place = min(place, self._end[1])
        window = self._window[1] if self._window and self._window[0] == version else None
        if window is None or window.has_passed(place):
            window = self._new_window(version, network, 32 if window else 1)
        due, is_stopped = None, False
        while True:
            self._has_rounds = window.has_rounds
            if window.missed_end and not is_stopped:
                self._end = version, (place := window.missed_end)
                window = self._new_window(version, network, 1)
            elif not is_stopped and (window.is_of_the_wrong_kind or window.began_too_late(place)):
                window = self._new_window(version, network, 4 * window.caution)
            self.running = partial(getattr, window, "emulation"), place
            window.aim(place)
            if window.has_reached(place):
                if window.is_full:
                    break
                if (began := time.monotonic()) > (due := due or began + GRACE):
                    yield _frames(window, version)
                    due = time.monotonic() + max(PAUSE, 5 * (time.monotonic() - began))
            try:
                window.advance()
            except KeyboardInterrupt as interrupt:
                is_stopped = True
                yield {"error": explained(window.emulation.explained(interrupt))}
            except Exception as error:
                yield {"error": explained(error)}
            yield None
        yield _frames(window, version)

    def _new_window(self, version: int, network: Network, caution: int) -> FrameWindow:
        self._window = version, FrameWindow(self.loader.with_network(network), self._has_rounds, caution)
        return self._window[1]

    def result(self, network: Network, baseline: Network | None) -> Answers:
        """The outcome of the whole run, and then how it differs from the run on the baseline network."""
        now, about = yield from self._outcome(network)
        if baseline is None:
            self._baseline = now
        elif self._baseline is None:
            yield about | {"outcome": compared(now, None)}
            self._baseline, _ = yield from self._outcome(baseline)
        yield about | {"outcome": compared(now, self._baseline if baseline else None)}

    def command(
        self, line: str, network: Network, edits: FaultEditor, place: Position, moved: bool
    ) -> Answers:
        self._console = self._console or Console(self.loader, network)
        console, self._console = self._console, None  # discard it if it is interrupted
        self.running = lambda: console._stepper._emulation, None
        answer = console.answer(line, network, edits, place, moved)
        self._console = console
        yield answer

    def retime(self, network: Network, anchors: Anchors) -> Answers:
        times: dict[float, float] = {}
        for times in new_times(self.loader.with_network(network), anchors):  # noqa: B007
            yield None
        yield {"times": times}

    def find_bug(
        self, network: Network, kinds: list[str], is_synchronizer_set: bool, by_timeout: Network | None = None
    ) -> Answers:
        """`check`, with each kind of fault in turn until one breaks the protocol.

        Alpha repeats what is lost or late. So those kinds are also tried on the network `by_timeout`.
        """
        loader, trial = self.loader, self.loader.with_network(network)
        conditions = Conditions.__annotations__.keys() - NODE_KEYS
        options = trial.node_setup.options | {k: v for k, v in loader.options.items() if k not in conditions}
        options |= {"sync": "alpha"} if is_synchronizer_set else {}
        options |= trial.options_of(network)
        if network.quality.delay.is_users and callable(loader.options.get("delay")):
            options["delay"] = loader.options["delay"]
        source = loader.source
        if isinstance(source, str) and source == "-":  # it cannot be read again
            source = trial.graph
            options = {k: v for k, v in options.items() if k not in (*Reading.__annotations__, "shuffle")}
        protocol = trial.entry.function if loader.trial.entry is trial.entry else trial.entry.name
        verdicts = []
        attempts = [(kind, "", options) for kind in kinds]
        while attempts:
            kind, how, given = attempts.pop(0)
            yield {"doing": f"Looking for a bug: {kind}{how}"}
            report = check(protocol, source, loader.settings, vary=kind, **given)
            if not report.ok:
                break
            verdicts.append(f"{kind}{how}: {report.verdict}")
            if by_timeout and kind in ("loss", "order") and report.network.get("sync") == "alpha":
                rest = {key: value for key, value in options.items() if key not in ("retry", "detect")}
                sync = trial.options_of(by_timeout).get("sync", "timeout:1")
                attempts.insert(0, (kind, f" under {sync}", rest | {"sync": sync}))
        if report.ok:
            yield {
                "text": "\n".join([f"No bug was found. Expected: {', '.join(report.invariants)}.", *verdicts])
            }
        else:
            is_endless = report.invariant == "terminates" and report.status != "stalled"
            found: dict[str, Any] = {
                "scenario": report.scenario,
                "isEndless": is_endless,
                "reason": report.reason,
            }
            if report.invariant == "collision-free" and report.collision_slot is not None:
                found["slotsDone"] = report.collision_slot + 1  # the end of the run no longer shows it
            yield found | {"text": "\n".join([*verdicts, as_text(findings(report))])}

    def page(self, network: Network, moves: list[Any]) -> Answers:
        trial, profile, end, why = self.loader.with_network(network), TrafficProfile(), None, ""
        try:
            end = ending(trial.replay([profile]))
        except ProtocolError as error:
            why = f"The run is shown up to where {error}"
        yield {"html": make_page(header(trial), end, profile, replayer(trial, []), None, why, moves).html}

    def warm_up(self) -> Answers:
        """Trigger the imports that would otherwise slow down the first command."""
        as_text(facts([]))
        yield None

    def _outcome(self, network: Network) -> Generator[None, None, tuple[Summary, dict[str, Any]]]:
        try:
            result, overview = yield from self._run(network)
        except (ProtocolError, SetupError) as error:
            return FAILED, {"error": explained(error)}
        return summary(result), {
            "end": ending(result),
            "warnings": result._trial.warnings,
            "overview": overview,
        }

    def _run(self, network: Network) -> Generator[None, None, tuple[Result, dict[str, Any]]]:
        trial = self.loader.with_network(network)
        emulation = trial.emulation(Emulation)
        overview, self.running = Overview(emulation, tick_of(trial)), (lambda: emulation, None)
        with trial.audited(), rare_collections(len(trial.graph)):
            while emulation.run_to(overview.due, 10 * BATCH):
                if emulation.time >= overview.due or emulation.peek() > overview.due:
                    overview.sample()
                yield None
        result = trial.result(emulation.run())
        return result, overview.data(result)


def _frames(window: FrameWindow, version: int) -> dict[str, Any]:
    return {
        "frames": json.dumps(window.data() | {"id": uuid4().hex, "version": version}, separators=(",", ":"))
    }


def explained(error: BaseException) -> dict[str, Any]:
    """What went wrong, and the lines of the user's code that led there."""
    cause = error.__cause__ or error.__context__ or error
    stack = error.lines if isinstance(error, Interrupted) else traceback.extract_tb(cause.__traceback__)
    frames = [frame for frame in stack if is_users(frame.filename)]
    if isinstance(error, ProtocolError) and not frames:  # a built-in protocol
        frames = traceback.extract_tb(cause.__traceback__)[-1:]
    lines = [f"{frame.filename}, line {frame.lineno}, in {frame.name}\n    {frame.line}" for frame in frames]
    if isinstance(cause, SyntaxError) and cause.text:
        lines = [f"    {cause.text.strip()}"]
    is_ours = isinstance(error, ProtocolError | ValueError | KeyboardInterrupt)
    return {
        "text": printable(error if is_ours else repr(error)) or "interrupted",
        "lines": "\n".join(lines[-8:]),
        "isRefusal": type(error) is SetupError,
    }
