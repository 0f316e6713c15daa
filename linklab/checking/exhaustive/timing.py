"""The times at which to release a held message: one for each order of events that it can cause.

If the message arrives a little later, all that follows from it moves too: the replies, and the timers that
they start. The rest stays where it is. Nothing changes until a moment that moves meets one that stays, at one
node. So one run stands for a whole window of release times, and the search goes on at that window's ends.
The restart of a crashed node is released in the same way.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from emulator.network.config import Network
from emulator.network.faults import Crash
from linklab.checking.fault_points import Arrival, FaultPoints

Moment: TypeAlias = tuple[float, int]
"""A time and a node."""
_SAME = 1e-7
"""Times that are closer than this differ only by rounding."""


class Slack(NamedTuple):
    """How much earlier or later a release may be, with every node seeing its events in the same order."""

    earlier: float
    later: float
    is_tied: bool
    """Whether a moment that moves coincides with one that stays, so that the run stands for itself alone."""


@dataclass(frozen=True)
class Window:
    """The release times of `held` between `start` and `end`, or the one time if those are equal."""

    held: Arrival | Crash
    start: float
    end: float
    horizon: float
    """The last event of the run in which it is never released. All later times are alike."""
    is_second_try: bool = False

    @property
    def time(self) -> float:
        """The time that is tried."""
        return self.start + min(1, self.end - self.start) * (0.3701171875 if self.is_second_try else 0.25)

    def remainder(self, slack: Slack) -> list["Window"]:
        """What is left of this window after the run at `time`."""
        if self.start == self.end:
            return []
        time, rest = self.time, replace(self, is_second_try=False)
        # A second tie is taken for a timer that is computed from `node.now`, which ties at any time.
        if slack.is_tied and not self.is_second_try:
            return [replace(self, is_second_try=True)]
        first, last = time - slack.earlier, time + slack.later
        windows = []
        if first > self.start + _SAME:
            windows += [replace(rest, end=first), replace(rest, start=first, end=first)]
        if last < self.end - _SAME and last <= self.horizon + _SAME:
            windows += [replace(rest, start=last), replace(rest, start=last, end=last)]
        return windows


def slack_of(window: Window, points: FaultPoints, network: Network, across_nodes: bool) -> Slack:
    """The slack of a run's release. With `across_nodes`, the order of what the nodes show counts too."""
    # What a node misses while it is down races with its restart.
    restarted = {node for node, its in points.effects.items() if sum(it.kind == "start" for it in its) > 1}
    missed = [it for it in points.missed(network) if it.packet.receiver in restarted] if restarted else []
    arrivals, held = [*points.arrivals, *missed], window.held
    if isinstance(held, Crash):
        starts = (it.time for it in points.effects[held.node] if it.kind == "start")
        release = min(starts, key=lambda time: abs(time - window.time), default=window.time), held.node
    else:
        times = (it.arrives for it in points.arrivals if it.key == held.key)
        release = next(times, window.time), held.packet.receiver
    moving, effects = {release}, list(_effects(points, arrivals, network, held))
    for cause, effect in sorted(effects):
        if cause in moving:
            moving.add(effect)
    ended = points.ended
    is_tied = any(
        effect in moving and cause not in moving and effect[0] <= ended.get(effect[1], math.inf)
        for cause, effect in effects
    )
    earlier = later = math.inf
    inputs = [release, *((it.arrives, it.packet.receiver) for it in arrivals)]
    for first, second in _ordered_pairs(points, inputs, across_nodes):
        if (first in moving) != (second in moving):
            if (gap := second[0] - first[0]) < _SAME:
                is_tied = True
            elif first in moving:
                later = min(later, gap)
            else:
                earlier = min(earlier, gap)
    return Slack(earlier, later, is_tied)


def _effects(
    points: FaultPoints, arrivals: list[Arrival], network: Network, held: Arrival | Crash
) -> Iterator[tuple[Moment, Moment]]:
    """Each moment that follows another by a fixed time: an arrival its send, and a deadline its timer."""
    seen = set()
    for arrival in arrivals:
        sender, receiver = arrival.packet[:2]
        fifo = network.links.get((sender, receiver), network.quality).fifo
        is_queued = fifo and (sender, receiver, arrival.arrives) in seen  # it waited for an earlier message
        seen.add((sender, receiver, arrival.arrives))
        if not (is_queued or (isinstance(held, Arrival) and arrival.key == held.key)):
            yield (arrival.sent, sender), (arrival.arrives, receiver)
    for timer in points.timers:
        yield (timer.start, timer.node), (timer.deadline, timer.node)


def _ordered_pairs(
    points: FaultPoints, inputs: list[Moment], across_nodes: bool
) -> Iterator[tuple[Moment, Moment]]:
    """The pairs of moments whose order makes the run what it is. `inputs` are the arrivals and release."""
    times = defaultdict(set, {node: set(acted) for node, acted in points.action_times.items()})
    for time, node in inputs:
        times[node].add(time)
    for timer in points.timers:
        if (ended := points.ended_by(timer)) is not None:
            yield (ended, timer.node), (timer.deadline, timer.node)
        else:
            times[timer.node].add(timer.deadline)
    for node, own in times.items():
        end = points.ended.get(node, math.inf)
        for first, second in pairwise(sorted(own)):
            yield (min(first, end), node), (second, node)  # what comes after the end is in no order
    if across_nodes:
        yield from pairwise(sorted(points.changes))
