"""The page's schedule strip, plots, marks, search, themes and small screens."""

import itertools

import pytest

import linklab
from linklab.watching.viewer import api

from browsing import click_node, move_to, rows


def test_the_strip_is_the_schedule_of_simplex_and_lights_a_set(show):
    tab, result = show(
        "simplex", "cycle:7", {"start": "identity"}, weights="uniform:0.1,0.4", address="round=1e9"
    )
    sets = tab.evaluate("setsAt(viewer.run, viewer.scene.moment)")
    times = {}
    for it in sets:
        times[tuple(it["nodes"])] = times.get(tuple(it["nodes"]), 0) + it["end"] - it["start"]
    assert times == pytest.approx(
        {tuple(it.links): it.share * max(1, result.load) for it in result.schedule if it.links}, abs=1e-5
    )
    assert f"load {result.load:.4f}"[:-1] in tab.inner_text("#schedule-text")
    tab.locator("#sets button").first.hover()
    assert tab.evaluate("[...viewer.lit]") == sets[0]["nodes"]
    assert 2 < tab.locator("#phases button").count() < 8

    move_to(tab, f"round={tab.evaluate('[...viewer.run.changes.get(`schedule`)].sort(ascending)[1]')}")
    tab.mouse.move(0, 0)
    assert "came in" in tab.inner_text("#schedule-text")
    assert tab.locator("#sets .new").count() == 1


def test_a_list_and_a_mapping_are_plotted_by_key(show):
    def counts(node):
        for round in range(4):
            node.show(prices=[round, 2.5], by_name={"<b>": -round}, color=round)
            yield node.exchange()

    tab, _ = show(counts, "path:2", address="round=2&node=0")
    assert tab.locator("#panel .keys").all_inner_texts() == ["0: 2\n1: 2.5", "<b>: -2"]
    assert tab.locator("#panel canvas").count() == 2
    assert (dict(rows(tab, "state"))["prices"], dict(rows(tab, "state"))["by_name"]) == ("[2, 2.5]", "<b>=-2")


def test_the_colors_of_a_coloring_are_categories(show):
    tab, _ = show("coloring", "complete:7", address="round=1e9")
    assert tab.evaluate("[viewer.scene.name, viewer.scene.scale.continuous]") == ["(output)", False]


def test_thinning_keeps_collisions_and_violations_and_a_key_leads_to_each(show, monkeypatch):
    def rarely_collides(node, link):
        for slot in itertools.count():
            node.show(wrong=slot == 77)
            yield node.exchange(slot)
            yield link.slot(node.id == 0 or slot in (30, 141))

    monkeypatch.setattr(api, "BUDGET", 5000)
    right = lambda shown: not shown[0].get("wrong")  # noqa: E731
    tab, _ = show(rarely_collides, "path:2", run=linklab.schedule, slots=200, rate=0.1, always=right)
    assert tab.evaluate("viewer.run.isThinned")
    seen = []
    for key in "xxxxX":
        tab.keyboard.press(key)
        seen.append(tab.inner_text("#moment").split(" · ")[1:])
    first, broken, last = [
        ["31 slots done", "collision"],
        ["77 slots done", "always <lambda> is broken"],
        ["142 slots done", "collision"],
    ]
    assert seen == [first, broken, last, first, last]


def test_a_node_is_found_and_followed_and_the_list_has_all(show):
    tab, _ = show("self-stabilizing", "disk:260,0.05", move=0.02, max_rounds=4)
    assert len(rows(tab, "nodes")) == 201
    tab.get_by_role("button", name="and 60 more").click()
    assert len(rows(tab, "nodes")) == 260
    tab.keyboard.press("/")
    tab.keyboard.type("25")
    assert [label for label, _ in rows(tab, "nodes")][:3] == ["25", "125", "225"]
    tab.keyboard.press("Enter")
    middle = tab.evaluate("[byId('canvas').clientWidth / 2, byId('canvas').clientHeight / 2]")
    for key in ("Home", "End"):
        tab.keyboard.press(key)
        assert tab.evaluate("viewer.graphView.points[25]") == pytest.approx(middle)
    assert tab.evaluate("viewer.graphView.order.at(-1)") == 25
    selected = tab.evaluate(
        "viewer.graphView.order.slice(0, -1).map((node) => viewer.scene.selected.has(node))"
    )
    assert selected == sorted(selected)


@pytest.mark.parametrize(("width", "height"), [(375, 553), (844, 390)])
def test_a_small_screen_gives_the_drawing_room_and_a_pinch_zooms(show, width, height):
    tab, _ = show("greedy", "examples/village.json")
    tab.set_viewport_size({"width": width, "height": height})
    box, play = (tab.locator(it).bounding_box() for it in ("#canvas", "#play"))
    assert box["height"] > 0.6 * height
    assert max(box["y"] + box["height"] - 20, play["y"] + play["height"]) <= height
    touch = tab.context.new_cdp_session(tab)
    for kind, gap in [("touchStart", 20), ("touchMove", 40), ("touchMove", 60)]:
        points = [{"x": 180 + side * gap, "y": 180, "id": side + 1} for side in (-1, 1)]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert tab.evaluate("viewer.graphView.viewport.zoom") == pytest.approx(3)


def test_the_drawing_follows_the_theme_and_play_comes_early(show):
    tab, _ = show("greedy", "path:3")
    for _ in range(4):
        tab.keyboard.press("Tab")
    assert tab.evaluate("document.activeElement.id") == "play"
    click_node(tab, 1)
    tab.emulate_media(color_scheme="dark")
    tab.wait_for_function("() => PAPER === '#14181e'")
    assert tab.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(20, 24, 30)"


def test_a_notebook_scrolls_past_the_picture(browser):
    tab = browser.new_page()
    tab.set_content(linklab.view(linklab.run("greedy", "path:3"))._repr_html_() + "<p style='height:2000px'>")
    tab.frame_locator("iframe").locator("#canvas").hover()
    tab.mouse.wheel(0, 300)
    tab.wait_for_function("() => scrollY > 0")
    tab.close()
