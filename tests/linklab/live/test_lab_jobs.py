"""The lab's verdicts and its Command box, without a server."""

import pytest

import linklab
from linklab.live.console import Console
from linklab.live.diff import compared, summary
from linklab.live.frame_window import Position
from linklab.live.jobs import Jobs
from linklab.live.trial_loader import TrialLoader
from linklab.scenario.network_options import with_implied_timeout
from linklab.watching.stepper.fault_editor import FaultEditor


def test_a_run_in_which_no_node_returns_is_not_said_to_have_kept_its_outputs():
    baseline, parted = (
        summary(linklab.run("self-stabilizing", "path:4", **more))
        for more in ({}, {"fault": "part 0 1 at=5.5"})
    )
    assert baseline.facts["selected", 0] != parted.facts["selected", 0]
    assert compared(parted, baseline)["changed"] is None
    policy = summary(linklab.schedule("greedy", "path:3", slots=5, load=0.5))
    assert compared(policy, policy)["changed"] is None


def test_a_collision_is_opened_in_its_slot():
    options = {"slots": 20, "load": 0.9}
    trial = linklab.schedule("greedy", "path:3", **options)._trial
    *_, found = Jobs(TrialLoader(trial, "path:3", {}, options)).find_bug(trial.network, ["loss"], False)
    collisions = [
        linklab.schedule("greedy", "path:3", load=0.9, slots=slots, **found["scenario"]).collisions
        for slots in (found["slotsDone"] - 1, found["slotsDone"])
    ]
    assert collisions[0] == 0 < collisions[1]


class Box:
    """The Command box at round 20 of a run, which counts the rounds that it plays."""

    def __init__(self):
        self.rounds = 0

        def ticks(node):
            for _ in range(30):
                self.rounds += node.id == 0
                node.show(heard=len((yield node.exchange(1))))

        self.trial = linklab.run(ticks, "path:2", sync="timeout:1")._trial
        self.console, self.edits = (
            Console(TrialLoader(self.trial, "path:2", {}, {}), self.trial.network),
            FaultEditor(()),
        )
        self.type("", moved=True)

    def type(self, line, moved=False):
        network = with_implied_timeout(self.trial.network, self.edits.faults)
        answer = self.console.answer(line, network, self.edits, Position("round", 20), moved)
        self.edits = answer["edits"]
        return answer["text"]


@pytest.mark.parametrize("is_undone", [False, True])
def test_a_typed_fault_is_told_before_the_run_is_played_again(is_undone):
    box = Box()
    before = box.rounds
    assert "in round 21 is lost" in box.type("drop 0 1")
    assert box.rounds - before <= 1
    if is_undone:  # by its button
        box.edits = box.edits.undo()[0]
    box.type("watch 1 heard")
    assert ("(was 1)" in box.type("next")) is not is_undone
    assert ("no faults" in box.type("faults")) is is_undone


def test_a_typed_undo_does_not_move_the_page():
    trial = linklab.run("greedy", "path:4", sync="timeout:1", fault="duplicate 0 1 round=1 takes=0.5")._trial
    console = Console(TrialLoader(trial, "path:4", {}, {}), trial.network)
    answer = console.answer(
        "undo 1", trial.network, FaultEditor(trial.network.faults), Position("time", 1.5), True
    )
    assert (answer["edits"].faults, answer["moment"]) == ((), None)


@pytest.mark.parametrize(
    ("one", "other", "texts"),
    [
        ({"selected": True, "x": 1}, {"selected": True, "x": 2}, ["x=1", "x=2"]),
        (0.12345671, 0.12345679, ["0.12345671", "0.12345679"]),
        ([*range(99), 1], [*range(99), 2], ["[99]=1", "[99]=2"]),
        ("1", 1, ['"1"', "1"]),
    ],
)
def test_any_change_of_an_output_is_shown(one, other, texts):
    def returning(value):
        def program(node):
            yield node.exchange()
            return value

        return summary(linklab.run(program, "path:1"))

    assert compared(returning(other), returning(one))["outputs"] == [["0", *texts]]
