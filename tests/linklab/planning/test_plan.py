import json
import math
import random
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import minimize
from typer.testing import CliRunner

import linklab
from linklab.cli import app
from linklab.planning.protocol_pricing import ProtocolPricing
from linklab.run_warnings import collecting_warnings
from linklab.solvers.columns import pricing
from linklab.solvers.columns.max_min import MaxMin
from linklab.solvers.columns.problem import Problem
from linklab.solvers.columns.proportional import Proportional

import oracles

SAMPLES = Path(__file__).parents[2] / "samples"
METHODS = ["fast", "paper"]


def assert_feasible(plan):
    served = [
        sum(s["share"] for s in plan.slots if x in s["links"]) * link["rate"]
        for x, link in enumerate(plan.links)
    ]
    loads = [sum(flow["rate"] for flow in plan.flows if x in flow["links"]) for x in range(len(plan.links))]
    assert sum(slot["share"] for slot in plan.slots) <= 1 + 1e-9
    assert all(load <= room * (1 + 1e-9) for load, room in zip(loads, served, strict=True))
    assert plan.bound >= plan.value > 0
    assert (plan.gap, plan.infeasible_slots) == (pytest.approx(plan.bound / plan.value - 1), 0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("path", sorted((SAMPLES / "plans").iterdir()), ids=lambda path: path.stem)
def test_the_known_problems_come_out_exact(path, method):
    answer = json.loads(path.read_text())["answer"]
    least, fair = (linklab.plan(path, {"method": method}, objective=o) for o in ("max-min", "proportional"))
    assert least.value == pytest.approx(Fraction(answer["maxmin"]["rate"]))
    assert fair.value == pytest.approx(math.exp(answer["proportional_fair"]["sum_ln"] / len(fair.flows)))
    rates = [float(Fraction(rate)) for rate in answer["proportional_fair"]["rates"]]
    assert [flow["rate"] for flow in fair.flows] == pytest.approx(rates, rel=1e-4)
    for plan in (least, fair):
        assert_feasible(plan)
        assert plan.status == "optimal"


def test_pairs_only_shows_what_summed_interference_costs():
    path = SAMPLES / "plans" / "triple_multiconflict.json"
    paired = linklab.plan(path, {"interference": "pairs"})
    assert (paired.value, paired.infeasible_slots) == (24, 1)
    assert linklab.plan(path, {"method": "paper"}).cuts == 1


def feasible_sets(graph):
    """From the raw powers, in dBm."""
    mesh, numbered = graph.graph["mesh"], nx.convert_node_labels_to_integers(graph)
    needs = {6: -90, 12: -87, 18: -84, 24: -81, 36: -78, 48: -74, 54: -72}

    def holds(x, links):
        sender, receiver = mesh.links[x]
        others = sum(10 ** (mesh.powers[mesh.links[y][0], receiver] / 10) for y in links if y != x)
        return (
            mesh.powers[sender, receiver] - 10 * math.log10(others + 10**-9.25)
            >= needs[numbered.nodes[x]["rate"]] + 92.5
        )

    return [links for links in oracles.independent_sets(numbered) if all(holds(x, links) for x in links)]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(3))
def test_small_meshes_match_a_solve_over_all_feasible_sets(seed, method):
    graph = linklab.load("mesh:24,gateways=5,neighbors=4", seed=seed)
    sets = feasible_sets(graph)
    assert len(sets) < len(oracles.independent_sets(graph)), "summed interference plays no part"
    least, fair = (
        linklab.plan(graph, {"method": method}, objective=objective, weights="uniform:1,3")
        for objective in ("max-min", "proportional")
    )
    weights = np.array([flow["weight"] for flow in least.flows])
    airtime = np.array(
        [[(x in flow["links"]) / link["rate"] for flow in least.flows] for x, link in enumerate(least.links)]
    )
    assert least.value == pytest.approx(1 / oracles.least_time(sets, dict(enumerate(airtime @ weights))))

    # The dual of the fair problem: prices at which no set earns more than 1.
    shares, members = (
        weights / weights.sum(),
        np.array([[x in s for x in range(len(graph))] for s in sets], float),
    )
    dual = minimize(
        lambda y: shares @ np.log(shares / (y @ airtime)),
        np.full(len(graph), 0.1),
        jac=lambda y: -airtime @ (shares / (y @ airtime)),
        bounds=[(1e-12, 1)] * len(graph),
        constraints={"type": "ineq", "fun": lambda y: 1 - members @ y, "jac": lambda y: -members},
        options={"ftol": 1e-12, "maxiter": 500},
    )
    assert fair.value == pytest.approx(math.exp(dual.fun), rel=1e-5)
    for plan in (least, fair):
        assert_feasible(plan)
        assert all(slot["links"] in map(sorted, sets) for slot in plan.slots)


@pytest.mark.parametrize("objective", ["max-min", "proportional"])
@pytest.mark.parametrize("method", METHODS)
def test_with_no_time_there_is_still_a_feasible_plan_and_a_valid_bound(objective, method):
    rushed = linklab.plan("mesh:96", {"method": method}, objective=objective, gap=0, time_limit=0)
    assert_feasible(rushed)
    assert rushed.bound >= linklab.plan("mesh:96", objective=objective).value * (1 - 1e-9)
    assert rushed.status == "limit" or rushed.gap < 1e-6


def test_ctrl_c_leaves_the_best_plan_so_far(monkeypatch):
    solve, calls = MaxMin.solve, []

    def impatient(self, seconds):
        calls.append(seconds)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return solve(self, seconds)

    monkeypatch.setattr(MaxMin, "solve", impatient)
    plan = linklab.plan("mesh:64", {"method": "paper"})
    assert (plan.status, plan.iterations) == ("interrupted", 2)
    assert_feasible(plan)


def test_with_all_cliques_the_integer_program_gets_each_maximal_one(monkeypatch):
    graph = nx.complete_multipartite_graph(2, 2, 2, 2)  # a few of its 16 maximal cliques cover it
    problem = Problem(np.ones(8), [[link] for link in graph], np.ones(8), [set(graph[x]) for x in graph])
    given, pack = [], pricing.pack
    monkeypatch.setattr(pricing, "pack", lambda *args: given.append(args[1]) or pack(*args))
    for all_cliques in (False, True):
        assert pricing.ExactPricing(problem, False, all_cliques).solve(np.arange(1.0, 9), 60).links == [6, 7]
    greedy, every = ({frozenset(row.members) for row in rows} for rows in given)
    assert greedy < every == set(map(frozenset, nx.find_cliques(graph)))


@pytest.mark.parametrize("interference", ["pairs", "summed"])
def test_the_choice_of_cliques_does_not_change_the_optimum(interference):
    settings = {"method": "paper", "interference": interference, "shadowing": 4}
    greedy, every = (linklab.plan("mesh:14", settings | {"cliques": it}) for it in ("greedy", "all"))
    assert (every.status, every.value) == ("optimal", pytest.approx(greedy.value))
    assert_feasible(every)


@pytest.mark.parametrize(("parts", "cliques", "warned"), [(6, "all", 1), (6, "greedy", 0), (4, "all", 0)])
def test_too_many_cliques_are_announced(tmp_path, parts, cliques, warned):
    graph = nx.complete_multipartite_graph(*[3] * parts)  # with 3 ** parts maximal cliques
    problem = {
        "links": [[f"from {link}", f"to {link}"] for link in graph],
        "flows": [[link] for link in graph],
        "conflicts": list(graph.edges),
        "rates": [12] * len(graph),
    }
    (tmp_path / "dense.json").write_text(json.dumps(problem))
    with collecting_warnings() as warnings:
        plan = linklab.plan(tmp_path / "dense.json", {"method": "paper", "cliques": cliques})
    assert plan.value == pytest.approx(12 / parts)
    assert sum("too many maximal cliques" in text for text in warnings) == warned


def test_a_protocol_can_propose_the_columns():
    plan = linklab.plan(SAMPLES / "plans" / "five_cycle.json", {"pricing": "greedy"})
    assert (plan.value, plan.bound) == pytest.approx((9.6, 9.6))
    assert plan.messages > 0


@pytest.mark.parametrize(("size", "loss"), [(5, 0), (10, 0), (6, 1 / 6), (3, 1 / 6), (2, 1)])
def test_a_frame_reports_its_loss(size, loss):
    frame = linklab.plan(SAMPLES / "plans" / "five_cycle.json", frame=size).frame
    assert (len(frame["slots"]), frame["loss"]) == (size, pytest.approx(loss, abs=1e-9))
    assert frame["value"] == pytest.approx(
        min(24 * sum(x in slot for slot in frame["slots"]) / size for x in range(5))
    )


def test_idle_links_do_not_inflate_the_gain_over_csma_on_a_larger_mesh():
    """When they took the channel too, some flows of this mesh got nothing."""
    assert 1.05 < linklab.plan("mesh:40", {"csma": 2000, "interference": "pairs"}).csma["gain"] < 2


def test_csma_gets_the_share_of_its_markov_chain_where_all_links_are_backlogged(tmp_path):
    problem = {"links": [[0, 1], [2, 3], [4, 5]], "rates": 6, "flows": [[0], [1], [2]], "conflicts": []}
    (path := tmp_path / "p.json").write_text(json.dumps(problem))
    alone = math.exp(3) / (1 + math.exp(3))
    assert linklab.plan(path, {"csma": 1500}).csma["gain"] == pytest.approx(1 / alone, rel=0.02)


def test_the_comparison_with_csma_keeps_to_the_time_limit():
    plan = linklab.plan("mesh:8", {"csma": 10**9}, time_limit=0.2)
    assert plan.csma == {"slots": 10**9, "value": 0, "gain": None, "status": "limit"}
    assert "cut short by the time limit" in str(plan)


def test_the_command_saves_and_draws(tmp_path):
    files = ["-o", str(tmp_path / "p.json"), "--plot", str(tmp_path / "p.png")]
    done = CliRunner().invoke(
        app, ["plan", "mesh:30", "--set", "gateways=2", "--frame", "50", "--json", *files]
    )
    assert done.exit_code == 0
    assert json.loads(done.stdout) == linklab.Plan.load(tmp_path / "p.json").as_dict()
    assert (tmp_path / "p.png").stat().st_size > 10_000


def test_a_plan_of_format_1_opens_whole():
    plan = linklab.Plan.load(SAMPLES / "plan-1.json")
    assert plan.as_dict() == json.loads((SAMPLES / "plan-1.json").read_text())
    assert_feasible(plan)
    assert "24 slots" in str(plan)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"flows": [[7]]}, r"flows\[0\] must hold indices"),
        ({"flows": [[]]}, "one or more"),
        ({"flows": []}, "no flow"),
        ({"rates": [24, 0, 24]}, '"rates" must be 3 finite numbers, above 0'),
        ({"threshold": 1000}, "even alone"),
        ({"power": [[1, 2, 3]]}, "a row for each"),
        ({"noise": None}, '"noise" must be'),
    ],
)
def test_a_bad_problem_is_refused(tmp_path, change, cause):
    problem = json.loads((SAMPLES / "plans" / "triple_multiconflict.json").read_text())
    (tmp_path / "p.json").write_text(json.dumps(problem | change))
    with pytest.raises(ValueError, match=cause):
        linklab.plan(tmp_path / "p.json")


@pytest.mark.parametrize("seed", range(3))
def test_under_node_exclusive_interference_the_optimum_is_the_heaviest_matching(seed):
    graph = linklab.load("field:60", weights="uniform:1,9", seed=seed)
    devices = nx.Graph((*about["ends"], {"weight": about["weight"]}) for about in graph.nodes.values())
    matched = sum(devices.edges[pair]["weight"] for pair in nx.max_weight_matching(devices))
    assert linklab.optimum(graph).weight == pytest.approx(matched)


@pytest.fixture
def chain(tmp_path):
    """Plans the mesh g, a, b with a table of powers."""
    (tmp_path / "mesh.csv").write_text("id,gateway\ng,1\na,0\nb,0\n")

    def chain(powers, **options):
        (tmp_path / "powers.csv").write_text(powers)
        return linklab.plan(tmp_path / "mesh.csv", {"powers": str(tmp_path / "powers.csv")}, **options)

    return chain


@pytest.mark.parametrize(
    "powers",
    [
        ",g,a,b\ng,0,-60,0\na,-60,0,-75\nb,0,-75,0\n",
        "src,dst,noise_dbm,mean_rssi\ng,a,-80,-60\na,b,-80,-75\n",
    ],
)
def test_tables_of_powers_that_mean_the_same(chain, powers):
    assert chain(powers).links == chain("g,a,-60\na,b,-75\n").links


@pytest.mark.parametrize(
    ("powers", "cause"),
    [("g,a,-60\na,b,55\n", "at most 20"), ("src,dst,power,rssi\ng,a,18,-60\n", "could each be the power")],
)
def test_doubtful_powers_are_refused(chain, powers, cause):
    with pytest.raises(linklab.InputError, match=cause):
        chain(powers)


def test_a_plan_never_replaces_one_of_its_inputs(chain, tmp_path):
    with pytest.raises(linklab.InputError, match="also the input"):
        chain("g,a,-60\na,b,-75\n", output=tmp_path / "powers.csv")


@pytest.mark.parametrize("key", ["Conflicts", "conflict", "powers", "noise"])
def test_a_constraint_is_never_passed_over(tmp_path, key):
    problem = {"links": [[0, 1], [2, 3]], "rates": 24, "flows": [[0], [1]], key: [[0, 1]]}
    (path := tmp_path / "problem.json").write_text(json.dumps(problem))
    with pytest.raises(linklab.InputError, match=key):
        linklab.plan(path)


def test_a_graph_of_devices_is_a_mesh(tmp_path):
    (path := tmp_path / "mesh.csv").write_text("id,x,y,gateway\n0,0,0,1\n1,200,0,0\n2,400,0,0\n")
    devices = nx.Graph()
    devices.add_nodes_from((id, {"pos": (200 * id, 0), "gateway": id == 0}) for id in range(3))
    assert linklab.plan(devices).slots == linklab.plan(path).slots


def test_a_protocol_that_prices_stops_at_the_time_limit():
    def endless(node):
        while True:
            yield node.exchange()

    pricing = ProtocolPricing(Problem(np.ones(1), [[0]], np.ones(1), [set()], None), endless, 0, seconds=0)
    assert (pricing(np.ones(1), []), pricing.costs["rounds"]) == ([], 0)


def test_ctrl_c_in_the_comparison_keeps_the_plan(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("linklab.planning.csma_baseline.sustained_share", interrupted)
    plan = linklab.plan("mesh:8", {"csma": 1000})
    assert (plan.status, plan.csma) == ("optimal", None)


@pytest.mark.parametrize("seed", [9, 12, 35, 74, 75, 95, 101, 161, 163, 181, 193, 195])
def test_with_weights_of_1_and_a_million_the_gap_closes(seed, tmp_path):
    """These seeds need the master to be solved again, in units of the flows' own rates."""
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(size := rng.choice([3, 5, 9, 14, 25]), 0.35, seed=seed)
    flows = [rng.sample(range(size), rng.randint(1, 3)) for _ in range(rng.randint(2, size))]
    problem = {"links": [[2 * x, 2 * x + 1] for x in graph], "flows": flows, "conflicts": list(graph.edges)}
    problem["rates"] = [rng.choice([6, 24, 54]) for _ in graph]
    problem["weights"] = [rng.choice([1, 10**6]) for _ in flows]
    (path := tmp_path / "p.json").write_text(json.dumps(problem))
    plan = linklab.plan(path, objective="proportional")
    assert_feasible(plan)
    assert (plan.status, plan.ok) == ("optimal", True)
    assert plan.value <= plan.bound <= plan.value * (1 + 1e-6)


def test_with_rates_far_apart_the_gap_closes(tmp_path):
    """Link 5 needs less time than the solver's tolerance, and its flow suffers if it gets any less."""
    problem = {
        "links": [[2 * x, 2 * x + 1] for x in range(14)],
        "rates": [12, 0.0015, 0.029, 0.56, 0.17, 600, 2.7, 0.95, 0.029, 5.4, 0.0032, 0.0019, 0.29, 3.4],
        "flows": [[3], [9], [1], [0], [9, 7], [8, 7, 0], [12, 1, 5], [12], [0, 7], [9, 2], [7, 2]],
        "weights": [2, 11, 5, 219, 4, 5, 2, 2, 652, 848, 13],
        "conflicts": [*nx.cycle_graph(14).edges, (4, 9), (11, 13), (5, 7), (8, 12), (4, 13), (5, 8), (6, 9)],
    }
    (path := tmp_path / "p.json").write_text(json.dumps(problem))
    plan = linklab.plan(path, objective="proportional")
    assert_feasible(plan)
    assert plan.status == "optimal"


@pytest.mark.parametrize(("gap", "status"), [(0, "stalled"), (1e-5, "stalled"), (1e-4, "within-gap")])
def test_a_gap_that_the_solver_cannot_close_is_told(gap, status, monkeypatch):
    bound = Proportional.bound
    monkeypatch.setattr(Proportional, "bound", lambda *args: bound(*args) * (1 + 5e-5))
    plan = linklab.plan(SAMPLES / "plans" / "five_cycle.json", objective="proportional", gap=gap)
    assert plan.status == status
    assert "a gap of 0.0050%" in str(plan)
