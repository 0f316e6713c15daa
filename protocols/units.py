"""A unit for the weights, without an election."""

from typing import NamedTuple

from emulator.node import Node, Program
from protocols.inbox import only

__all__ = ["Unit"]


class Heaviest(NamedTuple):
    weight: float


class Unit:
    """The heaviest weight nearby. A program that runs beside `flood` can use it while it still grows."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self.heaviest = max(node.weight, 0)
        self.around: dict[int, float] = {}
        """What each neighbor has said last."""
        self.told = self.heaviest
        """What this node has said last."""

    def flood(self, rounds: int) -> Program[None]:
        for _ in range(rounds):
            self.told = self.heaviest
            inbox = yield self._node.exchange(Heaviest(self.told))
            self.around = {id: message.weight for id, message in only(Heaviest, inbox).items()}
            self.heaviest = max([self.heaviest, *self.around.values()])

    def of(self, members: tuple[int, ...]) -> float:
        """A clique's unit, on which all its members agree."""
        return max(self.around.get(member, self.told) for member in members) or 1
