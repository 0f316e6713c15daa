"""The state of one run, which the kernel's parts share."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import networkx as nx
import simpy

from emulator.alpha import Alpha
from emulator.clock import Turn, call_later
from emulator.counters import Ledger
from emulator.faults import Fault
from emulator.happenings import Watcher
from emulator.links import Links
from emulator.lockstep import LockStep
from emulator.medium import Medium
from emulator.network import Network
from emulator.node import Known, Node, Program
from emulator.process import Process
from emulator.requests import Inbox
from emulator.rounds import Rounds
from emulator.slots import Barrier, SlotJudge
from emulator.timeouts import Timeouts
from emulator.tracker import Tracker


class World:
    """The nodes, the links between them and the books, at one moment of simulated time."""

    def __init__(
        self,
        graph: "nx.Graph[Any]",
        program: Callable[[Node], Program[Any]],
        known: Known,
        network: Network,
        seed: int,
        max_rounds: int,
        drawn: list[Fault] | None,
        watchers: Sequence[Watcher],
        judge: SlotJudge | None,
    ) -> None:
        self.env = simpy.Environment()
        self.program = program
        self.known = known
        self.seed = seed
        self.max_rounds = max_rounds
        self.ledger = Ledger()
        self.phases: dict[str, None] = {}
        """The phases, in the order in which some node first entered them."""
        self.notes: dict[str, set[int]] = {}
        self.shuffled = False
        """Whether nodes may no longer wake in order of id."""
        self.at_limit = False
        self.failure: Exception | None = None
        self.disturbed = False
        """Whether a fault has reached a program, so that it may have heard less or more than was said."""

        self.labels = list(graph)
        self.tracker = Tracker(self.env, self.labels, watchers) if watchers else None
        ids = {label: id for id, label in enumerate(graph)}
        self.processes = [
            Process(self, ids[label], label, tuple(sorted(ids[v] for v in graph.adj[label])), weight)
            for label, weight in graph.nodes(data="weight", default=1)
        ]
        self.inboxes: list[Inbox] = [{}] * len(self.processes)
        """What each node is handed when its round closes."""
        self.medium = Medium(network, [process.neighbors for process in self.processes], seed, drawn)
        self.barrier = Barrier(self, judge) if judge else None
        self.links = Links(self)
        self.rounds: Rounds
        if network.timeout is not None:
            self.rounds = Timeouts(self, network.timeout)
        else:
            self.rounds = LockStep(self) if network.perfect else Alpha(self)
        for process in self.processes:
            process.peers = tuple([self.processes[id] for id in process.neighbors])
            self._arrange(process)

    def _arrange(self, process: Process) -> None:
        """Set a node's clock, and schedule its start, crashes and restarts."""
        medium = self.medium
        process.rate, process.start = medium.rates.get(process.id, 1), medium.starts.get(process.id, 0)
        # Only a late start or a crash at once may change the order in which nodes start.
        if process.start or any(at <= 0 for at, _ in medium.outages.down.get(process.id, ())):
            call_later(self.env, process.start, Turn.ARRIVAL, process.boot)
        else:
            process.boot()
        for at, restart in medium.outages.down.get(process.id, ()):
            call_later(self.env, at, Turn.CRASH, process.crash)
            if restart < math.inf:
                call_later(self.env, restart, Turn.CRASH, self._come_back, process)

    def _come_back(self, process: Process) -> None:
        if self.barrier:
            self.barrier.join(lambda: self._restart(process))
        else:
            self._restart(process)

    def _restart(self, process: Process) -> None:
        process.forget()
        if self.env.now > process.start:
            if isinstance(self.rounds, Timeouts):
                self.rounds.rejoin(process)
            process.boot()
