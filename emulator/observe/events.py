"""The events that observers of a run receive, in order of time. Nodes go by their ids."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias


@dataclass(slots=True, eq=False)
class Send:
    """One transmission of one payload."""

    id: int
    time: float
    node: int
    round: int
    """The round that it belongs to. Outside rounds, the last one that the node began."""
    in_round: bool
    receivers: tuple[int, ...]
    payload: Any
    bits: int
    phase: str
    type: str = ""
    """The payload's class if it is a record, or the word that it is or starts with, as in `("ack", 3)`."""
    air_bits: int = 0


DeliveryKind: TypeAlias = Literal["deliver", "drop", "late", "duplicate", "unsent", "collide"]
"""Alpha leaves a message `unsent` if it knows that the receiver's program has ended."""


class Delivery(NamedTuple):
    """What became of a transmission at some of its receivers."""

    kind: DeliveryKind
    time: float
    send: Send
    receivers: tuple[int, ...]
    attempt: int = 1
    again: bool = False
    """Whether a dropped message will be sent again."""
    left: float | None = None
    """When it left the sender, if that may be later than it was sent."""


class Control(NamedTuple):
    """What alpha transmits because of one node's frames of one round. A list has an id for each message."""

    time: float
    """When it is charged. That is when the frames are first sent, unless an attempt cannot be known then."""
    node: int
    round: int
    phase: str
    air_bits: int
    """The cost of all of it, with the acknowledgments."""
    empty: Sequence[int] = ()
    """The receivers of empty frames or last frames."""
    repeats: Sequence[int] = ()
    """The receivers of the frames that are sent again."""
    acks: Sequence[int] = ()
    """The senders of the acknowledgments."""
    dropped: int = 0
    """How many packets are lost: frames, repeats and acknowledgments, with or without a payload."""


ChangeKind: TypeAlias = Literal[
    "start", "show", "phase", "decide", "return", "crash", "limit", "part", "join", "move",
    "listen", "pause",
]  # fmt: skip
"""The value of a `part` or a `join` is the label of the edge's other end, and that of a `move` is [x, y].

From a `listen` on, a node reads each message that is sent outside rounds as it comes. At a `pause` it has
read all but the last few, whose number is the value. It reads no more before its next `pause` or `listen`.
"""


class Change(NamedTuple):
    """A change of one node's state. `value` is in JSON's types."""

    kind: ChangeKind
    time: float
    node: int
    round: int
    """The last round that it has closed, or for a crash the one that it was in."""
    value: Any = None
    ids: tuple[str, ...] = ()
    """The names of a `show` that hold a `NodeId`, or a collection of them."""


class Timer(NamedTuple):
    """A `sleep`, or the timeout of a `receive`. It is no event: only a method `on_timer` is told of it."""

    node: int
    start: float
    deadline: float
    ends_by_message: bool


Event: TypeAlias = Send | Delivery | Control | Change
Observer: TypeAlias = Callable[[Event], None]
