"""What the nodes have decided, and the end of a run whose programs go on after deciding."""

import math
from collections.abc import Container, Sequence
from typing import Any, NamedTuple, Protocol

from emulator.network.link_table import LinkTable
from emulator.scheduler import SLACK, Priority, Scheduler

LEAST_GRACE = 100
"""Once all running nodes have decided, a run goes on for as long again, and at least this long."""
_MOST_EXTENSIONS = 8
"""How often a timer or a delay may put the end off. Timers that keep growing would do so forever."""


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
    timer: float | None

    def stop(self) -> None: ...


class Decisions:
    """The decisions of a run."""

    def __init__(self, env: Scheduler, links: LinkTable) -> None:
        self._env, self._links = env, links
        self._nodes: Sequence[Stoppable] = ()
        self._all_decided_at: float | None = None
        self.made: list[tuple[int, float, Any]] = []
        """Each decision's node, time and value, in order."""
        self.awaited: set[int] | None = None
        """The running nodes, but for traitors, that have not decided. None until a node calls `decide`."""
        self.stopped_at = math.inf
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
            self._all_decided_at = None

    def stop_awaiting(self, id: int) -> None:
        """Record that a node has decided or ended. If it was the last, schedule the end of the run."""
        if self.awaited and id in self.awaited:
            self.awaited.remove(id)
            if not self.awaited and any(node.state == "running" for node in self._nodes):
                self._all_decided_at = now = self._env.now
                self._env.call_later(max(now, LEAST_GRACE), Priority.END, self._stop_all, now, 0)

    def _stop_all(self, since: float, extensions: int) -> None:
        """Stop the nodes, unless a restart, a long timer or a delayed message is still to come."""
        env, links = self._env, self._links
        if self._all_decided_at != since or links.outages.restarts_from(env.now):
            return
        timers = (it.timer for it in self._nodes if it.state == "running")
        longest = max([links.longest_bounded_delay, *(it for it in timers if it and it < math.inf)])
        end = since + max(since, LEAST_GRACE, 2 * longest) + links.added_delay
        if end > env.now * SLACK and extensions < _MOST_EXTENSIONS and env.peek() < math.inf:
            env.call_later(end - env.now, Priority.END, self._stop_all, since, extensions + 1)
            return
        self.has_cut_off, self.stopped_at = env.peek() < math.inf, env.now
        for node in self._nodes:
            node.stop()
