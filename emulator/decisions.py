"""What the nodes have decided, and the end of a run whose programs go on after deciding."""

import math
from collections.abc import Callable, Container, Sequence
from typing import Any, NamedTuple, Protocol

from emulator.scheduler import Priority, Scheduler

LEAST_GRACE = 100
"""Once all running nodes have decided, a run goes on for as long again, and at least this long."""


class Decision(NamedTuple):
    """One call of `node.decide`, or a return of anything but None."""

    time: float
    """The simulated time at which it was made."""
    value: Any
    """What was decided."""


class Stoppable(Protocol):
    """What `Decisions` needs of a node."""

    id: int
    state: Any

    def stop(self) -> None: ...


class Decisions:
    """The decisions of a run. `restarts_from` says whether some node restarts at a time, or later."""

    def __init__(self, env: Scheduler, restarts_from: Callable[[float], bool]) -> None:
        self._env, self._restarts_from = env, restarts_from
        self._nodes: Sequence[Stoppable] = ()
        self._ends_at: float | None = None
        self.made: list[tuple[int, float, Any]] = []
        """Each decision's node, time and value, in order."""
        self.awaited: set[int] | None = None
        """The running nodes, but for traitors, that have not decided. None until a node calls `decide`."""
        self.has_cut_off = False
        """Whether the nodes were stopped while more could still happen."""

    def begin(self, nodes: Sequence[Stoppable], traitors: Container[int]) -> None:
        """Start to wait for all running nodes. The first `decide` of a run calls this."""
        self._nodes = nodes
        self.awaited = {node.id for node in nodes if node.state == "running" and node.id not in traitors}

    def await_again(self, id: int) -> None:
        """Record that a node has restarted, which calls off the end of the run."""
        if self.awaited is not None:
            self.awaited.add(id)
            self._ends_at = None

    def stop_awaiting(self, id: int) -> None:
        """Record that a node has decided or ended. If it was the last, schedule the end of the run."""
        if self.awaited and id in self.awaited:
            self.awaited.remove(id)
            if not self.awaited and any(node.state == "running" for node in self._nodes):
                self._ends_at = self._env.now + (grace := max(self._env.now, LEAST_GRACE))
                self._env.call_later(grace, Priority.DEADLINE, self._stop_all, self._ends_at)

    def _stop_all(self, due: float) -> None:
        if self._ends_at == due and not self._restarts_from(self._env.now):
            self.has_cut_off = self._env.peek() < math.inf
            for node in self._nodes:
                node.stop()
