"""`linklab step`: a run that can be advanced, rewound and interfered with."""

import math
import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any, Unpack

from emulator.errors import SetupError
from emulator.network.faults import Delay, Duplicate
from linklab.display.cells import (
    Shown,
    number,
    stacked,
    text,
)
from linklab.display.tables import HasTable
from linklab.scenario import parsers
from linklab.scenario.fault_syntax import read_fault
from linklab.scenario.fault_words import in_words
from linklab.scenario.network_options import with_implied_timeout
from linklab.scenario.toml import write_scenario
from linklab.trials import catalog
from linklab.trials.graph_input import Source
from linklab.trials.new_trial import Options, new_trial
from linklab.trials.node_setup import stored_options
from linklab.trials.trial import Trial
from linklab.watching.stepper.cursor import Cursor
from linklab.watching.stepper.fault_editor import FaultEditor
from linklab.watching.stepper.seeking import Goal
from linklab.watching.stepper.state import InFlight
from linklab.watching.stepper.tables import nodes_table
from topologies.errors import counted
from topologies.files.atomic import check_writable


def step(
    protocol: str | catalog.Protocol,
    source: Source,
    settings: Mapping[str, Any] | None = None,
    **options: Unpack[Options],
) -> "Stepper":
    """Open a run in a stepper. It stands at round 0, where each node waits for its first inbox."""
    return Stepper(new_trial(catalog.find(protocol), source, settings, options))


class Stepper(Cursor, HasTable):
    """A run that can be moved through, looked at, and given faults."""

    def __init__(self, trial: Trial) -> None:
        super().__init__(trial)
        self._edits = FaultEditor(trial.network.faults)

    @property
    def faults(self) -> list[str]:
        """The faults in words: those that the run was given, and those added since."""
        return [in_words(fault, self._trial.labels) for fault in self._trial.network.faults]

    def drop(self, sender: object, receiver: object) -> str:
        """Lose the oldest message in flight on an edge. Like `delay` and `crash`, it says what it did."""
        return self._edit(self._edits.lose(self._oldest(sender, receiver)._packet))

    def delay(self, sender: object, receiver: object, by: float) -> str:
        """Let the oldest message in flight on an edge take `by` longer."""
        with parsers.at("the delay"):
            by = parsers.duration(by)
        message = self._oldest(sender, receiver)
        if message.arrives is None:
            raise SetupError("that message has no time of arrival yet, since it is to be sent again")
        description = self._edit(
            self._edits.add_new(
                Delay(message._packet, message.arrives - (message._left or message.sent) + by)
            )
        )
        resent = message._packet.round and self._trial.network.timeout is None
        return f"{description}, but alpha sends it again if that is too long" if resent else description

    def copy(self, sender: object, receiver: object) -> str:
        """Let the oldest message in flight on an edge arrive twice, the second time a unit later."""
        message = self._oldest(sender, receiver)
        takes = (message.arrives or self.time) - (message._left or message.sent) + 1
        return self._edit(self._edits.add_new(Duplicate(message._packet, takes)))

    def crash(self, label: object) -> str:
        """Stop a node, a thousandth of a unit of time from now."""
        if (status := self.node(label).status) != "running" or self.status != "running":
            raise SetupError(
                f"it is too late to crash node {label}: {status if status != 'running' else self.status}"
            )
        return self._edit(self._edits.crash(self._names.id(label), self.time))

    def restart(self, label: object) -> str:
        """Let a node that is down for good start again."""
        return self._edit(self._edits.restart(self._names.id(label), self.time, self._trial.labels))

    def cut(self, one: object, other: object) -> str:
        """Silence an edge both ways. What is already in flight still arrives."""
        return self._edit(self._edits.cut(*self._names.link([one, other]), self.time))

    def heal(self, one: object, other: object) -> str:
        """End the cut of an edge."""
        ends = self._names.link([one, other])
        return self._edit(self._edits.heal(*ends, self.time, self._trial.labels))

    def fault(self, record: str) -> str:
        """Add any record that `--fault` takes. One that lies in the past changes the present."""
        return self._edit(self._edits.add_new(read_fault(record, self._names)))

    def undo(self, number: int | None = None) -> str:
        """Take back the last change, or else remove the fault with this number in `faults`, from 1."""
        edits, fault = self._edits.undo(number)
        self._rerun(edits)
        return f"undone: {in_words(fault, self._trial.labels)}"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the network with all that was done to it, and the nodes' setup, as a scenario."""
        check_writable(path, apart_from=self._trial.files)
        trial = self._trial
        nodes = stored_options(trial.node_setup, trial.labels, os.path.dirname(os.path.abspath(path)))
        write_scenario(path, trial.setup["network"] | nodes)

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        nodes = {str(label): state.shown for label, state in self.nodes.items()}
        return {
            "format": 1,
            "status": self.status,
            "round": self.round,
            **asdict(self.counters),
            "shown": nodes,
        }

    def _table(self) -> Shown:
        return stacked(text(self._moment()), nodes_table(list(self.nodes.values())))

    def _moment(self) -> str:
        where = f"time {number(self.time)}"
        if self.unit != "time":
            where = f"{self.unit} {self.position:,}, {where}"
        nodes = self.nodes.values()
        if "airtime" in self._trial.node_setup.options:
            where += (
                f", {number(max([0, *(node.shown.get('elapsed_ms', 0) for node in nodes)]))} ms on the air"
            )
        if self.status != "running":
            return f"{where}: {self.status}"
        states = Counter(node.status for node in nodes)
        phases = Counter(
            node.phase for node in nodes if node.status == "running" and node.phase not in (None, "main")
        )
        parts = [f"phase {' and '.join(map(str, phases))}"] if phases else []
        parts += [f"{count:,} {state}" for state, count in states.items()]
        return f"{where}: {', '.join(parts)}, {counted(len(self.messages), 'message')} in flight"

    def _oldest(self, sender: object, receiver: object) -> InFlight:
        edge = self._names.link([sender, receiver])
        for message in self.messages:
            if message._packet[:2] == edge:
                return message
        raise SetupError(f"no message is in flight from {sender} to {receiver}")

    def _edit(self, edits: FaultEditor) -> str:
        if not edits.covered_by:
            self._rerun(edits)
        return edits.last_edit(self._trial.labels)

    def _rerun(self, edits: FaultEditor) -> None:
        """Replay with other faults up to the current moment. If the run is refused, nothing changes."""
        earlier, round, time, happened = (
            self._sync_emulation()._trial,
            self._count,
            self.time,
            self._emulation.happened_at(self.time),
        )
        at_round = self._is_at_round() or (self._emulation.in_lock_step and self.unit == "round")
        has_ended = self.status in ("finished", "stalled")

        def reach() -> None:
            self._approach(Goal(time, is_time=True))
            emulation = self._emulation
            until = math.inf if has_ended else happened
            while (due := emulation.peek()) < time or (due == time and emulation.happened_at(time) < until):
                emulation.step()
            self._time = time

        def run(trial: Trial) -> None:
            self._trial, self._determinism = trial, trial.determinism()
            self._cache.clear()
            self._replay((lambda: self._stop_at(round)) if at_round and self.unit != "time" else reach)

        try:
            run(replace(earlier, network=with_implied_timeout(earlier.network, edits.faults)))
        except SetupError:
            run(earlier)
            raise
        self._edits = edits
        self._names.meet_anywhere = self._trial.network.changes

    def _stop_at(self, round: int) -> None:
        self._approach(Goal(round), spare := min(8, self._cache.spare(round)))
        for passed in range(max(0, round - spare), round + 1):
            if self._reach(passed):
                self._keep_round()
