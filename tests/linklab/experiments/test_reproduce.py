"""The experiments' own code, on sweeps that are cut down to a few seconds in all."""

import json
import re
from pathlib import Path

import networkx as nx
import pytest
from scipy import stats

import linklab
from linklab.experiments.papers import EXPERIMENTS, claims, paschalidis
from linklab.experiments.papers.context import ExperimentContext
from linklab.experiments.papers.findings import about, above, at_most, judged
from linklab.experiments.papers.report import claims_table
from linklab.experiments.papers.statistics import average, exponent, percentage, ratio
from linklab.experiments.sweeps.plot import draw_sweep

PAGE = Path(__file__).parents[3] / "docs" / "papers.md"


@pytest.fixture
def in_miniature(monkeypatch):
    def smaller(run):
        run = dict(run)
        if "slots" in run:
            run["slots"] = 60
        run |= {
            key: 2
            for key in ("set.iterations", "set.halvings")
            if run.get("protocol") in ("gradient", "two-phase", "two-phase-async")
        }
        if run["input"].startswith("mesh:"):
            run["input"] = re.sub(
                r"\d{2,}", lambda n: str(7 + int(n[0]) // 32), run["input"], count=1
            ).partition(",")[0]
        return run | {
            "input": re.sub(r"regular:(\d+)", lambda n: f"regular:{6 + int(n[1]) // 12}", run["input"])
        }

    def here(function, tasks, jobs):
        """Only seed 0 is run, and stands for the others."""
        done = {}
        for index, (command, run) in tasks.items():
            small = smaller(run) | {"seed": 0}
            if (key := repr(small)) not in done:
                done[key] = function(command, small)
            yield index, done[key]

    monkeypatch.setattr("linklab.workers.pool.on_this_machine", here)


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_each_experiment_reports_findings_and_pictures(tmp_path, in_miniature, name):
    done = linklab.reproduce(name, tmp_path)
    report = Path(done.report).read_text("utf-8")
    pictures = re.findall(r"\]\((.*?)\)", report)
    assert pictures
    assert {Path(picture).suffix for picture in pictures} == {".png", ".pdf"}
    assert all((tmp_path / picture).stat().st_size > 5000 for picture in pictures)
    for finding in done.findings[name]:
        assert f"| {finding.what} |" in report
        assert f"| {finding.ours} |" in report
        assert {"input", "seed"} <= finding.settings.keys()
        assert finding.agrees == {"agrees": True, "disagrees": False}.get(finding.verdict)
    assert "not compared" not in report + str(done)
    assert report.split("\n")[2].startswith("| Paper | Claim | Verdict |") == bool(done.claims)
    for claim in done.claims:
        assert f"| {claim.claim} | **{claim.verdict}**" in report
        assert f"| {claim.claim} |" in PAGE.read_text("utf-8")
        assert (claim.verdict == "cannot be tested here") == bool(claim.why)
        assert all(finding in done.findings[name] for finding in claim.findings)
    printed = json.loads(json.dumps(done.as_dict(), allow_nan=False))
    assert list(printed["findings"][name][0])[:4] == ["what", "paper", "ours", "agrees"]
    assert [claim["verdict"] for claim in printed["claims"]] == [claim.verdict for claim in done.claims]


def runs(*values, **more):
    return [{"seed": seed, "x": x, "given": {"seed": seed}, **more} for seed, x in enumerate(values)]


@pytest.mark.parametrize(
    ("rule", "rows", "verdict"),
    [
        (about(10_000), runs(9000, 9100, 9200), "agrees"),
        (about(10_000), runs(4100, 4111, 4122), "disagrees"),
        (about(10_000), runs(4000, 6000, 8000), "not shown"),
        (about(10_000), runs(9000, 9001), "not shown"),
        (about(10_000), runs(9000, 9100, 9200, status="limit"), "not shown"),
        (above(1), runs(1, 1, 1), "disagrees"),
        (at_most(0), runs(0, 0, 0), "agrees"),
    ],
)
def test_the_whole_interval_decides(rule, rows, verdict):
    assert judged("", "", rule, average(rows, "x")).verdict == verdict


@pytest.mark.parametrize(("most", "outcome"), [(9, "meets"), (0, "misses")])
def test_another_algorithm_shows_nothing_either_way(most, outcome):
    finding = judged("", "", at_most(most), average(runs(4, 5, 6), "x"), "", "it is ours")
    assert (finding.verdict, finding.agrees) == ("not shown", None)
    assert finding.why == f"it is ours; as run, it {outcome} the rule"


MEETS, MISSES, CROSSES = (average(runs(*values), "x") for values in ((1, 1, 1), (9, 9, 9), (1, 5, 9)))


@pytest.mark.parametrize(
    ("figures", "too_small", "verdict"),
    [
        ([MEETS, MEETS], "", "agrees"),
        ([MEETS, MISSES], "", "disagrees"),
        ([CROSSES, MISSES], "", "disagrees"),
        ([CROSSES, MEETS], "", "cannot be tested here"),
        ([MISSES], "it is short", "cannot be tested here"),
    ],
)
def test_a_claim_gets_its_verdict_on_the_stand_in_and_its_findings_get_none(figures, too_small, verdict):
    tests = [claims.Test("", "", at_most(5), ours, "x") for ours in figures]
    claim = claims.verdict_on("", "", tests, "a stand-in", too_small)
    assert (claim.verdict, claim.needs_more_runs) == (verdict, verdict == "cannot be tested here")
    assert {finding.verdict for finding in claim.findings} == {"not shown"}
    advice = ["--full" in "".join(claims_table([claim], full)) for full in (False, True)]
    assert advice == [claim.needs_more_runs, False]


def test_the_interval_of_a_share_stays_between_none_and_all():
    for values, end, limit in (((0, 0, 0, 0.4), "low", 0), ((1, 1, 1, 0.6), "high", 100)):
        assert getattr(percentage(runs(*values), "x"), end) == limit
        rows = [{"n": 1, "share": value} for value in values]
        (bar,) = draw_sweep(rows, "n", "share", []).axes[0].collections[0].get_segments()
        assert 0 <= bar[0][1] < bar[1][1] <= 1


def test_each_contender_gets_its_best_on_a_seed_of_its_own(tmp_path, in_miniature):
    context = ExperimentContext("test", tmp_path, False, {"jobs": 1})
    candidates = {"slow": ["greedy frame=40", "greedy frame=2"], "quick": ["greedy frame=30", "greedy"]}
    trials = context.trials(candidates, input=["path:3", "path:4"], rate=0.4, slots=60)
    assert context.best(trials, "mean_queue") == {"slow": "greedy frame=2", "quick": "greedy"}
    assert {row["seed"] for row in trials} == {1000}
    assert all(row["given"]["policy"].endswith(row["set.frame"] or "greedy") for row in trials)


def test_the_stand_ins_are_all_the_networks_that_the_papers_traffic_fills():
    fitting = [
        it for it in nx.graph_atlas_g() if len(it) == 5 and nx.is_connected(it) and nx.is_bipartite(it)
    ]
    for shape in paschalidis.SHAPES:
        links = paschalidis.stand_in(shape)
        graph = linklab.load(nx.Graph(list(links)), interference="two-hop")
        loaded = graph.subgraph(f"{u}--{v}" for u, v in links if links[u, v])
        assert len(graph.graph["network"]) == 20
        assert linklab.capacity(loaded.copy(), rate=0.5).load == pytest.approx(1)
        fitting.remove(next(it for it in fitting if nx.is_isomorphic(it, loaded)))
    assert not fitting


def test_the_interval_of_a_mean_is_students():
    values = [13, 11, 14, 11, 15, 19]
    found = average(runs(*values), "x")
    assert (found.low, found.high) == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval())


def test_a_ratio_pairs_the_runs_of_a_seed_and_survives_zeros():
    found = ratio(runs(3, 30, 300, of="a") + runs(1, 10, 100, of="b"), "x", "of", "a", "b")
    assert found[:3] == pytest.approx((3, 3, 3))
    undefined = ratio(runs(1, 2, 3, of="a") + runs(0, 0, 0, of="b"), "x", "of", "a", "b")
    assert judged("", "", above(1), undefined)[2:5] == ("undefined", None, "not shown")


def test_an_exponent_is_fitted():
    rows = [row for n in (4, 9, 50) for row in runs(*(k * n**1.5 for k in (1, 2, 5)), n=n)]
    assert exponent(rows, "n", "x")[:3] == pytest.approx((1.5, 1.5, 1.5))


def test_settings_come_from_the_runs_and_a_changed_grid_gets_its_own_folder(tmp_path):
    context = ExperimentContext("test", tmp_path, False, {"jobs": 1})
    for slots in (40, 400):
        rows = context.schedule({"slow": "greedy frame=4"}, input="path:3", rate=0.45, slots=slots)
        finding = judged("", "", above(1), average(rows, "mean_queue"))
        given = {"policy": "greedy frame=4", "input": "path:3", "rate": 0.45, "slots": slots, "seed": 0}
        assert finding.settings == {key: [value] for key, value in given.items()}
        direct = linklab.schedule("greedy", "path:3", {"frame": 4}, rate=0.45, slots=slots).quarters
        assert [rows[0]["second_quarter"], rows[0]["last_quarter"]] == pytest.approx(direct[1::2], rel=0.02)


def test_a_misspelled_name_gets_the_nearest(tmp_path):
    with pytest.raises(linklab.SetupError, match='did you mean "simplex"'):
        linklab.reproduce("simplx", tmp_path)
