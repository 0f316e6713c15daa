"""Recording a sliding window of frames around the position that the lab's page shows."""

import math
from itertools import count
from typing import Any, NamedTuple

from emulator.observe.events import Delivery, Event
from emulator.watching import Watchable
from linklab.live.streaming_recorder import StreamingFrameRecorder
from linklab.trials.trial import Trial
from linklab.watching.trace.header import ending, outline
from linklab.watching.viewer.frame_selection import MAX_FRAMES, TrafficProfile
from linklab.watching.viewer.history import rounded

BUDGET = 3_000_000
"""About how many bytes of frames the page holds at a time."""
MARGIN = 4
"""The extra frames on each side of a moment, since its messages may be sent or delivered in them."""
PATIENCE = 16
"""A node that has closed no round for so many rounds' time is stuck, and no longer holds back the window."""
BATCH = 200
LEAD = 3
"""After a seek, at least so many frames before the position are recorded, or a 200th of the way there."""


class Position(NamedTuple):
    unit: str
    """ "round" or "time"."""
    position: float


def tick_of(trial: Trial) -> float:
    """The length of a frame in a run with no rounds."""
    return float(2.0 ** math.floor(math.log2(trial.network.quality.delay.draw(0.5) or 1)))


class FrameWindow:
    """An emulation and a window of at most `span` of its frames. The window only moves forward.

    Up to shortly before a far position the emulation runs unwatched.
    """

    def __init__(self, trial: Trial, has_rounds: bool | None, caution: int = 1) -> None:
        """Frames are rounds, unless the run is known to have none. They are then slices of time.

        `caution` multiplies the frames that are recorded before a position.
        """
        self.trial, self._guess, self.caution = trial, has_rounds, caution
        self.has_ended = False
        self.missed_end: Position | None = None
        """Where the run ended, if it did so unwatched."""
        quality, graph = trial.network.quality, trial.graph
        self._tick = None if has_rounds is not False else tick_of(trial)
        is_even = quality.only_delays and quality.delay.least == quality.delay.most == 1
        size = 1 + 80 * len(graph) + (8 if is_even else 40) * graph.number_of_edges()
        self.span = max(32, min(MAX_FRAMES, BUDGET // size))
        self._margin = 1 if is_even and self._tick is None else MARGIN
        self._outline = outline(graph)
        self._skips_to: Position | None = None
        self._end: dict[str, Any] | None = None
        self._new_recorder()
        self.emulation = trial.emulation(Watchable, observers=[self._recorder, self._count])

    def _new_recorder(self) -> None:
        self._recorder, self._profile = StreamingFrameRecorder(self._outline, self._tick), TrafficProfile()
        self._profile.tick = self._tick or 1
        self._found: dict[Position, int] = {}
        self._start = self.reach = 0
        """The frame at which the slowest node stood when the recording began, and the last frame to which
        nothing more will be added."""
        self._closings: dict[int, tuple[int, float]] = {}
        """Each node's last closed round, and when that was first seen."""

    @property
    def has_rounds(self) -> bool | None:
        """Whether the run has rounds, or None while that is unknown."""
        if self._guess or self._profile.has_rounds:
            return True
        return False if self.emulation.time > 0 else self._guess

    @property
    def is_of_the_wrong_kind(self) -> bool:
        return (self.has_rounds is False) != (self._tick is not None)

    def _count(self, event: Event) -> None:
        if type(event) is not Delivery or self._tick is not None or event.kind == "collide":
            self._profile(event)

    def _find_reach(self) -> int:
        last, now = self._recorder.frames[-1], self.emulation.time
        if self.has_ended or self._tick is not None:
            return last if self.has_ended else max(0, last - 1)
        closings = self._closings
        for process in self.emulation.processes:
            if process.state != "running":
                closings.pop(process.id, None)
            elif process.id not in closings or closings[process.id][0] != process.closed:
                closings[process.id] = process.closed, now
        since = now - PATIENCE * max(self._pace, self.trial.network.retry_timeout)
        return min([last, *(round for round, time in closings.values() if time >= since)])

    def frame_of(self, place: Position) -> float:
        """The frame of a position, or infinity while that is unknown."""
        if place.position == math.inf:
            return self.reach if self.has_ended else math.inf
        if self._tick is not None:
            return math.ceil(place.position / self._tick)
        if place.unit == "round":
            return place.position
        if place not in self._found and self.emulation.time >= place.position:
            times = self._recorder._times[: self.reach + 1]
            if later := [frame for frame, time in enumerate(times) if time >= place.position]:
                self._found[place] = later[0]
        return self._found.get(place, self.reach if self.has_ended else math.inf)

    def has_passed(self, place: Position, is_idle: bool = True) -> bool:
        """Whether a position is before the window or too near its start, so the run must restart."""
        if self._skips_to:
            is_alike = self._tick is not None or place.unit == self._skips_to.unit
            return not is_alike or place.position < self._skips_to.position
        unit, frame = place.unit if self._tick is None else "time", self.frame_of(place)
        first, start = self._first(unit), max(self._start, self._recorder.first)
        if self.has_ended and frame >= self.reach:
            frame = self.reach
            place = Position(unit, frame if unit == "round" else self.emulation.time)
        is_near_start = is_idle and self.is_full and start and frame < start + self._margin + self.span // 8
        return bool(is_near_start) or place.position < first

    def _first(self, unit: str) -> float:
        """The first position that can be shown. By rounds, nodes that were far ahead may put it late."""
        recorder, since = self._recorder, self.emulation.watched_since
        first = max(recorder.first, recorder.first_whole if unit == "round" or self._tick else 0)
        frame = first and first + self._margin
        if unit == "round":
            return frame
        if self._tick is not None:
            return frame * self._tick
        return max([0 if since is None else since + self._lead_time, *recorder._times[: frame and frame + 1]])

    @property
    def _lead_time(self) -> float:
        """The time within which nearly all messages come, even after some repeats."""
        return min(self.emulation.lead_time, 4 * MARGIN * self.trial.network.retry_timeout)

    def began_too_late(self, place: Position) -> bool:
        """Whether the skipping has overshot a position, as it can when it must guess a round's time."""
        return (
            self.emulation.watched_since is not None
            and not self._skips_to
            and self.has_passed(place, is_idle=False)
        )

    def has_reached(self, place: Position) -> bool:
        return self.has_ended or (not self._skips_to and self.frame_of(place) + self._margin <= self.reach)

    @property
    def is_full(self) -> bool:
        return self.has_ended or self.reach >= max(self._start, self._recorder.first) + self.span

    def aim(self, place: Position) -> None:
        """Skip toward a far position. Slide the window to center it on one that nears its end."""
        if self.has_ended:
            return
        if self._skips_to or (self.has_rounds is not None and self.reach > 0):
            self._skips_to = self._start_for(place) or self._skips_to
        frame = min(self.frame_of(place), self.reach)  # the run may end before that place
        if frame > max(self._start, self._recorder.first) + 0.7 * self.span and not self._skips_to:
            self._recorder.forget_before(int(frame) - self.span // 2)

    def _start_for(self, place: Position) -> Position | None:
        """Where to begin watching for the sake of a position, if that is far enough ahead to skip to."""
        emulation, is_by_time = self.emulation, place.unit == "time" or self._tick is not None
        length = (self._tick or self._pace) if is_by_time else 1
        lead = min(self.span // 2, max(LEAD, place.position / length / 200) * self.caution)
        if is_by_time and self._tick is None:
            now, start = emulation.time, place.position - lead * length - self._lead_time * self.caution
        else:
            now = emulation.time if is_by_time else max(process.round for process in emulation.processes)
            start = place.position - (lead + self._margin + 2) * length
        is_far = start - now > 2 * (LEAD + MARGIN) * length
        return Position("time" if is_by_time else "round", start) if is_far else None

    @property
    def _pace(self) -> float:
        """About the time that a round takes."""
        network = self.trial.network
        return (
            network.timeout
            or max(link.delay.long for link in (network.quality, *network.links.values()))
            or 1
        )

    def _skip(self, goal: Position) -> None:
        """Run a batch of steps unwatched, and begin to watch if that reaches the goal."""
        emulation, ledger, steps = self.emulation, self.emulation.context.ledger, count()
        batch, is_by_time = 4 if emulation.in_lock_step else 10 * BATCH, goal.unit == "time"
        round, before = (math.inf, goal.position) if is_by_time else (goal.position, math.inf)
        goes_on = False
        try:
            goes_on = emulation.skip(lambda: ledger.last_round >= round or next(steps) == batch, before)
            if goes_on and ledger.last_round < round:
                return
            goes_on = emulation.peek() < math.inf
        finally:
            if not goes_on:
                last = max((process.round for process in emulation.processes), default=0)
                self.missed_end = Position("time", emulation.time) if self._tick else Position("round", last)
        self._watch()

    def _watch(self) -> None:
        self._skips_to = None
        self._new_recorder()
        self._profile.has_rounds = self._tick is None
        self._recorder.begin_late(self.emulation)
        self.emulation.watch([self._recorder, self._count])
        self._start = self.reach = self._find_reach()

    def advance(self) -> None:
        """Run up to `BATCH` steps of the emulation, stopping early at a new frame."""
        step, frames = self.emulation.step, self._recorder.frames
        known = len(frames)
        try:
            if self._skips_to:
                return self._skip(self._skips_to)
            for _ in range(BATCH):
                if not step():
                    self.has_ended = True
                    self._end = ending(self.trial.result(self.emulation.run()))
                if self.has_ended or len(frames) > known:
                    return None
        except BaseException:
            if self._skips_to:
                self._watch()
            self.has_ended = True
            raise
        finally:
            self.reach = self.reach if self._skips_to else self._find_reach()

    def data(self) -> dict[str, Any]:
        """A page's frame data, plus `window`: the first and last position it can show, by unit."""
        if self.emulation.watched_since is not None:
            dispatcher = self.emulation.context.dispatcher
            assert dispatcher
            self._recorder.make_up(self.emulation.outcome().counters, dispatcher.coming())
        first = self._first("round")
        alarms = self._profile.alarm_frames(self._outline["labels"], self._end)
        data: dict[str, Any] = self._recorder.data() | {
            "alarms": [it for it in alarms.items() if it[0] >= first]
        }
        window: dict[str, list[float]] = {"round": [first, self.reach]}
        last = data["times"][self.reach] if self._tick is None else self.reach * self._tick
        window["time"] = [rounded(self._first("time")), rounded(last)]
        about = {"tick": self._tick, "end": self._end, "window": window, "unfinished": not self.has_ended}
        return data | self._profile.data() | about
