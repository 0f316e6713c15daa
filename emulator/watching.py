"""An emulation that runs unwatched up to some place, as quickly as a plain run, and is watched from there."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from emulator.delivery.alpha import Alpha, Frame
from emulator.delivery.lockstep import LockStep
from emulator.emulation import Emulation, rare_collections
from emulator.errors import Flooded
from emulator.network.faults import Delay, Duplicate, Slow
from emulator.node import NodeId
from emulator.observe.dispatcher import EventDispatcher
from emulator.observe.events import Observer
from emulator.observe.memory import Memory
from emulator.process import CHANGES, Process

_LEAST_ROLL = 2.0**-33


class Watchable(Emulation):
    """Observers that begin late are told each node's state as it is then, but of no earlier message."""

    has_memory = True

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        assert self.context.memory
        self.memory: Memory = self.context.memory
        self.in_lock_step = isinstance(self._transport.rounds, LockStep)
        self.watched_since: float | None = None
        """When the present observers began to watch, unless they have seen the whole run."""
        self._unseen: list[Frame] = []
        self._computed_until = -math.inf
        """How far attempts may have been computed ahead, if that is done only while nobody watches."""
        self._behind: tuple[int, list[Process]] = -1, []

    @property
    def running(self) -> bool:
        """Whether some program has not ended."""
        return any(process.state == "running" for process in self.processes)

    @property
    def round(self) -> int:
        """The last round that all running nodes have closed, or if there are none the last that any has."""
        if not self.has_rounds:
            return 0
        if self.running:
            return min(process.closed for process in self.processes if process.state == "running")
        return max((process.closed for process in self.processes), default=0)

    @property
    def has_rounds(self) -> bool:
        return any(process.has_rounds for process in self.processes)

    def has_closed(self, round: int) -> bool:
        """Whether every running node has read that round's inbox and acted on it. Quick when asked again."""
        if self._behind[0] != round:
            self._behind = round, list(self.processes)
        behind = self._behind[1]
        while behind and (
            behind[-1].state != "running" or (behind[-1].started and behind[-1].closed >= round)
        ):
            behind.pop()
        return not behind and self.running

    @cached_property
    def longest_delay(self) -> float:
        """A time within which the fate of every packet is known. It is infinite if packets can queue."""
        network = self.context.links.network
        longest = [it.takes for it in network.faults if isinstance(it, Delay | Duplicate)]
        for link in (network.quality, *network.links.values()):
            if link.bandwidth < math.inf or link.delay.is_users:
                return math.inf
            longest += [link.delay.draw(_LEAST_ROLL), link.delay.draw(1 - _LEAST_ROLL)]
        lag = max([it.by for it in network.faults if isinstance(it, Slow)], default=0)
        return max(longest) + lag + (network.timeout or 0)

    @property
    def unseen_until(self) -> float:
        """Until this time, messages may be in flight of which the observers know nothing."""
        if self.watched_since is None:
            return -math.inf
        last_sent = max(self.watched_since, self._computed_until)
        return max([last_sent + self.longest_delay, *(frame.arrives for frame in self._unseen)])

    @property
    def lead_time(self) -> float:
        """How long before a place to begin watching, so that `unseen_until` has likely passed by then."""
        network, attempts = self.context.links.network, 0.0
        loss = max(link.loss.mean for link in (network.quality, *network.links.values()))
        if 0 < loss < 1 and isinstance(self._transport.rounds, Alpha):
            attempts = math.log(40 * self.context.graph.number_of_edges() + 1, 1 / loss)
        return max(1.2 * self.longest_delay, attempts * network.retry_timeout)

    @property
    def numbers(self) -> Counter[tuple[int, int]]:
        """By sender and receiver: how many messages have been sent outside rounds."""
        return Counter({(it.id, to): n for it in self.processes for to, n in (it.sent or {}).items() if n})

    def unwatch(self) -> None:
        if self.context.dispatcher:
            self.context.dispatcher.close()
            self._dispatch_to(None)

    def skip(self, is_there: Callable[[], bool], before: float = math.inf, ahead: float = math.inf) -> bool:
        """Run unwatched until `is_there`. Returns False if the run ends first, or reaches `before`.

        Alpha may compute attempts ahead up to the time `ahead`, which the watching must then wait out.
        """
        self.unwatch()
        if isinstance(rounds := self._transport.rounds, Alpha):
            horizon = self._max_time if self.computes_ahead else min(ahead, before, self._max_time)
            rounds.set_watched(False, horizon)
            self._computed_until = -math.inf if self.computes_ahead else max(self._computed_until, horizon)
        context, env, latest = self.context, self.context.env, self._max_time
        try:
            with rare_collections(len(self.processes)):
                while not is_there():
                    if (due := env.peek()) >= before or due > latest or self._flood:
                        return False
                    context.horizon = min(due + 1, before, latest)
                    env.step()
        except Flooded as flood:
            self._flood = str(flood)
            return False
        return True

    def watch(self, observers: Sequence[Observer]) -> None:
        """Begin to tell these observers of all that happens."""
        self.unwatch()
        context, rounds = self.context, self._transport.rounds
        dispatcher = EventDispatcher(context.env, context.labels, context.links.network.header, observers)
        dispatcher.has_rounds = self.has_rounds
        self._dispatch_to(dispatcher)
        self.watched_since = context.env.now
        if isinstance(rounds, Alpha):
            self._unseen = list(rounds.waiting)
            rounds.set_watched(True, self._max_time if self.computes_ahead else -math.inf)
        if self.in_lock_step:
            dispatcher.close_lock_step()
        for process in self.processes:
            self._tell_state(process, dispatcher)
        self._tell_graph(dispatcher)

    def _dispatch_to(self, dispatcher: EventDispatcher | None) -> None:
        self.context.dispatcher = dispatcher
        for process in self.processes:
            process.choose_post()

    def _tell_state(self, process: Process, dispatcher: EventDispatcher) -> None:
        memory, id = self.memory, process.id
        if process.started:
            dispatcher.recall("start", process)
            dispatcher.recall_phase(process, memory.last_acted_in(process), memory.phases[id])
        if memory.shown[id]:
            dispatcher.recall("show", process, memory.shown[id])
        if process.state != "running":
            dispatcher.recall(CHANGES[process.state], process, process.output)
        elif process.has_decided:
            dispatcher.recall("decide", process, process.output)

    def _tell_graph(self, dispatcher: EventDispatcher) -> None:
        for process, point in zip(self.processes, self.memory.points, strict=False):
            dispatcher.moved(process, point)
        ids = {label: id for id, label in enumerate(self.context.labels)}
        for u, v in self.outcome().changed_edges:
            process = self.processes[ids[u]]
            dispatcher.changed("join" if ids[v] in process.neighbors else "part", process, NodeId(ids[v]))
