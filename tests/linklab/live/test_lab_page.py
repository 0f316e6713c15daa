"""Each interaction of the lab, in Chromium. One lab serves all, since its children take long to start."""

import json
import shlex
import tomllib

import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

import linklab
from linklab.cli import app

from browsing import at, browser as browser, click_node, rows
from lab_page import LabPage

HASTY = """
def mine(node):
    for _ in range(3):
        inbox = yield node.exchange(node.id)
    return all(node.id > id for id in inbox)
"""
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def opened(browser, tmp_path_factory):
    file = tmp_path_factory.mktemp("lab") / "mine.py"
    file.write_text(HASTY)
    tab, trouble = browser.new_page(), []
    tab.on("pageerror", lambda error: trouble.append(error))
    tab.on("console", lambda message: trouble.append(message.text))
    with linklab.lab(f"{file}:mine", "path:4", browser=False, wait=False) as lab:
        tab.goto(lab.address)
        yield LabPage(tab, lab, file), trouble
        tab.close()


@pytest.fixture
def page(opened):
    page, trouble = opened
    page.tab.evaluate("lab.act({do: 'reset'})")
    page.settles()
    page.tab.goto("about:blank")
    page.tab.goto(page.lab.address)
    yield page
    assert trouble == []


def test_a_dropped_message_is_sent_again_under_alpha_and_breaks_the_protocol_under_a_timeout(page):
    lost = "the message from 3 to 2 in round 3 is lost"
    page.press("Next", 3)
    page.click_message(3, 2)
    assert dict(rows(page.tab, "facts"))["payload"] == "3"
    page.press("Drop")
    page.settles(lost)
    page.shows("will be sent again")
    page.shows("No output changed")
    page.shows("lost once, then sent again", "#panel")

    page.press("Switch to --sync timeout:1")
    page.shows("NOT independent", "#verdict")
    page.settles(lost)
    assert page.lab.scenario == {"sync": "timeout:1", "fault": ["lose 3 2 round=3"]}
    assert page.changes["node 2"] == ["false", "true"]
    assert page.changes["messages"] == ["18", "18"]
    assert page.changes["set"][1] in str(linklab.run(page.protocol, "path:4", **page.lab.scenario))
    assert page.tab.inner_text("#moment") == "Round 3 of 3 · 2 and 3 are both selected"

    page.press("Undo")
    page.settles()
    assert "NOT" not in page.tab.inner_text("#verdict")


def test_a_message_is_delayed_and_copied_from_the_keyboard_and_each_fault_is_undone_alone(page):
    for key in ("ArrowRight", "m"):
        page.tab.keyboard.press(key)
    page.tab.get_by_label("Extra time").fill("0.5")
    page.tab.get_by_role("button", name="Delay").press("Enter")
    page.settles(late := "the message from 0 to 1 in round 1 takes 1.5")
    assert page.changes["status"][1] == "finished after 3 rounds, at time 3.5"
    page.tab.get_by_role("button", name="Copy").press("Enter")
    page.settles(late, copy := "the message from 0 to 1 in round 1 arrives twice, and the copy takes 2.5")
    page.press("Undo")
    page.settles(copy)


def test_tab_leads_from_what_a_key_chose_to_its_action_and_escape_leaves_a_field(page):
    page.tab.get_by_label("Synchronizer").focus()
    for key in ("Escape", "ArrowRight", "m", "Tab", "Enter"):
        page.tab.keyboard.press(key)
    page.settles("the message from 0 to 1 in round 1 is lost")


def test_a_phone_shows_the_controls_and_the_faults_without_scrolling(page):
    wide = page.tab.viewport_size
    page.tab.set_viewport_size({"width": 390, "height": 844})
    page.command("drop 0 1")
    page.settles("the message from 0 to 1 in round 1 is lost")
    covered = page.tab.evaluate("""() => [...document.querySelectorAll(
        ":is(#dials, #ask, #faults, footer) :is(button, input, select)"
    )].filter((it) => {
        const {x, y, width, height} = it.getBoundingClientRect();
        return width && !it.contains(document.elementFromPoint(x + width / 2, y + height / 2));
    }).map((it) => it.outerHTML)""")
    scrolled = page.tab.evaluate("scrollY")
    page.tab.set_viewport_size(wide)
    assert (covered, scrolled) == ([], 0)


def test_a_node_crashes_at_once_and_its_restart_leaves_alpha(page):
    page.press("Next")
    click_node(page.tab, 1)
    page.press("Crash")
    page.settles("node 1 crashes at time 1.001")
    page.shows("crashed", "#legend")
    assert page.changes["status"][1].startswith("stalled")
    page.press("Next")
    page.press("Restart")
    page.settles("node 1 crashes at time 1.001, and starts again at 2.001")
    page.shows("Alpha cannot take a restarted node back")
    assert page.changes["status"][1].startswith("finished")


def test_an_edge_is_cut_and_healed(page):
    page.tab.get_by_label("Synchronizer").select_option("timeout")
    expect(page.tab.get_by_label("Length of a round")).to_be_visible()
    page.settles()
    (x, y), (other, _) = page.tab.evaluate("viewer.graphView.points.slice(0, 2)")
    page.tab.click("#canvas", position=at([(x + other) / 2, y]))
    page.press("Cut")
    page.settles("the edge between 0 and 1 is cut from time 0.001 on")
    page.shows("cut", "#legend")
    page.press("Next", 2)
    page.press("Heal")
    page.settles("the edge between 0 and 1 is cut from time 0.001 to 2.001")
    expect(page.tab.locator("#legend")).not_to_contain_text("cut")


def test_the_progress_of_a_wait_does_not_move_the_drawing(page):
    before = page.tab.locator("#canvas").bounding_box()
    status, height = page.tab.evaluate("""() => {
        drawStatus({...lab.state, doing: "Running", progress: {text: "round 1,200 of about 3,000"}});
        return [byId("doing").textContent, byId("canvas").getBoundingClientRect().height];
    }""")
    assert "round 1,200" in status
    assert height == pytest.approx(before["height"])


def test_a_dragged_node_parts_and_joins(page):
    page.press("Next")
    box, points = page.tab.locator("#canvas").bounding_box(), page.tab.evaluate("viewer.graphView.points")
    page.tab.mouse.move(box["x"] + points[0][0], box["y"] + points[0][1])
    page.tab.mouse.down()
    page.tab.mouse.move(box["x"] + points[3][0] - 40, box["y"] + points[3][1] + 40, steps=2)
    page.tab.mouse.up()
    page.settles(first := "node 0 moves at time 1.001: it parts from 1 and joins 2, 3")
    assert page.lab.scenario["fault"] == ["part 0 1 at=1.001", "join 0 2 at=1.001", "join 0 3 at=1.001"]
    edges = page.tab.evaluate("viewer.scene.edges.map(({u, v}) => edgeKey(u, v)).sort()")
    assert edges == ["0-2", "0-3", "1-2", "2-3"]
    click_node(page.tab, 1)
    page.tab.keyboard.press("Alt+ArrowLeft")
    page.settles(first, "node 1 moves at time 1.001: it parts from 2")
    page.press("Undo", 1)
    page.settles("node 1 moves at time 1.001: it parts from 2")
    assert page.lab.scenario["fault"] == ["part 1 2 at=1.001"]


def test_the_sliders_set_delay_and_loss_and_the_exports_repeat_the_run(page, tmp_path):
    page.tab.get_by_role("slider", name="Delay").fill("1.5")
    page.shows("Time", "#moment")
    page.tab.get_by_role("slider", name="Loss").fill("0.3")
    page.command("fault lose 0 1 round=2")
    page.settles("the message from 0 to 1 in round 2 is lost")
    options = {"delay": "exp:1.5", "loss": 0.3, "fault": ["lose 0 1 round=2"]}
    result = linklab.run(page.protocol, "path:4", **options)
    assert page.changes["status"][1] == f"finished after 3 rounds, at time {result.time:g}"

    assert tomllib.loads(page.download(lambda: page.press("Export scenario"))[1]) == {"format": 1} | options
    assert page.download(lambda: page.press("Export offline page"))[1] == linklab.view(result).html
    page.press("Export Command line")
    expect(line := page.tab.locator("#answers pre").last).to_contain_text("linklab run")
    printed = CliRunner().invoke(app, [*shlex.split(line.inner_text())[1:], "--json"]).stdout
    assert json.loads(printed) == result.as_dict()


def test_commands_and_buttons_move_the_same_run(page):
    assert "round 2, time 2: 4 running" in page.command("next 2")
    page.shows("Round 2 of 3", "#moment")
    page.press("Back")
    assert "in round 2 is lost\nalpha will send it again" in page.command("drop 1 2")
    page.settles("the message from 1 to 2 in round 2 is lost")
    assert "undone" in page.command("undo")
    page.settles()
    assert "the run is at round 2" in page.command("until round>1")
    assert "1 of 4: independent" in page.command("continue")
    page.shows("Round 3 of 3", "#moment")
    assert 'no command "<b>nxt"' in page.command("<b>nxt")


def test_the_page_can_give_neither_a_path_nor_code(page, tmp_path):
    target = tmp_path / "written.toml"
    assert page.download(lambda: page.command(f"save {target}")) == ("written.toml", "format = 1\n")
    (code := tmp_path / "code.py").write_text(f"open({str(target)!r}, 'w')\nslow = lambda rng: 1")
    assert "takes: must be a number" in page.command(f"fault delay 0 1 round=1 takes={code}:slow")
    for request in (
        {"do": "set_delay", "value": f"{code}:slow"},
        {"do": "set_loss", "value": 2},
        {"do": "crash", "node": 4, "time": 0},
        {"do": "cut", "from": 0, "to": 3, "time": 0},
        {"do": "open", "scenario": str(code)},
    ):
        assert "refused" in page.tab.evaluate("request => lab.ask(request)", request)
    assert (target.exists(), page.lab.scenario) == (False, {})


def test_find_a_bug_opens_the_violation_that_check_finds(page):
    page.press("Find a bug")
    report = linklab.check(page.protocol, "path:4", vary="loss")
    page.settles(*report.story)
    page.shows(f"Found a bug: {report.reason}")
    page.shows("both selected", "#legend")
    assert page.lab.scenario == {"sync": "timeout:1", "fault": report.faults}


def test_a_saved_file_runs_with_the_same_faults_and_a_runaway_is_stopped(page):
    page.command("fault lose 0 1 round=1")
    page.file.write_text(HASTY.replace("return all", "return 1 / node.id, all"))
    page.shows("mine.py, line 5, in mine\n    return 1 / node.id", "[role=alert]")
    page.settles("the message from 0 to 1 in round 1 is lost")

    began = page.file.with_name("began")
    page.file.write_text(HASTY.replace("return all", f"open({str(began)!r}, 'w')\n    while 1: all"))
    page.awaits(began)
    began.unlink()
    page.press("Undo")
    expect(page.tab.locator("#faults li")).to_have_count(0)
    page.awaits(began)  # the children that were stuck have been replaced
    page.press("Stop")
    expect(page.tab.locator("#doing")).to_have_text("Stopped")

    page.file.write_text(HASTY.replace("range(3)", "range(6000)"))
    page.shows("of 6,000", "#moment")
    page.press("End")
    page.shows("Round 6,000 of 6,000", "#moment")
    page.shows("36,000", "#counters")
    assert page.tab.evaluate("viewer.run.window.round[0]") > 0
    page.press("Start")
    page.press("Next")
    expect(page.tab.locator("#mail tr")).to_have_count(6)

    page.file.write_text(HASTY)
    page.shows("Round 1 of 3", "#moment")


def test_a_status_keeps_its_color_when_a_fault_stalls_the_run(page):
    colors = "['running', 'returned'].map((status) => new Scale(viewer.run, STATUS).color(status))"
    before = page.tab.evaluate(colors)
    page.command("crash 1")
    page.tab.wait_for_function("() => viewer.run.states[0].get(STATUS).every((it) => it !== 'returned')")
    assert page.tab.evaluate(colors)[0] == before[0] != before[1]


def test_a_fault_keeps_its_round_under_another_network(page):
    page.tab.get_by_role("slider", name="Loss").fill("0.4")
    page.settles()
    page.tab.get_by_label("Step by").select_option("round")
    page.press("Start")
    page.press("Next", 2)
    click_node(page.tab, 1)
    page.tab.get_by_role("button", name="Crash").dblclick()
    page.tab.wait_for_function("() => lab.state.faults.length && lab.state.outcome && !lab.state.doing")
    [under_alpha] = page.lab.scenario["fault"]
    assert linklab.run(page.protocol, "path:4", **page.lab.scenario).by_node[1].rounds == 2
    assert ("restart" in under_alpha, dict(rows(page.tab, "state"))["(status)"]) == (False, "crashed")
    page.press("Switch to --sync timeout:1")
    page.settles("node 1 crashes at time 2.001")
    page.tab.get_by_label("Length of a round").fill("3")
    page.tab.keyboard.press("Enter")
    page.settles("node 1 crashes at time 6.001")
    page.tab.get_by_label("Synchronizer").select_option("alpha")
    page.tab.wait_for_function("() => lab.state.isAlpha && !lab.state.doing")
    assert page.lab.scenario["fault"] == [under_alpha]


def test_undo_takes_back_one_action_with_the_synchronizer_that_it_needed(page):
    page.press("Next")
    click_node(page.tab, 1)
    page.press("Crash")
    page.settles(crash := "node 1 crashes at time 1.001")
    page.press("Next")
    page.press("Restart")
    page.settles(f"{crash}, and starts again at 2.001")
    page.press("Undo")
    page.settles(crash)
    assert "sync" not in page.lab.scenario
    page.press("Find a bug")
    page.shows("Found a bug")
    page.press("Undo last")
    page.settles(crash)
    assert page.lab.scenario == {"fault": ["crash 1 at=1.001"]}


def test_a_timeout_that_a_drag_brought_follows_the_delay_and_the_export_keeps_the_place(page):
    page.press("Next")
    click_node(page.tab, 0)
    page.tab.keyboard.press("Alt+ArrowLeft")
    page.settles("node 0 moves at time 1.001: it parts from 1")
    page.tab.get_by_role("slider", name="Delay").fill("2")
    page.settles("node 0 moves at time 5.001: it parts from 1")
    assert page.lab.scenario["sync"] == "timeout:5"
    page.tab.get_by_label("Length of a round").fill("0.5")
    page.tab.keyboard.press("Enter")
    page.shows("came after their round of length 0.5 had closed")
    assert '"moves":[[0,0.501,' in page.download(lambda: page.press("Export offline page"))[1]
    for _ in range(3):
        said = page.command("undo")
    assert (said, page.lab.scenario) == ("undone: node 0 moves at time 1.001: it parts from 1", {})


def test_under_alpha_a_bug_that_needs_loss_is_found(page):
    page.tab.get_by_label("Synchronizer").select_option("timeout")
    page.tab.get_by_label("Synchronizer").select_option("alpha")
    page.tab.get_by_label("Kind of fault").select_option("loss")
    page.press("Find a bug")
    page.shows("are both selected")


def test_a_long_run_has_its_whole_timeline_and_stop_names_the_users_line(page):
    page.file.write_text(HASTY.replace("range(3)", "range(6000)"))
    page.tab.wait_for_function("() => byId('slider').max == 6000 && viewer.run.window.round[1] < 6000")
    version = page.tab.evaluate("lab.state.version")
    slow = HASTY.replace("range(3)", "range(10**9)").replace("node.id)", "sum(range(9999)))", 1)
    try:
        page.file.write_text(slow)
        page.tab.wait_for_function(f"() => lab.state.version > {version} && lab.state.progress")
        page.shows("round", "#doing")
        page.press("Stop")
        page.shows("mine.py, line ", "#error-text")
    finally:
        page.file.write_text(HASTY)
        page.shows("of 3", "#moment")


def test_by_time_a_fault_and_the_page_keep_the_round_of_the_node(page):
    page.press("Next", 2)
    page.tab.get_by_role("slider", name="Delay").fill("2")
    page.shows("Time", "#moment")
    page.press("Undo last")
    page.shows("Round 2 of 3", "#moment")
    page.tab.get_by_role("slider", name="Delay").fill("2")
    page.shows("Time", "#moment")
    page.settles()
    stepper = linklab.step(page.protocol, "path:4", delay="exp:2")
    stepper.until(lambda now: any(it.rounds == 2 for it in now.nodes.values()))
    assert stepper.round < 2
    node = next(label for label, it in stepper.nodes.items() if it.rounds == 2)
    page.tab.evaluate("time => viewer.seek('time', time)", stepper.time + 0.01)
    click_node(page.tab, node)
    page.press("Crash")
    page.press("Restart")
    page.settles(f"node {node} crashes at time 10.001, and starts again at 10.002")
