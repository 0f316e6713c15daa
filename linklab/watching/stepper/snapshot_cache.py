"""A cache of snapshots of a stepper's recent steps, so that going back a little needs no replay."""

from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass

from emulator.counters import Counters
from emulator.stepping import Place
from linklab.watching.stepper.state import InFlight, NodeState
from topologies.graphs import Graph

_BUDGET = 25_000
"""The nodes and edge ends that one move may snapshot in all, which takes about 0.2 seconds."""


@dataclass(frozen=True)
class StepSnapshot:
    status: str
    round: int
    count: int
    """The round, or a policy's slot."""
    time: float
    counters: Counters
    phases: dict[str, Counters]
    nodes: list[NodeState]
    messages: list[InFlight]
    lost: list[InFlight]
    place: Place
    event: Place
    """The place after the last step in which something could be seen to happen."""
    is_at_round: bool


class SnapshotCache:
    def __init__(self, graph: Graph) -> None:
        self.reach = max(1, min(250, _BUDGET // (1 + len(graph) + 2 * graph.number_of_edges())))
        """How many steps back are kept."""
        self._saved: OrderedDict[Hashable, StepSnapshot] = OrderedDict()

    def spare(self, position: float, is_going_back: bool = False) -> int:
        """How many steps before a position to keep. They should cost little beside the way there."""
        return self.reach if is_going_back else int(min(self.reach, max(2, self.reach // 8, position / 200)))

    def keep(self, unit: str, position: float | Place, saved: StepSnapshot) -> None:
        """Store a snapshot under its position in `unit`, which is "round", "time" or "event"."""
        self._saved[key := (unit, position)] = saved
        self._saved.move_to_end(key)
        if len(self._saved) > 8 * self.reach:
            self._saved.popitem(last=False)

    def find(self, unit: str, position: float | Place) -> StepSnapshot | None:
        return self._saved.get((unit, position))

    def clear(self) -> None:
        self._saved.clear()
