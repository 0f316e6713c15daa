"""The state that all nodes of one run share. Only the kernel reads it, never a program."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import networkx as nx

from emulator.counters import Ledger
from emulator.decisions import Decisions
from emulator.network.airtime import Airtime
from emulator.network.link_table import LinkTable
from emulator.node import Known, Node, Program
from emulator.observe.dispatcher import EventDispatcher
from emulator.observe.memory import Memory
from emulator.observe.value_log import ValueLog
from emulator.requests import Inbox
from emulator.scheduler import Scheduler


@dataclass(slots=True, kw_only=True)
class RunContext:
    """A run's inputs, its clock and network, and what is recorded as it goes."""

    program: Callable[[Node], Program[Any]]
    known: Known
    graph: "nx.Graph[Any]"
    """The graph at the start. A node reads only its own edges."""
    labels: list[Hashable]
    seed: int
    max_rounds: int
    max_time: float
    horizon: float
    """How far one step may move the clock, if no observer watches."""
    inputs: Sequence[Any] | None
    traitors: Mapping[int, Callable[[Node], Program[Any]]]
    """The nodes that run another program, with that program."""
    stops_on_error: bool
    """Whether a loyal node whose program raises counts as crashed, while the run goes on."""
    airtime: Airtime | None
    """If the rounds of a slot take airtime: how much."""
    rounds_only: bool
    """Whether the programs do nothing outside rounds: no `send`, `receive` or `sleep`."""

    env: Scheduler
    links: LinkTable
    dispatcher: EventDispatcher | None
    """None unless the run has observers."""
    value_log: ValueLog | None
    """None unless the run logs a shown value."""
    memory: Memory | None
    """None unless the run may get observers later."""
    ledger: Ledger
    decisions: Decisions

    inboxes: list[Inbox]
    """By node: the inbox of the round that it closed last."""
    loyal: set[int]
    """If there are traitors: the other nodes that may still act. The run ends when none is left."""
    last_announcement: float
    """The last round for which a node has called `announce`. It is infinite if a traitor could forge one."""
    phases: dict[str, None] = field(default_factory=dict)
    """The phases, in the order in which some node first entered them."""
    notes: dict[str, set[int]] = field(default_factory=dict)
    first_send: str | None = None
    """The source line that first sent a message outside rounds."""
    has_read: bool = False
    """Whether any program has called `receive`."""
    out_of_order: bool = False
    """Whether nodes may no longer wake in order of id."""
    disturbed: bool = False
    """Whether a fault has reached a program, so that it may have heard less or more than was sent."""
    disturbed_at: float = 0
    """When the graph last changed, or a node last crashed or restarted."""

    def mark_disturbed(self) -> None:
        """Record that the graph has changed, or that a node has crashed or restarted."""
        self.disturbed, self.disturbed_at = True, self.env.now
