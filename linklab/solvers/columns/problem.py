"""What is to be scheduled, and for which objective. Links and flows go by their indices."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from linklab.solvers.clique_cover import clique_cover, maximal_cliques

Vector: TypeAlias = NDArray[np.float64]
Column: TypeAlias = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Problem:
    rates: Vector
    flows: Sequence[Sequence[int]]
    weights: Vector
    adjacent: Sequence[set[int]]
    strain: Vector | None = None
    """`strain[y, x]` is the share of what link x can bear that link y takes. None considers pairs only."""

    @cached_property
    def airtime(self) -> Any:
        """The sparse matrix from the flows' rates to the share of the time that each link needs."""
        return sparse.diags_array(1 / self.rates) @ incidence(self.flows, len(self.rates))

    @cached_property
    def all_cliques(self) -> list[list[int]] | None:
        """All maximal cliques, or None if there are more than 10 for each link."""
        return maximal_cliques(self.adjacent, each=10)

    @cached_property
    def cliques(self) -> list[list[int]]:
        """Cliques that hold every link: all maximal ones, unless there are too many."""
        alone = [[link] for link, others in enumerate(self.adjacent) if not others]
        return self.all_cliques or [*(clique_cover(self.adjacent) or ()), *alone]

    @cached_property
    def memberships(self) -> Any:
        """A sparse matrix with a row for each link, which has 1 at its cliques."""
        return incidence(self.cliques, len(self.rates)).tocsr()

    @cached_property
    def rivalry(self) -> Any:
        """A matrix of how much two links get in each other's way, which is 1 for a conflict."""
        conflicts = incidence([list(others) for others in self.adjacent], len(self.rates))
        if self.strain is None:
            return conflicts
        return np.maximum(np.minimum((self.strain + self.strain.T) / 2, 1), conflicts.toarray())

    def carried(self, wanted: Vector, served: Vector) -> Vector:
        """The flows' rates if each link has only its `served` share of the time, and cuts all alike."""
        room = served / np.maximum(self.airtime @ wanted, 1e-300)
        return np.array(
            [rate * room[list(path)].min() for rate, path in zip(wanted, self.flows, strict=True)]
        )

    def fill(self, order: Iterable[int]) -> Column:
        """Take each link in turn, if the slot stays feasible with it."""
        members: list[int] = []
        blocked: set[int] = set()
        strain = self.strain
        borne, room = np.zeros(len(self.rates)), np.full(len(self.rates), np.inf)  # only members have a limit
        for link in order:
            if link in blocked:
                continue
            if strain is not None:
                if borne.item(link) > 1 or np.count_nonzero(strain[link] > room):
                    continue
                borne += strain[link]
                room -= strain[link]
                room[link] = 1 - borne[link]
            members.append(link)
            blocked |= self.adjacent[link]
            blocked.add(link)
        return tuple(sorted(members))

    def overborne(self, column: Sequence[int]) -> list[int]:
        """The links of a pairwise feasible column that fail under its summed interference."""
        if self.strain is None or not column:
            return []
        borne = self.strain[np.ix_(column, column)].sum(axis=0)
        return [link for link, share in zip(column, borne, strict=True) if share > 1]


class Point(NamedTuple):
    """A feasible schedule, with the prices of the links' time at which it is best among its columns."""

    value: float
    shares: dict[Column, float]
    flows: Vector
    prices: Vector


class Master(Protocol):
    """What the loop needs of an objective."""

    columns: list[Column]

    def relax(self) -> tuple[float, Vector]:
        """A bound from giving each clique all the time, and the share of it that each link then needs."""

    def add(self, columns: Sequence[Column]) -> None: ...

    def solve(self, seconds: float) -> Point: ...

    def refine(self, point: Point) -> None:
        """Make the next `solve` more precise, since no column improves on `point` and a gap is left."""

    def value(self, rates: Vector) -> float:
        """The objective at these rates of the flows."""

    def bound(self, prices: Vector, revenue: float) -> float:
        """No schedule is better, if at these prices no column earns more than `revenue`."""


def incidence(groups: Sequence[Sequence[int]], links: int) -> Any:
    """A sparse matrix with a column for each group, which has 1 at its links."""
    starts = [0, *accumulate(map(len, groups))]
    rows = np.fromiter(chain.from_iterable(groups), int, starts[-1])
    return sparse.csc_array((np.ones(len(rows)), rows, starts), shape=(links, len(groups)))
