"""The moments of a run at which one more node can crash, and at which a crashed one can restart.

Outside rounds, a crash loses all that a node has only read or computed. What remains is its effects: what it
has sent, written or decided. So two crashes with the same effects before them are alike to all other nodes,
and to the node itself when it restarts. The earlier stands for both, as it allows each restart of the later.
"""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, combinations
from typing import NamedTuple

from emulator.network.faults import Crash
from emulator.observe.events import Change
from linklab.checking.exhaustive.fault_schedule import FaultSchedule
from linklab.checking.fault_points import FaultPoints
from linklab.trials.trial import Trial


class CrashPoint(NamedTuple):
    crash: Crash
    round: int
    """The round in which it happens, or 0 outside rounds."""
    time: float
    needs_restart: bool = False
    """Whether it differs from another crash point only if the node restarts."""
    effects: int | None = None
    """Outside rounds: how many of the node's effects precede it. None if it cuts a send in two."""


class _Lifetime(NamedTuple):
    """A node's run from a start or a restart."""

    start: Change
    end: float
    last_round: int


def crash_points(trial: Trial, schedule: FaultSchedule, points: FaultPoints) -> Iterator[CrashPoint]:
    """Each crash that can be added to a schedule. Outside rounds, those of one node come in order of time."""
    for life in _lifetimes(trial, schedule, points):
        has_rounds = life.last_round > life.start.round
        for point in chain(_in_rounds(trial, life, points), _outside_rounds(trial, life, points, has_rounds)):
            if schedule.is_before(point.round, point.time):
                yield point


def _lifetimes(trial: Trial, schedule: FaultSchedule, points: FaultPoints) -> Iterator[_Lifetime]:
    """Skip lifetimes that already end in a crash: an earlier crash is a different schedule."""
    timed = [crash for crash in schedule.records if isinstance(crash, Crash) and crash.is_timed]
    for index, start in enumerate(points.lifecycle):
        if start.kind != "start" or (node := start.node) in trial.node_setup.traitors:
            continue
        end = next((change for change in points.lifecycle[index + 1 :] if change.node == node), None)
        if end is None:
            yield _Lifetime(start, math.inf, points.last_rounds[node])
        elif end.kind != "crash" and not any(c.node == node and c.at > end.time for c in timed):
            yield _Lifetime(start, end.time, end.round)


def _in_rounds(trial: Trial, life: _Lifetime, points: FaultPoints) -> Iterator[CrashPoint]:
    """A crash in each round, for each subset of the receivers that its message still reaches.

    A crash just after the node returns matters under alpha, where it cuts off the last retransmissions, and
    with a restart if the last step wrote to the disk.
    """
    (start, end, last), node, timeout = life, life.start.node, trial.network.timeout
    for round in range(start.round + 1, last + 1):
        for reaches in _subsets(points.in_rounds.get((node, round), ())):
            yield CrashPoint(Crash(node, round=round, reaches=reaches), round, 0)
    if last > start.round and end < math.inf:
        cuts_off = timeout is None and not trial.is_policy
        if cuts_off or points.last_writes.get(node) == end:
            at = end + min(points.gap_after(end), timeout or 1) / 4
            yield CrashPoint(Crash(node, at), last + 1, at, needs_restart=not cuts_off)


def _outside_rounds(
    trial: Trial, life: _Lifetime, points: FaultPoints, only_in_sends: bool
) -> Iterator[CrashPoint]:
    """A crash before each step, one in each send, and one after each step that ends in another effect."""
    node, effects, done = life.start.node, points.effects[life.start.node], 0
    for time in points.times_of(node):
        before, step = done, [effect for effect in effects[done:] if effect.time == time]
        done += len(step)
        if not life.start.time <= time <= life.end:
            continue
        kinds = [effect.kind for effect in step if effect.kind != "start"]
        if not (only_in_sends or kinds[:1] == ["send"] or 0 < life.start.time == time):
            yield CrashPoint(Crash(node, time), 0, time, effects=before)
        for place, send in enumerate(step, before):
            for reaches in _subsets(send.receivers) if send.kind == "send" else ():
                count = place + 1 if len(reaches) == len(send.receivers) else None if reaches else place
                yield CrashPoint(Crash(node, send=send.number, reaches=reaches), 0, time, effects=count)
        if kinds and kinds[-1] != "send" and not only_in_sends:
            at = time + min(points.gap_after(time), trial.network.timeout or 1) / 4
            yield CrashPoint(Crash(node, at), 0, at, "return" in kinds or "decide" not in kinds, done)


def distinct(found: Iterable[CrashPoint]) -> Iterator[CrashPoint]:
    """The crash points but for those that have the same effects before them as an earlier one."""
    seen = set()
    for point in found:
        if point.effects is None or (point.crash.node, point.effects) not in seen:
            seen.add((point.crash.node, point.effects))
            yield point


def time_of(crash: Crash, points: FaultPoints) -> float:
    """When a crash happened that has no restart yet."""
    times = (it.time for it in points.lifecycle if (it.kind, it.node) == ("crash", crash.node))
    return crash.at if crash.is_timed else max(times, default=math.inf)


def restart_moments(
    trial: Trial, schedule: FaultSchedule, crash: Crash, points: FaultPoints
) -> Sequence[tuple[int, float]]:
    """In a run with rounds: the round and the time of each restart of a crashed node, from first to last.

    That is the start of any later round. After a crash in a `send`, or in a policy, it is any later event.
    """
    crashed_at, length = time_of(crash, points), trial.network.timeout or 1
    if not crash.send and not trial.is_policy:
        first = crash.round or math.floor(crashed_at / length) + 1
        rounds = range(max(first, schedule.round - 1), max(first, *points.last_rounds.values()) + 1)
        return [(round + 1, round * length) for round in rounds]
    times = [*points.times, points.times[-1] + length]
    return [(0, time) for time in times if time > crashed_at and time >= schedule.time]


def _subsets(items: Collection[int]) -> Iterator[tuple[int, ...]]:
    return chain.from_iterable(combinations(sorted(items), size) for size in range(len(items) + 1))
