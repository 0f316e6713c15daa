"""The simplex method, run by the nodes: the shortest schedule that serves their rates."""

from functools import partial
from itertools import count
from typing import Annotated, Any, Literal

import numpy as np
from annotated_types import Ge, Interval

from emulator.node import Node, Program
from protocols.arrays import Vector, total
from protocols.basis import Basis
from protocols.consensus import until_level
from protocols.election import election
from protocols.estimation import color_of
from protocols.gradient import unit_of
from protocols.search import heavy_set
from protocols.simplex_output import Timetable, reserved, show_basis, timetable_of
from protocols.start import TRACE, cut_at_ends, fitted_basis, identity_basis
from protocols.stretches import clique_load, is_within, shortest_fit
from protocols.timing import at_most
from protocols.tree import Tree, agree, gather, spread

__all__ = ["Timetable", "simplex"]


def simplex(
    node: Node,
    consensus: Annotated[
        Literal["tree", "neighbors", "matching"], "sum over the tree, or average with neighbors or in pairs"
    ] = "tree",
    search: Annotated[int, Ge(0), "each miss in a row gives CSMA so many rounds more"] = 10,
    misses: Annotated[int, Ge(1), "stop after so many searches in a row that find no better set"] = 16,
    tolerance: Annotated[float, Interval(ge=1e-14, le=0.1), "how closely averaged values agree"] = 1e-9,
    rounds: Annotated[int, Ge(0), "a budget for all searches, sums and pivots"] = 80_000,
    start: Annotated[
        Literal["first-fit", "identity"], "start from a first-fit schedule, or as the paper from B = I"
    ] = "first-fit",
    passes: Annotated[int, Ge(1), "the most first-fit schedules that the start tries"] = 30,
) -> Program[Timetable]:
    """Find independent sets and time shares that serve each node's weight as its arrival rate.

    The load is the time that they take. Above 1 they serve the share 1 - γ of the rates, with γ = 1 - 1/load.
    It stops when the load is down to that of the heaviest clique, which proves it least, or else after
    `misses` searches have failed, which proves nothing. On a real mesh, the start is mostly the end.

    Cost: an election, and a few passes of first fit. Then for each search at least 14 rounds, and a sum of n
    floats. From B = I, graphs of 40 nodes take some hundred pivots. All nodes leave together.
    Li and Negi, "Distributed Throughput-optimal Scheduling in Ad Hoc Wireless Networks", Theorem 2.
    """

    def schedule() -> Program[Timetable]:
        with node.phase("election"):
            tree = yield from election(node)
        unit = unit_of(tree)
        rate = max(node.weight, 0) / unit
        with node.phase("start"):
            own = yield from clique_load(node, rate)
            least = yield from agree(node, tree, own, max)
            if start == "identity":
                basis = yield from identity_basis(node, tree, rate)
            else:
                stretches, length = yield from shortest_fit(node, tree, rate, own, least, passes)
                if is_within(length, least):  # proved least, so no node needs its column of B⁻¹
                    _, times, member = yield from cut_at_ends(node, tree, stretches)
                    return (yield from timetable_of(node, tree, times, member, unit, 0))
                basis = yield from fitted_basis(node, tree, stretches)
        color = yield from color_of(node, tree)
        with node.phase("coloring"):
            colors = 1 + (yield from agree(node, tree, color, max))
        weight = node.weight
        ended, _ = yield from at_most(rounds, improve(tree, basis, least, color, colors))
        node.weight = weight
        if not ended:
            node.note(f"stopped at its budget of {rounds:,} rounds, so a much shorter schedule may exist")
        with node.phase("consensus"):
            return (yield from timetable_of(node, tree, basis.times, basis.member, unit, basis.pivots))

    def improve(tree: Tree, basis: Basis, least: float, color: int, colors: int) -> Program[bool]:
        size, missed = len(basis.times), 0
        show_basis(node, unit_of(tree) * basis.times, basis.member)
        noise = TRACE if consensus == "tree" else max(TRACE, 10 * size * tree.height * tolerance)
        for attempt in count():
            if missed >= misses or is_within(basis.times.clip(0).sum(), least):
                break
            # 1. Price. It takes no message, and the blocks of the search read it as the weight.
            node.weight = basis.price if basis.price > noise else 0
            # 2. Search for a heavy set σ. The colors are tried first, since they cover all in a few sets.
            with node.phase("search"):
                enters = (
                    color == attempt if attempt < colors else (yield from heavy_set(node, search * missed))
                )
            # 3. Consensus on d = B⁻¹σ, the sum of its members' columns. Its entries add up to y·σ.
            with node.phase("consensus"):
                part = basis.column * enters
                if consensus == "tree":
                    direction = yield from _summed(node, tree, part, enters)
                else:
                    direction = size * (yield from until_level(node, tree, part, consensus, tolerance))
            # 4. Pivot if y·σ > 1. All must use the very same d, so the root's goes to all.
            with node.phase("pivot"):
                told = yield from spread(node, tree, direction if _gains(direction, noise) else None)
                if better := getattr(told, "shape", ()) == part.shape and _gains(told, noise):
                    basis.pivot(np.asarray(told), enters, noise)
            missed = 0 if better or attempt < colors else missed + 1
            node.show(
                price=round(basis.price, 12) + 0.0, pivots=basis.pivots, entered=bool(better and enters)
            )
            if better:
                show_basis(node, unit_of(tree) * basis.times, basis.member)
        return True

    return (yield from reserved(node, schedule()))


def _summed(node: Node, tree: Tree, part: Vector, enters: bool) -> Program[Vector]:
    """The root gets the whole sum. A subtree with no member sends no array."""
    summed = yield from gather(node, tree, part if enters else None, partial(total, part.shape))
    return part if summed is None else summed


def _gains(direction: Any, noise: float) -> bool:
    return bool(1 + len(direction) * noise < direction.sum() < np.inf)
