"""What a result may claim with traitors or faults, and the warnings and limits that go with them."""

from pathlib import Path
from random import Random

import networkx as nx
import pytest

import linklab
from linklab.trials.result import Result

TWO_FACED = f"{Path(__file__).parents[3] / 'examples' / 'traitor.py'}:two_faced"


def words(result: Result):
    return " ".join(str(result).split())


def test_a_bound_is_never_below_the_optimum():
    given = 0
    for seed in range(36):
        rng = Random(seed)
        time = rng.choice([0, 2, 20, 400])
        upset = [
            {"traitor": {0: TWO_FACED}},
            {"traitor": {1: "greedy"}},
            {"crash": f"0@{time}"},
            {"fault": f"start 0 at={time + 1}"},
            {"fault": f"cut 0 1 at={time}"},
            {"fault": f"join 0 2 at={time}"},
        ][seed % 6]
        protocol = rng.choice(["two-phase", "primal-dual"])
        result = linklab.run(protocol, "path:3", exact=True, sync="timeout:1", max_time=900, **upset)
        assert result.bound is None or result.bound >= result.optimum
        assert result.bound is None or "traitor" not in upset
        given += result.bound is not None
    assert given


def test_a_table_says_whom_its_claims_leave_out():
    said = words(linklab.run("two-phase", "path:3", traitor={0: TWO_FACED}, exact=True))
    assert "bound none: the nodes' own may be wrong" in said
    assert "optimum 2 (proved, by the central solver), with the traitors" in said
    said = words(linklab.run("simplex", "cycle:5", weights=[0.45] * 5, traitor={0: TWO_FACED}))
    assert "load 0.9 (stable, without the traitors)" in said
    assert "each node but the traitors gets" in said
    assert "no node that has returned is the root" in words(
        linklab.run("bellman-ford", "path:3", traitor={0: TWO_FACED})
    )

    def always(node, link):
        while True:
            yield link.slot(True)

    result = linklab.schedule("promise", "path:3", slots=20, traitor={0: always}, expect="collision-free")
    assert result.collisions
    assert "collision-free holds, apart from the traitors" in words(result)


def test_a_label_is_told_from_a_number():
    result = linklab.run("decay", "path:3", traitor={1: TWO_FACED})
    assert (
        result.promised["agreement"] == 'node 0 returns the label or text "0", but node 2 returns the value 0'
    )


def listens(node, link=None):
    while True:
        yield node.receive()


def sleeps(node):
    while True:
        yield node.sleep(1)


@pytest.mark.parametrize(
    ("traitor", "options", "blocks"),
    [
        (listens, {}, True),
        (listens, {"delay": "exp:1", "loss": 0.2}, True),
        (sleeps, {"max_time": 50}, True),
        (sleeps, {"max_rounds": 50}, True),
        (listens, {"sync": "timeout:1"}, False),
        (TWO_FACED, {"crash": "2@0"}, False),
        (TWO_FACED, {"max_rounds": 1}, False),
    ],
)
def test_a_traitor_that_blocks_the_rounds_is_named(traitor, options, blocks):
    result = linklab.run("greedy", "path:3", traitor={0: traitor}, **options)
    assert any("does not call `exchange`" in note for note in result.as_dict()["notes"]) == blocks


def test_a_traitor_can_block_a_policy_too():
    assert "blocks the slot" in words(linklab.schedule("greedy", "path:3", traitor={0: listens}))


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        (
            {"fault": "crash 1 round=2 restart=0.5"},
            "the restart is due before its crash, which comes at time 1",
        ),
        ({"traitor": ["0=luby", "0=greedy"]}, "node 0 is given two traitors; greedy replaces luby"),
        ({"fault": "cut 0 1 at=50 AT=60"}, 'the key "at" is given twice; "60" replaces "50"'),
        ({"link": "0 1 loss=0.5 loss=0"}, 'the key "loss" is given twice'),
        ({"fault": "crash 1 round=2 restart=3"}, ""),
    ],
)
def test_a_doubtful_fault_gets_a_warning(options, warning, capsys):
    linklab.run("greedy", "path:3", **options)
    said = capsys.readouterr().err
    assert (warning in said, bool(said)) == (True, bool(warning))


def test_limits_refuse_at_once_and_can_be_raised(capsys):
    with pytest.raises(linklab.InputError, match="past the limit of 100,000; raise it with --limit ahead="):
        linklab.schedule("promise", "path:2", {"ahead": 10**9})
    assert linklab.schedule("promise", nx.empty_graph(1), {"ahead": 100_001}, slots=1, limit="ahead=2e5").ok
    for long in ({"sync": "timeout:1e6"}, {"sync": "timeout:1", "crash": "0@0,1e9"}):
        with pytest.raises(linklab.SetupError, match="--limit steps="):
            linklab.run("greedy", "disk:3,0.9", move=0.05, **long)
    assert "long rounds are slow" in capsys.readouterr().err
    assert linklab.run("greedy", "disk:3,0.9", move="0.05,10", sync="timeout:1e6").status == "finished"


@pytest.mark.parametrize("seeds", [{}, {"seeds": "1..2", "jobs": 1}])
def test_a_comparison_names_its_traitors(seeds):
    said = words(linklab.compare("path:3", ["greedy", "luby"], traitor={0: listens}, **seeds))
    assert "traitor 0=listens" in said
    assert "the traitor 0 does not call `exchange`" in said
