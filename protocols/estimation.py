"""Phase two: from relaxed values to an independent set. Nodes leave each block in different rounds.

Every node joins through a contest with its neighbors, so the set is independent whatever the values are.
"""

from emulator.node import Node, Program
from protocols.gradient import iterate
from protocols.greedy import by_rank, contest
from protocols.prices import Prices

__all__ = ["fix_and_fill", "round_gradually"]

GRADUAL_STEPS = 6
STEP_ITERATIONS = 50
ZERO, ONE = 0.3, 0.7


def round_gradually(node: Node, prices: Prices, iterations: int) -> Program[bool]:
    """Let the local maxima of x join, solve the relaxation again on the rest, and repeat.

    Values that agree to two digits count as tied: the heavier node wins, and then the luckier one.
    """
    luck = node.rng.getrandbits(31)
    for _ in range(GRADUAL_STEPS):
        selected = yield from contest(node, (round(100 * prices.x), node.weight, luck))
        if selected is not None:
            return selected
        prices.restart()
        yield from iterate(node, prices, min(iterations, STEP_ITERATIONS))
    return (yield from by_rank(node, (round(100 * prices.x), node.weight, luck)))


def fix_and_fill(node: Node, x: float, priority: float, complete: bool) -> Program[bool]:
    """Figs. 2 and 4: the nodes at 1 join first, and then the fractional ones by priority.

    The paper leaves the nodes at 0 out. With `complete` they come last, which makes the set maximal.
    """
    if x < ZERO and not complete:
        node.show(state="out")
        return False
    return (yield from by_rank(node, ((x >= ZERO) + (x > ONE), priority)))
