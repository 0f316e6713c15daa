"""When each message was read, and which were delivered in the rounds that a thinned page leaves out.

The page needs both for the causal past of an event.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any, NamedTuple

from emulator.observe.events import Change, Delivery

MOST_PATTERN_ENTRIES = 150_000


class Unread(NamedTuple):
    """A message outside rounds that has arrived. `record` is its send on the page, if that is kept."""

    record: list[Any] | None
    receiver: int
    arrived: float


class Mailboxes:
    """Each node's unread messages, as the events `listen` and `pause` tell of them."""

    def __init__(self) -> None:
        self._unread: defaultdict[int, deque[Unread]] = defaultdict(deque)
        self._listening: set[int] = set()
        self._is_told = False
        """False for a trace that has no such events. Its messages count as read when they arrive."""

    def arrive(self, message: Unread) -> None:
        unread = self._unread[message.receiver]
        if message.receiver in self._listening and unread and unread[-1].arrived < message.arrived:
            unread.clear()
        unread.append(message)

    def read_by(self, change: Change) -> Iterator[tuple[Unread, float | None]]:
        """Each message that the change shows to have been read late, with when. None means never."""
        unread, was_listening = self._unread[change.node], change.node in self._listening
        self._is_told |= change.kind != "start"
        (self._listening.add if change.kind == "listen" else self._listening.discard)(change.node)
        while len(unread) > (change.value if change.kind == "pause" else 0):
            message = unread.popleft()
            if change.kind == "start":
                yield from [(message, None)] if self._is_told else []
            elif not was_listening and change.time > message.arrived:
                yield message, change.time

    def never_read(self) -> Iterator[Unread]:
        for node, unread in self._unread.items():
            yield from unread if self._is_told and node not in self._listening else ()


class Patterns:
    """For each round, who was heard by whom. Most rounds of a long phase share one pattern."""

    def __init__(self) -> None:
        self._open: dict[int, set[tuple[int, tuple[int, ...]]]] = {}
        self._closed: dict[int, frozenset[tuple[int, tuple[int, ...]]]] = {}
        self._known: dict[frozenset[tuple[int, tuple[int, ...]]], Any] = {}

    def add(self, delivery: Delivery) -> None:
        round = delivery.send.round
        if round not in self._open:
            self._open[round] = set(self._closed.pop(round, ()))
            for old in [it for it in self._open if it < round - 64]:
                self._close(old)
        self._open[round].add((delivery.send.node, delivery.receivers))

    def _close(self, round: int) -> None:
        pattern = frozenset(self._open.pop(round))
        self._closed[round] = self._known.setdefault(pattern, pattern)

    def data(self, neighbors: list[tuple[int, ...]]) -> dict[str, Any] | None:
        """`patterns` are lists of [sender, receivers or 0 for its first neighbors, ...], and `rounds` has
        [round, index of its pattern, ...] wherever the index changes. None if they would not fit on a page.
        """
        for round in list(self._open):
            self._close(round)
        indices: dict[frozenset[tuple[int, tuple[int, ...]]], int] = {}
        rounds: list[int] = []
        for round in range(min(self._closed, default=0), max(self._closed, default=-2) + 2):
            index = indices.setdefault(self._closed.get(round, frozenset()), len(indices))
            rounds += [round, index] if rounds[-1:] != [index] else []
        patterns, size = [], len(rounds)
        for pattern in indices:
            heard = defaultdict[int, list[int]](list)
            for sender, receivers in sorted(pattern):
                heard[sender] += receivers
            entries = [(id, 0 if tuple(sorted({*to})) == neighbors[id] else to) for id, to in heard.items()]
            size += sum(2 + (len(to) if isinstance(to, list) else 0) for _, to in entries)
            if size > MOST_PATTERN_ENTRIES:
                return None
            patterns.append([part for entry in entries for part in entry])
        return {"patterns": patterns, "rounds": rounds}
