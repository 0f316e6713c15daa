"""SimPy's environment, with cheaper events and a fixed order for events at the same time.

This is the only module that touches SimPy's private attributes. `tests/emulator/test_scheduler.py` states
what it assumes of them.
"""

from collections.abc import Callable, Iterator
from heapq import heappush
from math import inf
from typing import Any, NoReturn, TypeAlias

import simpy
from simpy.events import EventPriority

SLACK = 1 + 1e-12
"""A time is compared with a deadline times this factor, so that 0.1 + 0.2 is not after 0.3."""


class Priority:
    """The order of events at the same time, from first to last."""

    CRASH = EventPriority(-1)
    ARRIVAL = EventPriority(0)
    READER = EventPriority(1)
    """Waking a node that a message has reached."""
    DEADLINE = EventPriority(2)
    """After those, so that a message that arrives exactly at a deadline is on time."""
    END = EventPriority(3)
    """Ending the run, which must not cut a step in two."""


class LightEvent:
    """An event with only the attributes that SimPy reads. An `__init__` would double its cost."""

    __slots__ = ("_value", "callbacks")

    _ok = True
    _value: Any
    value: Any
    """What a process that waits for the event is resumed with."""
    callbacks: Any


Awaitable: TypeAlias = simpy.Event | LightEvent
"""What a process may yield to SimPy."""


class Scheduler(simpy.Environment):
    """An environment that takes light events, at absolute times."""

    __slots__ = ("_now",)

    now: float
    """The simulated time. It may be moved forward, but not past the next event."""

    def __init__(self) -> None:
        super().__init__()
        self.numbers: Iterator[int] = self._eid
        """Rising numbers, which order the events of one time and priority."""

    def peek(self) -> float:
        """The time of the next event. SimPy's own method pays for an exception when there is none."""
        return self._queue[0][0] if self._queue else inf

    def push(self, time: float, priority: EventPriority, number: int, event: LightEvent) -> None:
        """Schedule an existing event, with a number from `numbers`."""
        heappush(self._queue, (time, priority, number, event))  # type: ignore[misc]

    def event_at(self, time: float, priority: EventPriority, callbacks: Any, value: Any = None) -> LightEvent:
        """Schedule a new event that holds `value`. Each callback is called with the event."""
        event = LightEvent()
        event.callbacks, event._value = callbacks, value
        heappush(self._queue, (time, priority, next(self._eid), event))  # type: ignore[misc]
        return event

    def call_later(
        self, delay: float, priority: EventPriority, action: Callable[..., object], *args: Any
    ) -> None:
        """Call `action(*args)` after `delay`, without the cost of a process."""
        self.event_at(self.now + delay, priority, _CALL, (action, args))

    def trigger_after(self, event: simpy.Event, delay: float, priority: EventPriority) -> None:
        """Let a SimPy event succeed after `delay`, as a `simpy.Timeout` would, but with a priority."""
        event._ok, event._value = True, None
        self.schedule(event, priority, delay)


# A second name for each slot. Reading it costs a third of what a property does.
LightEvent.value = vars(LightEvent)["_value"]
Scheduler.now = vars(Scheduler)["_now"]


def _call(event: LightEvent) -> None:
    action, args = event.value
    action(*args)


_CALL = (_call,)


class Halt:
    """What a process yields in order to raise `error` out of the environment at once.

    If the process raised the error itself, SimPy would first resume all others that wait on the same event.
    """

    def __init__(self, error: BaseException) -> None:
        self._error = error

    @property
    def callbacks(self) -> NoReturn:
        raise self._error
