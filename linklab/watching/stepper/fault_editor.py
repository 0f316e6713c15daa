"""Editing the faults of a run, with undo. The stepper and the lab both use it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from emulator.errors import SetupError
from emulator.network.faults import Crash, Cut, Fault, Lose, Packet
from linklab.scenario.fault_words import in_words
from topologies.errors import counted


def soon(time: float) -> float:
    """The next thousandth after `time`. A fault at `time` itself would precede the events already shown."""
    return (math.floor(time * 1000 + 1e-6) + 1) / 1000


class Edit(NamedTuple):
    replaced: Fault | None
    fault: Fault


@dataclass(frozen=True)
class FaultEditor:
    """A list of faults and the changes that led to it. Each method returns a new editor."""

    faults: tuple[Fault, ...]
    steps: tuple[tuple[Edit, ...], ...] = ()
    """The edits of each action."""
    covered_by: Fault | None = field(default=None, compare=False)
    """The existing fault that made the last edit redundant, if any."""

    def last_edit(self, labels: Sequence[str]) -> str:
        """What the last edit did, in words."""
        if self.covered_by:
            return f"nothing was added, since {in_words(self.covered_by, labels)}"
        return "; ".join(in_words(edit.fault, labels) for edit in self.steps[-1])

    def add(self, fault: Fault) -> "FaultEditor":
        return self._with([Edit(None, fault)])

    def _with(self, edits: Sequence[Edit]) -> "FaultEditor":
        faults = list(self.faults)
        for replaced, fault in edits:
            place = next((k for k, old in enumerate(faults) if old is replaced), len(faults))
            faults[place : place + 1] = [fault]
        return FaultEditor(tuple(faults), (*self.steps, tuple(edits)))

    def mapped(self, change: Callable[[Fault], Fault]) -> "FaultEditor":
        """The editor with each fault changed, also in its history."""
        steps = [[Edit(old and change(old), change(new)) for old, new in step] for step in self.steps]
        return FaultEditor(tuple(map(change, self.faults)), tuple(map(tuple, steps)))

    def add_new(self, fault: Fault) -> "FaultEditor":
        """Add a fault, unless an existing crash or cut covers it.

        A redundant fault would stay in effect after `restart` or `heal` had ended the existing one.
        """
        old = self._covering(fault)
        return replace(self, covered_by=old) if old else self.add(fault)

    def _covering(self, fault: Fault) -> Fault | None:
        for old in self.faults:
            if isinstance(old, Crash) and old == fault:
                return old
            if isinstance(old, Cut) and isinstance(fault, Cut) and not old.one_way:
                same_edge = {old.sender, old.receiver} == {fault.sender, fault.receiver}
                if same_edge and old.at <= fault.at and fault.until <= old.until:
                    return old
        return None

    def lose(self, packet: Packet) -> "FaultEditor":
        while Lose(packet) in self.faults:  # this attempt is already lost, so lose the next
            packet = packet._replace(attempt=packet.attempt + 1)
        return self.add(Lose(packet))

    def crash(self, node: int, now: float) -> "FaultEditor":
        return self.add_new(Crash(node, soon(now)))

    def cut(self, one: int, other: int, now: float) -> "FaultEditor":
        return self.add_new(Cut(one, other, soon(now)))

    def restart(self, node: int, now: float, labels: Sequence[str]) -> "FaultEditor":
        """End each crash that keeps the node down now, or else the next one that has no end."""
        at, crashes = soon(now), [it for it in self.faults if isinstance(it, Crash) and it.node == node]
        active = [it for it in crashes if it.is_timed and it.at < at < it.restart]
        endless = sorted((it for it in crashes if it.restart == math.inf), key=lambda it: (it.at, it.round))
        if chosen := active or endless[:1]:
            return self._with([Edit(it, replace(it, restart=max(at, it.at + 0.001))) for it in chosen])
        raise SetupError(f"node {labels[node]} has not crashed, or will start again anyway")

    def heal(self, one: int, other: int, now: float, labels: Sequence[str]) -> "FaultEditor":
        """End each cut that silences the edge now, or else the next one."""
        at, ends = soon(now), {one, other}
        cuts = [it for it in self.faults if isinstance(it, Cut) and {it.sender, it.receiver} == ends]
        coming = sorted((it for it in cuts if it.until > at), key=lambda it: it.at)
        if chosen := [it for it in coming if it.at < at] or coming[:1]:
            return self._with([Edit(it, replace(it, until=max(at, it.at + 0.001))) for it in chosen])
        raise SetupError(f"the edge between {labels[one]} and {labels[other]} is not cut")

    def undo(self, number: int | None = None) -> tuple["FaultEditor", Fault]:
        """Undo the last action, or remove fault `number` (from 1). Returns the new editor and the fault."""
        if number is None and not self.steps:
            hint = "; `undo N` removes a given fault" * bool(self.faults)
            raise SetupError(f"there is nothing to undo{hint}")
        fault = self.steps[-1][0].fault if number is None else self._numbered(number)
        editor = self._without_last_action_on(fault)
        while number is not None and len(editor.faults) == len(self.faults):
            editor = editor._without_last_action_on(editor.faults[number - 1])
        return editor, fault

    def undo_action_on(self, number: int) -> "FaultEditor":
        """Undo the last action that made fault `number` what it is. A given fault is removed."""
        return self._without_last_action_on(self._numbered(number))

    def _numbered(self, number: int) -> Fault:
        if not 1 <= number <= len(self.faults):
            raise SetupError(f"there is no fault {number}, only {counted(len(self.faults), 'fault')}")
        return self.faults[number - 1]

    def _without_last_action_on(self, fault: Fault) -> "FaultEditor":
        faults, steps = list(self.faults), list(self.steps)
        last = max((k for k, step in enumerate(steps) if any(it.fault == fault for it in step)), default=None)
        for replaced, new in [Edit(None, fault)] if last is None else steps.pop(last):
            if new in faults:
                place = faults.index(new)
                faults[place : place + 1] = [replaced] if replaced else []
        return FaultEditor(tuple(faults), tuple(steps))
