"""The last messages of nodes that a seek has passed unwatched, as a replay finds them."""

import io
import math
from contextlib import redirect_stdout, suppress

from emulator.errors import ProtocolError
from emulator.stepping import Place, Stepped
from linklab.trials.trial import Trial
from linklab.watching.stepper.seeking import Goal, approach, run_to
from linklab.watching.stepper.state import NodeState, lacks_messages, node_state

_SPARE = 4


class Recall:
    """The nodes at one place of a run. One replay serves all that it has watched for long enough."""

    def __init__(self, trial: Trial, place: Place, has_ended: bool) -> None:
        self._trial, self._place = trial, Place(math.inf, 0) if has_ended else place
        self._found: dict[int, NodeState] = {}

    def node(self, id: int, rounds: int, has_stopped: bool) -> NodeState:
        """A node that has closed so many `rounds`, or 0 if its messages may lie anywhere."""
        for goal in (rounds, 0):
            if id not in self._found:
                self._replay(goal, id if has_stopped and goal else None)
        return self._found[id]

    def _replay(self, round: int, stops_with: int | None) -> None:
        emulation = self._trial.emulation(Stepped)
        with redirect_stdout(io.StringIO()), suppress(ProtocolError):
            if emulation.slot is None:
                approach(emulation, Goal(round), _SPARE)
            while stops_with is not None and emulation.processes[stops_with].state == "running":
                if emulation.peek() >= self._place.time or not emulation.step():
                    break
            last = None if stops_with is None else emulation.processes[stops_with]
            if last is None or last.state == "running" or last.closed != round:
                stops_with = None
                run_to(emulation, self._place)
        for id in range(len(emulation.processes)) if stops_with is None else [stops_with]:
            if not lacks_messages(emulation, id):
                self._found.setdefault(id, node_state(emulation, id))
