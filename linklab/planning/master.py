"""What the loop needs of an objective."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from linklab.planning.problem import Column, Vector


class Point(NamedTuple):
    """A feasible schedule, with the prices of the links' time at which it is best among its columns."""

    value: float
    shares: dict[Column, float]
    flows: Vector
    prices: Vector


class Master(Protocol):
    columns: list[Column]

    def relax(self) -> tuple[float, Vector]:
        """A bound from giving each clique all the time, and the share of it that each link then needs."""

    def add(self, columns: Sequence[Column]) -> None: ...

    def solve(self, seconds: float) -> Point: ...

    def value(self, rates: Vector) -> float:
        """The objective at these rates of the flows."""

    def bound(self, prices: Vector, revenue: float) -> float:
        """No schedule is better, if at these prices no column earns more than `revenue`."""
