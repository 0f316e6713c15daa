"""The stepper's prompt, behind the page's Command box."""

import io
import re
from contextlib import redirect_stdout, suppress
from dataclasses import replace
from typing import Any

from emulator.errors import ProtocolError
from emulator.network.config import Network
from linklab.live.frame_window import Position
from linklab.live.trial_loader import TrialLoader
from linklab.scenario.network_options import options_of, with_implied_timeout
from linklab.watching.stepper.api import Stepper
from linklab.watching.stepper.fault_editor import FaultEditor
from linklab.watching.stepper.prompt import Prompt
from linklab.watching.viewer.history import rounded

LONGEST_ANSWER = 50_000
ROUNDING = 6e-5
"""How far an event may lie after its time on the page, which is rounded to four decimals."""


class _LazyStepper(Stepper):
    """A stepper that reports a new fault at once, and defers the replay until `catch_up`."""

    _is_behind = False

    def _edit(self, edits: FaultEditor) -> str:
        network = with_implied_timeout(self._trial.network, edits.faults)
        Stepper(replace(self._trial, network=network))  # raises if the fault is invalid
        self._edits, self._is_behind = edits, self._is_behind or not edits.covered_by
        return edits.last_edit(self._trial.labels)

    def catch_up(self, edits: FaultEditor) -> None:
        """Perform the deferred replay, if `edits` still equals this stepper's own edits."""
        is_due, self._is_behind = self._is_behind and edits == self._edits, False
        if is_due:
            self._rerun(edits)


class Console(Prompt):
    _stepper: _LazyStepper

    def __init__(self, loader: TrialLoader, network: Network) -> None:
        super().__init__(_LazyStepper(loader.with_network(network)), str)
        self._loader, self._is_placed = loader, False
        self._download: str | None = None

    def answer(
        self, line: str, network: Network, edits: FaultEditor, place: Position, moved: bool
    ) -> dict[str, Any]:
        """Run a command line at the page's position. An empty line only moves the stepper there.

        If the page has not `moved`, the command starts where the previous one ended.
        """
        labels = self._stepper._trial.labels
        with suppress(ProtocolError):
            self._stepper.catch_up(edits)
        if options_of(network, labels) != options_of(self._stepper._trial.network, labels):
            self._stepper = self._watches._stepper = _LazyStepper(self._loader.with_network(network))
            self._is_placed = False
        stepper, self._download = self._stepper, None
        stepper._edits = edits
        if moved or not self._is_placed:
            with suppress(ProtocolError):
                self._go(place)
            self._is_placed = True
        time, event = stepper.time, stepper._event
        count = None if stepper.unit == "time" else int(stepper.position)
        with redirect_stdout(io.StringIO()) as printed:
            if line:
                self.onecmd(line)
        text = printed.getvalue().rstrip()
        # With other faults, the same moment comes after another number of events.
        has_stayed = stepper.time == time and (stepper._event == event or stepper._edits != edits)
        return {
            "text": text if len(text) <= LONGEST_ANSWER else f"{text[:LONGEST_ANSWER]}\n(cut short)",
            "edits": stepper._edits,
            "download": self._download,
            "stood": (time, count),
            "moment": None if has_stayed else self._moment(),
        }

    def _go(self, place: Position) -> None:
        if place.unit == self._stepper.unit == "round":
            self._stepper.goto(int(place.position))
        else:
            self._stepper.goto_time(place.position + ROUNDING * (place.position * 64 % 1 > 0))

    def _moment(self) -> dict[str, Any]:
        stepper = self._stepper
        is_even = stepper._emulation.in_lock_step or stepper._is_at_round()
        return {
            "round": stepper.round if stepper.unit != "time" and is_even else None,
            "time": rounded(stepper.time),
            "isEnd": stepper.status != "running",
        }

    def do_save(self, file: str = "scenario.toml") -> None:
        """save [NAME.toml]: download the network, with your faults, as a scenario"""
        self._download = re.sub(r"[^\w.-]", "_", re.split(r"[\\/]", file)[-1]).strip(".") or "scenario.toml"

    def do_quit(self) -> bool:
        """quit: say how to end the lab"""
        print("Ctrl-C in its terminal ends the lab.")
        return False
