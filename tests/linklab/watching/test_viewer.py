"""The page in a real browser."""

import json
from collections import Counter

import networkx as nx
import pytest

import linklab
from linklab.watching.viewer import api as pages

from browsing import click_node, counters, lines_of, move_to, rows
from support import listen


def test_stepping_rewinding_and_clicking_show_what_the_trace_says(show, tmp_path):
    network = {"weights": "uniform:1,9", "loss": 0.2, "sync": "timeout:2"}
    tab, _ = show("election", "grid:3x3", trace=tmp_path / "t", **network)
    lines = [json.loads(line) for line in (tmp_path / "t").read_text().splitlines()[1:-1]]
    click_node(tab, 4)
    for round, act in [(1, "Next"), (2, "ArrowRight"), (3, "ArrowRight"), (2, "Back"), (1, "ArrowLeft")]:
        tab.keyboard.press(act) if "Arrow" in act else tab.get_by_role("button", name=act).click()
        assert tab.inner_text("#moment").startswith(f"Round {round} of")
        past = [line for line in lines if line["round"] <= round]
        state = [line["state"] for line in past if line["event"] == "show" and line["node"] == "4"][-1]
        assert (
            dict(rows(tab, "state")).items() >= {"root": state["root"], "depth": str(state["depth"])}.items()
        )
        sends, drops = ([line for line in past if line["event"] == kind] for kind in ("send", "drop"))
        sizes = [(len(line["to"]), len(line["to"]) * line["bits"], line["air_bits"]) for line in sends]
        assert counters(tab) == [*map(sum, zip(*sizes, strict=True)), len(drops)]
        lost = {line["node"] for line in drops if line["round"] == round and line["to"] == ["4"]}
        assert [(sender, text.endswith("lost")) for sender, text in rows(tab, "inbox")] == [
            (sender, sender in lost) for sender in "1357"
        ]
    assert tab.locator("#panel canvas").count() > 0


def test_the_address_keeps_the_moment(show):
    tab, _ = show("coloring", "field:10", address="round=3&view=devices")
    tab.locator("#slider").fill("5")
    tab.locator("#nodes button").first.click()
    tab.select_option("#color", "depth")
    before = tab.locator("body").inner_text()
    assert "round=5" in tab.url
    tab.reload()
    assert tab.locator("body").inner_text() == before
    assert tab.get_attribute("[data-view=devices]", "aria-pressed") == "true"


def test_it_plays_to_the_end_and_zooms_and_pans(show):
    tab, result = show("greedy", "path:6")
    tab.select_option("#speed", "30")
    tab.click("#play")
    tab.get_by_text(f"Round {result.rounds} of").wait_for()
    assert [label for label, value in rows(tab, "nodes") if value == "true"] == ["0", "2", "4"]
    (left, _), *_, (right, _) = tab.evaluate("viewer.graphView.points")
    tab.click("#zoom-in")
    tab.drag_and_drop(
        "#canvas", "#canvas", source_position={"x": 9, "y": 9}, target_position={"x": 59, "y": 9}
    )
    (new_left, _), *_, (new_right, _) = tab.evaluate("viewer.graphView.points")
    assert (new_right - new_left, new_right + new_left) == pytest.approx(
        (1.5 * (right - left), right + left + 100)
    )


def test_thinning_is_told_and_keeps_counters_state_and_a_wanted_range(show, monkeypatch):
    monkeypatch.setattr(pages, "BUDGET", 40_000)
    tab, result = show("two-phase", "cycle:7", html_rounds="100-104", address="round=100&node=3")
    assert "thinned out" in tab.inner_text("#notice")
    stepper = linklab.step("two-phase", "cycle:7")
    visited = []
    for _ in range(7):
        visited.append(round := int(tab.inner_text("#moment").split()[1]))
        assert counters(tab)[0] == sum(span.counters.messages for span in result.by_round[:round])
        assert counters(tab)[2] == sum(span.counters.air_bits for span in result.by_round[:round])
        assert float(dict(rows(tab, "state"))["x"]) == pytest.approx(
            stepper.goto(round).node(3).shown["x"], 1e-5
        )
        tab.keyboard.press("ArrowRight")
    assert visited[:5] == [100, 101, 102, 103, 104]
    assert visited[-1] > 106


def test_an_asynchronous_run_has_a_space_time_diagram(show):
    chosen = {"iterations": 2, "quiet": 3}
    tab, result = show(
        "two-phase-async", "path:4", chosen, delay="exp:1", loss=0.2, address="time=9&view=spacetime"
    )
    assert tab.inner_text("#moment").startswith("Time")
    y = tab.evaluate("viewer.spaceTimeView.y(2)")
    tab.click("#canvas", position={"x": 300, "y": y})
    assert tab.inner_text("#panel h2") == "2"
    tab.keyboard.press("End")
    assert counters(tab) == [result.messages, result.bits, result.air_bits, result.dropped]


@pytest.mark.parametrize("network", [{}, {"delay": "exp:1", "fifo": True}])
def test_the_page_the_trace_and_the_stepper_agree_on_air_bits_at_every_moment(show, tmp_path, network):
    given, options = ("luby", "grid:3x3"), {"loss": 0.3, "header": 5, **network}
    tab, result = show(*given, trace=tmp_path / "t", **options)
    lines = [line for line in lines_of(tmp_path / "t")[1:-1] if "air_bits" in line]
    by_node = Counter()
    for line in lines:
        by_node.update({line["node"]: line["air_bits"] - 5 * len(line.get("acks", ()))})
        by_node.update(5 * line.get("acks", []))
    assert by_node == {str(label): cost.air_bits for label, cost in result.by_node.items()}
    assert (
        linklab.view(tmp_path / "t").html.split('"air":')[1]
        == (tmp_path / "run.html").read_text().split('"air":')[1]
    )

    for round in range(1, result.rounds + 1):
        move_to(tab, f"round={round}")
        spans = result.by_round if round == result.rounds else result.by_round[:round]
        traced = sum(line["air_bits"] for line in lines if line["round"] <= spans[-1].last)
        assert counters(tab)[2] == traced == sum(span.counters.air_bits for span in spans)
    stepper = linklab.step(*given, **options)
    for time in range(0, int(result.time), 4):
        move_to(tab, f"time={time}")
        traced = sum(line["air_bits"] for line in lines if line["time"] <= time)
        assert counters(tab)[2] == traced == stepper.goto_time(time).counters.air_bits


def test_under_airtime_the_page_has_the_time_and_the_counts_of_each_slot(show):
    given, options = ("countdown", "grid:2x3"), {"airtime": "wifi", "load": 0.9}
    tab, result = show(*given, run=linklab.schedule, slots=10, **options)
    assert f"goodput {result.goodput:.3g}" in tab.inner_text("header")
    for slots in range(1, 11):
        cut = linklab.schedule(*given, slots=slots, **options)
        move_to(tab, f"round={cut.rounds}")
        done, elapsed = tab.inner_text("#moment").split(" · ")[1:]
        assert (int(done.split()[0]), counters(tab)) == (slots, [cut.messages, 0, cut.collided])
        assert float(elapsed.split()[0]) == pytest.approx(slots * (2 + cut.control_us / 1000), abs=0.006)


def test_users_text_stays_text(show):
    labels = ["</script><b>", "[red]", "<!--<script>", "{{script}}", "__proto__"]

    def echo(node):
        node.show(**{labels[node.id]: labels[node.id]})
        yield node.exchange(labels[node.id])

    tab, _ = show(echo, nx.path_graph(labels), address="round=1")
    assert [label for label, _ in rows(tab, "nodes")] == labels
    click_node(tab, 1)
    assert rows(tab, "inbox") == [[labels[0]] * 2, [labels[2]] * 2]
    assert tab.locator("#panel b").count() == 0


@pytest.mark.parametrize("rounds", [0, 3])
def test_a_protocol_that_raises_leaves_a_page_of_the_run_so_far(browser, tmp_path, rounds):
    def fragile(node):
        for _ in range(rounds):
            yield node.exchange(1)
        raise ValueError("<b>broken")

    with pytest.raises(linklab.ProtocolError):
        linklab.run(fragile, "path:3", html=tmp_path / "run.html")
    with browser.new_page() as tab:
        tab.goto(f"{(tmp_path / 'run.html').as_uri()}#round={rounds}")
        assert "node 0 failed" in tab.inner_text("#notice")
        assert tab.inner_text("#notice").endswith("ValueError: <b>broken")
        assert counters(tab)[0] == 4 * rounds


@pytest.mark.parametrize("graph", [nx.Graph(), nx.empty_graph(1)])
def test_a_run_with_no_messages_has_a_page(show, graph):
    tab, _ = show("greedy", graph, address="view=spacetime")
    assert counters(tab) == [0, 0, *[0] * len(graph)]


def test_a_long_run_on_a_real_mesh_is_thinned_to_its_budget(show, data, tmp_path, monkeypatch):
    """Both limits are a fifth of the real ones, and so is the run: a fifth of a million messages."""
    monkeypatch.setattr(pages, "BUDGET", pages.BUDGET // 5)
    monkeypatch.setattr(pages, "LARGEST", pages.LARGEST // 5)
    tab, result = show("two-phase", data / "networks" / "ninux-roma.json", {"iterations": 20})
    tab.keyboard.press("End")
    assert counters(tab) == [result.messages, result.bits, result.air_bits]
    assert result.messages > 10**6 / 5
    assert tab.evaluate("viewer.run.isThinned")
    assert (tmp_path / "run.html").stat().st_size < 10**7 / 5


def test_collisions_traitors_and_broken_promises_are_told(show):
    tab, result = show(listen, "star:4", channel="radio", address="round=4&node=0")
    assert counters(tab)[-1] == result.collided == 24
    assert [text.endswith("collided") for _, text in rows(tab, "inbox")] == [True] * 3
    faulty = {"inputs": {0: 0, 1: 1, 2: 1, 3: 1}, "fault": "crash 0 round=1 reaches=1", "sync": "timeout:2"}
    tab, result = show(
        "flood-set", "complete:4", {"rounds": 1}, traitor="3=flood-set", address="round=1&node=0", **faulty
    )
    assert f"agreement is BROKEN: {result.promised['agreement']}" in tab.inner_text("header")
    assert [receiver for receiver, _ in rows(tab, "outbox")] == ["1"]
    click_node(tab, 3)
    assert "traitor" in tab.inner_text("#panel h2")
