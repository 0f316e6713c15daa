"""The moments at which something goes wrong in a run. A page marks them on its timeline."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from emulator.observe.events import Change

COLLISION = "collision"
Alarm = tuple[float, float, str]
"""A round, a time and what goes wrong then. Infinity stands for the run's end."""


class Alarms:
    def __init__(self) -> None:
        self._collisions: dict[float, tuple[int, float]] = {}
        self._selected: dict[int, tuple[int, float]] = {}
        """When each node that is now selected became so."""

    def collide(self, round: int, time: float) -> None:
        self._collisions.setdefault(round or -time, (round, time))

    def follow(self, change: Change) -> None:
        value = change.value if type(change.value) is dict else {}
        if change.kind == "show" and value.get("transmit") == "collided" and "slot" in value:
            self.collide(change.round, change.time)
        if change.kind in ("return", "decide") or (change.kind == "show" and "selected" in value):
            if value.get("selected", change.value) is True:
                self._selected.setdefault(change.node, (change.round, change.time))
            else:
                self._selected.pop(change.node, None)

    def all(self, labels: Sequence[str], end: Mapping[str, Any] | None) -> Iterator[Alarm]:
        yield from ((*moment, COLLISION) for moment in self._collisions.values())
        if not end:
            return
        pairs, since = end.get("collisions"), {labels[id]: it for id, it in self._selected.items()}
        for u, v in pairs if isinstance(pairs, list) else ():
            moments = [since.get(label, (math.inf, math.inf)) for label in (u, v)]
            yield max(it[0] for it in moments), max(it[1] for it in moments), f"{u} and {v} are both selected"
        for name in end.get("broken", ()):
            round, time = end.get("broken_at", {}).get(name, (math.inf, math.inf))
            if not (name == "independent" and pairs):
                yield round, time, f"{name} is broken"
