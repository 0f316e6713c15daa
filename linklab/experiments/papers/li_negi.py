"""Li and Negi, "Distributed Throughput-optimal Scheduling in Ad Hoc Wireless Networks"."""

from collections.abc import Iterator

from linklab.display.figures import logarithmic
from linklab.experiments.papers.claims import Claim, Test, verdict_on
from linklab.experiments.papers.context import ExperimentContext, draw_queues
from linklab.experiments.papers.findings import (
    FACTOR,
    Estimate,
    Finding,
    about,
    above,
    at_least,
    at_most,
    between,
    judged,
    noted,
)
from linklab.experiments.papers.statistics import average, growth, percentage, ratio, where
from linklab.experiments.sweeps.plot import draw_series

PAPER = "Li and Negi"
GRAPHS = {"star": "star:7", "ring": "cycle:6"}
PRINTED, TUNED, SLOTS = "simplex-printed", "csma, tuned", 200_000
CANDIDATES = {
    PRINTED: [f"{PRINTED} step={step} period=1000 wait=100" for step in (0.0002, 0.0005, 0.002)],
    TUNED: [f"csma eta={eta}" for eta in (0.1, 1, 10)],
}
DELIVERED = 95
"""The percentage that counts as rate stable. The paper says so of a link with a tenth still waiting."""


def simplex(context: ExperimentContext) -> Iterator[Claim | Finding]:
    """Figs. 2 and 3 of Li and Negi: simplex scheduling against CSMA, at 0.95 of capacity.

    `simplex-printed` is the paper's algorithm. The paper gives no settings, so it and CSMA get the best of
    three steps each, chosen on another seed. Plain `csma` has the default step of 0.1. `simplex` is our
    repair, which settles soon, and so runs for at most 40,000 slots. The paper draws each link's queue, so
    its sizes are set beside our longest queue.
    """
    slots = context.size(4000, SLOTS)
    grid = {"input": list(GRAPHS.values()), "load": 0.95, "arrivals": "bernoulli", "slots": slots}
    contenders = context.best(context.trials(CANDIDATES, **grid | {"slots": slots // 2}), "last_quarter")
    rows = context.schedule(contenders | {"csma": "csma eta=0.1"}, seed=context.seeds(3, 5), **grid)
    rows += context.schedule({"simplex": "simplex"}, seed=[0, 1, 2], **grid | {"slots": min(slots, 40_000)})
    for row in rows:
        row["delivered_share"] = row["delivered"] / row["arrived"]
    with context.panels("Fig. 2: the star", "Fig. 3: the ring", "The longest queue of a run") as panels:
        for axes, source in zip(panels, GRAPHS.values(), strict=False):
            draw_queues(axes, where(rows, input=source))
            axes.set_ylim(bottom=1)  # a band that reaches 0 would stretch the axis without end
            logarithmic(axes, "y")
        draw_series(panels[2], rows, "input", "max_queue", ["policy"])
        logarithmic(panels[2], "y")
        panels[2].legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))

    short, runs = (
        context.quick(f"{slots:,} of its {SLOTS:,} slots"),
        {it: where(rows, input=GRAPHS[it]) for it in GRAPHS},
    )
    tests = [
        Test(
            f"The {graph}'s packets delivered in percent, `{PRINTED}`",
            "rate stable",
            at_least(DELIVERED),
            percentage(where(runs[graph], policy=PRINTED), "delivered_share"),
            f"percent delivered on the {graph}",
        )
        for graph in GRAPHS
    ]
    yield verdict_on(PAPER, "Simplex scheduling carries 0.95 of capacity", tests, too_small=short)
    longest = {
        policy: average(runs["star"], "max_queue", policy=policy) for policy in (PRINTED, TUNED, "csma")
    }
    what = "The star's longest queue, `{}`".format
    tests = [
        Test(
            what(PRINTED),
            "several hundred",
            between(200, 1000),
            longest[PRINTED],
            f"longest queue of `{PRINTED}`",
        ),
        Test(what(TUNED), "about 10,000", about(10_000), longest[TUNED], "of tuned CSMA"),
    ]
    yield verdict_on(
        PAPER, "On the star its queues are hundreds, against CSMA's 10,000", tests, too_small=short
    )
    what = "The {}'s mean queue in the last quarter, `{}` over `simplex-printed`".format
    shorter = {
        (graph, rival): (
            what(graph, rival),
            "simplex's is much smaller",
            at_least(FACTOR),
            ratio(runs[graph], "last_quarter", "policy", rival, PRINTED),
        )
        for rival in (TUNED, "csma")
        for graph in GRAPHS
    }
    tests = [Test(*shorter[graph, TUNED], f"tuned CSMA over `{PRINTED}` on the {graph}") for graph in GRAPHS]
    yield verdict_on(PAPER, "CSMA's queues are much longer, on the star and the ring", tests, too_small=short)

    yield judged("The star's longest queue, `csma`", "about 10,000", about(10_000), longest["csma"], short)
    yield from (judged(*shorter[graph, "csma"], short) for graph in GRAPHS)
    ours = ratio(where(rows, policy="csma"), "max_queue", "input", *GRAPHS.values())
    yield judged("CSMA's longest queue, star over ring", "smaller on the ring", above(1), ours, short)
    own = where(rows, policy=PRINTED)
    most = max(row["collisions"] for row in own)  # one collision refutes the claim, so it takes no interval
    ours = Estimate(most, most, most, own)
    yield judged(
        f"The most collisions in a run, `{PRINTED}`",
        "its schedules are independent sets",
        at_most(0),
        ours,
        short * (not most),
    )
    for graph, part in runs.items():
        queues = {
            f"`{it}`": average(part, "last_quarter", policy=it) for it in (PRINTED, TUNED, "csma", "simplex")
        }
        yield noted(f"The {graph}'s mean queue in the last quarter", queues)
        what_else = f"The {graph}'s mean queue, last quarter over second, `{PRINTED}`"
        yield noted(what_else, {"": growth(where(part, policy=PRINTED))})
