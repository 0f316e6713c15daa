"""The state of one run, which the kernel's parts share."""

from collections.abc import Callable
from typing import Any

import networkx as nx
import simpy

from emulator.counters import Ledger
from emulator.links import Links
from emulator.lockstep import LockStep
from emulator.node import Known, Node, Program
from emulator.process import Process


class World:
    """The nodes, the links between them and the books, at one moment of simulated time."""

    def __init__(
        self,
        graph: "nx.Graph[Any]",
        program: Callable[[Node], Program[Any]],
        known: Known,
        seed: int,
        max_rounds: int,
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
        self.event_driven = False

        ids = {label: id for id, label in enumerate(graph)}
        self.processes = [
            Process(self, ids[label], label, tuple(sorted(ids[v] for v in graph.adj[label])), weight)
            for label, weight in graph.nodes(data="weight", default=1)
        ]
        self.links = Links(self.env)
        self.rounds = LockStep(self)
        for process in self.processes:
            process.peers = tuple([self.processes[id] for id in process.neighbors])
            self.env.process(process.live())
