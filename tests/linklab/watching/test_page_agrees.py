"""The page agrees with the table and with the stepper in every frame, on random networks."""

import random

import networkx as nx
import pytest

import linklab
from linklab.watching.viewer import api
from tests.emulator.network.test_packet import random_options

from browsing import move_to

NAMES = {"messages": "messages", "bits": "bits", "air bits": "air_bits"}
NAMES |= {name: name for name in ("dropped", "late", "collided")}
FRAMES = """(by) => {
  viewer.stepBy(by);
  const frames = [];
  for (let place = 0; ; place = viewer.clock.step(place, 1)) {
    viewer.go(place);
    const { run, scene } = viewer;
    const { moment } = scene;
    const counters = [...byId("counters").children].map((it) => [...it.children].map((it) => it.textContent));
    const shown = (node) => Object.fromEntries(run.names.map((it) => [it, run.value(node, it, moment)]));
    frames.push({
      position: viewer.clock.position(place),
      moment: byId("moment").textContent,
      counters: Object.fromEntries(counters.map(([name, count]) => [name, +count.replaceAll(",", "")])),
      shown: run.nodes.map(shown),
      statuses: scene.statuses,
      transmits: scene.transmits,
      waiting: viewer.rows[0].exact?.(scene.moment.index),
    });
    if (place >= viewer.clock.last) return frames;
  }
}"""


def in_rounds(node):
    for round in range(4 + node.rng.randrange(3)):
        some = {id: round for id in node.neighbors if node.rng.random() < 0.6}
        node.show(heard=len((yield node.exchange(round) if round % 2 else node.exchange(to=some))))


def in_lanes(node):
    yield from node.together(in_rounds(node), in_rounds(node))


def by_events(node):
    for turn in range(5):
        node.broadcast(turn)
        yield node.sleep(node.rng.choice([0.5, 2]))
        node.show(heard=turn + bool((yield node.receive(timeout=1))))


def a_case(seed):
    rng = random.Random(seed)
    graph = nx.gnp_random_graph(rng.randint(2, 5), 0.6, seed=seed)
    graph.add_edge(0, 1)
    return graph, random_options(rng, graph) | {"seed": seed}


def counted(frame):
    return {key: frame["counters"].get(name, 0) for name, key in NAMES.items()}


def check_rounds(show, protocol, graph, options):
    tab, result = show(protocol, graph, **options)
    frames = tab.evaluate(FRAMES, "round")
    for frame in frames:
        spans = [span.counters for span in result.by_round if span.last <= frame["position"]]
        spans = [result] if frame is frames[-1] else spans
        assert counted(frame) == {key: sum(getattr(it, key) for it in spans) for key in NAMES.values()}, (
            options
        )
        assert frame["moment"].startswith(f"Round {min(frame['position'], result.rounds)} of {result.rounds}")


@pytest.mark.parametrize("protocol", [in_rounds, in_lanes])
def test_each_round_has_the_counters_of_the_table(show, protocol):
    for seed in range(4):
        check_rounds(show, protocol, *a_case(seed))
    check_rounds(show, protocol, "grid:2x2", {"channel": "radio", "loss": 0.2})
    check_rounds(show, protocol, "grid:2x2", {"crash": "0@1.5"})


def check_times(show, protocol, graph, options):
    tab, result = show(protocol, graph, **options)
    frames, stepper = tab.evaluate(FRAMES, "time"), linklab.step(protocol, graph, **options)
    for frame in frames[:-1]:
        stepper.goto_time(frame["position"])
        assert [it.get("heard") for it in frame["shown"]] == [
            it.shown.get("heard") for it in stepper.nodes.values()
        ]
        assert counted(frame)["messages"] == stepper.counters.messages, options
    assert counted(frames[-1]) == {key: getattr(result, key) for key in NAMES.values()}, options
    assert float(frames[-1]["moment"].split()[3]) == pytest.approx(result.time, abs=0.006)


@pytest.mark.parametrize("protocol", [in_rounds, by_events])
def test_each_time_has_the_state_of_the_stepper(show, protocol):
    for seed in range(6, 9):
        check_times(show, protocol, *a_case(seed))


def check_slots(show, policy, graph, options):
    tab, _ = show(policy, graph, run=linklab.schedule, slots=8, **options)
    tables = [linklab.schedule(policy, graph, slots=slots, **options) for slots in range(1, 9)]
    for frame in tab.evaluate(FRAMES, "round"):
        if slot := max(it.get("slot") or 0 for it in frame["shown"]):
            table = tables[slot - 1]
            assert frame["waiting"] == table.arrived - table.delivered, (policy, options, slot)
        assert all(
            it != "true"
            for it, status in zip(frame["transmits"], frame["statuses"], strict=False)
            if status == "crashed"
        )
    assert slot == 8


@pytest.mark.parametrize(
    ("policy", "options"),
    [
        ("csma", {}),
        ("csma", {"crash": "0@7", "sync": "timeout:1"}),
        ("greedy", {"crash": "1@9,20", "sync": "timeout:1", "loss": 0.2}),
        ("countdown", {"airtime": "wifi", "initial_queue": 2}),
    ],
)
def test_each_frame_of_a_policy_has_the_backlog_of_the_table(show, policy, options):
    check_slots(show, policy, "grid:2x3", options | {"load": 0.8})


def horizons(tab, node):
    script = (
        "node => (viewer.update({view: 'spacetime', chosen: nodeThing(node)}), viewer.view.past.horizons)"
    )
    return tab.evaluate(script, node)


def test_the_causal_past_of_a_thinned_page_is_that_of_the_whole_page(show, monkeypatch):
    def passes_on(node):
        for round in range(60):
            yield node.exchange(
                to={id: round for id in node.neighbors if id < node.id and round % 7 == node.id % 7}
            )

    tab, _ = show(passes_on, "path:12", address="round=60")
    whole = [it["round"] for it in horizons(tab, 0)]
    monkeypatch.setattr(api, "BUDGET", 400)
    tab, _ = show(passes_on, "path:12", address="round=60")
    assert tab.evaluate("viewer.run.lastIndex") < 20
    assert [it["round"] for it in horizons(tab, 0)] == whole
    assert whole[5] > 0 > whole[11]


def test_a_message_is_in_the_causal_past_only_once_it_is_read(show):
    def naps(node):
        if node.id != 1:
            yield node.sleep(node.id)
            return node.send(1, "news")
        yield node.sleep(6)
        yield node.receive()
        yield node.sleep(3)

    tab, _ = show(naps, "path:3")
    for time, reached in [(5, [False, True, False]), (7, [True, True, False]), (9, [True, True, False])]:
        move_to(tab, f"time={time}")
        assert [it["time"] >= 0 for it in horizons(tab, 1)] == reached


def test_a_set_that_is_wrong_at_the_end_has_no_recovery():
    result = linklab.run("self-stabilizing", "path:20", max_rounds=5)
    assert (result.recovery, "recovery" in result.as_dict(), result.ok) == (None, False, False)
    assert "still wrong" in str(result)
