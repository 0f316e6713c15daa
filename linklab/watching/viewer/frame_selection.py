"""The first pass over a run: its traffic and phases, and from them the frames that a page has room for."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

from emulator.observe.events import Change, Control, Delivery, Event, Send
from linklab.watching.viewer.alarms import COLLISION, Alarms

MAX_BINS = 8192
MAX_FRAMES = 4000
MOST_REPEATS = 6
"""Phases that alternate in more spans than this become one span."""
MAX_PHASE_SPANS = 200


@dataclass(slots=True)
class Bin:
    messages: int = 0
    bits: int = 0
    air_bits: int = 0
    size: float = 0
    """The approximate bytes that this bin's events would add to the page."""
    phases: Counter[str] = field(default_factory=Counter)


class Histogram:
    """Traffic by round or time. Bin k covers ((k - 1)·width, k·width]. The width doubles as needed."""

    def __init__(self, width: float) -> None:
        self.width = width
        self.bins: dict[int, Bin] = {}
        self.end: float = 0

    def at(self, position: float) -> Bin:
        while position > MAX_BINS * self.width:
            self.widen()
        if position > self.end:
            self.end = position
        index = math.ceil(position / self.width)
        return self.bins.get(index) or self.bins.setdefault(index, Bin())

    def within(self, position: float) -> Bin:
        """As `at`, for something that does not make the run longer."""
        end, found = self.end, self.at(position)
        self.end = end
        return found

    def widen(self) -> None:
        narrow, self.bins, self.width = self.bins, {}, 2 * self.width
        for index, old in narrow.items():
            new = self.bins.setdefault((index + 1) // 2, Bin())
            new.messages += old.messages
            new.bits += old.bits
            new.air_bits += old.air_bits
            new.size += old.size
            new.phases += old.phases


class PhaseSpan(NamedTuple):
    """Consecutive frames in one phase."""

    first: int
    last: int
    phase: str
    size: float


def merged(spans: Sequence[PhaseSpan]) -> list[PhaseSpan]:
    """The spans, with each long run of phases that alternate as one."""
    last_of, found, start = {span.phase: index for index, span in enumerate(spans)}, list[PhaseSpan](), 0
    while start < len(spans):
        end = index = start
        while index <= end:
            end, index = max(end, last_of[spans[index].phase]), index + 1
        if len(run := spans[start : end + 1]) <= MOST_REPEATS:
            found += run
        else:
            name = " / ".join(dict.fromkeys(span.phase for span in run))
            found.append(PhaseSpan(run[0].first, run[-1].last, name, sum(span.size for span in run)))
        start = end + 1
    if len(found) > MAX_PHASE_SPANS:
        return [PhaseSpan(0, spans[-1].last, "many phases", sum(span.size for span in spans))]
    return found


class TrafficProfile:
    """An observer that measures a run's traffic and phases, in order to choose the page's frames."""

    def __init__(self) -> None:
        self._by_round, self._by_time = Histogram(1), Histogram(2**-10)
        self.has_rounds = False
        self.alarms = Alarms()

    def __call__(self, event: Event) -> None:
        if type(event) is Delivery:
            if event.kind == "collide":
                self.alarms.collide(event.send.round, event.send.time)
            if event.time != event.send.time + 1 or event.kind != "deliver":
                self._bin(event.send).size += 16 * len(event.receivers)
            if not self.has_rounds:
                self._by_time.at(event.time)
        elif type(event) is Send:
            self.has_rounds |= event.in_round
            found = self._bin(event)
            found.messages += len(event.receivers)
            found.bits += len(event.receivers) * event.bits
            found.air_bits += event.air_bits
            found.size += 28 + min(200, event.bits / 4 if type(event.payload) is not float else 10)
            found.phases[event.phase] += 1
        elif type(event) is Control:
            found = self._by_round.within(event.round)
            found.air_bits += event.air_bits
            found.size += 12
        elif type(event) is Change and event.kind not in ("listen", "pause"):
            self.alarms.follow(event)
            self.has_rounds |= event.round > 0
            values = event.value.values() if event.kind == "show" else [event.value]
            self._bin(event).size += sum(
                [16 + 10 * min(20, len(v) if type(v) is list else 1) for v in values]
            )

    def _bin(self, event: Send | Change) -> Bin:
        if self.has_rounds:
            return self._by_round.at(event.round)
        return self._by_time.at(event.time)

    @cached_property
    def tick(self) -> float:
        """The length of a frame: one round, or a slice of time so long that most frames have messages."""
        end, width = self._by_time.end, self._by_time.width
        if self.has_rounds or not end:
            return 1
        busy = [index * width for index, found in self._by_time.bins.items() if found.messages]
        tick = float(max(width, min(1, 2 ** math.ceil(math.log2(end / 16)))))
        while end / tick > 32 and len({math.ceil(time / tick) for time in busy}) < 0.75 * end / tick:
            tick *= 2
        return tick

    @property
    def histogram(self) -> Histogram:
        """The histogram by round or by time, widened until a bin covers at least one frame."""
        histogram = self._by_round if self.has_rounds else self._by_time
        while histogram.width < self.tick:
            histogram.widen()
        return histogram

    @property
    def last(self) -> int:
        return math.ceil(self.histogram.end / self.tick)

    def spans(self) -> list[PhaseSpan]:
        histogram, last = self.histogram, self.last
        width = round(histogram.width / self.tick)
        bins = [histogram.bins.get(index, Bin()) for index in range(math.ceil(last / width) + 1)]
        names = [next((found.phases.most_common(1)[0][0] for found in bins if found.phases), "main")]
        reach = 0 if self.has_rounds else len(bins) // 100  # nodes drift apart, so smooth over slices
        for index in range(1, len(bins)):
            votes = sum(
                (found.phases for found in bins[max(0, index - reach) : index + reach + 1]), Counter[str]()
            )
            names.append(votes.most_common(1)[0][0] if votes else names[-1])
        spans = []
        for phase, run in groupby(range(len(bins)), names.__getitem__):
            indices = list(run)
            span = max(0, (indices[0] - 1) * width + 1), min(last, indices[-1] * width)
            spans.append(PhaseSpan(*span, phase, sum(bins[index].size for index in indices)))
        return merged(spans)

    def alarm_frames(self, labels: Sequence[str], end: Mapping[str, Any] | None) -> dict[int, str]:
        """What has gone wrong in each frame in which something has."""
        found: dict[int, str] = {}
        for round, time, what in self.alarms.all(labels, end):
            position = round if self.has_rounds else time / self.tick
            frame = self.last if position == math.inf else min(self.last, math.ceil(position))
            found[frame] = what if found.get(frame, COLLISION) == COLLISION else found[frame]
        return dict(sorted(found.items()))

    def data(self) -> dict[str, Any]:
        """What a page needs for its bar of phases and its chart."""
        histogram = self.histogram
        last = math.ceil(histogram.end / histogram.width)
        bins = [histogram.bins.get(index, Bin()) for index in range(last + 1)]
        air_bits = [found.air_bits for found in bins]
        air_bits[-1] += sum(found.air_bits for index, found in histogram.bins.items() if index > last)
        return {
            "phases": [span[:3] for span in self.spans()],
            "traffic": {
                "width": round(histogram.width / self.tick),
                "messages": [found.messages for found in bins],
                "bits": [found.bits for found in bins],
                "air_bits": air_bits,
            },
        }

    def frames(
        self, budget: float, in_full: tuple[float, float] | None, alarms: Mapping[int, str]
    ) -> list[int]:
        """The frames to keep within `budget` bytes, plus all frames in the range `in_full`.

        Every phase has the same cap on its frames, which are evenly spread. So short phases are kept whole.
        The frames of `alarms` are kept too, and may take half the budget. Only collisions are ever left out.
        """
        spans, last = self.spans(), self.last
        frame_size = max(1, sum(span.size for span in spans) / (last + 1))
        collisions = [frame for frame, what in alarms.items() if what == COLLISION]
        room = max(1, min(MAX_FRAMES, budget / frame_size) // 2)
        marked = {*collisions[:: max(1, math.ceil(len(collisions) / room))], *(alarms.keys() - {*collisions})}
        whole = sum(span.size for span in spans) <= budget and last < MAX_FRAMES
        budget, most = (
            (budget, MAX_FRAMES) if whole else (budget - len(marked) * frame_size, MAX_FRAMES - len(marked))
        )

        def fits(cap: int) -> bool:
            counts = [min(cap, s.last - s.first + 1) for s in spans]
            size = sum(
                s.size * count / (s.last - s.first + 1) for s, count in zip(spans, counts, strict=True)
            )
            return size <= budget and sum(counts) <= most

        cap = MAX_FRAMES
        while cap > 1 and not fits(cap):
            cap = cap * 9 // 10
        kept = {0, last, *marked}
        for first, end, _, _ in spans:
            kept.update(range(first, end + 1, math.ceil((end - first + 1) / cap)))
        if in_full:
            kept.update(
                range(math.floor(in_full[0] / self.tick), math.ceil(min(last, in_full[1] / self.tick)) + 1)
            )
        return sorted(kept)
