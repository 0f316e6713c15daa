"""One node's bit of each of the schedules that `simplex` chooses among."""

import numpy as np

from protocols.arrays import Vector

__all__ = ["Columns"]

FADING = 0.9


class Columns:
    """All nodes of a component keep the same `new`, `use` and `age`, without ever sending them.

    `gossip` holds this node's estimate z of each column's weight, and last its estimate of γ.
    """

    def __init__(self, count: int, own: int) -> None:
        self.bits: Vector = np.zeros(count + 1)
        self.bits[[own, count]] = 1  # a change of θ goes to the node's columns, and to γ
        self.gossip: Vector = self.bits.copy()
        self.gossip[count] = 0
        self.new = count - 1
        self.use, self._age = np.zeros(count), np.zeros(count)

    def heaviest(self, with_new: bool) -> tuple[float, int]:
        """The weight and the negated index, so that the lower column wins a tie."""
        weights = self.gossip[:-1]
        if not with_new:
            weights = weights.copy()
            weights[self.new] = -np.inf
        column = int(weights.argmax())
        return weights.item(column), -column

    def renew(self, epoch: int, warm_up: int, bit: bool, theta: float) -> None:
        """Replace the column that has been of least use for its age."""
        self._age += epoch
        self._age[self.new] -= warm_up
        self.new = new = int((self.use / self._age).argmin())
        self.use *= FADING
        self._age *= FADING
        self.use[new] = self._age[new] = 0
        self.bits[new], self.gossip[new] = bit, theta * bit
