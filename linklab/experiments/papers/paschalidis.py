"""Paschalidis, Huang and Lai, "A Message-Passing Algorithm for Wireless Network Scheduling"."""

from collections.abc import Iterator, Sequence
from functools import partial

from linklab.display.figures import GRAY
from linklab.experiments.papers.claims import Claim, Test, verdict_on
from linklab.experiments.papers.context import ExperimentContext, draw_queues
from linklab.experiments.papers.findings import (
    FACTOR,
    Finding,
    about,
    at_least,
    at_most,
    below,
    estimate,
    judged,
    noted,
)
from linklab.experiments.papers.statistics import average, by_seed, mean, percentage, ratio, where
from linklab.experiments.sweeps.plot import draw_series
from linklab.trials.summary import Row, grouped

PAPER = "Paschalidis, Huang and Lai"
PRINTED, GREEDY = "clique as printed", "greedy, one iteration a slot"
FRAMES = ((5, 3), (10, 4), (30, 8))
"""The slots of gradient and of estimation in a frame of Fig. 6. The paper gives none."""
_FIG_6 = "rank=value momentum=0 overlap=false barrier=0.02 gradient_slots={} estimation_slots={}"
CANDIDATES = {
    PRINTED: [f"clique {_FIG_6.format(*frame)}" for frame in FRAMES],
    GREEDY: [f"greedy frame={slots}" for _, slots in FRAMES],
    "csma": [f"csma eta={eta}" for eta in (0.1, 1, 10)],
    "q-csma": [f"q-csma growth={growth}" for growth in ("slow", "log", "linear")],
}
"""Three settings for each contender, of which it gets its best."""

CLUSTERS = ((1, 2, 3, 4), (5, 19, 6, 7), (9, 20, 8, 10), (12, 18, 11, 13), (16, 17, 14, 15))
"""The devices of each star, with its hub first. The paper has traffic between the first two."""
SHAPES = {
    "path": ((0, 1), (1, 2), (2, 3), (3, 4)),
    "star": ((0, 1), (0, 2), (0, 3), (0, 4)),
    "fork": ((0, 1), (1, 2), (2, 3), (2, 4)),
    "square": ((0, 1), (1, 2), (2, 3), (3, 0), (3, 4)),
    "two-by-three": ((0, 2), (0, 3), (0, 4), (1, 2), (1, 3), (1, 4)),
}
"""The clusters whose hubs are linked: each connected graph on five that has no odd cycle."""
RING_LOAD, BACKLOG = 0.998, 1000


def table_1(context: ExperimentContext) -> Iterator[Claim | Finding]:
    """Theorem IV.4 and Table I of Paschalidis, Huang and Lai: how tight the clique relaxation is.

    The perfect graphs are a grid and the links of a tree, with random weights, under `two-phase` with the
    estimation of Fig. 2. Table I has twenty random devices on a hectare, solved by `gradient`. The paper
    gives no ranges, so we try several. A value counts as fractional between 0.1 and 0.9.
    """
    weights = "uniform:1,100"
    to_the_end = {"estimation": "greedy", "iterations": 150, "halvings": 12, "factor": 0.5, "momentum": 0.8}
    exactly = {
        "protocol": "two-phase",
        "weights": weights,
        "exact": True,
        "set": to_the_end,
        "seed": context.seeds(4, 50),
    }
    perfect = context.sweep("grid", input="grid:4x5", **exactly)
    perfect += context.sweep("tree", input="tree:21", interference="node-exclusive", **exactly)
    grid = {
        "protocol": "gradient",
        "input": "field:20",
        "weights": weights,
        "range": context.size([30], [25, 30, 35]),
        "interference": ["distance:20", "distance:40"],
    }
    cliques = context.sweep("cliques", seed=context.seeds(20, 60), **grid)
    edges = context.sweep("edges", set={"relaxation": "edge"}, seed=context.seeds(3, 10), **grid)
    across, figure = "link range / interference range", "percent fractional"
    for row in (*cliques, *edges):
        row[figure] = 100 * row["fractional"]
        row[across] = f"{row['range']} / {row['interference'].partition(':')[2]}"
    with context.panels("Table I: the clique relaxation", "The edge relaxation") as panels:
        for axes, rows in zip(panels, (cliques, edges), strict=True):
            pooled = [{across: "all", figure: mean(case, figure)} for case in grouped(rows, ["seed"])]
            draw_series(axes, [*rows, *pooled], across, figure, [])
            axes.set_yscale("linear")
        printed = panels[0].axhline(0.58, color=GRAY, linestyle="--", label="the paper's largest")
        panels[0].legend(handles=[printed], fontsize=8)
        panels[1].set_ylim(0, 105)
    what = "The weight in percent of the optimum, on perfect graphs"
    test = Test(
        what,
        "always 100",
        at_least(99.9),
        percentage(perfect, "share"),
        f"over {len(perfect)} graphs, percent of the optimum",
    )
    yield verdict_on(PAPER, "The set is optimal on perfect graphs", [test])
    what = "Fractional values in percent, over all ranges"
    test = Test(
        f"{what}, cliques", "0 to 0.58", at_most(FACTOR * 0.58), percentage(cliques, "fractional"), "percent"
    )
    yield verdict_on(
        PAPER,
        "At most 0.58% of the relaxed values are fractional",
        [test],
        "random networks, with ranges of our choice",
        context.quick(f"{len(cliques)} networks"),
    )
    yield noted(f"{what}, edges", {"": percentage(edges, "fractional")})


def three_devices(context: ExperimentContext) -> Iterator[Claim | Finding]:
    """The three-device example of Paschalidis, Huang and Lai.

    Its rates add up to 1 on three links that all conflict, so no scheduler is stable. We add a load of 0.8.
    Cliques and edges have the same settings, and `max-weight` is the central yardstick.
    """
    edge, fig_6 = PRINTED.replace("clique", "edge"), _FIG_6.format(*FRAMES[1])
    policies = {PRINTED: f"clique {fig_6}", edge: f"edge {fig_6}", "max-weight": "max-weight"}
    rates = context.file("three-devices.csv", ["link,arrival", "0,0.4286", "1,0.2857", "2,0.2857"])
    traffic = {"rates": rates, "load": [0.8, 1.0], "slots": 10_000}
    rows = context.schedule(policies, input="complete:3", seed=context.seeds(4, 20), **traffic)
    for row in rows:
        row["total_queue"] = 3 * row["mean_queue"]
    heavy, light = where(rows, load=1.0), where(rows, load=0.8)
    with context.panels("The paper's rates", "A load of 0.8", "The total queue, over the run") as panels:
        draw_queues(panels[0], heavy)
        draw_queues(panels[1], light)
        named = [row | {"load": f"{row['load']:g}"} for row in rows]
        draw_series(panels[2], named, "load", "total_queue", ["policy"])
    excess = estimate(
        [row for row in heavy if row["policy"] != "max-weight"],
        lambda part: (
            100 * (mean(part, "total_queue", policy=edge) / mean(part, "total_queue", policy=PRINTED) - 1)
        ),
    )
    said = "36 in favor of cliques, says the text; its figures say the reverse"
    test = Test(
        "Total queue, the excess of edges over cliques in percent", said, about(36), excess, "percent"
    )
    yield verdict_on(PAPER, "On three devices, cliques beat edges by 36%", [test])
    for policy, printed in ((PRINTED, 3.64), (edge, 2.68)):
        ours = average(heavy, "total_queue", policy=policy)
        yield judged(f"Total queue, `{policy}`", f"{printed}", about(printed), ours)
    yield noted("Total queue, `max-weight`", {"": average(heavy, "total_queue", policy="max-weight")})
    totals = {f"`{policy}`": average(light, "total_queue", policy=policy) for policy in policies}
    yield noted("Total queue at a load of 0.8", totals)


def clusters(context: ExperimentContext) -> Iterator[Claim | Finding]:
    """Fig. 8 of Paschalidis, Huang and Lai: its policies, stable and overloaded.

    Its Fig. 7 is lost. The text has 20 devices in clusters, with traffic on five links that fill the network
    at a rate of 0.5 each. So those links conflict without an odd cycle, and there are five connected ways to
    do that. Each stand-in has five stars of four devices, whose hubs are linked in one of these ways, under
    two-hop interference. The lead is the largest over the stand-ins and the loads, since any could be theirs.

    Each contender gets the best of three settings, chosen on another seed, once for the stable loads and once
    for overload. The paper holds greedy to one iteration a slot. Plain `greedy` takes as many as it needs.
    """
    shapes, slots = list(SHAPES)[: context.size(2, 5)], context.size(800, 4000)
    for shape in shapes:
        links = stand_in(shape)
        network = context.file(f"clusters-{shape}.csv", ["source,target", *(f"{u},{v}" for u, v in links)])
        rates = context.file(f"clusters-{shape}-rates.csv", [f"{u}--{v},{links[u, v]}" for u, v in links])
    files = {
        key: "{shape}".join(path.rsplit(shape, 1)) for key, path in (("input", network), ("rates", rates))
    }
    grid = {**files, "shape": shapes, "interference": "two-hop", "slots": slots}
    trials = context.trials(CANDIDATES, load=[0.7, 1.4], **grid)
    regimes = []
    for tuned_at, figure, loads in (
        (0.7, "mean_queue", context.size([0.5, 0.9], [0.5, 0.7, 0.9])),
        (1.4, "backlog", context.size([1.2, 2.0], [1.2, 1.6, 2.0])),
    ):
        policies = context.best(where(trials, load=tuned_at), figure) | {"greedy": "greedy"}
        regimes.append(context.schedule(policies, load=loads, seed=[0, 1, 2], **grid))
    stable, overloaded = regimes
    for row in overloaded:
        row["final_queue"] = row["backlog"] / row["nodes"]
    with context.panels("Fig. 8 (a) on stand-ins: stable", "Fig. 8 (b): overloaded") as (left, right):
        draw_series(
            left,
            by_seed(stable, ["policy", "load"], "mean_queue"),
            "load",
            "mean_queue",
            ["policy"],
            legend=False,
        )
        draw_series(
            right, by_seed(overloaded, ["policy", "load"], "final_queue"), "load", "final_queue", ["policy"]
        )

    networks = f"{context.size('two', 'five')} networks that fit the paper's text"
    tests = [
        Test(
            f"Mean queue over the stable loads, `{csma}` over `{PRINTED}`",
            "CSMA's is substantially longer",
            at_least(FACTOR),
            ratio(stable, "mean_queue", "policy", csma, PRINTED),
            f"`{csma}` over the printed `clique`",
        )
        for csma in ("csma", "q-csma")
    ]
    yield verdict_on(
        PAPER, "Below capacity, CSMA's queues are far longer than those of `clique`", tests, networks
    )
    lead = "The best lead in overload of `clique as printed` over `{}`, in percent of the final queue".format
    pairs = {
        rival: [row for row in overloaded if row["policy"] in (PRINTED, rival)]
        for rival in (GREEDY, "greedy")
    }
    test = Test(lead(GREEDY), "29", about(29), estimate(pairs[GREEDY], partial(_lead, GREEDY)), "percent")
    yield verdict_on(
        PAPER, "In overload, `clique` leads greedy by up to 29%", [test], f"the best of {networks}"
    )
    for csma in ("csma", "q-csma"):
        ratios = {
            f"at {load:g}:": ratio(where(overloaded, load=load), "final_queue", "policy", csma, PRINTED)
            for load in loads
        }
        yield noted(f"The final queue in overload, `{csma}` over `{PRINTED}`", ratios)
    for rival, rows in pairs.items():
        leads = {shape: estimate(where(rows, shape=shape), partial(_lead, rival)) for shape in shapes}
        yield noted(f"{lead(rival)}, by network", leads)
    queues = {f"`{policy}`": average(stable, "mean_queue", policy=policy) for policy in policies}
    yield noted("The mean queue over the stable loads", queues)


def stand_in(shape: str) -> dict[tuple[int, int], float]:
    """The links of a stand-in for Fig. 7, each with its arrival rate."""
    links = {(hub, other): 0.5 * (other == others[0]) for hub, *others in CLUSTERS for other in others}
    return links | {(CLUSTERS[one][0], CLUSTERS[other][0]): 0.0 for one, other in SHAPES[shape]}


def _lead(rival: str, rows: Sequence[Row]) -> float:
    return 100 * max(
        1 - mean(case, "final_queue", policy=PRINTED) / mean(case, "final_queue", policy=rival)
        for case in grouped(rows, ["shape", "load"])
    )


def ring(context: ExperimentContext) -> Iterator[Claim | Finding]:
    """Fig. 9 of Paschalidis, Huang and Lai: the ring of eight, at 0.998 of capacity.

    So near capacity, queues from empty take millions of slots to show a trend. So every queue starts with
    1,000 packets, and we measure the service: the packets delivered, in percent of the four a slot that the
    ring can carry. A policy that serves less than the 99.8% that arrive is not stable. The two contenders get
    the best of three settings each, chosen on another seed. `clique` has our defaults, and `max-weight` is
    the central yardstick.
    """
    slots = context.size(6000, 100_000)
    grid = {"input": "cycle:8", "rate": RING_LOAD / 2, "slots": slots}
    trials = context.trials(
        {name: CANDIDATES[name] for name in (PRINTED, GREEDY)}, initial_queue=BACKLOG, **grid
    )
    contenders = context.best(trials, "backlog")
    rows = context.schedule(contenders, initial_queue=BACKLOG, seed=list(range(6)), **grid)
    others = {name: name for name in ("greedy", "clique", "max-weight")}
    rows += context.schedule(others, initial_queue=BACKLOG, seed=[0, 1, 2], **grid)
    for row in (*rows, *trials):
        row["service"] = row["throughput"] / 4
    with context.panels("Fig. 9: a ring of eight at 0.998, from long queues") as (axes,):
        draw_queues(axes, rows)
    # The first frame serves nothing, which in a short run is more than the 0.2% that there is to spare.
    too_small, what = (
        context.quick(f"{slots:,} slots"),
        "The service of backlogged queues in percent of capacity",
    )
    for policy, said, words, rule in (
        (GREEDY, "unstable", "On a ring of eight at 0.998 of capacity, greedy is unstable", below),
        (PRINTED, "stable", "On that ring, `clique` is stable", at_least),
    ):
        ours = percentage(where(rows, policy=policy), "service")
        test = Test(f"{what}, `{policy}`", said, rule(100 * RING_LOAD), ours, "percent of capacity served")
        yield verdict_on(PAPER, words, [test], too_small=too_small * (policy == PRINTED))
    for title, runs in ((what, rows), (f"{what}, in tuning", trials)):
        served = {f"`{it[0]['policy']}`": percentage(it, "service") for it in grouped(runs, ["policy"])}
        yield noted(title, served)
