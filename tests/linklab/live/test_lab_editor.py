"""The lab's editor of the network, without a page or a server."""

import pytest

import linklab
from linklab.live.network_editor import NetworkEditor
from linklab.live.request import Request

PACKET = {"from": 0, "to": 1, "round": 2, "number": 0, "attempt": 1}


def editor_of(source="path:4", **options):
    return NetworkEditor(linklab.run("greedy", source, **options)._trial)


def do(editor, name, **fields):
    editor.has_rounds |= fields.get("hasRounds", False)
    with editor.action():
        getattr(editor, f"do_{name}")(Request(fields))
    return editor.options


@pytest.mark.parametrize(
    ("request_", "fields", "record"),
    [
        ("drop", PACKET, "lose 0 1 round=2"),
        ("delay", PACKET | {"takes": 3}, "delay 0 1 round=2 takes=3"),
        ("copy", PACKET | {"takes": 3}, "duplicate 0 1 round=2 takes=3"),
        ("crash", {"node": 2, "time": 1}, "crash 2 at=1.001"),
        ("cut", {"from": 1, "to": 2, "time": 0.5}, "cut 1 2 at=0.501"),
    ],
)
def test_a_click_adds_one_record_and_undo_takes_it_away(request_, fields, record):
    editor = editor_of()
    assert do(editor, request_, **fields)["fault"] == [record]
    assert (editor.is_baseline, editor.state()["isAsGiven"]) == (False, False)
    assert do(editor, "undo", fault=1) == {}
    assert (editor.is_baseline, editor.state()["isAsGiven"]) == (True, True)


def test_a_second_drop_of_one_message_loses_its_next_attempt():
    editor = editor_of()
    do(editor, "drop", **PACKET)
    assert do(editor, "drop", **PACKET)["fault"] == ["lose 0 1 round=2", "lose 0 1 round=2 attempt=2"]


def test_restart_and_heal_end_the_fault_that_they_name():
    editor = editor_of(
        fault=["crash 0 at=1", "crash 2 at=1", "cut 0 1 at=1", "cut 2 3 at=1"], sync="timeout:1"
    )
    do(editor, "restart", node=2, time=4)
    faults = do(editor, "heal", **{"from": 3, "to": 2, "time": 5})["fault"]
    assert faults == [
        "crash 0 at=1",
        "crash 2 at=1 restart=4.001",
        "cut 0 1 at=1",
        "cut 2 3 at=1 until=5.001",
    ]
    assert do(editor, "reset")["fault"] == ["crash 0 at=1", "crash 2 at=1", "cut 0 1 at=1", "cut 2 3 at=1"]


def test_a_restart_leaves_alpha_and_says_so():
    editor = editor_of(fault="crash 0 at=1", detect=2)
    assert do(editor, "restart", node=0, time=4, hasRounds=True)["sync"] == "timeout:1"
    assert editor.remark.startswith("Alpha cannot take a restarted node back")


def test_a_drag_is_one_row_that_parts_the_node_from_those_out_of_range():
    editor = editor_of()
    assert do(editor, "drag", node=0, time=0, x=-100, y=0)["fault"] == ["part 0 1"]
    assert [row["undo"] for row in editor.state()["faults"]] == [{"move": 0}]
    assert "fault" not in do(editor, "undo", move=0)


def test_a_slider_moves_what_a_link_has_not_set_itself():
    editor = editor_of(link=[{"nodes": [0, 1], "loss": 0.5}, {"nodes": [1, 2], "delay": "const:7"}])
    do(editor, "set_loss", value=0.25)
    do(editor, "set_delay", value=2)
    links = {link: (own.loss.mean, own.delay.spec) for link, own in editor.network.links.items()}
    assert (links[0, 1], links[1, 2]) == ((0.5, "exp:2"), (0.25, "const:7"))
    assert (editor.state()["loss"], editor.state()["delay"]) == (0.25, 2)


@pytest.mark.parametrize(
    ("request_", "fields", "cause"),
    [
        ("crash", {"node": 4, "time": 1}, "no node 4"),
        ("crash", {"node": "0", "time": 1}, "must be a number"),
        ("drop", PACKET | {"to": 3}, "not neighbors"),
        ("drop", PACKET | {"number": 1}, "a round or else a number"),
        ("set_loss", {"value": 1.5}, "value"),
        ("set_sync", {"value": "beta"}, "no value"),
        ("restart", {"node": 1, "time": 1}, "has not crashed"),
        ("undo", {"fault": 1}, "no fault 1"),
    ],
)
def test_a_bad_request_is_refused_and_changes_nothing(request_, fields, cause):
    editor = editor_of()
    with pytest.raises(linklab.SetupError, match=cause):
        do(editor, request_, **fields)
    assert editor.options == {}


def test_removing_a_fault_forgets_all_the_changes_that_led_to_it():
    editor = editor_of(sync="timeout:1")
    do(editor, "drop", **PACKET)
    do(editor, "crash", node=2, time=1)
    do(editor, "restart", node=2, time=4)
    assert editor.edits.undo(2)[0].undo()[0].faults == ()
