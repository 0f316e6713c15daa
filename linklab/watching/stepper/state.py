"""The node states and messages that a stepper shows between steps. Nodes are named by label."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, NamedTuple

from emulator.network.faults import Packet
from emulator.observe.events import Delivery
from emulator.stepping import Stepped
from emulator.values import relabeled

RECENT = 12
"""How many of the messages outside rounds an inbox or an outbox lists."""
_OF_MESSAGES = ("inbox", "outbox", "collided")


class SeenMessage(NamedTuple):
    """A message in an inbox or an outbox."""

    peer: Hashable
    """Who sent it, or in an outbox who it is for."""
    payload: Any
    """What was sent."""


@dataclass(frozen=True)
class InFlight:
    """A message on its way."""

    sender: Hashable
    """The node that sent it."""
    receiver: Hashable
    """The node that it is for."""
    round: int | None
    """Its round, or None if it was sent outside rounds."""
    payload: Any
    """What was sent."""
    bits: int
    """The payload's size."""
    sent: float
    """The time at which it was sent."""
    arrives: float | None
    """The time of its arrival. It is infinite if it is lost, and None if that is not yet settled."""
    _packet: Packet = field(repr=False)
    _left: float | None = field(default=None, repr=False)


@dataclass(frozen=True)
class NodeState:
    """One node, at the moment where a stepper stands."""

    label: Hashable
    """Its name in the input."""
    id: int
    """Its `node.id`."""
    weight: float
    """Its `node.weight`."""
    status: str
    """One of "running", "returned", "crashed" and "limit"."""
    rounds: int
    """The exchanges that it has completed."""
    phase: str | None
    """The phase that it is in."""
    shown: dict[str, Any]
    """The last value of each name that it has shown, in JSON's types."""
    output: Any
    """What it returned or last decided, or None so far."""
    inbox: list[SeenMessage]
    """What it took in last."""
    outbox: list[SeenMessage]
    """What it has sent for its current round, or lately."""
    neighbors: list[Hashable]
    """Its neighbors at this moment."""
    disk: dict[Any, Any]
    """What it has written to `node.disk`."""
    collided: list[Hashable]
    """On the radio: the neighbors whose messages of the last round it could not hear."""
    successors: list[Hashable]
    """The neighbors that its arcs point to, or all neighbors if the input is not directed."""
    edge_weights: dict[Hashable, float]
    """The weight of its edge to each neighbor."""
    restarts: int
    """How often it has restarted."""
    is_traitor: bool
    """Whether it runs another program than the others."""
    has_decided: bool = False
    """Whether it has called `node.decide` since it last started."""

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            """Messages that passed while nobody watched are found by a replay, if they are asked for."""
            if name not in _OF_MESSAGES:
                raise AttributeError(name)
            return getattr(self._recalled(), name)

    def __getstate__(self) -> dict[str, Any]:
        return {it.name: getattr(self, it.name) for it in fields(self)}


def lacks_messages(emulation: Stepped, id: int) -> bool:
    """Whether some of the last messages of a node may have passed before the watching began."""
    process, snapshot = emulation.processes[id], emulation.snapshot
    if process.has_rounds and process.closed <= emulation.rounds_unseen[id]:
        return True
    since = emulation.unseen_until
    return emulation.has_unseen_sends and any(
        sum(not send.in_round and send.time > since for send in sends) < min(RECENT, sends.maxlen or 0)
        for sends in (snapshot.heard[id], snapshot.said[id])
    )


def with_later_messages(state: NodeState, recall: Callable[[], NodeState]) -> NodeState:
    """`state`, whose messages now come from `recall`."""
    for name in _OF_MESSAGES:
        del vars(state)[name]
    vars(state)["_recalled"] = recall
    return state


def node_state(emulation: Stepped, id: int) -> NodeState:
    process, labels = emulation.processes[id], emulation.labels
    snapshot, closed = emulation.snapshot, process.closed
    received = [send for send in snapshot.heard[id] if send.in_round and send.round == closed]
    received = (
        sorted(received, key=lambda send: send.node)
        + [s for s in snapshot.heard[id] if not s.in_round][-RECENT:]
    )
    sent = [send for send in snapshot.said[id] if send.in_round and send.round > closed]
    sent += [send for send in snapshot.said[id] if not send.in_round][-RECENT:]
    return NodeState(
        label=process.label,
        id=id,
        weight=process.weight,
        status=process.state,
        rounds=process.completed,
        phase=snapshot.phases[id],
        shown=dict(snapshot.shown[id]),
        neighbors=[labels[other] for other in process.neighbors],
        successors=[labels[other] for other in process.successors()],
        edge_weights={labels[other]: weight for other, weight in process.edge_weights().items()},
        restarts=process.restarts,
        has_decided=process.has_decided,
        is_traitor=id in process.context.traitors,
        disk=relabeled(dict(process.open_disk()), labels),
        collided=[
            labels[m.send.node] for m in snapshot.missed[id] if (m.kind, m.send.round) == ("collide", closed)
        ],
        output=relabeled(process.output, labels),
        inbox=[SeenMessage(labels[send.node], relabeled(send.payload, labels)) for send in received],
        outbox=[
            SeenMessage(labels[to], relabeled(send.payload, labels)) for send in sent for to in send.receivers
        ],
    )


def in_flight(emulation: Stepped) -> list[InFlight]:
    labels, snapshot = emulation.labels, emulation.snapshot
    due = {
        (delivery.send, receiver): delivery
        for delivery in emulation.coming()
        if delivery.kind in ("deliver", "late")
        for receiver in delivery.receivers
    }
    lost = {(delivery.send, delivery.receivers[0]) for delivery in _unreported_losses(emulation)}
    messages = []
    for send, receivers in snapshot.flying.items():
        round, payload = send.round if send.in_round else None, relabeled(send.payload, labels)
        for receiver in receivers:
            if (send, receiver) in lost:
                continue
            packet, arrives = (
                snapshot.packet(send, receiver),
                send.time + 1 if emulation.in_lock_step else None,
            )
            if delivery := due.get((send, receiver)):
                packet, arrives = packet._replace(attempt=delivery.attempt), delivery.time
            about = round, payload, send.bits, send.time, arrives, packet, delivery.left if delivery else None
            messages.append(InFlight(labels[send.node], labels[receiver], *about))
    return messages


def _unreported_losses(emulation: Stepped) -> list[Delivery]:
    """The final losses at the current time, which the snapshot records only at the next step."""
    now = emulation.time
    return [it for it in emulation.coming() if it.kind == "drop" and not it.again and it.time <= now]


def just_lost(emulation: Stepped) -> list[InFlight]:
    """The lost messages that would still be in flight: of an open round, or sent under a time unit ago."""
    labels, lost = emulation.labels, []
    missed = [list(deliveries) for deliveries in emulation.snapshot.missed]
    for delivery in _unreported_losses(emulation):
        missed[delivery.receivers[0]].append(delivery)
    for process, deliveries in zip(emulation.processes, missed, strict=True):
        for send in (delivery.send for delivery in deliveries):
            if send.round > process.closed if send.in_round else emulation.time < send.time + 1:
                about = (
                    send.round if send.in_round else None,
                    relabeled(send.payload, labels),
                    send.bits,
                    send.time,
                )
                lost.append(
                    InFlight(
                        labels[send.node], process.label, *about, math.inf, Packet(send.node, process.id)
                    )
                )
    return lost
