"""`FaultSchedule`: a node of the stateless search's tree, and the ways to hold and release its messages."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from emulator.network.faults import Crash, Fault
from linklab.checking.exhaustive.timing import Window
from linklab.checking.fault_points import HELD, Arrival


@dataclass(frozen=True, slots=True)
class FaultSchedule:
    """A set of faults to inject into one run."""

    choices: frozenset[Hashable] = frozenset()
    """The choices that led to this schedule, which identify it whatever their order."""
    records: tuple[Fault, ...] = ()
    auxiliary: frozenset[Fault] = frozenset()
    """The records that are not faults themselves: they keep messages behind a held one."""
    pending: tuple[Arrival | Crash, ...] = ()
    """The held messages with no release time yet, and the crashes with no restart time yet."""
    round: int = 0
    time: float = 0
    """`round` and `time` are lower bounds for later choices, which must not change the run before them."""
    releasing: "tuple[FaultSchedule, Window] | None" = None
    """If the last choice was a release: the schedule before it, and the times that this one is tried for."""
    rank: int = 0
    """How many earlier times for its restarts and releases were passed over. Lower ranks are run first."""

    is_final: bool = False
    """Whether no more faults are added to it."""

    def is_before(self, round: int, time: float) -> bool:
        """Whether a fault in `round`, or at `time` if `round` is 0, leaves this schedule's past unchanged."""
        return round >= self.round if round else time >= self.time

    def extended(
        self,
        choice: Hashable,
        records: Sequence[Fault],
        round: int = 0,
        time: float = 0,
        pending: Sequence[Arrival | Crash] = (),
    ) -> "FaultSchedule":
        """This schedule with one more choice, which is made in `round` or at `time`."""
        return FaultSchedule(
            self.choices | {choice},
            (*self.records, *records),
            self.auxiliary,
            (*self.pending, *pending),
            max(round, self.round),
            max(time, self.time),
            rank=self.rank,
        )

    def holding(self, arrival: Arrival) -> "FaultSchedule":
        """This schedule with a message or a copy held back, until a time that is still to be chosen."""
        record = arrival.delayed_until(arrival.sent + HELD)
        return self.extended(("hold", arrival.key), [record], 0, arrival.sent, [arrival])

    def without(self, pending: Arrival | Crash) -> "FaultSchedule":
        """This schedule without a pending fault and its record, which a final one is to replace."""
        record = pending.delayed_until(pending.sent + HELD) if isinstance(pending, Arrival) else pending
        return replace(
            self,
            records=tuple([other for other in self.records if other != record]),
            pending=tuple([other for other in self.pending if other != pending]),
        )

    def released(self, window: Window, rank: int) -> "FaultSchedule":
        """This schedule with the window's message arriving, or its node restarting, at the time to try."""
        held, time = window.held, window.time
        if isinstance(held, Crash):
            later = self.without(held).extended(("back", held, time), [replace(held, restart=time)], 0, time)
        else:
            later = self.without(held).extended(("at", held.key, time), [held.delayed_until(time)], 0, time)
        return replace(later, releasing=(self, window), rank=rank)
