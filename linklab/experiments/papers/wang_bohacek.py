"""The two papers of Wang and Bohacek. Their ray-traced city is not available, so our meshes are two-ray."""

from collections.abc import Iterator, Sequence

from linklab.experiments.papers.claims import Claim, Test, untestable, verdict_on
from linklab.experiments.papers.context import ExperimentContext
from linklab.experiments.papers.findings import (
    FACTOR,
    Finding,
    Rule,
    about,
    above,
    at_most,
    between,
    judged,
    noted,
)
from linklab.experiments.papers.statistics import average, exponent, mean, quotient, ratio, where
from linklab.experiments.sweeps.plot import draw_series
from linklab.trials.summary import Row, grouped

COMPUTATION = 'Wang and Bohacek, "Practical Computation"'
COMPLEXITY = 'Wang and Bohacek, "Practical complexity"'
PAIRS = {"method": "paper", "interference": "pairs"}
TO_THE_END = {"command": "plan", "time_limit": 10**6}
"""A limit that is never met, so that no figure depends on how busy the machine is."""
CITY = "two-ray meshes for its city"
ROUTES = "least-hop routes"
SOLVER = f"HiGHS for CPLEX, and {ROUTES}"
SLACK = 0.25
"""How far an exponent may be from the paper's."""
MODELS = ("two-ray", "with shadowing")
A_SET, NET = "CPU seconds of one MWIS", "CPU seconds, less the fixed cost"
A_DEGREE = "those seconds over the degree"


def _with_derived(rows: list[Row]) -> list[Row]:
    for row in rows:
        row["devices"] = int(row["input"].partition(":")[2].partition(",")[0])
        row[A_SET] = row["pricing_seconds"] / max(1, row["integer_programs"])
        row["CPU seconds"] = row["cover_seconds"]
        row["model"] = MODELS[bool(row.get("set.shadowing"))]
    return rows


def _meshes(sizes: Sequence[int]) -> list[str]:
    return [f"mesh:{n}" for n in sizes]


def _near(power: float) -> Rule:
    return between(power - SLACK, power + SLACK)


def _in_a_second(context: ExperimentContext, paper: str, rows: list[Row]) -> Claim:
    size = max(row["devices"] for row in rows)
    tests = [
        Test(
            f"{A_SET} at {size:,} devices, {model}",
            "about one second at 2,048 devices",
            at_most(FACTOR),
            average(rows, A_SET, devices=size, model=model),
            f"CPU seconds, {model}",
        )
        for model in MODELS
    ]
    return verdict_on(
        paper, "One MWIS takes a second at 2,048 devices", tests, SOLVER, context.quick(f"{size} devices")
    )


def convergence(context: ExperimentContext) -> Iterator[Claim | Finding]:
    """Figs. 1 to 5 of Wang and Bohacek, "Practical Computation": Algorithm 1 against the size of the mesh.

    Under summed interference the paper's method converges only on the smallest of these meshes, so all but
    the multi-conflicts are measured on pairs only. The paper's Fig. 3 has curves for both two-ray models, at
    max-min prices. Those are 0 on most links, and our MWIS leaves such links out, so its time hardly grows.
    """
    sizes = context.size([32, 64, 128], [64, 128, 256, 512, 1024])
    size, more, few = sizes[-1], context.size([], [2048]), [0, 1, 2]
    max_min = TO_THE_END | {"gap": 0.05}
    plain = context.sweep("max-min", input=_meshes(sizes), set=PAIRS, seed=context.seeds(5, 40), **max_min)
    timed = context.sweep(
        "shadowing", input=_meshes(sizes + more), set=PAIRS | {"shadowing": 4}, seed=few, **max_min
    )
    timed += plain + (
        context.sweep("largest", input=_meshes(more), set=PAIRS, seed=few, **max_min) if more else []
    )
    fair = context.sweep(
        "fair", input=_meshes(sizes), objective="proportional", gap=0.15, set=PAIRS, seed=few, **TO_THE_END
    )
    small = context.size([16, 24, 32], [16, 24, 32, 48])
    summed = context.sweep(
        "summed", input=_meshes(small), set={"method": "paper"}, seed=context.seeds(4, 20), **max_min
    )
    _with_derived([*timed, *fair, *summed])
    plain = [row | {"objective": "max-min"} for row in plain]

    titles = f"Fig. 1 (a): proportional, {size:,} devices", "Fig. 1 (b): max-min", "Fig. 2: iterations"
    with context.panels(*titles) as panels:
        for axes, runs in zip(panels, (fair, plain), strict=False):
            for row in where(runs, devices=size)[:5]:
                axes.plot([value for _, value, _ in row["history"]], label=f"seed {row['seed']}")
            axes.set(xlabel="iteration", ylabel="Mbps")
            axes.legend(fontsize=8)
        draw_series(panels[2], plain + fair, "devices", "iterations", ["objective"])
    with context.panels("Fig. 3: one MWIS", "Fig. 4: multi-conflicts", "Fig. 5: the clique cover") as panels:
        draw_series(panels[0], timed, "devices", A_SET, ["model"])
        counts = {"multi-conflicts": "cuts", "iterations": "iterations"}
        both = [row | {"of": name, "count": row[key]} for name, key in counts.items() for row in summed]
        draw_series(panels[1], both, "devices", "count", ["of"])
        draw_series(panels[2], timed, "devices", "CPU seconds", ["model"])

    iterations, power = average(plain, "iterations", devices=size), exponent(plain, "devices", "iterations")
    tests = [
        Test(
            f"Iterations at {size:,} devices, max-min",
            "191 at 1,024 devices",
            about(191),
            iterations,
            "iterations",
        ),
        Test("The exponent of the iterations in n, max-min", "O(L)", at_most(1 + SLACK), power, "exponent"),
    ]
    words = "Few iterations, 191 at 1,024 devices, growing at most linearly"
    stand_in = f"{CITY}, conflicts in pairs only, and {ROUTES}"
    yield verdict_on(COMPUTATION, words, tests, stand_in, context.quick(f"{size} devices"))
    yield _in_a_second(context, COMPUTATION, timed)
    ours = quotient(where(summed, devices=small[-1]), "cuts", "iterations")
    test = Test(
        "Multi-conflicts over iterations",
        "much smaller",
        at_most(1 / FACTOR),
        ours,
        "multi-conflicts for each iteration",
    )
    stand_in = f"two-ray meshes of {small[-1]} devices, where the paper has 64 to 2,048"
    too_small = context.quick(f"{small[-1]} devices")
    yield verdict_on(
        COMPUTATION, "Multi-conflicts are much rarer than iterations", [test], stand_in, too_small
    )
    ours = average(fair, "iterations", devices=size)
    yield noted(f"Iterations at {size:,} devices, proportional", {"": ours}, "186 at 1,024 devices")
    ours = quotient(where(timed, devices=(sizes + more)[-1], model=MODELS[0]), "cover_seconds", A_SET)
    yield noted("CPU time of the clique cover over one MWIS", {"": ours}, "on the order of one iteration")


def contention(context: ExperimentContext) -> Iterator[Claim | Finding]:
    """Fig. 6 of Wang and Bohacek, "Practical Computation": the optimum's gain over contention.

    Our `backoff` is slotted, and hears every link that it conflicts with. So it has no hidden terminals, and
    is not 802.11. It pays for its contention under `--airtime wifi`, and the plan pays nothing. Both consider
    pairs only. As in the paper, the sending rate is varied to give the slowest flow the most.
    """
    routers, counts = context.size([18], [18, 36]), context.size([1, 6], [1, 2, 3, 6])
    runs = context.schedule(
        {"backoff": "backoff"},
        input=[f"mesh:{count + gateways},gateways={gateways}" for count in routers for gateways in counts],
        flows=True,
        airtime="wifi",
        load=context.size([0.2, 0.3, 0.45], [0.15, 0.22, 0.3, 0.38, 0.47]),
        slots=context.size(1000, 3000),
        seed=[0, 1, 2],
    )
    rows = []
    for case in grouped(runs, ["input", "seed"]):
        best = max(case, key=lambda row: row["load"] * row["least_flow_share"])
        if share := best["load"] * best["least_flow_share"]:
            gateways = int(best["input"].rpartition("=")[2])
            rows.append(
                best | {"gain": 1 / share, "gateways": gateways, "routers": f"{best['nodes']} routers"}
            )
    with context.panels("The optimum's gain over slotted backoff") as (axes,):
        draw_series(axes, rows, "gateways", "gain", ["routers"])
        axes.set_ylabel("the slowest flow's rate, optimum over backoff")
    why = "linklab has no hidden terminals, and so no 802.11"
    yield untestable(COMPUTATION, "Optimal schedules carry 3 to 11 times what 802.11 does", why)
    yield noted("The mean gain over `backoff`", {"": average(rows, "gain")}, "3 to 11, over 802.11")
    ours = ratio(rows, "gain", "gateways", counts[-1], counts[0])
    yield noted("The gain with six gateways over that with one", {"": ours}, "it grows")


def complexity(context: ExperimentContext) -> Iterator[Claim | Finding]:
    """Figs. 1 to 5 of Wang and Bohacek, "On the practical complexity": the CPU time of one MWIS.

    It is the mean over the iterations of Algorithm 1, on pairs only, with the `2.4ghz` profile and a gateway
    for 16 devices. The prices are those of proportional fairness, which leaves few links without one. As in
    the paper, the fits take off the solver's fixed cost, which here is its time on a mesh of 6 devices.

    The paper's integer program takes any cliques that cover the conflicts. Here it gets all maximal cliques,
    with which HiGHS is quicker on the largest meshes.
    """
    sizes, middle = context.size([32, 64, 128], [128, 256, 512, 1024, 2048]), context.size(64, 128)
    inputs = {n: f"mesh:{n},gateways={n // 16}" for n in sizes}
    radio = PAIRS | {"profile": "2.4ghz", "cliques": "all"}
    shared, few = TO_THE_END | {"objective": "proportional", "gap": 0.15}, context.seeds(3, 5)
    neighbors, rates = context.size([4, 12, 24], [4, 6, 12, 24]), [6, 24, 54]
    meshes = ["mesh:6", *inputs.values()]
    rows = context.sweep("sizes", input=meshes, set=radio | {"shadowing": [0, 4]}, seed=few, **shared)
    by_neighbors, denser = [], radio | {"neighbors": neighbors}
    for size, seeds in context.size({64: 3}, {128: 10, 512: 5}).items():
        shared["input"] = inputs[size]
        by_neighbors += context.sweep("neighbors", set=denser, seed=list(range(seeds)), **shared)
    shared["input"] = inputs[middle]
    by_rate = context.sweep("rates", set=radio | {"rate": rates}, seed=few, **shared)
    # The degree needs no schedule, so any gap will do.
    dense = {"profile": "2.4ghz", "interference": "pairs", "neighbors": neighbors}
    degrees = context.sweep(
        "density", input=list(inputs.values())[:4], set=dense, gap=10**6, seed=[0, 1, 2], **TO_THE_END
    )
    _with_derived([*rows, *by_neighbors, *by_rate, *degrees])
    fixed = average(rows, A_SET, devices=6)
    rows = [row for row in rows if row["devices"] > 6]
    for case in (
        *grouped(rows, ["input", "model"]),
        *grouped(by_neighbors + by_rate, ["input", "set.neighbors", "set.rate"]),
    ):
        for row in case:
            row["degree"], row[NET] = round(mean(case, "conflict_degree"), 1), row[A_SET] - fixed.value
            row[A_DEGREE] = row[NET] / row["conflict_degree"]

    titles = "Fig. 1: six neighbors", "Fig. 2: more neighbors", f"Fig. 3: higher rates, {middle} devices"
    with context.panels(*titles) as panels:
        draw_series(panels[0], rows, "devices", A_SET, ["model"])
        named = [row | {"size": f"{row['devices']} devices"} for row in by_neighbors]
        draw_series(panels[1], named, "degree", A_SET, ["size"])
        draw_series(panels[2], by_rate, "degree", A_SET, [])
    with context.panels("Fig. 4: time over degree", "Fig. 5: the degree", "The degree by rate") as panels:
        draw_series(panels[0], rows, "devices", A_DEGREE, ["model"])
        named = [row | {"neighbors": f"{row['set.neighbors']} neighbors"} for row in degrees]
        draw_series(panels[1], named, "devices", "conflict_degree", ["neighbors"])
        named = [row | {"target Mbps": row["set.rate"]} for row in by_rate]
        draw_series(panels[2], named, "target Mbps", "conflict_degree", [])

    yield _in_a_second(context, COMPLEXITY, rows)
    tests = [
        Test(
            f"The exponent of time in n, {model}",
            f"{said}",
            _near(said),
            exponent(where(rows, model=model), "devices", NET),
            f"exponent, {model}",
        )
        for model, said in zip(MODELS, (1.85, 1.75), strict=True)
    ]
    words = "Its time grows as the devices to the power 1.85, or 1.75 with shadowing"
    yield verdict_on(COMPLEXITY, words, tests, SOLVER, context.quick(f"{sizes[-1]} devices"))
    tests = [
        Test(
            f"The exponent of time in the degree, {runs[0]['devices']} devices",
            "1",
            _near(1),
            exponent(runs, "degree", NET),
            f"exponent at {runs[0]['devices']} devices",
        )
        for runs in grouped(by_neighbors, ["input"])
    ]
    words, too_small = "Its time grows linearly with the degree", context.quick(f"{middle} devices")
    yield verdict_on(COMPLEXITY, words, tests, f"{CITY}, {SOLVER}", too_small)
    ours = exponent(by_rate, "degree", NET)
    yield noted("The exponent of time in the degree, as the target rate raises it", {"": ours}, "1")
    ours = ratio(by_rate, "conflict_degree", "set.rate", rates[-1], rates[0])
    yield judged("The degree at 54 Mbps over that at 6", "it rises with the target rate", above(1), ours)
    yield noted("The solver's fixed cost in CPU seconds", {"": fixed}, "0.0095")
    for model, printed in zip(MODELS, (1.64, 1.75), strict=True):
        ours = exponent(where(rows, model=model), "devices", A_DEGREE)
        yield noted(f"The exponent of time over degree in n, {model}", {"": ours}, f"{printed}")
