"""Phase one: the relaxed problem, solved by gradient projection on its dual."""

import sys
from typing import Annotated, Literal, NamedTuple, TypeAlias

from annotated_types import Ge, Gt, Interval

from emulator.node import Node, NodeId, Program
from protocols.cliques import CAP, Clique, Relaxation, cliques
from protocols.election import election
from protocols.inbox import only
from protocols.prices import Prices, step_rate
from protocols.tree import Tree, agree

__all__ = ["Schedule", "gradient", "iterate", "local_prices", "relax", "unit_of"]

Constraints: TypeAlias = Annotated[Relaxation, "one constraint for each clique, or for each edge"]
Cap: TypeAlias = Annotated[int, Ge(1), "the most maximal cliques that a node lists"]
Iterations: TypeAlias = Annotated[int, Ge(0), "the budget of each stage"]
Halvings: TypeAlias = Annotated[int, Interval(ge=0, le=50), "how often the barrier is lowered"]
Tolerance: TypeAlias = Annotated[float, Ge(0), "a stage ends once no price moves more, in steps"]
Momentum: TypeAlias = Annotated[
    float, Interval(ge=0, lt=1), "the share of a price's last move that it repeats"
]
Step: TypeAlias = Annotated[
    Literal["local", "theorem"] | float, Gt(0), "γ: one for each clique, Theorem IV.3's, or a fixed number"
]
FirstPrices: TypeAlias = Annotated[
    Literal["heaviest"] | float, Ge(0), "θ at the start: a number, or each clique's heaviest weight"
]
Barrier: TypeAlias = Annotated[float, Gt(0), "ε in the first stage"]
Factor: TypeAlias = Annotated[float, Interval(gt=0, le=1), "ζ, by which each stage multiplies the barrier"]
Perturbation: TypeAlias = Annotated[float, Ge(0), "against ties, weights rise by up to this share of ε"]
Scale: TypeAlias = Annotated[bool, "divide all weights by the heaviest"]

FIRST_BARRIER = 0.1
BETWEEN_VOTES = 20


class Schedule(NamedTuple):
    """How the barrier falls, and how the prices move under each."""

    iterations: int = 150
    halvings: int = 12
    tolerance: float = 0.01
    momentum: float = 0.8
    step: Literal["local", "theorem"] | float = "local"
    prices: Literal["heaviest"] | float = 0.0
    barrier: float = FIRST_BARRIER
    factor: float = 0.5
    perturbation: float = 0.1
    scale: bool = True

    def unit(self, tree: Tree) -> float:
        return unit_of(tree) if self.scale else 1


DEFAULT = Schedule()


class Weight(NamedTuple):
    weight: float


class Load(NamedTuple):
    cliques: int


def gradient(
    node: Node,
    relaxation: Constraints = "clique",
    iterations: Iterations = DEFAULT.iterations,
    halvings: Halvings = DEFAULT.halvings,
    tolerance: Tolerance = DEFAULT.tolerance,
    momentum: Momentum = DEFAULT.momentum,
    step: Step = DEFAULT.step,
    cap: Cap = CAP,
    prices: FirstPrices = DEFAULT.prices,
    barrier: Barrier = DEFAULT.barrier,
    factor: Factor = DEFAULT.factor,
    perturbation: Perturbation = DEFAULT.perturbation,
    scale: Scale = DEFAULT.scale,
) -> Program[float]:
    """Solve the linear relaxation: values x in [0, 1] that add up to at most 1 in each clique.

    Returns this node's x in a solution of nearly the largest weight. That is not yet a set: see `two-phase`.

    Cost: an election, four rounds for the cliques, and at most (halvings + 1)·iterations rounds with one
    float broadcast by each node. All nodes leave together.
    Paschalidis, Huang and Lai, section IV and Fig. 1.
    """
    schedule = Schedule(
        iterations, halvings, tolerance, momentum, step, prices, barrier, factor, perturbation, scale
    )
    with node.phase("election"):
        tree = yield from election(node)
    with node.phase("cliques"):
        mine = yield from cliques(node, relaxation, cap)
    with node.phase("gradient"):
        relaxed = yield from relax(node, tree, mine, schedule)
    if not relaxed.converged:
        node.note(f"the budget ended before convergence: raise `iterations`, which is {iterations:,}")
    return relaxed.x if node.weight > 0 else 0.0


def relax(node: Node, tree: Tree, mine: list[Clique], schedule: Schedule = DEFAULT) -> Program[Prices]:
    """The barrier method: Fig. 1 again and again, each time from the last prices with a lower barrier."""
    weight = max(node.weight / unit_of(tree), -1) if schedule.scale else node.weight
    prices = yield from _with_steps(node, tree, mine, schedule)
    if schedule.prices == "heaviest":  # step 1 of Fig. 1
        weights = only(Weight, (yield node.exchange(Weight(weight)))) | {node.id: Weight(weight)}
        prices.prices = [max(0.0, *(weights[id].weight for id in clique if id in weights)) for clique in mine]
    else:
        prices.prices = [schedule.prices] * len(mine)
    luck = node.rng.random()
    for stage in range(schedule.halvings + 1):
        barrier = max(schedule.barrier * schedule.factor**stage, sys.float_info.min)
        # The perturbation picks one of several optima. It shrinks with the barrier, to change no other.
        prices.aim(weight * (1 + schedule.perturbation * barrier * luck), barrier)
        node.show(barrier=barrier, x=prices.x)
        if node.neighbors:
            prices.converged = yield from _converge(node, tree, prices, schedule)
    return prices


def iterate(node: Node, prices: Prices, iterations: int) -> Program[None]:
    """Exchange the values x and move the prices, for so many rounds. This is step 2 of Fig. 1."""
    for _ in range(iterations):
        prices.update((yield node.exchange(prices.x)))
        node.show(x=prices.x, prices=prices.prices)


def unit_of(tree: Tree) -> float:
    """The weight that counts as 1, so that no result depends on the unit of the weights."""
    return tree.heaviest if tree.heaviest > 0 else 1


def _with_steps(node: Node, tree: Tree, mine: list[Clique], schedule: Schedule) -> Program[Prices]:
    node.show(cliques=len(mine), members={index: tuple(map(NodeId, it)) for index, it in enumerate(mine)})
    if schedule.step == "local":
        return (yield from local_prices(node, mine, schedule.momentum))
    if schedule.step == "theorem":
        degree = yield from agree(node, tree, len(node.neighbors), max)
        rate = 0.99 * 0.5 ** ((3 * degree + 5) / 2) / (degree + 1) ** 1.5
        return Prices(node.id, mine, [rate] * len(mine), momentum=0, plain=True)
    return Prices(node.id, mine, [schedule.step] * len(mine), schedule.momentum, plain=True, fixed=True)


def local_prices(node: Node, mine: list[Clique], momentum: float) -> Program[Prices]:
    """Prices of 0, with steps that suit the cliques' members. Cost: one round."""
    inbox = yield node.exchange(Load(len(mine)))
    loads = {id: load.cliques for id, load in only(Load, inbox).items()} | {node.id: len(mine)}
    rates = [step_rate([loads.get(member, 1) for member in clique]) for clique in mine]
    return Prices(node.id, mine, rates, momentum)


def _converge(node: Node, tree: Tree, prices: Prices, schedule: Schedule) -> Program[bool]:
    """Iterate until all nodes have settled or the budget is spent, and say whether this node has settled.

    The votes run beside the iterations.
    """
    vote, left = 2 * tree.height, schedule.iterations
    while left > BETWEEN_VOTES + vote:
        yield from iterate(node, prices, BETWEEN_VOTES)
        ballot = agree(node, tree, prices.settled(schedule.tolerance), all)
        _, all_settled = yield from node.together(iterate(node, prices, vote), ballot)
        if all_settled:
            return True
        left -= BETWEEN_VOTES + vote
    yield from iterate(node, prices, left)
    return left > 0 and prices.settled(schedule.tolerance)
