"""The second pass over a run: the chosen frames, in the compact form that the page's script reads."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple, get_args

from emulator.observe.events import Change, Control, Delivery, DeliveryKind, Event, Send
from emulator.values import plain
from linklab.watching.viewer.cells import cell, shown_cell
from linklab.watching.viewer.history import Stamp, ValueHistory, rounded
from linklab.watching.viewer.reading import Mailboxes, Patterns, Unread

PHASE, STATUS, OUTPUT = "(phase)", "(status)", "(output)"
"""Built-in state names. The parentheses keep them apart from the names that a protocol shows."""
_STATUSES = {
    "start": "running",
    "decide": "running",
    "return": "returned",
    "crash": "crashed",
    "limit": "at the limit",
}
COUNTERS = ("messages", "bits", "dropped", "collided", "late")
"""The counters of a frame, in their order."""
_COLUMNS = {"drop": 2, "collide": 3, "late": 4}
_SOON = 0.0025
"""A crash so soon after a node has begun a round is shown with the round before, at which it was added."""
_FATES = {kind: code for code, kind in enumerate((*get_args(DeliveryKind), "flying", "read", "unread"))}
"""The code of each fate. A message is `flying` if the recording ends before its delivery or loss."""


class _Pointer(NamedTuple):
    """A shown value that names nodes: one label, or a list of them."""

    labels: Any


class FrameRecorder:
    """An observer that records a page's frames.

    Only the chosen frames keep their messages. Node state, edges and counts are exact in every chosen frame.
    """

    def __init__(self, outline: dict[str, Any], frames: Sequence[int], tick: float | None) -> None:
        self._labels, self._frames, self._tick = outline["labels"], frames, tick
        self._ids = {label: id for id, label in enumerate(self._labels)}
        self._by_time = tick is not None or len(frames) == frames[-1] + 1
        """Whether the page can show any time within a kept frame, and not only the frame's end."""
        neighbors: list[list[int]] = [[] for _ in self._labels]
        for u, v in outline["edges"]:
            neighbors[u].append(v)
            neighbors[v].append(u)
        self._first_neighbors = [tuple(sorted(ids)) for ids in neighbors]
        self._sends: list[list[list[Any]]] = [[] for _ in frames]
        self._records: dict[int, list[Any]] = {}
        self._unsettled: dict[int, set[int]] = {}
        self._numbers: Counter[tuple[int, int]] = Counter()
        self._types = {"": 0}
        self._times: list[float] = [0] * len(frames)
        self._duration: float = 0
        self._counts = [[0] * len(COUNTERS) for _ in frames]
        self._air: defaultdict[int, Counter[float | None]] = defaultdict(Counter)
        """By frame: the `air_bits` that are charged at each time."""
        self._lost: defaultdict[int, Counter[float | None]] = defaultdict(Counter)
        """The same for the packets that alpha loses, most of which carry no message."""
        self._is_alpha = False
        self._mailboxes, self._patterns = Mailboxes(), Patterns()
        self._began: dict[int, float] = {}
        """When each node last sent in a round."""
        self._states: list[defaultdict[str, ValueHistory]] = [defaultdict(ValueHistory) for _ in self._labels]
        self._edges: defaultdict[tuple[int, ...], ValueHistory] = defaultdict(ValueHistory)
        self._walks: defaultdict[int, ValueHistory] = defaultdict(ValueHistory)
        self._round = 0
        """The highest round that any node has begun."""
        self._slot_ended: float | None = None

    def __call__(self, event: Event) -> None:
        if type(event) is Control:
            self._is_alpha = True
            self._charge(self._air, event, event.air_bits)
            self._charge(self._lost, event, event.dropped)
            return
        if type(event) is Change and event.kind in ("listen", "pause", "start"):
            for message, time in self._mailboxes.read_by(event):
                if message.record:
                    message.record[5] += _reading(message, time)
            if event.kind != "start":
                return
        self._duration = event.time
        if type(event) is Send:
            self._on_send(event)
        elif type(event) is Delivery:
            self._on_delivery(event)
        elif type(event) is Change:
            self._round = max(self._round, event.round)
            if event.kind in ("part", "join", "move"):
                self._on_graph_change(event)
            else:
                self._on_node_change(event)

    def data(self) -> dict[str, Any]:
        """For each frame, its `sends`, its `counts` and when it ends; and the histories of nodes and edges.

        A send is [node, receivers or 0 for its first neighbors, payload, bits, time, fates, type, numbers].
        The fates are [receiver, fate, time, attempt, when it left or 0, ...], and leave out a first attempt
        that is delivered after one unit of time. The numbers are 0 in a round. Otherwise they count what this
        node has sent to each receiver, and are one number if all are equal. The fate `read` or `unread`
        tells of a message that was not read as it came, and has its arrival in the last place.

        The counts are the `COUNTERS` since the frame before. `air` has the `air_bits` since then, as
        [time, bits, ...], with the time None for those whose moment the page cannot show. Under alpha, `lost`
        has the dropped packets of rounds in the same form, and the counts leave them out. `omitted` is
        `Patterns.data` for the rounds that are not kept.

        `states` has a history for each node and name, `walks` [node, its positions] for each that moves, and
        `rewired` [u, v, whether it is there] for each edge that comes or goes. A shown `NodeId` is [id], and
        a collection of them [[id, ...]].
        """
        open_fates: dict[int, list[float]] = {
            id(self._records[send]): [x for to in sorted(receivers) for x in (to, _FATES["flying"], 0, 1, 0)]
            for send, receivers in self._unsettled.items()
        }
        for message in self._mailboxes.never_read():
            open_fates.setdefault(id(message.record), []).extend(_reading(message, None))
        return {
            "frames": self._frames,
            "times": [rounded(time) for time in accumulate(self._times, max)],
            "duration": rounded(self._duration),
            "types": list(self._types),
            "fates": list(_FATES),
            "sends": [
                [[*s[:5], s[5] + open_fates[id(s)], *s[6:]] if id(s) in open_fates else s for s in sends]
                for sends in self._sends
            ],
            "counts": self._counts,
            "air": self._by_kept_frame(self._air),
            "lost": self._by_kept_frame(self._lost),
            "isAlpha": self._is_alpha,
            "omitted": self._patterns.data(self._first_neighbors),
            "states": [
                {name: past.flat(partial(self._state_cell, name)) for name, past in state.items()}
                for state in self._states
            ],
            "walks": [[node, past.flat()] for node, past in self._walks.items()],
            "rewired": [[*edge, past.flat()] for edge, past in self._edges.items()],
        }

    def _by_kept_frame(self, costs: dict[int, Counter[float | None]]) -> list[list[float | None]]:
        """What alpha charges after the last frame, such as its own last frames, counts in that frame."""
        kept = [Counter[float | None]() for _ in self._frames]
        for frame, charges in costs.items():
            for time, bits in charges.items():
                kept[self._place_of(frame)][time and min(time, rounded(self._duration))] += bits
        return [[part for charge in charges.items() for part in charge] for charges in kept]

    def _charge(self, costs: dict[int, Counter[float | None]], event: Send | Control, amount: int) -> None:
        if not amount:
            return
        if self._has_times(frame := self._frame_of(event.round, event.time)):
            costs[frame][rounded(event.time)] += amount
        else:
            costs[self._frames[self._place_of(frame)]][None] += amount

    def _has_times(self, frame: int) -> bool:
        return self._by_time and self._frames[self._place_of(frame)] <= frame

    def _state_cell(self, name: str, value: Any) -> Any:
        if type(value) is not _Pointer:
            return cell(value) if name == OUTPUT else shown_cell(name, value)
        many = type(value.labels) is list
        labels = value.labels if many else [value.labels]
        if not all(type(label) is str and label in self._ids for label in labels):  # an id that no node has
            return cell(value.labels)
        ids = [self._ids[label] for label in labels]
        return [ids] if many else ids

    def _index(self, round: int, time: float) -> tuple[int, bool]:
        """(index of the first chosen frame at or after this moment, whether the moment is in it)."""
        index = self._place_of(frame := self._frame_of(round, time))
        return index, self._frames[index] == frame

    def _frame_of(self, round: int, time: float) -> int:
        return round if self._tick is None else math.ceil(time / self._tick)

    def _place_of(self, frame: int) -> int:
        return min(bisect_left(self._frames, frame), len(self._frames) - 1)

    def _stamp(self, round: int, time: float) -> Stamp:
        index, chosen = self._index(round, time)
        return Stamp(index, time, chosen and self._by_time)

    def _on_send(self, send: Send) -> None:
        index, chosen = self._index(send.round, send.time)
        self._round = max(self._round, send.round)
        self._counts[index][0] += len(send.receivers)
        self._counts[index][1] += len(send.receivers) * send.bits
        self._charge(self._air, send, send.air_bits)
        numbers = [0]
        if not send.in_round:
            self._numbers.update(pairs := [(send.node, receiver) for receiver in send.receivers])
            numbers = [self._numbers[pair] for pair in pairs]
        else:
            self._began[send.node] = send.time
            if index and self._frames[index - 1] == send.round - 1:  # this node has ended that round
                self._times[index - 1] = send.time
        if chosen and send.receivers:
            to = 0 if send.receivers == self._first_neighbors[send.node] else send.receivers
            payload = cell(plain(send.payload, self._labels))
            name = "none" if send.payload is None else send.type  # often a marker among numbers
            about = (
                self._types.setdefault(name, len(self._types)),
                numbers if len({*numbers}) > 1 else numbers[0],
            )
            self._records[send.id] = [send.node, to, payload, send.bits, rounded(send.time), [], *about]
            self._unsettled[send.id] = set(send.receivers)
            self._sends[index].append(self._records[send.id])

    def _on_delivery(self, delivery: Delivery) -> None:
        send = delivery.send
        (index, is_kept), record = self._index(send.round, send.time), self._records.get(send.id)
        if (column := _COLUMNS.get(delivery.kind)) and not (self._is_alpha and send.in_round):
            self._counts[index][column] += len(delivery.receivers)
        if not send.in_round and delivery.kind in ("deliver", "duplicate"):
            for receiver in delivery.receivers:
                self._mailboxes.arrive(Unread(record, receiver, delivery.time))
        elif delivery.kind == "deliver" and not (is_kept or self._by_time):
            self._patterns.add(delivery)
        if delivery.kind in ("deliver", "collide") and send.in_round:
            self._times[index] = delivery.time
        if record is None:
            return
        if send.id in self._unsettled and delivery.kind != "duplicate" and not delivery.again:
            self._unsettled[send.id].difference_update(delivery.receivers)
            if not self._unsettled[send.id]:
                del self._unsettled[send.id]
        usual = delivery.kind == "deliver" and delivery.time == send.time + 1 and delivery.attempt == 1
        left = rounded(delivery.left) if delivery.left and delivery.left != send.time else 0
        for receiver in () if usual and not left else delivery.receivers:
            record[5] += receiver, _FATES[delivery.kind], rounded(delivery.time), delivery.attempt, left

    def _on_graph_change(self, change: Change) -> None:
        """Record a move or edge change in the run's round, since an ended node's round is stale."""
        if change.time == self._slot_ended:  # the slot that has just ended keeps its graph
            stamp = self._stamp(self._round + 1, change.time + 0.001)
        else:
            stamp = self._stamp(self._round, change.time)
        if change.kind == "move":
            self._walks[change.node].add(stamp, change.value)
        else:
            edge = tuple(sorted((change.node, self._ids[change.value])))
            self._edges[edge].add(stamp, int(change.kind == "join"))

    def _on_node_change(self, change: Change) -> None:
        is_soon = change.kind == "crash" and 0 < change.time - self._began.get(change.node, -1) <= _SOON
        state, stamp = self._states[change.node], self._stamp(change.round - is_soon, change.time)
        if change.kind != "crash":
            self._times[stamp.frame] = change.time
        if change.kind == "show":
            values = {name: _Pointer(v) if name in change.ids else v for name, v in change.value.items()}
            if "slot" in values and "transmit" in values:
                self._slot_ended = change.time
        elif change.kind == "phase":
            values = {PHASE: change.value}
        else:
            forgotten = dict.fromkeys(state.keys() - {PHASE}) if change.kind == "start" else {}
            selects = isinstance(change.value, dict) and "selected" in change.value
            output = {OUTPUT: change.value["selected"] if selects else change.value}
            values = (
                forgotten
                | {STATUS: _STATUSES[change.kind]}
                | (output if change.kind in ("return", "decide") else {})
            )
            if change.kind == "crash" and OUTPUT in state:  # what it had decided is no output any more
                values[OUTPUT] = None
        for name, value in values.items():
            state[name].add(stamp, value)


def _reading(message: Unread, time: float | None) -> list[float]:
    fate = _FATES["unread" if time is None else "read"]
    return [message.receiver, fate, rounded(time or 0), 1, rounded(message.arrived)]
