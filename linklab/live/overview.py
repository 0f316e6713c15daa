"""The outline of a whole run for the lab's timeline, taken in passing from the run that nobody watches."""

import math
from collections import Counter
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from emulator.emulation import Emulation
from emulator.process import Process
from linklab.trials.result import Result
from linklab.watching.viewer.alarms import COLLISION
from linklab.watching.viewer.frame_selection import PhaseSpan, merged

_VOTERS = 15
_MOST_BINS = 1024


class _Sample(NamedTuple):
    time: float
    round: int
    phase: str
    collisions: int
    costs: tuple[int, ...]
    """The messages, bits and air bits so far, if the run has no rounds."""


class Overview:
    """Call `sample` after each step, and `data` at the end. A few nodes vote on each sample's phase."""

    def __init__(self, emulation: Emulation, tick: float) -> None:
        self._emulation, self._tick = emulation, tick
        self.due: float = 0
        """The time of the next sample."""
        self._samples: list[_Sample] = []
        self._voters: list[Process] = []

    def sample(self) -> None:
        emulation, voters = self._emulation, self._voters
        if not voters or any(it.state != "running" for it in voters):
            running = [it for it in emulation.processes if it.state == "running"]
            voters = self._voters = running[:: 1 + len(running) // _VOTERS]
        ledger, time, last = emulation.context.ledger, emulation.time, self._samples[-1:]
        phases = Counter([_phase_of(it) for it in voters if it.tallies]).most_common(1)
        phase = phases[0][0] if phases else last[0].phase if last else "main"
        round = sorted([it.round for it in voters])[len(voters) // 2] if voters else ledger.last_round
        costs = ledger.outside_rounds
        collisions = getattr(emulation.slot_handler, "collisions", 0)
        self._samples.append(
            _Sample(time, round, phase, collisions, (costs.messages, costs.bits, costs.air_bits))
        )
        self.due = time + max(0.999 * self._tick, time / 2000)

    def data(self, result: Result) -> dict[str, Any]:
        """A page's `phases`, `traffic` and `alarms`, the `last` frame and the `duration`."""
        self.sample()
        has_rounds, frames = result._has_rounds, list[int]()
        spans = result.by_round if has_rounds else []
        last = spans[-1].last if spans else math.ceil(result.time / self._tick)
        for it in self._samples:
            frame = it.round if has_rounds else math.ceil(it.time / self._tick)
            frames.append(min(last, max([frame, *frames[-1:]])))
        starts = {0: self._samples[0].phase}
        for phase, run in groupby(zip(frames, self._samples, strict=True), lambda pair: pair[1].phase):
            starts[next(run)[0] if len(starts) > 1 or phase != starts[0] else 0] = phase
        ends = pairwise([*starts, last + 1])
        phases = merged([PhaseSpan(first, after - 1, starts[first], 0) for first, after in ends])
        collided = [span.first for span in spans if span.counters.collided]
        collided += [
            frames[k] if has_rounds else frames[k + 1]
            for k, (before, after) in enumerate(pairwise(self._samples))
            if after.collisions > before.collisions
        ]
        alarms = dict.fromkeys(sorted(collided), COLLISION)
        if result.independent is False or any(result.promised.values()):
            alarms[last] = "the run ends with a violation"
        return {
            "phases": [span[:3] for span in phases],
            "traffic": self._by_round(result) if has_rounds else self._by_time(frames, last),
            "alarms": list(alarms.items()),
            "last": last,
            "hasRounds": has_rounds,
            "duration": result.time,
        }

    def _by_round(self, result: Result) -> dict[str, Any]:
        spans = result.by_round
        width = max([1, *(span.last - span.first + 1 for span in spans if span.first)])
        costs = [(span.last, (it.messages, it.bits, it.air_bits)) for span in spans for it in [span.counters]]
        return _binned(costs, width, spans[-1].last if spans else 0)

    def _by_time(self, frames: list[int], last: int) -> dict[str, Any]:
        totals = pairwise([(0, 0, 0), *(it.costs for it in self._samples)])
        costs = [tuple(b - a for a, b in zip(*pair, strict=True)) for pair in totals]
        return _binned(list(zip(frames, costs, strict=True)), 1 + last // _MOST_BINS, last)


def _binned(costs: list[tuple[int, Any]], width: int, last: int) -> dict[str, Any]:
    rows = [[0] * (math.ceil(last / width) + 1) for _ in range(3)]
    for frame, amounts in costs:
        for row, amount in zip(rows, amounts, strict=True):
            row[math.ceil(frame / width)] += amount
    return {"width": width, **dict(zip(("messages", "bits", "air_bits"), rows, strict=True))}


def _phase_of(process: Process) -> str:
    """The phase that a node is in. Of nested ones, it is the one that the node first entered last."""
    return next((name for name, it in reversed(process.tallies.items()) if it.time == math.inf), "main")
