"""The little that an unwatched run must keep, so that observers can begin to watch it later."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from emulator.node import NodeId
from emulator.observe.dispatcher import Actor
from emulator.values import plain

_UNCHANGING = frozenset([int, float, bool, str, type(None), NodeId])
_FLAT = frozenset([list, tuple, set, frozenset])


class Memory:
    def __init__(self, labels: Sequence[Any]) -> None:
        self._labels = labels
        self.shown: list[dict[str, Any]] = [{} for _ in labels]
        """By node: the last value of each name that it has shown, as it was then."""
        self.phases: list[str | None] = [None] * len(labels)
        self._earlier: list[tuple[object, str | None]] = [(None, None)] * len(labels)
        """By node: how far it was when its phase last changed, and the phase in which it had last acted."""
        self.points: Sequence[Sequence[float]] = ()
        """Where the nodes are, if they walk."""
        self.on_change: Callable[[int, Iterable[str]], None] | None = None
        """Is told of a node and the names that it has just shown, which are none if its phase has changed."""

    def show(self, node: Actor, state: dict[str, Any]) -> None:
        (own := self.shown[node.id]).update(state)
        for name, value in state.items():
            if type(value) not in _UNCHANGING:
                own[name] = self._copy(value)
        self._earlier[node.id] = None, None
        if self.on_change:
            self.on_change(node.id, state)

    def now_in(self, node: Actor, phase: str) -> None:
        self._earlier[node.id] = (node.round, node.wakes), self.last_acted_in(node)
        self.phases[node.id] = phase
        if self.on_change:
            self.on_change(node.id, ())

    def last_acted_in(self, node: Actor) -> str | None:
        """The phase in which a node last showed something or waited. It may have left that one since."""
        progress, phase = self._earlier[node.id]
        return phase if progress == (node.round, node.wakes) else self.phases[node.id]

    def _copy(self, value: Any) -> Any:
        kind = type(value)
        if kind in _FLAT and _UNCHANGING.issuperset(map(type, value)):
            return kind(value)
        if kind is dict and _UNCHANGING.issuperset(map(type, value.values())):
            return dict(value)
        return plain(value, self._labels)
