"""Edges that come and go while the run goes on."""

import math
from collections.abc import Sequence

from emulator.context import RunContext
from emulator.errors import SetupError
from emulator.network.faults import Join, Part
from emulator.network.mobility import Step
from emulator.node import NodeId
from emulator.node_state import NodeRuntime
from emulator.scheduler import SLACK, Priority


class TopologyChanges:
    def __init__(self, context: RunContext, nodes: Sequence[NodeRuntime]) -> None:
        self._nodes = nodes
        self._context, self._coming = context, context.links.changes()
        self._next = next(self._coming, None)

    def schedule_next(self) -> None:
        """Schedule the next change. Each schedules the one after it, while anything else can still happen."""
        env = self._context.env
        if self._next:
            env.call_later(max(0, self._next.at - env.now), Priority.CRASH, self._wake)

    def apply_due(self) -> set[int]:
        """Make the changes that are due. Returns the nodes whose neighbors they have changed."""
        context, changed = self._context, set()
        while (change := self._next) and change.at <= context.env.now * SLACK:
            if isinstance(change, Step):
                if context.memory:
                    context.memory.points = list(change.points)
                if context.dispatcher:
                    for node, point in zip(self._nodes, change.points, strict=True):
                        context.dispatcher.moved(node, point)
            elif self._apply(change):
                changed |= {change.sender, change.receiver}
            self._next = next(self._coming, None)
        if changed:
            context.mark_disturbed()
        return changed

    def _wake(self) -> None:
        context = self._context
        runs = any(node.state == "running" for node in self._nodes)
        if context.env.peek() < math.inf and (runs or context.links.outages.restarts_from(context.env.now)):
            self._check_wait()
            self.apply_due()
            self.schedule_next()

    def _check_wait(self) -> None:
        env, walk = self._context.env, self._context.links.network.walk
        if (
            walk
            and (steps := min(env.peek(), walk.until, self._context.max_time) - env.now) > walk.longest_wait
        ):
            raise SetupError(
                f"--move takes a step in each unit of time, and the next event is {math.ceil(steps):,} "
                f"steps away, which is past the limit of {walk.longest_wait:,}; use shorter times with a "
                "higher speed, or raise it with --limit steps=N"
            )

    def _apply(self, change: Part | Join) -> bool:
        """Add or remove an edge. Returns False if the graph was so already."""
        context, joins = self._context, isinstance(change, Join)
        one, other = self._nodes[change.sender], self._nodes[change.receiver]
        if (other.id in one.neighbors) == joins:
            return False
        for node, peer in ((one, other.id), (other, one.id)):
            (node.sent or node.index()).setdefault(peer, 0)
            node.set_neighbors(tuple(sorted({*node.neighbors} ^ {peer})))
            context.links.set_edge(node.id, peer, joins)
        if context.dispatcher:
            context.dispatcher.changed("join" if joins else "part", one, NodeId(other.id))
        return True
