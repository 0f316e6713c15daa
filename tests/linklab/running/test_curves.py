"""`compare --against` and `compare --seeds`."""

import functools
import json
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import networkx as nx
import pytest
from scipy import stats
from typer.testing import CliRunner

import linklab
from linklab.cli import app
from linklab.running import contenders, curves
from linklab.trials.catalog import PROTOCOLS

from support import quick

WEIGHTS = {"weights": "uniform:1,9"}


def fickle(node, rounds: int = 6):
    """It shows a new random choice in each round, and returns in a round of its own."""
    for _ in range(rounds + node.rng.randrange(3)):
        yield node.exchange(0.5)
        node.show(selected=node.rng.random() < 0.4)
    return node.rng.random() < 0.4


def at_last(node):
    for _ in range(5):
        yield node.exchange(0.5)
    return node.id % 2 == 0


def usable_share(graph, chosen):
    alone = [label for label in chosen if not set(chosen) & set(graph[label])]
    return sum(graph.nodes[label]["weight"] for label in alone) / linklab.optimum(graph).weight


def held(stepper):
    """The set that the stepper's nodes show or have returned."""
    choices = {
        label: node.output if node.status == "returned" else node.shown.get("selected")
        for label, node in stepper.nodes.items()
        if node.status != "crashed"
    }
    return [label for label, choice in choices.items() if choice]


@pytest.mark.parametrize("network", [{}, {"delay": "exp:1", "loss": 0.3}, {"sync": "timeout:1", "loss": 0.3}])
@pytest.mark.parametrize("protocol", [fickle, "luby", "swaps"])
def test_each_point_against_rounds_is_the_run_cut_off_there(protocol, network):
    options = {"seed": 4, **WEIGHTS, **network}
    [curve] = linklab.compare("er:9,0.3", [protocol], against="rounds", **options).curves.values()
    for point in [*curve[:-1:2], curve[-1]]:
        cut = linklab.run(protocol, "er:9,0.3", max_rounds=point["cost"], exact=True, **options)
        assert point["share"] == pytest.approx(cut.share) == usable_share(cut.graph, cut.selected)
    assert (curve[0]["cost"], cut.status, cut.rounds) == (1, "finished", curve[-1]["cost"])


@pytest.mark.parametrize(
    "network",
    [{"delay": "exp:1", "loss": 0.3}, {"crash": ["2@2.5,4", "5@3"], "sync": "timeout:1"}, {"crash": "1@3.5"}],
)
def test_each_point_against_time_and_air_bits_is_what_the_stepper_shows(network):
    options = {"seed": 2, **WEIGHTS, **network}
    graph, stepper = linklab.load("er:7,0.4", seed=2, **WEIGHTS), linklab.step(fickle, "er:7,0.4", **options)
    share_of = functools.cache(lambda chosen: usable_share(graph, chosen))
    for point in linklab.compare("er:7,0.4", [fickle], against="time", **options).curves["fickle"]:
        assert point["share"] == pytest.approx(share_of((*held(stepper.goto_time(point["cost"])),)))

    spent, shares = stepper.goto_time(0).counters.air_bits, {}
    while stepper.status == "running":
        stepper.goto_time(stepper.event().time)
        shares[spent], spent = share_of((*held(stepper),)), stepper.counters.air_bits
    curve = linklab.compare("er:7,0.4", [fickle], against="air_bits", **options).curves["fickle"]
    for point in curve:
        assert point["share"] == pytest.approx(
            [0, *(it for at, it in shares.items() if at <= point["cost"])][-1]
        )
    assert len({point["share"] for point in curve}) > 2


@pytest.mark.parametrize(("against", "cost"), [("rounds", 5), ("time", 5), ("air-bits", 5 * 4 * 96)])
def test_a_protocol_with_nothing_until_its_end_says_so(against, cost):
    comparison = linklab.compare("cycle:4", [at_last], against=against)
    *before, last = comparison.curves["at_last"]
    assert ({point["share"] for point in before}, last) == (
        {0},
        {"cost": cost, "share": 1, "low": None, "high": None},
    )
    assert "at_last has no set until its end" in str(comparison)
    assert "no set until its end" in comparison.plot().legends[0].get_texts()[0].get_text()


def test_a_stalled_run_says_why_its_row_and_its_curve_differ():
    comparison = linklab.compare("path:4", [fickle], against="time", crash="0@1.5")
    assert "fickle stalled in 1 run. Its row counts only" in str(comparison)


def test_only_a_run_in_which_no_round_began_gets_a_dash():
    def rounds(table):
        return str(table).partition("\n\nMeans")[0].splitlines()[-1].split()

    assert rounds(linklab.run("greedy", "path:3", loss=1))[1] == "0"
    assert rounds(linklab.run("echo", "path:3"))[1] == "-"
    assert rounds(linklab.compare("path:3", ["greedy"], loss=1, seeds=[1, 2]))[3] == "0"
    assert rounds(linklab.compare("path:3", ["echo"], seeds=[1, 2]))[2] == "-"


def test_messages_that_take_no_time_still_cost_bits():
    curve = linklab.compare("cycle:4", [at_last], against="air_bits", delay=0).curves["at_last"]
    assert {point["share"] for point in curve if point["cost"] < 5 * 4 * 96} == {0} != {curve[-1]["share"]}


@pytest.mark.parametrize("name", [name for name, entry in PROTOCOLS.items() if entry.selects])
def test_a_built_in_shows_a_set_that_never_collides_in_lock_step_and_ends_as_its_output(name):
    settings = (
        {"iterations": 2, "quiet": 2, "period": 1, "halvings": 1}
        if name == "two-phase-async"
        else quick(name)
    )
    for seed in range(2):
        stepper = linklab.step(name, "er:12,0.3", settings, seed=seed, **WEIGHTS)
        graph, weights = linklab.load("er:12,0.3", seed=seed, **WEIGHTS), []
        while stepper.status == "running" and name != "self-stabilizing":
            shown = [label for label, node in stepper.next(1).nodes.items() if node.shown.get("selected")]
            assert not graph.subgraph(shown).edges
            weights.append(sum(graph.nodes[label]["weight"] for label in shown))
        assert all(earlier <= later + 1e-9 for earlier, later in pairwise(weights))
        result = stepper.finish()
        assert [
            label for label, node in stepper.nodes.items() if node.shown.get("selected")
        ] == result.selected


def test_one_run_of_portfolio_passes_through_the_sets_of_smaller_budgets():
    given, options = ("er:30,0.2", ["portfolio"], {"rounds": 60}), {"seed": 1, **WEIGHTS}
    curve = {
        it["cost"]: it["share"]
        for it in linklab.compare(*given, against="rounds", **options).curves["portfolio"]
    }
    for budget in (2, 4, 8, 12, 20, 28, 40, 60):
        alone = linklab.run("portfolio", "er:30,0.2", {"rounds": budget}, exact=True, **options)
        assert curve[budget] == pytest.approx(alone.share)
    assert curve[2] < curve[8] < curve[60]


def test_intervals_and_the_paired_difference_are_students():
    options = {"against": "rounds", **WEIGHTS}
    both = linklab.compare("er:10,0.3", ["greedy", "luby"], seeds="1..4,7", **options)
    runs = {
        name: [linklab.run(name, "er:10,0.3", seed=seed, exact=True, **WEIGHTS) for seed in both.seeds]
        for name in ("greedy", "luby")
    }
    ours, theirs = ([run.share for run in own] for own in runs.values())
    low, high = stats.ttest_1samp(ours, 0).confidence_interval()
    last, difference = both.curves["greedy"][-1], both.difference["curve"][-1]
    assert (last["low"], last["high"]) == pytest.approx((low, min(1, high)))
    paired = stats.ttest_rel(ours, theirs).confidence_interval()
    assert (difference["low"], difference["high"]) == pytest.approx(tuple(paired))
    assert both.difference["share_ci95"] == pytest.approx((paired.high - paired.low) / 2)
    assert both.as_dict()["runs"] == [
        run.as_dict() for pair in zip(*runs.values(), strict=True) for run in pair
    ]
    grids = [
        [point["cost"] for point in curve] for curve in (*both.curves.values(), both.difference["curve"])
    ]
    assert grids[0] == grids[1] == grids[2] == sorted({*grids[0]})
    assert all(0 <= it["low"] <= it["share"] <= it["high"] <= 1 for it in both.curves["luby"])


def test_workers_give_the_same_answer_from_a_function_and_a_pipe(tmp_path):
    given = "er:8,0.4", [fickle, functools.partial(fickle, rounds=2), fickle]
    options = {"against": "air_bits", "seeds": range(3), "delay": lambda rng: rng.random()}
    alone = linklab.compare(*given, **options)
    assert linklab.compare(*given, jobs=2, **options).as_dict() == alone.as_dict()
    assert list(alone.curves) == ["fickle", "fickle(rounds=2)", "fickle (2)"]
    words = "compare - luby --seeds 1..3 --jobs 2 --against time --plot p.png --json".split()  # noqa: SIM905
    done = subprocess.run(
        [sys.executable, "-m", "linklab", *words], input=b"a b\nb c\n", capture_output=True, cwd=tmp_path
    )
    assert [run["nodes"] for run in json.loads(done.stdout)["runs"]] == [3, 3, 3]
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


def test_an_error_on_a_worker_comes_back_with_its_cause_and_seed(mine, capsys):
    with pytest.raises(linklab.ProtocolError, match="no luck"):
        linklab.compare("path:3", ["mine.py:broken"], seeds=[5, 6], jobs=2)
    assert "the run that failed has --seed" in capsys.readouterr().err


def test_policies_over_seeds_are_the_runs_of_schedule():
    options = {"slots": 40, "loss": 0.1}
    both = linklab.compare("cycle:5", ["greedy", "max-weight"], seeds=[1, 2], **options)
    runs = [
        linklab.schedule(it, "cycle:5", seed=seed, **options)
        for seed in (1, 2)
        for it in both.difference["of"]
    ]
    assert both.as_dict()["runs"] == [run.as_dict() for run in runs]
    gaps = [one.mean_queue - other.mean_queue for one, other in (runs[:2], runs[2:])]
    assert both.difference["mean_queue_mean"] == pytest.approx(sum(gaps) / 2)
    header = next(line for line in str(both).splitlines() if line.startswith("policy"))
    assert header.split()[-3:] == ["time", "control", "air_bits"]


def test_a_moving_graph_ends_at_the_share_that_run_gives():
    options = {"move": 0.05, "seed": 1}
    both = linklab.compare("disk:12,0.4", [fickle, at_last], against="time", **options)
    for protocol, curve in zip((fickle, at_last), both.curves.values(), strict=True):
        assert curve[-1]["share"] == linklab.run(protocol, "disk:12,0.4", exact=True, **options).share


def test_an_optimum_that_is_not_proved_gives_shares_of_its_bound(monkeypatch):
    monkeypatch.setattr(contenders, "solve", lambda *_: linklab.Optimum([0], 1, 4, False, "limit"))
    comparison = linklab.compare("cycle:4", [at_last], against="rounds")
    assert (comparison.proved, comparison.curves["at_last"][-1]["share"]) == (False, 0.5)
    assert ("share" in comparison.rows[0], "share of bound" in str(comparison)) == (False, True)


def test_ctrl_c_keeps_the_seeds_that_are_done_and_draws_them(tmp_path):
    def stopped(node):
        yield node.exchange()
        if node.input > 0.9:
            raise KeyboardInterrupt
        return True

    inputs = {
        seed: linklab.run(at_last, "path:1", inputs="uniform:0,1", seed=seed).inputs for seed in range(40)
    }
    first = min(seed for seed, given in inputs.items() if max(given.values()) > 0.9)
    with pytest.raises(KeyboardInterrupt) as stop:
        linklab.compare(
            "path:1",
            [stopped],
            inputs="uniform:0,1",
            seeds=range(40),
            against="time",
            plot=tmp_path / "a.png",
        )
    assert (tmp_path / "a.png").exists()
    assert stop.value.answer.seeds == list(range(first)) != []


@pytest.mark.parametrize("graph", [nx.Graph(), nx.empty_graph(1)])
@pytest.mark.parametrize("against", curves.COSTS)
def test_a_graph_with_no_edges_has_a_curve(graph, against):
    comparison = linklab.compare(graph, ["greedy"], against=against, seeds=[1, 2])
    assert comparison.curves["greedy"][-1]["share"] == len(graph)
    assert against in str(comparison)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("two-phase-async --set iterations=1 --against rounds", "two-phase-async has no rounds"),
        ("coloring --against time", "coloring selects no set"),
        ("mine.py:flood --against time", "mine.py:flood selects no set"),
        ("greedy --against bits", 'there is no cost "bits"'),
        ("greedy --against time --slots 9", "cannot go with --slots"),
        ("greedy --against time --no-exact", "needs the optimum"),
        ("greedy --against time --plot a.txt", "must end in"),
        ("greedy --plot a.png", "needs --against"),
        ("greedy --seeds 5..1", "write 1..5"),
        ("greedy --seeds 1,2,1", "1 is given twice"),
        ("greedy --seeds many", "must be whole numbers or ranges"),
        ("greedy --seeds 1..99999999999999999999", "more than 1,000,000"),
        ("greedy --seeds 1..2 --seed 3", "not both"),
        ("greedy --seeds 1..2 --jobs 0", "1 or more"),
        ("greedy --seeds 1..2 --weights -", "must be a file"),
    ],
)
def test_what_cannot_work_is_refused_by_name(mine, words, cause):
    done = CliRunner().invoke(app, ["compare", "path:3", *words.split()])
    assert (done.exit_code, cause in done.stderr) == (2, True), done.stderr


def test_the_exhaustive_search_judges_the_set_shown_at_the_limit():
    def impatient(node):
        inbox = yield node.exchange(node.id)
        node.show(selected=all(node.id < other for other in inbox))
        while True:
            yield node.exchange()

    options = {"expect": "independent", "vary": "loss", "max_rounds": 3}
    assert linklab.check(impatient, "path:2", exhaustive=0, **options).ok
    assert linklab.check(impatient, "path:2", exhaustive=1, **options).faults == ["lose 0 1 round=1"]


def test_the_notebook_has_no_outputs_and_ends_in_a_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = Path(__file__).parents[3] / "examples" / "quality.ipynb"
    names = {"__name__": "__main__"}
    for cell in json.loads(notebook.read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            assert (cell["outputs"], cell["execution_count"]) == ([], None)
            exec("".join(cell["source"]).replace("1..10", "1..2"), names)
    curve = names["by_bits"].curves["thrifty"]
    drawn = names["figure"].axes[0].lines[0].get_ydata()
    assert list(drawn) == [point["share"] for point in (*curve[: len(drawn) - 1], curve[-1])]
    assert (names["by_bits"].ok, curve[-1]["share"] > 0.8, Path("quality.pdf").exists()) == (True, True, True)
