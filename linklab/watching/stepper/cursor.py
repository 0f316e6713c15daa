"""A place in a run, which can be moved forward and back."""

import io
import math
from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from functools import partial
from itertools import accumulate
from typing import Self

from emulator.counters import Counters
from emulator.errors import ProtocolError, SetupError
from emulator.stepping import Place, Stepped
from linklab.scenario.fault_syntax import Names
from linklab.trials.result import Result
from linklab.trials.trial import Trial
from linklab.watching.stepper.recall import Recall
from linklab.watching.stepper.seeking import Goal, Lookout, approach, can_skip, run_to, run_to_end, skip_until
from linklab.watching.stepper.snapshot_cache import SnapshotCache, StepSnapshot
from linklab.watching.stepper.state import (
    InFlight,
    NodeState,
    in_flight,
    just_lost,
    lacks_messages,
    node_state,
    with_later_messages,
)


class Cursor:
    """A position in a run, which can move forward and back.

    Generators cannot be copied, so the emulation can only advance or restart. To go back a few steps, the
    cursor shows a cached `StepSnapshot` and leaves the emulation where it is. To go further back, it replays.
    Most of a long way is run unwatched: see `seeking`.
    """

    def __init__(self, trial: Trial) -> None:
        self._trial, self._names = trial, Names(trial.graph)
        self._names.meet_anywhere = trial.network.changes
        self.unit = "time"
        """What steps count: "round", a policy's "slot", or "time" in a run that has neither."""
        self._determinism = trial.determinism()
        self._emulation = trial.emulation(Stepped, observers=self._determinism)
        self._cache = SnapshotCache(trial.graph)
        self._saved: StepSnapshot | None = None
        self._time: float = 0
        self._failed = self._in_audit = False
        self._extra_lead: float = 0
        """How many more steps before a place to begin watching, after an attempt that began too late."""
        self._recall: tuple[Place, Recall] | None = None
        self._round_stop: tuple[int, Place] | None = None
        """The round and the last event when the emulation last stopped at the end of a round."""
        self._advance(lambda: self._reach(0))
        if self.unit == "time":
            self.goto_time(0)

    @property
    def round(self) -> int:
        """The last round whose inbox every running node has taken in and acted on."""
        return (self._saved or self._emulation).round

    @property
    def time(self) -> float:
        """The simulated time at which the run stands."""
        if self._saved:
            return self._saved.time
        return max(self._time, self._emulation.time) if self.status == "running" else self.counters.time

    @property
    def position(self) -> float:
        """Where the run stands, in its `unit`."""
        return self.time if self.unit == "time" else self._count

    @property
    def _count(self) -> int:
        if self._saved:
            return self._saved.count
        return self.round if self._emulation.slot is None else self._emulation.slot

    @property
    def status(self) -> str:
        """Either "running", or how it ended: "finished", "stalled", "limit", or "failed" on an exception."""
        emulation = self._emulation
        if self._saved:
            return self._saved.status
        if self._failed:
            return "failed"
        # Even with no event left before the time limit, the run goes on until the cursor reaches it.
        before_time_limit = (
            not emulation.at_end and emulation.running and self._time < (self._trial.max_time or 0)
        )
        return "running" if before_time_limit and emulation.status == "limit" else emulation.status

    @property
    def counters(self) -> Counters:
        """The cost so far. Messages count when they are sent, so those in flight are included."""
        return (self._saved or self._emulation.outcome()).counters

    @property
    def phases(self) -> dict[str, Counters]:
        """The cost of each phase so far."""
        return dict((self._saved or self._emulation.outcome()).phases)

    @property
    def messages(self) -> list[InFlight]:
        """The messages in flight."""
        if self._saved:
            return list(self._saved.messages)
        return in_flight(self._emulation) if self.status == "running" else []

    @property
    def lost(self) -> list[InFlight]:
        """The messages that would be in flight, had the network not lost them."""
        if self._saved:
            return list(self._saved.lost)
        return just_lost(self._emulation) if self.status == "running" else []

    @property
    def nodes(self) -> dict[Hashable, NodeState]:
        """The state of each node."""
        return {label: self._node(id) for id, label in enumerate(self._trial.graph)}

    def node(self, label: object) -> NodeState:
        """The state of one node."""
        return self._node(self._names.id(label))

    def next(self, steps: float = 1) -> Self:
        """Go forward by so many steps of `unit`."""
        return self.goto(self.position + steps)

    def back(self, steps: float = 1) -> Self:
        """Go back by so many steps. From between two rounds, the first step leads to the earlier one."""
        running = self._saved or self._emulation.running
        if self.unit != "time" and steps > 0 and running and not self._is_at_round():
            event = self._event
            steps -= self.goto(self._count)._event < event
        return self.goto(max(0, self.position - steps))

    def goto(self, position: float) -> Self:
        """Go to this round, slot or time, by `unit`."""
        if not position >= 0 or (self.unit != "time" and position % 1):
            raise SetupError(f"there is no {self.unit} {position:g}")
        if self.unit == "time":
            return self.goto_time(position)
        if self._show(self._cache.find("round", position)):
            return self
        count, ended = self._count, not self._emulation.running
        passed = position < count or (position == count and not (ended or self._is_at_round()))
        spare = self._cache.spare(position, self._is_near(position - count))
        first = max(0 if passed else count + (not self._is_at_round()), int(position) - spare)

        def reach() -> None:
            self._approach(Goal(position), spare)
            for round in range(min(first, int(position)), int(position) + 1):
                if not self._reach(round):
                    return
                self._keep_round()

        return (self._replay if passed else self._advance)(reach)

    def goto_time(self, time: float) -> Self:
        """Stand after all that happens up to `time`."""
        if self._show(self._cache.find("time", time)):
            return self
        passed, now = time < self.time, self.time
        spare = self._cache.spare(time, self._is_near(time - now))

        def reach() -> None:
            self._approach(Goal(time, is_time=True), spare)
            earlier = spare if self.unit == "time" else 0
            for stop in reversed(list(accumulate([time, *[-1] * earlier]))):  # rounded as `back` would
                if stop >= (0 if passed else now):
                    while self._emulation.peek() <= stop and self._emulation.step():
                        pass
                    self._time = stop
                    if self._is_under_way():
                        self._keep("time", stop)

        return self._replay(reach) if passed else self._advance(reach)

    def event(self, count: int = 1) -> Self:
        """Go to the next thing that happens, which in lock-step is a round. A negative count goes back."""
        event, events = self._event, self._emulation.events
        index = bisect_left(events, event)
        if count and events[index : index + 1] == [event] and 0 < index + count < len(events):
            if saved := self._cache.find("event", wanted := events[index + count]):
                self._saved = saved
                return self
            if wanted.time > self._emulation.unseen_until:
                return self._go_to(wanted)
        return self._events_on(count) if count > 0 else self._events_back(-count) if count else self

    def until(self, condition: Callable[[Self], object], *, or_stay: bool = False) -> bool:
        """Go event by event, at least once, until the condition holds. Returns False if it never does.

        It then stands at the run's end, or with `or_stay` where it began.
        """
        return self._until(condition, or_stay, None)

    def finish(self) -> Result:
        """Run to the end. The result is that of a plain run with the same faults."""
        self._saved = None
        if self._failed:
            self._replay(lambda: None)
        self._advance(lambda: run_to_end(self._emulation, 2 * self._cache.spare(0)))
        return self._trial.result(self._emulation.outcome())

    def _until(self, condition: Callable[[Self], object], or_stay: bool, lookout: Lookout | None) -> bool:
        """With a `lookout`, most of a long way is run unwatched, and then once more up to where it fired."""
        start = self._sync_emulation()._take_snapshot() if self.status == "running" else None
        near = self.time + self._cache.spare(0)
        with self._audited():
            while not (holds := bool(condition(self._advance(self._one_event)))) and self.status == "running":
                if lookout and self.time > near and can_skip(self._emulation):
                    self._scout(lookout)
                    lookout = None
        if or_stay and not holds:
            self._saved = start
        return holds

    def _scout(self, lookout: Lookout) -> None:
        """Go to just before the time at which a lookout fires, or else to the end."""
        if skip_until(self._emulation, lookout):  # an unwatched step may span a unit of time
            self._go_to(Place(self._emulation.time - 1, 0), is_passed=True)
        else:
            self._emulation.run()

    def _one_event(self) -> None:
        event = self._emulation.events[-1]
        while self._emulation.events[-1] == event and self._emulation.step():
            pass

    def _events_on(self, count: int) -> Self:
        def reach() -> None:
            for left in reversed(range(count)):
                self._one_event()
                if self._emulation.at_end:
                    return
                if left < self._cache.reach and self._is_under_way():
                    self._keep("event", self._event)

        return self._sync_emulation()._advance(reach)

    def _events_back(self, count: int) -> Self:
        """Go back past the events that are known. A replay that is watched for longer finds the earlier."""
        here, spare = self._event, self._cache.reach
        while True:
            spare *= 4
            self._replay(partial(self._run_to, here, spare))
            emulation = self._emulation
            events = [it for it in emulation.events if it <= here and it.time > emulation.unseen_until]
            if len(events) > count or emulation.watched_since is None:
                return self._go_to(events[max(0, len(events) - 1 - count)])

    def _go_to(self, place: Place, is_passed: bool = False) -> Self:
        """Bring the emulation to a place. The events just before it are kept, if they are known already."""
        events, self._saved = self._emulation.events, None
        near = events[max(0, bisect_left(events, place) - self._cache.reach)] if place in events else place

        def keep() -> None:
            emulation = self._emulation
            if emulation.place == emulation.events[-1] >= near and self._is_under_way():
                self._keep("event", emulation.place)

        is_passed |= self._emulation.place > place or self._failed
        return (self._replay if is_passed else self._advance)(partial(self._run_to, place, None, keep))

    def _run_to(
        self, place: Place, spare: int | None, after_step: Callable[[], object] = lambda: None
    ) -> None:
        self._approach(Goal(place.time, is_time=True), spare)
        run_to(self._emulation, place, after_step)

    def _approach(self, goal: Goal, spare: int | None = None) -> None:
        if self._extra_lead < goal.position:
            spare = spare or self._cache.spare(goal.position)
            approach(self._emulation, goal, spare + int(self._extra_lead))

    @property
    def _event(self) -> Place:
        """The place after the last event."""
        return self._saved.event if self._saved else self._emulation.events[-1]

    def _node(self, id: int) -> NodeState:
        if self._saved:
            return self._saved.nodes[id]
        emulation = self._emulation
        state, process = node_state(emulation, id), emulation.processes[id]
        if not lacks_messages(emulation, id):
            return state
        if not self._recall or self._recall[0] != emulation.place:
            self._recall = emulation.place, Recall(self._trial, emulation.place, self.status != "running")
        rounds = 0 if emulation.has_unseen_sends or process.restarts else process.closed
        return with_later_messages(
            state, partial(self._recall[1].node, id, rounds, state.status != "running")
        )

    def _is_near(self, move: float) -> bool:
        """Whether a move is a few steps back, so that more such are likely to follow."""
        return -self._cache.reach <= move < 0

    def _is_under_way(self) -> bool:
        return self._emulation.running and self.status == "running"

    def _is_at_round(self) -> bool:
        return self._saved.is_at_round if self._saved else self._round_stop == (self._count, self._event)

    def _take_snapshot(self) -> StepSnapshot:
        emulation, outcome = self._emulation, self._emulation.outcome()
        return StepSnapshot(
            self.status, self.round, self._count, self.time, outcome.counters, outcome.phases,
            list(self.nodes.values()), self.messages, self.lost, emulation.place, self._event,
            self._is_at_round(),
        )  # fmt: skip

    def _keep_round(self) -> None:
        if (saved := self._keep("round", self._count)) and self._emulation.in_lock_step:
            self._cache.keep("event", saved.event, saved)

    def _keep(self, unit: str, position: float | Place) -> StepSnapshot | None:
        if self.time <= self._emulation.unseen_until:
            return None
        self._note_time()
        self._cache.keep(unit, position, saved := self._take_snapshot())
        return saved

    def _note_time(self) -> None:
        """Name the place by the cursor's time. An earlier step may lie before the watching was complete."""
        self._emulation.place = max(self._emulation.place, Place(self._time, 0))

    def _show(self, saved: StepSnapshot | None) -> bool:
        """Show a snapshot, or the emulation's own state if None. Returns whether there is a snapshot."""
        self._saved = saved
        return saved is not None

    def _sync_emulation(self) -> Self:
        """Bring the emulation to the moment of the snapshot being shown, if there is one."""
        if not (saved := self._saved):
            return self

        def reach() -> None:
            self._run_to(saved.place, None)
            self._time, self._round_stop = (
                saved.time,
                (saved.count, saved.event) if saved.is_at_round else None,
            )

        self._saved = None
        return (self._replay if self._emulation.place > saved.place or self._failed else self._advance)(reach)

    def _reach(self, round: int) -> bool:
        while not self._emulation.reached(round):
            if not self._emulation.step():
                return False
        self._round_stop = self._count, self._emulation.events[-1]
        return True

    @contextmanager
    def _audited(self) -> Iterator[None]:
        """Enter `Trial.audited` unless already inside, so that a command is audited only once."""
        outer, self._in_audit = self._in_audit, True
        try:
            with nullcontext() if outer else self._trial.audited():
                yield
        finally:
            self._in_audit = outer

    def _advance(self, move: Callable[[], object]) -> Self:
        if not self._failed:
            try:
                with self._audited():
                    move()
                    self._emulation.settle()
            except ProtocolError:
                self._failed = True
                raise
            finally:
                self._trial.compare_runs(self._determinism, "the run and its replay for going back")
        self._note_time()
        if self.unit == "time" and (self._emulation.slot is not None or self._emulation.has_rounds):
            self.unit = "round" if self._emulation.slot is None else "slot"
        if self.status == "running" and self.time <= self._emulation.unseen_until:
            before = self._extra_lead  # the watching began too late to know all that is in flight
            self._extra_lead = math.inf if before else 16 + self.position / 16
            try:
                self._replay(move)
            finally:
                self._extra_lead = before
        return self

    def _replay(self, move: Callable[[], object]) -> Self:
        with redirect_stdout(io.StringIO()):  # do not repeat the protocol's output
            for determinism in self._determinism:
                determinism.rewind()
            self._emulation = self._trial.emulation(Stepped, observers=self._determinism)
            self._time, self._failed, self._round_stop, self._saved = 0, False, None, None
            self._recall = None
            return self._advance(move)
