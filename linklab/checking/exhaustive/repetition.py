"""The stretches of an endless run that are worth searching.

While a message is held or a node is down, the others may repeat themselves until the run's limit, as a sender
does that sends again after each timeout. Each repeat offers new times for a fault, but they are much alike.
So the search keeps to the repeats around the events that do not repeat, and its verdict says so.
"""

import math
from collections import defaultdict
from numbers import Number
from typing import Any, TypeAlias

from linklab.checking.fault_points import FaultPoints

Stretch: TypeAlias = tuple[float, float]
WHOLE_RUN: list[Stretch] = [(0, math.inf)]
MANY = 100
"""An event repeats if one node does it more than this many times."""
REPEATS = 2
"""How many repeats are searched before and after any other event."""


def stretches(points: FaultPoints, since: float) -> list[Stretch]:
    """The times to search from `since` on, in order. `WHOLE_RUN` unless the run repeats until its limit."""
    if points.limit is None or points.has_rounds:
        return WHOLE_RUN
    times = defaultdict[object, list[float]](list)
    for send, _ in points.sends:
        times[send.node, send.receivers, _shape(send.payload)].append(send.time)
    for timer in points.timers:
        times[timer.node, timer.ends_by_message].append(timer.start)
    periods = [(it[-1] - it[0]) / (len(it) - 1) for it in times.values() if len(it) > MANY]
    if not any(periods):
        return WHOLE_RUN
    marks = [change.time for change in points.lifecycle]
    marks += [time for it in times.values() for time in ((it[0], it[-1]) if len(it) > MANY else it)]
    marks += [it.time for effects in points.effects.values() for it in effects if it.kind == "decide"][:MANY]
    reach = REPEATS * max(periods)
    found = [(since, since + reach)]
    for mark in sorted(time for time in marks if since < time < points.limit - reach):
        start = found.pop()[0] if mark - reach <= found[-1][1] else mark - reach
        found.append((start, mark + reach))
    return found


def _shape(payload: Any) -> object:
    """A payload without its numbers, which may only count the repeats."""
    if isinstance(payload, tuple):
        return type(payload), *map(_shape, payload)
    if isinstance(payload, str | bool):
        return payload
    return Number if isinstance(payload, Number) else type(payload)
