"""Reaching a far place quickly: the run goes unwatched until shortly before it.

The watching must begin so early that all messages which were sent before have come by then.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple, Protocol

from emulator.errors import ProtocolError
from emulator.stepping import Place, Stepped

_FIRST_ROUNDS = 8
"""After so many rounds, the time that a round takes can be estimated."""


class Lookout(Protocol):
    """A cheap test for an unwatched run. It fires no later than the condition that it stands for holds."""

    def __call__(self, emulation: Stepped) -> Callable[[], bool]: ...


class Goal(NamedTuple):
    """A round or a slot, or with `is_time` a time."""

    position: float
    is_time: bool = False


def can_skip(emulation: Stepped) -> bool:
    return 0 < emulation.longest_delay < math.inf


@contextmanager
def unwatched(emulation: Stepped) -> Iterator[None]:
    """Watch again after the block, however it ends, if it has skipped."""
    try:
        yield
    finally:
        if not emulation.context.dispatcher:
            emulation.watch()


def approach(emulation: Stepped, goal: Goal, spare: int) -> None:
    """Skip toward a goal that is far ahead. The last `spare` rounds or units of time will be watched."""
    if not can_skip(emulation):
        return
    with unwatched(emulation):
        if not goal.is_time:
            _approach_round(emulation, goal.position, spare)
        elif (start := goal.position - spare - emulation.lead_time) > emulation.time + spare:
            emulation.skip(lambda: False, start)


def _approach_round(emulation: Stepped, round: float, spare: int) -> None:
    def count() -> int:
        return emulation.round if emulation.slot is None else emulation.slot

    if round - count() <= 2 * spare + _FIRST_ROUNDS:
        return
    while True:
        done, stop = count(), round - spare
        if done >= _FIRST_ROUNDS and emulation.time:
            stop -= 1 + math.ceil(emulation.lead_time * done / emulation.time)
        next_stop = int(min(stop, max(_FIRST_ROUNDS, min(2 * done, (done + stop + 4) / 2))))
        ahead = emulation.time * (0.1 + 0.9 * next_stop / done) if done else 0
        if next_stop <= done or not emulation.skip(partial(emulation.reached, next_stop), ahead=ahead):
            return


def skip_until(emulation: Stepped, lookout: Lookout) -> bool:
    """Run unwatched until a lookout fires or the protocol fails. Returns False if the run ends first."""
    try:
        with unwatched(emulation):
            return emulation.skip(lookout(emulation))
    except ProtocolError:  # a replay comes to it, unless the lookout's condition holds first
        return True
    finally:
        emulation.memory.on_change = None


def run_to_end(emulation: Stepped, watched: float) -> None:
    """Run to the end. The next `watched` units of time are watched, and the rest is skipped."""
    run_to(emulation, Place(emulation.time + watched, 0))
    if emulation.peek() < math.inf:
        with unwatched(emulation):
            emulation.skip(lambda: False)
    emulation.run()


def run_to(emulation: Stepped, place: Place, after_step: Callable[[], object] = lambda: None) -> None:
    """Take the steps up to a place."""
    while (due := emulation.peek()) < place.time or (
        due == place.time and (emulation.place.steps if emulation.place.time == due else 0) < place.steps
    ):
        if not emulation.step():
            return
        after_step()
