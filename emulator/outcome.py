"""What a run has come to, read from its context and its nodes."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias

from emulator.context import RunContext
from emulator.counters import Counters, RoundSpan, Tally, summed
from emulator.decisions import Decision
from emulator.delivery.transport import Transport
from emulator.errors import SetupError
from emulator.network.faults import Crash, Fault
from emulator.node import MAIN_PHASE
from emulator.observe.value_log import ValueChange
from emulator.process import Process
from emulator.values import plain, relabeled

Status: TypeAlias = Literal["running", "finished", "stalled", "limit"]


@dataclass(frozen=True)
class Wait:
    """Why a node of a stalled run cannot go on."""

    round: int | None
    """The round that it cannot complete, or None if it waits in `receive` or for its slot's end."""
    on: tuple[Hashable, ...]
    """The neighbors that it needs: all of them for a round, any of them for `receive`."""
    slot: bool = False
    """Whether it waits for the others to end a policy's slot."""


class Outcome:
    """The outputs and counters of a run, at its end or so far. Nodes go by their labels."""

    def __init__(
        self,
        context: RunContext,
        transport: Transport,
        processes: list[Process],
        status: Status,
        time: float,
        flood: str | None,
    ) -> None:
        self._context, self._transport, self._processes = context, transport, processes
        self.status, self.time = status, time
        self.flood = flood
        """What to say if the run was stopped for its waiting messages."""
        self.slot_handler = self._transport.barrier.slot_handler if self._transport.barrier else None
        self.uneven_slots = transport.barrier.uneven if transport.barrier else 0
        """The slots, after the first, whose end some nodes learned from the barrier alone."""
        self.minislots = transport.minislots.count if transport.minislots else None
        """Under airtime: the minislots of a round."""
        self.known: dict[str, int] = vars(context.known)
        self.disturbed = context.disturbed
        """Whether a fault has reached a program, rather than only the synchronizer."""
        self.is_cut_off = context.decisions.has_cut_off
        """Whether the nodes were stopped, some time after all had decided, while more could still happen."""

    @cached_property
    def counters(self) -> Counters:
        processes = self._processes
        return summed(
            (tally for process in processes for tally in process.tallies.values()),
            rounds=max((p.closed if self._transport.barrier else p.completed for p in processes), default=0),
            time=self.time,
        )

    @property
    def has_met_a_limit(self) -> bool:
        """Whether a limit stopped the run, or any node. A run may finish without a node that has decided."""
        return self.status == "limit" or any(process.state == "limit" for process in self._processes)

    @property
    def has_been_counted(self) -> bool:
        """Whether anybody has asked for the run's costs."""
        return not vars(self).keys().isdisjoint(("counters", "by_node"))

    @property
    def last_rounds_and_writes(self) -> list[tuple[int, float]]:
        """By id: the last round that each node began, and when it last wrote to its disk, or -1."""
        has_rounds = self.has_rounds
        return [(it.round * has_rounds, it.wrote_at) for it in self._processes]

    @cached_property
    def outputs(self) -> dict[Hashable, Any]:
        """What each node returned or decided. A traitor, or a node that did neither, is left out."""
        return dict(self._returned(relabeled))

    def plain_outputs(self) -> dict[str, Any]:
        """The outputs in JSON's types, with labels as strings."""
        return {str(label): output for label, output in self._returned(plain)}

    @property
    def calls_decide(self) -> bool:
        """Whether any node has called `decide`."""
        return self._context.decisions.awaited is not None

    @cached_property
    def decisions(self) -> dict[Hashable, list[Decision]]:
        """Each node's decisions in order, if it made any, even if it crashed later. No traitor has any."""
        found: dict[Hashable, list[Decision]] = {}
        for label, time, value in self._decided(relabeled):
            found.setdefault(label, []).append(Decision(time, value))
        return found

    def plain_decisions(self) -> list[tuple[Hashable, float, Any]]:
        """Each decision's node, time and value, in order of time, with the value in JSON's types."""
        return list(self._decided(plain))

    @property
    def abstainers(self) -> list[Hashable]:
        """The nodes whose output is None because they decided so."""
        return [p.label for p in self._processes if p.has_decided and p.output is None]

    def _decided(self, copy: Callable[[Any, list[Any]], Any]) -> Iterator[tuple[Hashable, float, Any]]:
        labels = self._context.labels
        for id, time, value in self._context.decisions.made:
            if id not in self._context.traitors:
                yield labels[id], time, copy(value, labels)

    @cached_property
    def phases(self) -> dict[str, Counters]:
        tallies: defaultdict[str, list[Tally]] = defaultdict(list)
        for process in self._processes:
            for phase, tally in process.tallies.items():
                tallies[phase].append(tally)
        phases = {
            phase: summed(tallies[phase], time=min(self.counters.time, max(t.time for t in tallies[phase])))
            for phase in self._context.phases
        }
        # Every node starts in the main phase, but a protocol that names its phases may never use it.
        if len(phases) > 1 and not _used(phases[MAIN_PHASE]):
            del phases[MAIN_PHASE]
        return phases

    @cached_property
    def by_node(self) -> dict[Hashable, Counters]:
        return {
            p.label: summed(
                p.tallies.values(),
                air_bits=self._context.ledger.air_bits_of(p.id, p.neighbors, p.tallies.values()),
                rounds=p.completed,
                time=self.counters.time if p.state == "running" else p.time,
            )
            for p in self._processes
        }

    @property
    def has_rounds(self) -> bool:
        """Whether any node has begun a round."""
        return any(process.has_rounds for process in self._processes)

    @property
    def logged(self) -> list[ValueChange]:
        """The changes of the value that the run was asked to log, in the order in which they happened."""
        return self._context.value_log.changes if self._context.value_log else []

    @cached_property
    def by_round(self) -> list[RoundSpan]:
        begun = max((process.round for process in self._processes), default=0)
        return self._context.ledger.by_round(self.counters.rounds, begun)

    @cached_property
    def waiting(self) -> dict[Hashable, Wait]:
        """In a stalled run, who waits for whom."""
        if self.status != "stalled":
            return {}
        return {p.label: self._wait(p) for p in self._processes if p.state == "running" and not p.has_decided}

    @cached_property
    def crashed(self) -> list[Hashable]:
        """The nodes that are down at the end, and have no output."""
        return [process.label for process in self._processes if process.state == "crashed"]

    @cached_property
    def traitors(self) -> list[Hashable]:
        return [self._context.labels[id] for id in sorted(self._context.traitors)]

    @cached_property
    def shown(self) -> dict[Hashable, dict[str, Any]]:
        """At the limit or in a stall: the last values of each node that has not returned, in JSON's types."""
        stopped = [
            p
            for p in self._processes
            if p.state in ("running", "limit") and self.status in ("stalled", "limit")
        ]
        return {
            p.label: plain(p.node._shown, self._context.labels)
            for p in stopped
            if p.node and p.node._shown and p.id not in self._context.traitors
        }

    @property
    def shown_choices(self) -> dict[Hashable, Any]:
        """What each node in `shown` has there as `selected`, or None."""
        return {label: state.get("selected") for label, state in self.shown.items()}

    @cached_property
    def changed_edges(self) -> list[tuple[Hashable, Hashable]]:
        """Those that are there now but were not at the start, or the other way round."""
        labels, graph = self._context.labels, self._context.graph
        if not self._context.links.network.changes:
            return []
        ids = {label: id for id, label in enumerate(labels)}
        return [
            (p.label, labels[other])
            for p in self._processes
            for other in sorted({ids[label] for label in graph.adj[p.label]} ^ set(p.neighbors))
            if p.id < other
        ]

    @property
    def disturbed_at(self) -> float:
        """When an edge last came or went, or a node crashed or started again."""
        return self._context.disturbed_at

    @property
    def born(self) -> dict[Hashable, int]:
        """The rounds that had passed when each node last started."""
        return {process.label: process.born for process in self._processes}

    @cached_property
    def unused_faults(self) -> list[Fault]:
        """The given faults that name a packet which was never sent, or a round that never came."""
        return self._context.links.unused()

    @property
    def early_restarts(self) -> dict[Crash, float]:
        """The crashes in a round or a send that came after their time of restart, and when they came."""
        return {crash: at for crash, at in self._context.links.happened.items() if crash.restart < at}

    @property
    def unread(self) -> str | None:
        """The line that first sent outside the rounds, if no program ever asked for such a message."""
        return None if self._context.has_read or self.flood else self._context.first_send

    @cached_property
    def notes(self) -> dict[str, int]:
        """The remarks that nodes made with `note`, and how many nodes made each."""
        notes = {text: len(nodes) for text, nodes in self._context.notes.items()}
        return notes | dict.fromkeys(self.blocks, 1)

    @property
    def blocks(self) -> list[str]:
        """A note for each traitor that has held up the run."""
        traitors = (self._processes[id] for id in sorted(self._context.traitors))
        return [f"the traitor {it.label} {why}" for it in traitors if (why := self._blocking(it))]

    def _blocking(self, traitor: Process) -> str | None:
        """The cause, if a traitor is in no round while others wait for it, or did so until its limit."""
        is_late = traitor.state == "running" and self.status in ("stalled", "limit")
        if not (is_late or traitor.state == "limit") or traitor.round > traitor.completed:
            return None
        if (barrier := self._transport.barrier) and barrier.awaited(traitor) is None:
            return "calls neither `exchange` nor `link.slot`, and so blocks the slot for all nodes"
        is_awaited = any(self._processes[id].round > traitor.round for id in traitor.neighbors)
        if is_awaited and self._context.links.network.timeout is None:
            return "does not call `exchange`, and so blocks its neighbors' rounds; try --sync timeout:1"
        return None

    def _returned(self, copy: Callable[[Any, list[Any]], Any]) -> Iterator[tuple[Hashable, Any]]:
        for process in self._processes:
            if process.has_output and process.id not in self._context.traitors:
                try:
                    yield process.label, copy(process.output, self._context.labels)
                except RecursionError:
                    raise SetupError(f"node {process.label} returned a value that contains itself") from None

    def _wait(self, process: Process) -> Wait:
        labels, barrier = self._context.labels, self._transport.barrier
        if process.listening:
            return Wait(None, tuple(labels[id] for id in process.neighbors))
        if barrier and (others := barrier.awaited(process)) is not None:
            return Wait(None, tuple(labels[other.id] for other in others), slot=True)
        return Wait(process.round, tuple(labels[peer.id] for peer in self._transport.rounds.awaited(process)))


def _used(phase: Counters) -> bool:
    return bool(phase.rounds or phase.transmissions or phase.control_messages)
