"""A recorder of frames for a run whose length is not known, and which may already be under way."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from typing import Any

from emulator.counters import Counters
from emulator.observe.events import Control, Delivery, Event
from emulator.watching import Watchable
from linklab.watching.viewer.frame_selection import MAX_FRAMES
from linklab.watching.viewer.frames import COUNTERS, FrameRecorder

LONGEST_GAP = 64
"""An idle period longer than this many frames is skipped instead of recorded."""


class StreamingFrameRecorder(FrameRecorder):
    """A recorder that adds frames as the run goes. Before frame `first` it keeps no messages."""

    def __init__(self, outline: dict[str, Any], tick: float | None) -> None:
        self.frames, self.first = [0], 0
        self.first_whole = 0
        """The first frame of which nothing has happened before the recording began."""
        super().__init__(outline, self.frames, tick)

    def begin_late(self, emulation: Watchable) -> None:
        """Prepare to record from the emulation's present on. The earlier frames are empty."""
        time, self._numbers = emulation.time, emulation.numbers
        if self._tick is None:
            self._round = last = max(process.round for process in emulation.processes)
            self._index(last, time)
            slowest = emulation.round
            self._times[:slowest] = [time * frame / slowest for frame in range(slowest)]
        else:
            last = math.ceil(time / self._tick)
            for frame in range(last, 0, -math.ceil(last / MAX_FRAMES) or -1)[::-1]:
                self._add_frame(frame)
        self.first_whole = last + 1

    def make_up(self, counters: Counters, coming: Iterable[Delivery]) -> None:
        """Put into the first frame what the run's `counters` have, and no recorded or `coming` event has."""
        due = Counter[str]()
        for delivery in (it for it in coming if not (self._is_alpha and it.send.in_round)):
            due[{"drop": "dropped"}.get(delivery.kind, delivery.kind)] += len(delivery.receivers)
        due["dropped"] += sum(it.total() for it in self._lost.values())
        for column, name in enumerate(COUNTERS):
            recorded = sum(counts[column] for counts in self._counts)
            self._counts[0][column] += getattr(counters, name) - recorded - due[name]
        self._air[0][None] += counters.air_bits - sum(it.total() for it in self._air.values())

    def forget_before(self, frame: int) -> None:
        self.first, index = frame, bisect_left(self.frames, frame)
        gone = {id(record) for sends in self._sends[:index] for record in sends}
        self._sends[:index] = [[] for _ in self._sends[:index]]
        self._records = {send: record for send, record in self._records.items() if id(record) not in gone}
        self._unsettled = {send: to for send, to in self._unsettled.items() if send in self._records}
        for costs in (self._air, self._lost):
            for earlier in [it for it in costs if it < frame]:
                costs[earlier] = Counter({None: costs[earlier].total()})
        states = [history for state in self._states for history in state.values()]
        for history in (*states, *self._edges.values(), *self._walks.values()):
            history.forget_before(index)

    def __call__(self, event: Event) -> None:
        if self._tick is not None and type(event) is not Control:
            self._index(0, event.time)
        super().__call__(event)

    def _has_times(self, frame: int) -> bool:
        return frame >= self.first

    def _index(self, round: int, time: float) -> tuple[int, bool]:
        frame = self._frame_of(round, time)
        if frame > (last := self.frames[-1]):
            is_gap = self._tick is not None and frame - last > LONGEST_GAP
            for new in range(frame if is_gap else last + 1, frame + 1):
                self._add_frame(new)
        return frame if self._tick is None else bisect_left(self.frames, frame), frame >= self.first

    def _add_frame(self, frame: int) -> None:
        self.frames.append(frame)
        self._sends.append([])
        self._times.append(0)
        self._counts.append([0] * len(COUNTERS))
