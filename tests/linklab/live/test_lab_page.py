"""Each interaction of the lab, in Chromium. One lab serves all, since its children take long to start."""

import json
import shlex
import tomllib
from pathlib import Path

import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

import linklab
from linklab.cli import app

from browsing import at, browser as browser, click_node, letters, rows

HASTY = """
def mine(node):
    for _ in range(3):
        inbox = yield node.exchange(node.id)
    return all(node.id > id for id in inbox)
"""
expect.set_options(timeout=30_000)


class Desk:
    def __init__(self, tab, lab, file):
        self.tab, self.lab, self.file, self.protocol = tab, lab, file, f"{file}:mine"

    def press(self, name, times=1):
        for _ in range(times):
            self.tab.get_by_role("button", name=name, exact=True).first.click()

    def settles(self, *faults):
        """Wait until the page shows the whole run with these faults."""
        expect(self.tab.locator("#faults span")).to_have_text(list(faults))
        self.tab.wait_for_function("() => lab.state.outcome && !lab.state.doing")

    def awaits(self, file):
        for _ in range(1500):
            if file.exists():
                return
            self.tab.wait_for_timeout(20)
        pytest.fail("the protocol did not run")

    def command(self, line):
        answers = self.tab.get_by_role("log").locator("pre")
        count, box = answers.count(), self.tab.get_by_role("textbox", name="Command")
        box.fill(line)
        box.press("Enter")
        return answers.nth(count).inner_text()

    def click_message(self, sender, receiver):
        self.tab.evaluate("viewer.update({})")  # ends the messages' travel
        (letter,) = (it for it in letters(self.tab) if (it["from"], it["to"]) == (sender, receiver))
        self.tab.click("#canvas", position=at(letter["point"]))

    def download(self, act):
        with self.tab.expect_download() as caught:
            act()
        return caught.value.suggested_filename, Path(caught.value.path()).read_text()

    @property
    def changes(self):
        return {name: cells for name, *cells in rows(self.tab, "changes")}

    def shows(self, text, where="#bench"):
        expect(self.tab.locator(where)).to_contain_text(text)


@pytest.fixture(scope="module")
def opened(browser, tmp_path_factory):
    file = tmp_path_factory.mktemp("lab") / "mine.py"
    file.write_text(HASTY)
    tab, trouble = browser.new_page(), []
    tab.on("pageerror", lambda error: trouble.append(error))
    tab.on("console", lambda message: trouble.append(message.text))
    with linklab.lab(f"{file}:mine", "path:4", browser=False, wait=False) as lab:
        tab.goto(lab.address)
        yield Desk(tab, lab, file), trouble
        tab.close()


@pytest.fixture
def desk(opened):
    desk, trouble = opened
    desk.tab.evaluate("lab.act({do: 'reset'})")
    desk.settles()
    desk.tab.goto("about:blank")
    desk.tab.goto(desk.lab.address)
    yield desk
    assert trouble == []


def test_a_dropped_message_is_sent_again_under_alpha_and_breaks_the_protocol_under_a_timeout(desk):
    lost = "the message from 3 to 2 in round 3 is lost"
    desk.press("Next", 3)
    desk.click_message(3, 2)
    assert dict(rows(desk.tab, "facts"))["payload"] == "3"
    desk.press("Drop")
    desk.settles(lost)
    desk.shows("will be sent again")
    desk.shows("No output changed")
    desk.shows("lost once, then sent again", "#panel")

    desk.press("Switch to --sync timeout:1")
    desk.shows("NOT independent", "#verdict")
    desk.settles(lost)
    assert desk.lab.scenario == {"sync": "timeout:1", "fault": ["lose 3 2 round=3"]}
    assert desk.changes["node 2"] == ["false", "true"]
    assert desk.changes["messages"] == ["18", "18"]
    assert desk.changes["set"][1] in str(linklab.run(desk.protocol, "path:4", **desk.lab.scenario))
    assert desk.tab.inner_text("#moment") == "Round 3 of 3 · 2 and 3 are both selected"

    desk.press("Undo")
    desk.settles()
    assert "NOT" not in desk.tab.inner_text("#verdict")


def test_a_message_is_delayed_and_copied_from_the_keyboard_and_each_fault_is_undone_alone(desk):
    for key in ("ArrowRight", "m"):
        desk.tab.keyboard.press(key)
    desk.tab.get_by_label("Extra time").fill("0.5")
    desk.tab.get_by_role("button", name="Delay").press("Enter")
    desk.settles(late := "the message from 0 to 1 in round 1 takes 1.5")
    assert desk.changes["status"][1] == "finished after 3 rounds, at time 3.5"
    desk.tab.get_by_role("button", name="Copy").press("Enter")
    desk.settles(late, copy := "the message from 0 to 1 in round 1 arrives twice, and the copy takes 2.5")
    desk.press("Undo")
    desk.settles(copy)


def test_tab_leads_from_what_a_key_chose_to_its_action_and_escape_leaves_a_field(desk):
    desk.tab.get_by_label("Synchronizer").focus()
    for key in ("Escape", "ArrowRight", "m", "Tab", "Enter"):
        desk.tab.keyboard.press(key)
    desk.settles("the message from 0 to 1 in round 1 is lost")


def test_a_phone_shows_the_controls_and_the_faults_without_scrolling(desk):
    wide = desk.tab.viewport_size
    desk.tab.set_viewport_size({"width": 390, "height": 844})
    desk.command("drop 0 1")
    desk.settles("the message from 0 to 1 in round 1 is lost")
    covered = desk.tab.evaluate("""() => [...document.querySelectorAll(
        ":is(#dials, #ask, #faults, footer) :is(button, input, select)"
    )].filter((it) => {
        const {x, y, width, height} = it.getBoundingClientRect();
        return width && !it.contains(document.elementFromPoint(x + width / 2, y + height / 2));
    }).map((it) => it.outerHTML)""")
    scrolled = desk.tab.evaluate("scrollY")
    desk.tab.set_viewport_size(wide)
    assert (covered, scrolled) == ([], 0)


def test_a_node_crashes_at_once_and_its_restart_leaves_alpha(desk):
    desk.press("Next")
    click_node(desk.tab, 1)
    desk.press("Crash")
    desk.settles("node 1 crashes at time 1.001")
    desk.shows("crashed", "#legend")
    assert desk.changes["status"][1].startswith("stalled")
    desk.press("Next")
    desk.press("Restart")
    desk.settles("node 1 crashes at time 1.001, and starts again at 2.001")
    desk.shows("Alpha cannot take a restarted node back")
    assert desk.changes["status"][1].startswith("finished")


def test_an_edge_is_cut_and_healed(desk):
    desk.tab.get_by_label("Synchronizer").select_option("timeout")
    expect(desk.tab.get_by_label("Length of a round")).to_be_visible()
    desk.settles()
    (x, y), (other, _) = desk.tab.evaluate("viewer.graphView.points.slice(0, 2)")
    desk.tab.click("#canvas", position=at([(x + other) / 2, y]))
    desk.press("Cut")
    desk.settles("the edge between 0 and 1 is cut from time 0.001 on")
    desk.shows("cut", "#legend")
    desk.press("Next", 2)
    desk.press("Heal")
    desk.settles("the edge between 0 and 1 is cut from time 0.001 to 2.001")
    expect(desk.tab.locator("#legend")).not_to_contain_text("cut")


def test_the_progress_of_a_wait_does_not_move_the_drawing(desk):
    before = desk.tab.locator("#canvas").bounding_box()
    status, height = desk.tab.evaluate("""() => {
        drawStatus({...lab.state, doing: "Running", progress: {text: "round 1,200 of about 3,000"}});
        return [byId("doing").textContent, byId("canvas").getBoundingClientRect().height];
    }""")
    assert "round 1,200" in status
    assert height == pytest.approx(before["height"])


def test_a_dragged_node_parts_and_joins(desk):
    desk.press("Next")
    box, points = desk.tab.locator("#canvas").bounding_box(), desk.tab.evaluate("viewer.graphView.points")
    desk.tab.mouse.move(box["x"] + points[0][0], box["y"] + points[0][1])
    desk.tab.mouse.down()
    desk.tab.mouse.move(box["x"] + points[3][0] - 40, box["y"] + points[3][1] + 40, steps=2)
    desk.tab.mouse.up()
    desk.settles(first := "node 0 moves at time 1.001: it parts from 1 and joins 2, 3")
    assert desk.lab.scenario["fault"] == ["part 0 1 at=1.001", "join 0 2 at=1.001", "join 0 3 at=1.001"]
    edges = desk.tab.evaluate("viewer.scene.edges.map(({u, v}) => edgeKey(u, v)).sort()")
    assert edges == ["0-2", "0-3", "1-2", "2-3"]
    click_node(desk.tab, 1)
    desk.tab.keyboard.press("Alt+ArrowLeft")
    desk.settles(first, "node 1 moves at time 1.001: it parts from 2")
    desk.press("Undo", 1)
    desk.settles("node 1 moves at time 1.001: it parts from 2")
    assert desk.lab.scenario["fault"] == ["part 1 2 at=1.001"]


def test_the_sliders_set_delay_and_loss_and_the_exports_repeat_the_run(desk, tmp_path):
    desk.tab.get_by_role("slider", name="Delay").fill("1.5")
    desk.shows("Time", "#moment")
    desk.tab.get_by_role("slider", name="Loss").fill("0.3")
    desk.command("fault lose 0 1 round=2")
    desk.settles("the message from 0 to 1 in round 2 is lost")
    options = {"delay": "exp:1.5", "loss": 0.3, "fault": ["lose 0 1 round=2"]}
    result = linklab.run(desk.protocol, "path:4", **options)
    assert desk.changes["status"][1] == f"finished after 3 rounds, at time {result.time:g}"

    assert tomllib.loads(desk.download(lambda: desk.press("Export scenario"))[1]) == {"format": 1} | options
    assert desk.download(lambda: desk.press("Export offline page"))[1] == linklab.view(result).html
    desk.press("Export Command line")
    expect(line := desk.tab.locator("#answers pre").last).to_contain_text("linklab run")
    printed = CliRunner().invoke(app, [*shlex.split(line.inner_text())[1:], "--json"]).stdout
    assert json.loads(printed) == result.as_dict()


def test_commands_and_buttons_move_the_same_run(desk):
    assert "round 2, time 2: 4 running" in desk.command("next 2")
    desk.shows("Round 2 of 3", "#moment")
    desk.press("Back")
    assert "in round 2 is lost\nalpha will send it again" in desk.command("drop 1 2")
    desk.settles("the message from 1 to 2 in round 2 is lost")
    assert "undone" in desk.command("undo")
    desk.settles()
    assert "the run is at round 2" in desk.command("until round>1")
    assert "1 of 4: independent" in desk.command("continue")
    desk.shows("Round 3 of 3", "#moment")
    assert 'no command "<b>nxt"' in desk.command("<b>nxt")


def test_the_page_can_give_neither_a_path_nor_code(desk, tmp_path):
    target = tmp_path / "written.toml"
    assert desk.download(lambda: desk.command(f"save {target}")) == ("written.toml", "format = 1\n")
    (code := tmp_path / "code.py").write_text(f"open({str(target)!r}, 'w')\nslow = lambda rng: 1")
    assert "takes: must be a number" in desk.command(f"fault delay 0 1 round=1 takes={code}:slow")
    for request in (
        {"do": "set_delay", "value": f"{code}:slow"},
        {"do": "set_loss", "value": 2},
        {"do": "crash", "node": 4, "time": 0},
        {"do": "cut", "from": 0, "to": 3, "time": 0},
        {"do": "open", "scenario": str(code)},
    ):
        assert "refused" in desk.tab.evaluate("request => lab.ask(request)", request)
    assert (target.exists(), desk.lab.scenario) == (False, {})


def test_find_a_bug_opens_the_violation_that_check_finds(desk):
    desk.press("Find a bug")
    report = linklab.check(desk.protocol, "path:4", vary="loss")
    desk.settles(*report.story)
    desk.shows(f"Found a bug: {report.reason}")
    desk.shows("both selected", "#legend")
    assert desk.lab.scenario == {"sync": "timeout:1", "fault": report.faults}


def test_a_saved_file_runs_with_the_same_faults_and_a_runaway_is_stopped(desk):
    desk.command("fault lose 0 1 round=1")
    desk.file.write_text(HASTY.replace("return all", "return 1 / node.id, all"))
    desk.shows("mine.py, line 5, in mine\n    return 1 / node.id", "[role=alert]")
    desk.settles("the message from 0 to 1 in round 1 is lost")

    began = desk.file.with_name("began")
    desk.file.write_text(HASTY.replace("return all", f"open({str(began)!r}, 'w')\n    while 1: all"))
    desk.awaits(began)
    began.unlink()
    desk.press("Undo")
    expect(desk.tab.locator("#faults li")).to_have_count(0)
    desk.awaits(began)  # the children that were stuck have been replaced
    desk.press("Stop")
    expect(desk.tab.locator("#doing")).to_have_text("Stopped")

    desk.file.write_text(HASTY.replace("range(3)", "range(6000)"))
    desk.shows("of 6,000", "#moment")
    desk.press("End")
    desk.shows("Round 6,000 of 6,000", "#moment")
    desk.shows("36,000", "#counters")
    assert desk.tab.evaluate("viewer.run.window.round[0]") > 0
    desk.press("Start")
    desk.press("Next")
    expect(desk.tab.locator("#mail tr")).to_have_count(6)

    desk.file.write_text(HASTY)
    desk.shows("Round 1 of 3", "#moment")


def test_a_status_keeps_its_color_when_a_fault_stalls_the_run(desk):
    colors = "['running', 'returned'].map((status) => new Scale(viewer.run, STATUS).color(status))"
    before = desk.tab.evaluate(colors)
    desk.command("crash 1")
    desk.tab.wait_for_function("() => viewer.run.states[0].get(STATUS).every((it) => it !== 'returned')")
    assert desk.tab.evaluate(colors)[0] == before[0] != before[1]


def test_a_fault_keeps_its_round_under_another_network(desk):
    desk.tab.get_by_role("slider", name="Loss").fill("0.4")
    desk.settles()
    desk.tab.get_by_label("Step by").select_option("round")
    desk.press("Start")
    desk.press("Next", 2)
    click_node(desk.tab, 1)
    desk.tab.get_by_role("button", name="Crash").dblclick()
    desk.tab.wait_for_function("() => lab.state.faults.length && lab.state.outcome && !lab.state.doing")
    [under_alpha] = desk.lab.scenario["fault"]
    assert linklab.run(desk.protocol, "path:4", **desk.lab.scenario).by_node[1].rounds == 2
    assert ("restart" in under_alpha, dict(rows(desk.tab, "state"))["(status)"]) == (False, "crashed")
    desk.press("Switch to --sync timeout:1")
    desk.settles("node 1 crashes at time 2.001")
    desk.tab.get_by_label("Length of a round").fill("3")
    desk.tab.keyboard.press("Enter")
    desk.settles("node 1 crashes at time 6.001")
    desk.tab.get_by_label("Synchronizer").select_option("alpha")
    desk.tab.wait_for_function("() => lab.state.isAlpha && !lab.state.doing")
    assert desk.lab.scenario["fault"] == [under_alpha]


def test_undo_takes_back_one_action_with_the_synchronizer_that_it_needed(desk):
    desk.press("Next")
    click_node(desk.tab, 1)
    desk.press("Crash")
    desk.settles(crash := "node 1 crashes at time 1.001")
    desk.press("Next")
    desk.press("Restart")
    desk.settles(f"{crash}, and starts again at 2.001")
    desk.press("Undo")
    desk.settles(crash)
    assert "sync" not in desk.lab.scenario
    desk.press("Find a bug")
    desk.shows("Found a bug")
    desk.press("Undo last")
    desk.settles(crash)
    assert desk.lab.scenario == {"fault": ["crash 1 at=1.001"]}


def test_a_timeout_that_a_drag_brought_follows_the_delay_and_the_export_keeps_the_place(desk):
    desk.press("Next")
    click_node(desk.tab, 0)
    desk.tab.keyboard.press("Alt+ArrowLeft")
    desk.settles("node 0 moves at time 1.001: it parts from 1")
    desk.tab.get_by_role("slider", name="Delay").fill("2")
    desk.settles("node 0 moves at time 5.001: it parts from 1")
    assert desk.lab.scenario["sync"] == "timeout:5"
    desk.tab.get_by_label("Length of a round").fill("0.5")
    desk.tab.keyboard.press("Enter")
    desk.shows("came after their round of length 0.5 had closed")
    assert '"moves":[[0,0.501,' in desk.download(lambda: desk.press("Export offline page"))[1]
    for _ in range(3):
        said = desk.command("undo")
    assert (said, desk.lab.scenario) == ("undone: node 0 moves at time 1.001: it parts from 1", {})


def test_under_alpha_a_bug_that_needs_loss_is_found(desk):
    desk.tab.get_by_label("Synchronizer").select_option("timeout")
    desk.tab.get_by_label("Synchronizer").select_option("alpha")
    desk.tab.get_by_label("Kind of fault").select_option("loss")
    desk.press("Find a bug")
    desk.shows("are both selected")


def test_a_long_run_has_its_whole_timeline_and_stop_names_the_users_line(desk):
    desk.file.write_text(HASTY.replace("range(3)", "range(6000)"))
    desk.tab.wait_for_function("() => byId('slider').max == 6000 && viewer.run.window.round[1] < 6000")
    version = desk.tab.evaluate("lab.state.version")
    slow = HASTY.replace("range(3)", "range(10**9)").replace("node.id)", "sum(range(9999)))", 1)
    try:
        desk.file.write_text(slow)
        desk.tab.wait_for_function(f"() => lab.state.version > {version} && lab.state.progress")
        desk.shows("round", "#doing")
        desk.press("Stop")
        desk.shows("mine.py, line ", "#error-text")
    finally:
        desk.file.write_text(HASTY)
        desk.shows("of 3", "#moment")


def test_by_time_a_fault_and_the_page_keep_the_round_of_the_node(desk):
    desk.press("Next", 2)
    desk.tab.get_by_role("slider", name="Delay").fill("2")
    desk.shows("Time", "#moment")
    desk.press("Undo last")
    desk.shows("Round 2 of 3", "#moment")
    desk.tab.get_by_role("slider", name="Delay").fill("2")
    desk.shows("Time", "#moment")
    desk.settles()
    stepper = linklab.step(desk.protocol, "path:4", delay="exp:2")
    stepper.until(lambda now: any(it.rounds == 2 for it in now.nodes.values()))
    assert stepper.round < 2
    node = next(label for label, it in stepper.nodes.items() if it.rounds == 2)
    desk.tab.evaluate("time => viewer.seek('time', time)", stepper.time + 0.01)
    click_node(desk.tab, node)
    desk.press("Crash")
    desk.press("Restart")
    desk.settles(f"node {node} crashes at time 10.001, and starts again at 10.002")
