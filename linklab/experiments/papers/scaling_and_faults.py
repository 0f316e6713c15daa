"""What the papers do not measure."""

from collections.abc import Iterator

from linklab.experiments.papers.context import ExperimentContext
from linklab.experiments.papers.findings import Finding, noted
from linklab.experiments.papers.statistics import average, exponent, where
from linklab.experiments.sweeps.plot import draw_series

COSTS = ("rounds", "messages", "bits")
SELECTING = [
    *("greedy", "luby", "two-phase", "two-phase-async", "primal-dual"),
    *("belief", "swaps", "portfolio", "max-product"),
]
BLOCKS = ["competition", "election", "coloring", "gradient", "matching", "consensus"]


def scaling(context: ExperimentContext) -> Iterator[Finding]:
    """Our own: rounds, messages and bits against n, on random graphs of degree 4.

    It covers the protocols that select a set, and their building blocks.
    """
    rows = context.sweep(
        "sizes",
        protocol=SELECTING + BLOCKS,
        input=[f"regular:{n},4" for n in context.size([8, 16, 32], [16, 48, 144])],
        weights="uniform:1,100",
        seed=[0, 1, 2],
    )
    for protocols in (SELECTING, BLOCKS):
        with context.panels(*(f"{name.capitalize()} against n" for name in COSTS)) as panels:
            for axes, name in zip(panels, COSTS, strict=True):
                part = [row | {name: row[name] or None} for row in rows if row["protocol"] in protocols]
                draw_series(axes, part, "nodes", name, ["protocol"], legend=name == "bits")
    for protocol in SELECTING + BLOCKS:
        own = where(rows, protocol=protocol)
        fits = {name: exponent(own, "nodes", name) for name in COSTS if all(row[name] for row in own)}
        yield noted(f"The exponents in n of `{protocol}`", fits)


def faults(context: ExperimentContext) -> Iterator[Finding]:
    """Our own: quality against delay and loss, with rounds that close by the clock after 3 units of time.

    Selected neighbors collide and deliver nothing, so only the others count. Under `alpha` a round-based
    protocol would keep its quality, and only take longer.
    """
    protocols = ["greedy", "belief", "two-phase", "two-phase-async"]
    grid = {
        "protocol": protocols,
        "input": context.size("disk:12,0.4", "disk:40,0.25"),
        "weights": "uniform:1,100",
        "sync": "timeout:3",
        "exact": True,
        "max_rounds": 5000,
        "seed": [0, 1, 2],
    }
    losses = context.size([0, 0.1, 0.3], [0, 0.05, 0.1, 0.2, 0.3, 0.5])
    means = context.size([0.5, 1, 2], [0.5, 1, 2, 3])
    lossy = context.sweep("loss", loss=losses, **grid)
    slow = context.sweep("delay", delay=[f"exp:{delay}" for delay in means], **grid)
    for row in (*lossy, *slow):
        row["mean delay"] = float(row.get("delay", ":1").partition(":")[2])
    with context.panels("Against loss", "Against exponential delay") as (left, right):
        draw_series(left, lossy, "loss", "share", ["protocol"])
        draw_series(right, slow, "mean delay", "share", ["protocol"])
    for protocol in protocols:
        cases = {
            "with no loss": where(lossy, loss=0),
            f"with a loss of {losses[-1]}:": where(lossy, loss=losses[-1]),
            f"with a delay of {means[-1]}:": where(slow, delay=f"exp:{means[-1]}"),
        }
        shares = {case: average(runs, "share", protocol=protocol) for case, runs in cases.items()}
        yield noted(f"`{protocol}`, as a share of the optimum", shares)
