"""The conditions of the prompt's `until` command."""

import operator
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from emulator.errors import SetupError
from emulator.stepping import Stepped
from linklab.display.cells import shown
from linklab.watching.stepper.api import Stepper
from topologies.files.numerals import finite

_TESTS = {"==": operator.eq, "!=": operator.ne, "<=": operator.le, ">=": operator.ge}
_TESTS |= {"=": operator.eq, "<": operator.lt, ">": operator.gt}
_COMPARISON = re.compile(rf"(?:(.+) )?(\w+) ?({'|'.join(_TESTS)}) ?([^=<>].*)")


@dataclass(frozen=True)
class Condition:
    """That a node is in the phase `name`, or with a `test` that it shows such a value under that name."""

    name: str
    test: str | None = None
    wanted: str = ""
    node: int | None = None
    """The node that must match. With None, any will do."""
    of_all: bool = False
    """Whether all running nodes must match. For a phase, it is enough that each has been in it."""

    def __call__(self, stepper: Stepper) -> str | None:
        """A description of the match, or None."""
        emulation, labels = stepper._emulation, stepper._trial.labels
        states, phases = emulation.snapshot.shown, emulation.snapshot.phases
        if self.of_all:
            what = (
                f"show {self.name} {self.test} {self.wanted}"
                if self.test
                else f"have reached phase {self.name}"
            )
            return f"all running nodes {what}" if self._all_match(emulation, states) else None
        if not self.test:
            return (
                f"node {labels[phases.index(self.name)]} is in phase {self.name}"
                if self.name in phases
                else None
            )
        for id in range(len(states)) if self.node is None else [self.node]:
            if self._shows(states[id]):
                return f"node {labels[id]} shows {self.name} = {shown(states[id][self.name])}"
        if self._may_mean_the_run and not any(self.name in state for state in states):
            value = getattr(stepper, self.name)
            return f"the run is at {self.name} {shown(value)}" if self._compares(value) else None
        return None

    def lookout(self, emulation: Stepped) -> Callable[[], bool]:
        """A test for an unwatched run, which is true no later than this condition."""
        memory, fired, behind = emulation.memory, list[int](), list(emulation.processes)

        def on_change(id: int, names: Iterable[str]) -> None:
            if self.test is None:
                is_match = not names and memory.phases[id] == self.name
            else:
                is_match = (
                    self.name in names and self.node in (None, id) and self._shows(memory.shown[id], True)
                )
            fired.extend([id] if is_match else [])

        def all_match() -> bool:
            while behind and (behind[-1].state != "running" or self._matches(behind[-1], memory.shown, True)):
                behind.pop()
            return not behind and emulation.running

        if self.of_all:
            return all_match
        memory.on_change = on_change
        limit = finite(self.wanted) if self._may_mean_the_run else None
        if limit is None:
            return lambda: bool(fired)
        if self.name == "time":
            return lambda: bool(fired) or emulation.context.env.peek() >= limit
        return lambda: bool(fired) or emulation.has_closed(int(limit))

    @property
    def _may_mean_the_run(self) -> bool:
        """Whether the name is the run's own round or time, unless the nodes show something of that name."""
        return self.test is not None and self.node is None and self.name in ("round", "time")

    def _all_match(self, emulation: Stepped, states: Sequence[Mapping[str, Any]]) -> bool:
        running = (process for process in emulation.processes if process.state == "running")
        return all(self._matches(process, states) for process in running) and emulation.running

    def _matches(self, process: Any, states: Sequence[Mapping[str, Any]], is_raw: bool = False) -> bool:
        return self._shows(states[process.id], is_raw) if self.test else self.name in process.tallies

    def _shows(self, state: Mapping[str, Any], is_raw: bool = False) -> bool:
        """A raw value is not yet in JSON's types. Unless it is a plain one, it is taken to match."""
        if self.name not in state:
            return False
        value = state[self.name]
        return (is_raw and type(value) not in (int, float, bool, str, type(None))) or self._compares(value)

    def _compares(self, value: Any) -> bool:
        test = _TESTS[self.test or "="]
        if (number := finite(value)) is not None and (target := finite(self.wanted)) is not None:
            return bool(test(number, target))
        text = self.wanted.lower() if value is None or isinstance(value, bool) else self.wanted
        return self.test in ("=", "==", "!=") and bool(test(shown(value), text))


def condition(words: Sequence[str], stepper: Stepper) -> Condition:
    """Parse `[all] [phase] NAME`, or `[all | [node] LABEL] NAME=VALUE` with any comparison operator."""
    is_label = "all" in stepper._names and bool(_COMPARISON.fullmatch(" ".join(words)))
    of_all = len(words) > 1 and words[0] == "all" and not is_label
    words = words[of_all:]
    if found := _COMPARISON.fullmatch(" ".join(words)):
        label, name, test, wanted = found.groups()
        if label and words[0] == "node" and len(label) > 4:
            label = label.removeprefix("node ")
        if test not in ("=", "==", "!=") and finite(wanted) is None:
            raise SetupError(f'{test} needs a number, not "{wanted}"')
        if not (label and of_all):
            return Condition(name, test, wanted, stepper._names.id(label) if label else None, of_all)
    elif (len(words) == 1 and not re.search("[<=>]", words[0])) or (len(words) == 2 and words[0] == "phase"):
        return Condition(words[-1], of_all=of_all)
    raise SetupError(
        "write `until [all] PHASE`, or `until [all | LABEL] NAME=VALUE` with =, !=, <, <=, > or >="
    )
