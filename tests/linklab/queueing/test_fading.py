import json
import shlex
from itertools import groupby, islice
from statistics import fmean
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from typer.testing import CliRunner

import linklab
from linklab.cli import app
from linklab.queueing.fading import faded, read_fading
from linklab.trials.catalog import POLICIES
from protocols.policies.csma import csma

ZHAO = {"rate": 3.5, "slots": 64, "fading": "normal:50,25"}


def drawn(spec, slots=4000, links=10):
    channel = read_fading(spec, nx.empty_graph(links))
    return channel, np.array(list(islice(faded(channel, [1] * links, 0), slots)))


def met(source, transmit=True, **options):
    """The result, and each link's rate and mean rate in each slot."""
    seen = {}

    def observer(node, link):
        while True:
            seen.setdefault(node.label, []).append((link.rate, link.mean_rate))
            yield link.slot(transmit)

    return linklab.schedule(observer, source, **options), seen


@pytest.mark.parametrize(
    ("spec", "mean", "levels"),
    [
        ("normal:50,25", 49.52, range(101)),
        ("normal:1,1", 0.5 + 0.1587, range(3)),
        ("normal:2.5,0", 2, [2]),
        ("onoff:0.3", 0.3, [0, 1]),
        ("markov:6,2,4,0.5", 3.125, [0.5, 4]),
    ],
)
def test_each_model_has_its_mean_and_its_levels(spec, mean, levels):
    channel, rates = drawn(spec)
    assert (channel.mean, rates.mean()) == (pytest.approx(mean, abs=0.005), pytest.approx(mean, rel=0.02))
    assert set(rates.flat) == set(levels)


def test_markov_spells_have_their_lengths():
    spells = [(rate, len(list(run))) for link in drawn("markov:6,2,1,0")[1].T for rate, run in groupby(link)]
    lengths = [fmean(length for rate, length in spells if rate == level) for level in (1, 0)]
    assert lengths == pytest.approx([6, 2], rel=0.05)


def test_the_rates_depend_on_the_seed_alone_and_leave_the_arrivals_as_they_were():
    first, seen = met("path:3", **ZHAO)
    assert seen == met("path:3", False, **ZHAO | {"rate": 1, "delay": "exp:1"})[1]
    assert seen != met("path:3", seed=1, **ZHAO)[1]
    assert first.arrived == met("path:3", rate=3.5, slots=64)[0].arrived


def test_a_table_multiplies_each_links_own_rate_and_repeats(tmp_path):
    (table := tmp_path / "fading.csv").write_text("slot,1,0\n0,2,0\n1,0,0.5\n2,4,1\n")
    options = {"rates": {0: (99, 1), 1: (99, 3)}, "slots": 6}
    for fading, shuffle in ((table, False), (table, True), ({0: [0, 0.5, 1], 1: np.array([2, 0, 4])}, False)):
        result, seen = met(nx.empty_graph(2), fading=fading, shuffle=shuffle, seed=1, **options)
        assert seen["1"] == [(6, 6), (0, 3), (12, 6), (6, 6), (0, 4.8), (12, 6)]
        assert result.served == {0: 3, 1: 36}


def test_a_load_is_that_at_the_mean_rates():
    assert linklab.schedule("greedy", "path:2", load=0.9, fading="onoff:0.4", slots=1).rate == pytest.approx(
        0.18
    )


@pytest.mark.parametrize(
    ("policy", "chosen"), [*((name, {}) for name in POLICIES), ("greedy", {"weighing": "quotient"})]
)
def test_no_policy_fails_at_a_rate_of_0(policy, chosen):
    fading = {0: [0] * 150, 1: [0] * 20 + [3, 0] * 65, 2: [2, 0, 1] * 50}
    result = linklab.schedule(policy, "path:3", chosen, rate=0.2, slots=150, fading=fading)
    assert (result.ok, result.served[0]) == (True, 0)
    assert result.arrived - result.backlog == result.delivered
    assert result.delivered > 0 or policy == "simplex-printed"  # which has only just ended its first wait


def test_a_built_in_policy_takes_a_users_link_that_has_no_mean_rate():
    def saturated(node, link):
        return csma(node, SimpleNamespace(queue=1, arrivals=1, rate=1, slot=link.slot))

    assert linklab.schedule(saturated, "path:2", slots=50).delivered > 0


def test_the_yardstick_takes_this_slots_rates():
    fading = {0: [9, 0], 1: [0, 9]}
    assert linklab.schedule("max-weight", "path:2", rate=50, slots=2, fading=fading).served == {0: 9, 1: 9}


def test_greedy_has_the_published_queue_on_the_small_star_and_drain_a_shorter_one():
    greedy, drain = (
        fmean(linklab.schedule(policy, "star:11", seed=seed, **ZHAO).mean_queue for seed in range(12))
        for policy in ("greedy", "drain")
    )
    assert greedy == pytest.approx(1.440, rel=0.05)
    assert drain < 1.346


@pytest.mark.parametrize("chosen", [{}, {"greedy_rounds": 0}, {"greedy_rounds": 2, "steps": 0}])
def test_drain_does_not_collide_while_the_nodes_move(chosen):
    result = linklab.schedule("drain", "disk:14,0.4", chosen, move=0.01, **ZHAO | {"slots": 25})
    assert (result.ok, result.collisions) == (True, 0)
    assert result.as_dict()["joined"]


def test_the_stepper_and_the_trace_show_the_rate_of_the_slot_that_ended(tmp_path):
    options = {"rate": 1, "slots": 3, "fading": {0: [5, 6, 7]}}
    stepper = linklab.schedule("drain", "path:1", step=True, **options)
    assert [stepper.next(3).node(0).shown["rate"], stepper.back(2).node(0).shown["rate"]] == [7, 5]
    linklab.schedule("drain", "path:1", trace=tmp_path / "t.jsonl", **options)
    head, *lines = map(json.loads, (tmp_path / "t.jsonl").read_text().splitlines())
    assert head["given"] == {"fading": "FADING"}
    assert [line["state"]["rate"] for line in lines if "rate" in line.get("state", {})] == [5, 6, 7]


def test_the_replay_of_a_check_has_the_fading():
    words = [
        "check",
        "greedy",
        "path:3",
        "--slots",
        "10",
        "--fading",
        "onoff:0.5",
        "--vary",
        "loss",
        "--json",
    ]
    replay = json.loads(CliRunner().invoke(app, [*words, "--rate", "1", "--exhaustive", "1"]).stdout)[
        "replay"
    ]
    again = json.loads(CliRunner().invoke(app, [*shlex.split(replay)[1:], "--json"]).stdout)
    assert (again["given"], again["collisions"] > 0) == ({"fading": "onoff:0.5"}, True)
    with pytest.raises(linklab.SetupError, match="--fading is for a policy"):
        linklab.check("greedy", "path:3", fading="onoff:0.5")


def test_a_sweep_fingerprints_the_table_and_no_output_replaces_it(tmp_path):
    (table := tmp_path / "fading.csv").write_text("0\n2\n")
    grid = {"command": "schedule", "policy": "greedy", "input": "path:1", "rate": 50, "slots": 1}
    grid["fading"] = [str(table), "normal:7,0"]
    assert [row["delivered"] for row in linklab.sweep(grid, tmp_path / "out", jobs=1, plots=False).rows] == [
        2,
        7,
    ]
    table.write_text("0\n3\n")
    with pytest.raises(ValueError, match="changed"):
        linklab.sweep(grid, tmp_path / "out", jobs=1, plots=False)
    with pytest.raises(ValueError, match="input"):
        linklab.schedule("greedy", "path:1", fading=table, trace=table)


@pytest.mark.parametrize(
    ("fading", "cause"),
    [
        ("normal", "as normal:MEAN,SD"),
        ("norml:5,1", 'did you mean "normal"'),
        ("rayleigh", "no model or file"),
        ("normal:0.2,1", "at least 0.5"),
        ("normal:5,-1", "SD: must be"),
        ("onoff:2", "from 0 to 1"),
        ("onoff:0", "mean rate of 0"),
        ("markov:0,5,1,0", "at least 1 slot"),
        (3, "must be a model"),
        ({0: [1], 1: [1, 2]}, "same length"),
        ({0: 1, 1: 1}, "needs a list"),
        ({0: "12", 1: "12"}, "needs a list"),
        ({0: np.array(1), 1: np.array(1)}, "needs a list"),
        ({0: [1]}, 'no column for "1"'),
        ("0,1\n", "no rates"),
        ("5,7\n1,2\n", "line 1: the header must name each link"),
        ("0,x\n1,2\n", 'no column for "1"'),
        ("0,1\n1,2\n3\n", 'line 3: the rate of "1" .* not blank'),
        ("0,1\n1,-2\n", 'line 2: the rate of "1" must be'),
    ],
)
def test_bad_fading_is_refused(fading, cause, tmp_path):
    if "\n" in str(fading):
        (tmp_path / "f.csv").write_text(fading)
        fading = tmp_path / "f.csv"
    with pytest.raises(ValueError, match=cause):
        linklab.schedule("greedy", "path:2", fading=fading)
