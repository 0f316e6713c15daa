"""A stepper that runs most of a long way unwatched stands where one that watches all of it does."""

import io
import random
from contextlib import redirect_stdout

import networkx as nx
import pytest

import linklab
from emulator.observe.snapshot import Snapshot
from linklab.watching.stepper.prompt import Prompt
from tests.emulator.network.test_packet import random_options


def by_rounds(node):
    seen = []
    for round in range(90 + node.rng.randrange(3) - 60 * (node.id == 1)):
        some = {id: round for id in node.neighbors if node.rng.random() < 0.6}
        with node.phase("late" if round > 50 + 5 * node.id else "early"):
            seen[:] = yield node.exchange(round) if round % 3 else node.exchange(to=some)
            node.show(seen=seen, x=round + node.rng.random())
            seen.append("not shown")
    return len(seen)


def by_events(node):
    for turn in range(90 - 60 * (node.id == 1)):
        with node.phase("late" if turn > 50 + 5 * node.id else "early"):
            if node.neighbors:
                node.send(node.rng.choice(node.neighbors), turn)
            yield node.sleep(node.rng.choice([0.5, 2]))
            node.show(x=turn + node.rng.random(), got=(yield node.receive(timeout=1)))
    node.decide(node.id)


def command(rng):
    return rng.choice([
        f"goto {rng.randrange(100)}", f"goto {rng.randrange(100)}", f"time {rng.randrange(2000) / 10}",
        "next", "back", "back 9", f"event {rng.choice([1, 5, -1, -3, -60])}", "continue", "until late",
        "until all late", "until 0 x>70", "until all x>45", "until time>80", "until never", "crash 0",
        "drop 0 1", "undo",
    ])  # fmt: skip


def standing(stepper):
    flying = sorted(map(repr, stepper.messages))
    return (
        stepper.status,
        stepper.round,
        stepper.time,
        stepper.counters,
        stepper.phases,
        flying,
        stepper.nodes,
    )


def transcript(protocol, graph, options, lines):
    stepper = linklab.step(protocol, graph, **options)
    prompt = Prompt(stepper, str)
    for line in lines:
        with redirect_stdout(printed := io.StringIO()):
            prompt.onecmd(line)
        yield line, printed.getvalue(), repr(standing(stepper))


def check_one(protocol, seed):
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(rng.randint(2, 4), 0.6, seed=seed)
    graph.add_edge(0, 1)
    options = random_options(rng, graph) if seed % 4 else {}
    lines = [command(rng) for _ in range(7)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("linklab.watching.stepper.snapshot_cache._BUDGET", 30)
        skipping = list(transcript(protocol, graph, options, lines))
        patch.setattr("emulator.watching.Watchable.longest_delay", float("inf"))
        for ours, theirs in zip(skipping, transcript(protocol, graph, options, lines), strict=True):
            assert ours == theirs, (seed, options, lines)


@pytest.mark.parametrize("protocol", [by_rounds, by_events])
def test_any_commands_on_any_network(protocol):
    for seed in (*range(8), 278):
        check_one(protocol, seed)


@pytest.mark.parametrize("line", ["goto 80", "time 80", "until 0 x>80", "until all late", "continue"])
def test_the_middle_of_a_long_way_is_not_watched(monkeypatch, line):
    rounds, observe = set(), Snapshot.__call__
    monkeypatch.setattr("linklab.watching.stepper.snapshot_cache._BUDGET", 30)
    monkeypatch.setattr(
        Snapshot, "__call__", lambda self, it: (rounds.add(getattr(it, "round", 0)), observe(self, it))
    )
    list(
        transcript(by_rounds, "path:3", {"sync": "timeout:1"}, [line, "crash 0"] if "go" in line else [line])
    )
    assert rounds.isdisjoint(range(36, 48))


def test_until_all_waits_for_the_slowest_part_of_the_graph():
    (_, first, _), (_, last, _) = transcript(by_rounds, "path:3", {}, ["until late", "until all late"])
    assert "node 0 is in phase late\nround 51," in first
    assert "all running nodes have reached phase late\nround 61," in last


def test_a_restart_by_the_clock_gives_no_rounds_to_a_program_that_has_none():
    stepper = linklab.step("two-phase-async", "cycle:5", crash="1@1,3", sync="timeout:2")
    assert [(stepper.goto(time).unit, stepper.time) for time in (2, 5, 2)] == [("time", t) for t in (2, 5, 2)]


def test_a_saved_scenario_has_the_setup_of_the_nodes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "liar.py").write_text("def lies(node):\n    yield node.exchange(frozenset([-1]))")
    (tmp_path / "saved").mkdir()
    options = {"traitor": "2=liar.py:lies", "shuffle": True, "edge_weights": "uniform:1,2"}
    stepper = linklab.step("flood-set", "complete:3", inputs={0: 4, 1: 5, 2: 6}, **options)
    stepper.save("saved/run.toml")
    again, result = linklab.run("flood-set", "complete:3", scenario="saved/run.toml"), stepper.finish()
    assert (again.outputs, again.inputs, again.traitors) == (result.outputs, result.inputs, [2])
    assert list(again.graph.edges(data=True)) == list(result.graph.edges(data=True))


def test_restart_and_heal_end_what_holds_now():
    faults = ["crash 0 at=8", "crash 0 at=2", "cut 1 2 at=8", "cut 1 2 at=2", "cut 2 1 at=3 until=20"]
    stepper = linklab.step(by_rounds, "path:3", sync="timeout:1", fault=faults).goto(5)
    stepper.restart(0)
    stepper.heal(1, 2)
    assert stepper._trial.setup["network"]["fault"] == [
        "crash 0 at=8", "crash 0 at=2 restart=5.001", "cut 1 2 at=8", "cut 1 2 at=2 until=5.001",
        "cut 2 1 at=3 until=5.001",
    ]  # fmt: skip
    stepper.undo()
    assert stepper._trial.setup["network"]["fault"][2:] == faults[2:]
