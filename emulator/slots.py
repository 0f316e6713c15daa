"""The shared slot clock: a barrier that costs no messages and tells a node nothing."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Protocol

import simpy

from emulator.clock import Turn, ring

if TYPE_CHECKING:
    from emulator.process import Process
    from emulator.world import World


class SlotJudge(Protocol):
    """The one outside the kernel who acts on each slot."""

    def close(self, transmitting: list[int]) -> bool:
        """End a slot in which these nodes transmitted. Returns whether another follows."""

    def state(self, node: int) -> Mapping[str, Any]:
        """What watchers are shown of a node after a slot."""


class Barrier:
    """A slot ends one unit of time after the last running node has asked for its end."""

    def __init__(self, world: World, judge: SlotJudge) -> None:
        self._world, self.judge = world, judge
        self.count = 0
        self.over = False
        self._running = len(world.processes)
        self._waiting: dict[int, bool] = {}
        self._new_event()

    def wait(self, process: Process, transmit: bool) -> simpy.Event:
        self._waiting[process.id] = transmit
        self._world.rounds.retire(process)
        if len(self._waiting) == self._running:
            self._schedule()
        return self._event

    def leave(self, process: Process) -> None:
        """The node has ended or crashed."""
        self._running -= 1
        self._waiting.pop(process.id, None)
        if self._waiting and len(self._waiting) == self._running:
            self._schedule()

    def join(self, restart: Callable[[], None]) -> None:
        """A node starts again: at once, or with the next slot if this one is already ending."""
        if self._event.triggered:
            self._event.callbacks.append(lambda _: self.join(restart))
        elif not self.over:
            self._running += 1
            restart()

    def awaited(self, process: Process) -> list[Process] | None:
        """If the node waits here, those that keep the slot from ending."""
        if process.id not in self._waiting:
            return None
        return [p for p in self._world.processes if p.state == "running" and p.id not in self._waiting][:8]

    def _new_event(self) -> None:
        self._event = simpy.Event(self._world.env)
        self._event.callbacks.append(self._close)  # first, so that it runs before any node wakes

    def _schedule(self) -> None:
        if not self._event.triggered:
            ring(self._event, 1, Turn.DEADLINE)

    def _close(self, _: simpy.Event) -> None:
        world, waiting = self._world, self._waiting
        self._waiting = {}
        self._new_event()
        self.count += 1
        world.ledger.last_close = world.env.now
        self.over = (
            not self.judge.close([id for id, transmit in waiting.items() if transmit]) or world.at_limit
        )
        processes = [world.processes[id] for id in waiting]
        round = max([process.round for process in processes], default=0)
        for process in processes:
            process.round = process.paused = round
        order = list(waiting)
        world.shuffled = order != sorted(order)
        world.rounds.resume(processes)
        if world.tracker:
            for process in processes:
                world.tracker.shown(process, {"slot": self.count, **self.judge.state(process.id)})
