"""The two-phase algorithm: relax, then round."""

from typing import Annotated, Literal, NamedTuple

from emulator.node import Node, Program
from protocols.cliques import CAP, cliques
from protocols.coloring import first_fit
from protocols.election import election
from protocols.estimation import fix_and_fill, round_gradually
from protocols.gradient import (
    DEFAULT,
    Cap,
    Constraints,
    Halvings,
    Iterations,
    Momentum,
    Schedule,
    Step,
    Tolerance,
    relax,
    unit_of,
)
from protocols.prices import bound_share
from protocols.tree import Tree, aligned

__all__ = ["Choice", "two_phase"]


class Choice(NamedTuple):
    selected: bool
    bound_share: float
    x: float
    """The relaxed value at the end of phase one."""


def two_phase(
    node: Node,
    estimation: Annotated[
        Literal["relaxed", "greedy", "coloring"], "round by x, weight or color"
    ] = "relaxed",
    relaxation: Constraints = "clique",
    complete: Annotated[bool, "make the set maximal, as `relaxed` always does"] = True,
    iterations: Iterations = DEFAULT.iterations,
    halvings: Halvings = DEFAULT.halvings,
    tolerance: Tolerance = DEFAULT.tolerance,
    momentum: Momentum = DEFAULT.momentum,
    step: Step = DEFAULT.step,
    cap: Cap = CAP,
) -> Program[Choice]:
    """Select a heavy independent set, by solving the linear relaxation and rounding it.

    The set is independent for any budget, and maximal among nodes of positive weight. It is optimal on a
    perfect graph with one optimum, and with `estimation=coloring` on any bipartite graph, as far as phase
    one has converged. Where the relaxation is loose, as on dense random graphs, it is not much above greedy.

    Cost: that of `gradient`, and up to some 300 rounds more. Nodes leave in different rounds.
    Paschalidis, Huang and Lai, Fig. 5.
    """
    with node.phase("election"):
        tree = yield from election(node)
    with node.phase("cliques"):
        mine = yield from cliques(node, relaxation, cap)
    with node.phase("gradient"):
        relaxing = relax(node, tree, mine, Schedule(iterations, halvings, tolerance, momentum, step))
        if estimation == "coloring":
            prices, color = yield from node.together(relaxing, _color(node, tree))
        else:
            prices = yield from relaxing

    x, unit = prices.x, unit_of(tree)
    share = bound_share(node.weight, [unit * price for price in prices.prices], mine)
    with node.phase("estimation"):
        if estimation == "relaxed":
            selected = yield from round_gradually(node, prices, iterations)
        else:
            priority = -color if estimation == "coloring" else node.weight
            selected = yield from fix_and_fill(node, x, priority, complete)
    return Choice(selected, share, x)


def _color(node: Node, tree: Tree) -> Program[int]:
    with node.phase("coloring"):
        return (yield from aligned(node, tree, first_fit(node, tree)))
