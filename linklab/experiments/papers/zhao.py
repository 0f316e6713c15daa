"""Zhao, Verma, Swami and Segarra, "Delay-Oriented Distributed Scheduling Using Graph Neural Networks"."""

from collections.abc import Iterator

from linklab.experiments.papers.context import ExperimentContext
from linklab.experiments.papers.findings import Finding, Rule, at_most, judged, noted
from linklab.experiments.papers.statistics import average, where
from linklab.experiments.sweeps.plot import draw_series

PUBLISHED = {
    "star:31": (1.180, 0.958),
    "star:11": (1.440, 1.346),
    "ba:70,1": (1.917, 1.928),
    "ba:70,2": (3.273, 3.298),
    "er:50,0.1": (4.425, 4.467),
}
"""The mean queue of a link under their greedy and under their trained network, from the authors' results."""
POLICIES = ("greedy", "drain")


def fading(context: ExperimentContext) -> Iterator[Finding]:
    """Zhao, Verma, Swami and Segarra: the mean queue of a link under fading, in 64 slots from empty queues.

    `greedy` is their baseline. `drain` is ours, and is set against the figures of their trained network,
    which we do not run. Those are means of 100 runs on their own random graphs, and are taken as exact.
    """
    traffic = {"rate": 3.5, "fading": "normal:50,25", "slots": 64}
    rows = context.schedule(
        {it: it for it in POLICIES}, input=list(PUBLISHED), seed=context.seeds(6, 100), **traffic
    )
    with context.panels("Queues under fading", "What they cost") as (left, right):
        draw_series(left, rows, "input", "mean_queue", ["policy"])
        left.plot([network for _, network in PUBLISHED.values()], "k_", markersize=18, label="their network")
        left.legend(fontsize=8)
        draw_series(right, rows, "input", "rounds_per_slot", ["policy"])
        right.set_ylim(bottom=0)
    for source, (greedy, network) in PUBLISHED.items():
        runs = where(rows, input=source)
        ours = {policy: average(runs, "mean_queue", policy=policy) for policy in POLICIES}
        close = Rule(0.95 * greedy, 1.05 * greedy, f"within 5% of {greedy:.3f}")
        yield judged(f"The mean queue of `greedy` on `{source}`", f"{greedy:.3f}", close, ours["greedy"])
        what, theirs = f"The mean queue of `drain` on `{source}`", f"{network:.3f} for their network"
        yield judged(what, theirs, at_most(network), ours["drain"])
        for cost in ("rounds", "bits"):
            costs = {f"`{policy}`": average(runs, f"{cost}_per_slot", policy=policy) for policy in POLICIES}
            yield noted(f"The {cost} of a slot on `{source}`", costs)
