"""One run of one program on one graph."""

import functools
import gc
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext
from typing import Any

import networkx as nx

from emulator import MAX_ROUNDS, WAITING, WAITING_A_LINK, log
from emulator.context import RunContext
from emulator.counters import Ledger, RunningLedger
from emulator.decisions import Decisions
from emulator.delivery.slots import SlotHandler
from emulator.delivery.transport import Transport
from emulator.diameter import diameter
from emulator.errors import Flooded, Interrupted, SetupError
from emulator.network.airtime import Airtime, check_network
from emulator.network.config import PERFECT, Network
from emulator.network.faults import Crash, Fault
from emulator.network.link_table import LinkTable
from emulator.node import Known, Node, Program
from emulator.observe.dispatcher import EventDispatcher
from emulator.observe.events import Observer
from emulator.observe.memory import Memory
from emulator.observe.value_log import ValueLog
from emulator.outcome import Outcome, Status
from emulator.process import Process
from emulator.scheduler import Scheduler


class Emulation:
    """Runs `protocol(node, **settings)` as a SimPy process on each node of `graph`.

    A run is a pure function of these arguments. `drawn` gets a record of each fault that the network draws.
    With a `slot_handler`, the programs may end slots, and `max_rounds` holds for each slot.
    With `logged`, the outcome has each change of the value that nodes show under that name.
    With `airtime`, the slot handler learns how long each slot's rounds took. `rounds_only` says that the
    programs do nothing outside rounds, which `airtime` demands.
    """

    computes_ahead = True
    """Whether alpha may compute, and count, a frame's later attempts when the frame is first sent."""
    has_memory = False
    """Whether observers may begin to watch in mid-run."""

    def __init__(
        self,
        graph: "nx.Graph[Any]",
        protocol: Callable[..., Program[Any]],
        settings: Mapping[str, Any] | None = None,
        *,
        network: Network = PERFECT,
        seed: int = 0,
        max_rounds: int = MAX_ROUNDS,
        max_time: float | None = None,
        max_waiting: int | None = None,
        drawn: list[Fault] | None = None,
        observers: Sequence[Observer] = (),
        slot_handler: SlotHandler | None = None,
        inputs: Sequence[Any] | None = None,
        traitors: Mapping[int, Callable[[Node], Program[Any]]] | None = None,
        stops_on_error: bool = False,
        logged: str | None = None,
        airtime: Airtime | None = None,
        rounds_only: bool = False,
    ) -> None:
        if graph.is_directed() or graph.is_multigraph() or nx.number_of_selfloops(graph):
            raise SetupError("the graph must be undirected, with no parallel edges and no self loops")
        if not max_rounds >= 0:
            raise SetupError(f"the limit on rounds must be 0 or more, not {max_rounds}")
        if max_time is not None and not max_time >= 0:
            raise SetupError(f"the limit on time must be 0 or more, not {max_time}")
        if max_waiting is None:
            max_waiting = WAITING + WAITING_A_LINK * 2 * graph.number_of_edges()
        elif not max_waiting >= 0:
            raise SetupError(f"the limit on waiting messages must be 0 or more, not {max_waiting}")
        if airtime:
            check_network(network)
        self._flood: str | None = None
        traitors = traitors or {}
        known = _common_knowledge(
            graph, [f for p in (protocol, *traitors.values()) for f in getattr(p, "needs", ())]
        )
        self._max_time = math.inf if max_time is None else max_time
        with rare_collections(len(graph)):
            env, labels, ids = Scheduler(), list(graph), {label: id for id, label in enumerate(graph)}
            neighbors = [tuple(sorted(ids[other] for other in graph.adj[label])) for label in labels]
            ledger, value_log = Ledger(len(labels), network.header), None
            if logged:
                ledger = RunningLedger(len(labels), network.header, _moments(env, network))
                value_log = ValueLog(logged, env, ledger)
            links = LinkTable(network, neighbors, seed, drawn)
            self.context = context = RunContext(
                program=functools.partial(protocol, **settings or {}),
                known=Known(known),
                graph=graph,
                labels=labels,
                seed=seed,
                max_rounds=max_rounds,
                max_time=self._max_time,
                horizon=self._max_time,
                inputs=inputs,
                traitors=traitors,
                stops_on_error=stops_on_error,
                airtime=airtime,
                rounds_only=rounds_only or airtime is not None,
                env=env,
                links=links,
                dispatcher=EventDispatcher(env, labels, network.header, observers) if observers else None,
                value_log=value_log,
                memory=Memory(labels) if self.has_memory else None,
                ledger=ledger,
                decisions=Decisions(env, links),
                inboxes=[{}] * len(labels),
                loyal=set(ids.values()) - set(traitors) if traitors else set(),
                last_announcement=math.inf if traitors else 0,
            )
            self.processes = [
                Process(context, id, neighbors[id], weight)
                for id, (_, weight) in zip(ids.values(), graph.nodes(data="weight", default=1), strict=True)
            ]
            horizon = self._max_time if self.computes_ahead else -math.inf
            self._transport = Transport(context, self.processes, slot_handler, max_waiting, horizon)
            for fault in network.faults:
                if isinstance(fault, Crash) and not fault.is_timed:
                    self.processes[fault.node].add_crash(fault)
            for process in self.processes:
                process.schedule_start(self._transport)

    @property
    def time(self) -> float:
        """Simulated time."""
        return max(self.context.env.now, self.context.dispatcher.time if self.context.dispatcher else 0)

    @property
    def status(self) -> Status:
        if self.peek() < math.inf:
            return "running"
        states = {
            process.state
            for process in self.processes
            if not (process.has_decided or process.id in self.context.traitors)
        }
        if self._transport.barrier and self._transport.barrier.at_limit:  # even a traitor holds up a slot
            return "limit"
        if self._flood or "limit" in states or ("running" in states and self.context.env.peek() < math.inf):
            return "limit"
        if "running" not in states:
            return "finished"
        return "limit" if any(it.has_decided and it.state == "limit" for it in self.processes) else "stalled"

    @property
    def slot(self) -> int | None:
        """How many slots have ended, in a run that has them."""
        return self._transport.barrier.count if self._transport.barrier else None

    @property
    def slot_handler(self) -> SlotHandler | None:
        return self._transport.barrier.slot_handler if self._transport.barrier else None

    def explained(self, interrupt: KeyboardInterrupt) -> BaseException:
        """A Ctrl-C that came between two programs' steps, with the line at which some node waits."""
        running = [it for it in self.processes if it.state == "running" and it.program]
        busiest = max(running, key=lambda it: it.round + it.wakes, default=None)
        return (
            busiest.explained(interrupt) if busiest and not isinstance(interrupt, Interrupted) else interrupt
        )

    def progress(self) -> tuple[int, int]:
        """The furthest round so far, and the number of nodes that have ended."""
        return max((p.completed for p in self.processes), default=0), sum(
            p.state != "running" for p in self.processes
        )

    def peek(self) -> float:
        """The time of the next step, which is infinite if there is none within the limit."""
        due = min(
            self.context.env.peek(),
            self.context.dispatcher.peek() if self.context.dispatcher else math.inf,
        )
        return due if due <= self._max_time and not self._flood else math.inf

    def step(self) -> bool:
        """Take one step, if there is one."""
        if (due := self.peek()) == math.inf:
            return False
        dispatcher = self.context.dispatcher
        if dispatcher and dispatcher.peek() == due:
            dispatcher.step()
        else:
            try:
                self.context.env.step()
            except Flooded as flood:
                self._flood = str(flood)
        return True

    def run_to(self, time: float, most_steps: int) -> bool:
        """With no observer: take a step, and more until `time`. Returns False if the run has ended."""
        env, latest = self.context.env, self._max_time
        if (due := self.peek()) == math.inf:
            return False
        self.context.horizon = until = min(max(time, due), latest)
        try:
            for _ in range(most_steps):
                if env.peek() > until:
                    break
                env.step()
        except Flooded as flood:
            self._flood = str(flood)
        return True

    def run(self) -> Outcome:
        """Run to the end. Raises `ProtocolError` if a program does."""
        env, dispatcher = self.context.env, self.context.dispatcher
        log.info("run started", nodes=len(self.processes), seed=self.context.seed)
        with rare_collections(len(self.processes)), closing(dispatcher) if dispatcher else nullcontext():
            if dispatcher or self._max_time < math.inf:
                while self.step():
                    pass
            else:
                try:
                    env.run()
                except Flooded as flood:
                    self._flood = str(flood)
        outcome = self.outcome()
        log.info("run ended", status=outcome.status, rounds=self.progress()[0], time=outcome.time)
        return outcome

    def outcome(self) -> Outcome:
        """What the run has come to so far. It holds only until the next step."""
        if (status := self.status) == "running" or self._flood:
            time = self.time
        elif self.context.env.peek() < math.inf and any(
            p.state == "running" and not p.has_decided for p in self.processes
        ):
            time = self._max_time
        else:  # not the clock's time: that runs on through timeouts that nobody waits for any more
            last_close = min(self.context.ledger.last_close, self.context.decisions.stopped_at)
            time = max([last_close, *(p.time for p in self.processes)])
        return Outcome(self.context, self._transport, self.processes, status, time, self._flood)


@contextmanager
def rare_collections(nodes: int) -> Iterator[None]:
    """Keep the cycle collector from walking all nodes in every round, which doubles a large run's time."""
    young, *older = gc.get_threshold()
    gc.set_threshold(young and max(young, 50 * nodes), *older)
    try:
        yield
    finally:
        gc.set_threshold(young, *older)


def _moments(env: Scheduler, network: Network) -> Callable[[], float]:
    """The clock, or a counter if messages take no time, since causes and effects then share one time."""
    if any(link.delay.most == 0 for link in (network.quality, *network.links.values())):
        return itertools.count().__next__
    return lambda: env.now


def _common_knowledge(graph: "nx.Graph[Any]", facts: Iterable[str]) -> dict[str, int]:
    measures: dict[str, Callable[[], int]] = {
        "n": lambda: len(graph),
        "max_degree": lambda: max((len(neighbors) for neighbors in graph.adj.values()), default=0),
        "diameter": lambda: diameter(graph),
    }
    return {fact: measures[fact]() for fact in facts}
