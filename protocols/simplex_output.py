"""A node's output from `simplex`, and an ending that keeps neighbors' times apart even after a crash."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate, groupby
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from emulator.node import Node, Program, announce, overhearing
from protocols.arrays import Vector
from protocols.claims import until_heard
from protocols.inbox import only
from protocols.stretches import Stretches, gamma_of, show_schedule
from protocols.tree import Tree, agree

__all__: list[str] = []


class Timetable(NamedTuple):
    """A node's output from `simplex`: the schedule of Theorem 2, as far as this node knows it.

    All fields but `member` and `alone` are the component's. After a fault the nodes may differ on them.
    """

    load: float
    gamma: float
    pivots: int
    times: tuple[float, ...]
    """Of each set in the basis, in the unit of the rates. Its time share is this over max(1, load)."""
    member: tuple[bool, ...]
    alone: float
    """The time that this node needs beside the sets, which only an inexact consensus leaves."""


class Reserved(NamedTuple):
    stretches: Stretches


def timetable_of(
    node: Node, tree: Tree, times: Vector, member: Sequence[bool], unit: float, pivots: int
) -> Program[Timetable]:
    """Make the output from the sets' `times`, which are in multiples of `unit`. Cost: 2·height rounds."""
    ends = unit * np.where(times > 1e-14, times, 0).cumsum()
    # On this grid, sums of times are exact. So a set begins at the same time for a node and for the audit.
    grid = math.ulp(ends[-1])
    times = np.diff(np.round(ends / grid) * grid, prepend=0)
    rate = max(node.weight, 0)
    lacking = rate - float(times[np.array(member)].sum())
    alone = lacking if lacking > 1e-10 * rate else 0.0
    load = float(ends[-1]) + (yield from agree(node, tree, alone, sum))
    return Timetable(load, gamma_of(load), pivots, tuple(times.tolist()), tuple(member), alone)


def reserved(node: Node, program: Program[Timetable]) -> Program[Timetable]:
    """Run a program that returns a timetable, and claim its times, as `claims.confirmed` claims a selection.

    A node leaves each set whose time a neighbor has claimed earlier, or in the same round with a lower id.
    That changes nothing if the program's sets are independent and all nodes have the same times.

    Cost: one round with a broadcast from each node that transmits, and the silent one of `until_heard`.
    """
    table, earlier = yield from overhearing(node, Reserved, program)
    table = _giving_way(table, earlier.values())
    with node.phase("claim"):
        mine = _stretches(table)
        show_schedule(node, mine, table.load)
        rivals = only(Reserved, (yield announce(node, Reserved(mine)) if mine else node.exchange()))
        yield from until_heard(node)
    return _giving_way(table, [claim for id, claim in rivals.items() if id < node.id])


def show_basis(node: Node, times: Vector, member: Sequence[bool]) -> None:
    """Show the schedule that a basis stands for. Its sets follow each other in their order."""
    ends = times.clip(0).cumsum()
    mine = np.flatnonzero(np.asarray(member) & (times > 0))
    spans = zip((ends - times)[mine].clip(0).tolist(), ends[mine].tolist(), strict=True)
    show_schedule(node, tuple(spans), float(ends[-1]))


def _sets(table: Timetable) -> list[tuple[bool, float, float]]:
    """For each set: whether the node is in it, its start and its end."""
    ends = list(accumulate(table.times))
    return list(zip(table.member, [0.0, *ends], ends, strict=False))


def _stretches(table: Timetable) -> Stretches:
    lasting = [(is_in, start, end) for is_in, start, end in _sets(table) if start < end]
    runs = [list(run) for is_in, run in groupby(lasting, itemgetter(0)) if is_in]
    return tuple((run[0][1], run[-1][2]) for run in runs)


def _giving_way(table: Timetable, claims: Iterable[Reserved]) -> Timetable:
    taken = [stretch for claim in claims for stretch in claim.stretches]

    def overlaps(start: float, end: float) -> bool:
        return start < end and any(start < last and first < end for first, last in taken)

    if not taken or not any(overlaps(*stretch) for stretch in _stretches(table)):
        return table
    return table._replace(member=tuple(is_in and not overlaps(*span) for is_in, *span in _sets(table)))
