"""The schedules that follow from one run: with one more fault, or with a time for a pending fault."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, groupby

from emulator.network.faults import Crash, Delay, Duplicate, Lose, Packet
from linklab.checking.exhaustive.crash_points import crash_points, distinct, restart_moments, time_of
from linklab.checking.exhaustive.fault_schedule import FaultSchedule
from linklab.checking.exhaustive.repetition import WHOLE_RUN, Stretch, stretches
from linklab.checking.exhaustive.timing import Window
from linklab.checking.fault_points import Arrival, FaultPoints, usual_delay
from linklab.trials.trial import Trial

_LAST_RANK = 1_000_000


@dataclass(frozen=True)
class Branching:
    """`points` are those of the run of `schedule`, which adds faults of these `kinds` to `trial`."""

    trial: Trial
    kinds: Sequence[str]
    schedule: FaultSchedule
    points: FaultPoints

    @cached_property
    def _stretches(self) -> list[Stretch]:
        held = (it.arrives for it in self.schedule.pending if isinstance(it, Arrival))
        since = max([self.schedule.time, *held])
        return stretches(self.points, since) if self.schedule.pending else WHOLE_RUN

    @property
    def skips_repeats(self) -> bool:
        return self._stretches is not WHOLE_RUN

    def is_searched(self, time: float) -> bool:
        """Whether faults at this time are tried."""
        return time < self._stretches[0][0] or any(start <= time <= end for start, end in self._stretches)

    def with_a_crash(self, skips_alike: bool) -> Iterator[FaultSchedule]:
        for kind in (kind for kind in ("restart", "crash") if kind in self.kinds):
            found = crash_points(self.trial, self.schedule, self.points)
            usable = (
                it
                for it in found
                if self.is_searched(it.time) and (kind == "restart" or not it.needs_restart)
            )
            for crash, round, time, *_ in distinct(usable) if skips_alike else usable:
                yield self.schedule.extended(
                    (kind, crash), [crash], round, time, [crash] * (kind == "restart")
                )

    def with_a_message_fault(self) -> Iterator[FaultSchedule]:
        schedule, points, network = self.schedule, self.points, self.trial.network
        given = (it for it in (*network.faults, *schedule.records) if it not in schedule.auxiliary)
        faulted = {it.packet for it in given if isinstance(it, Lose | Delay | Duplicate)}
        in_rounds = (
            (Packet(node, id, round), 0.0)
            for (node, round), to in points.in_rounds.items()
            for id in sorted(to)
        )
        outside = ((packet, send.time) for send, packets in points.sends for packet in packets)
        for packet, time in chain(in_rounds, outside):
            if packet in faulted or not (schedule.is_before(packet.round, time) and self.is_searched(time)):
                continue
            usual, faults = usual_delay(network, packet), list[Lose | Delay | Duplicate]()
            faults += [Lose(packet)] if "loss" in self.kinds else []
            faults += [Duplicate(packet, usual)] if "duplicate" in self.kinds else []
            if "order" in self.kinds and packet.round:
                faults.append(Delay(packet, (network.timeout or usual) + 1))
            yield from (schedule.extended(fault, [fault], packet.round, time) for fault in faults)
            if "duplicate" in self.kinds and not packet.round:
                yield schedule.holding(Arrival(packet, True, time, time + usual))
        if "order" in self.kinds:
            # A message to a node that is down may be held until that node is back.
            restarting = {it.node for it in schedule.pending if isinstance(it, Crash)}
            restarting |= {
                it.node for it in network.faults if isinstance(it, Crash) and it.restart < math.inf
            }
            missed = (it for it in points.missed(network) if it.packet.receiver in restarting)
            for arrival in (*points.arrivals, *(it for it in missed if it.packet not in faulted)):
                is_new = ("hold", arrival.key) not in schedule.choices
                if is_new and arrival.sent >= schedule.time and self.is_searched(arrival.sent):
                    yield schedule.holding(arrival)

    def unread(self) -> set[Packet]:
        """The messages that come after their receiver has ended. A last fault of one changes nothing."""
        points = self.points
        coming = (*points.arrivals, *points.missed(self.trial.network))
        late = {it.packet for it in coming if it.arrives > points.ended.get(it.packet.receiver, math.inf)}
        return late - {it.packet for it in coming if it.arrives <= points.ended.get(it.packet.receiver, 0)}

    def resolved(self) -> Iterator[FaultSchedule]:
        """Each schedule that gives one pending fault its restart time, or its first release time."""
        schedule, points = self.schedule, self.points
        for fault in schedule.pending:
            if isinstance(fault, Arrival):
                yield from self._releases(fault, fault.arrives)
                yield from self._between_arrivals(fault)
            elif not points.has_rounds:
                yield from self._releases(fault, time_of(fault, points))
            else:
                rest = schedule.without(fault)
                moments = restart_moments(self.trial, schedule, fault, points)
                for place, (round, time) in enumerate(moments):
                    later = rest.extended(("back", fault, time), [replace(fault, restart=time)], round)
                    yield replace(later, time=time, rank=schedule.rank + place)

    def _releases(self, held: Arrival | Crash, since: float) -> Iterator[FaultSchedule]:
        schedule, points, earliest = self.schedule, self.points, max(since, self.schedule.time)
        horizon = max([points.horizon, *(it.arrives for it in points.missed(self.trial.network))])
        spans = [(earliest, self._stretches[0][1]), *self._stretches[1:]]
        spans += [(earliest, earliest)] * (earliest > since)
        for start, end in spans:
            yield schedule.released(Window(held, start, end, horizon), schedule.rank + (start > earliest))
        if self.skips_repeats and points.limit and len(schedule.choices) == 1:  # a node may count the repeats
            late = Window(held, time := (earliest + points.limit) / 2 + 0.25, time, horizon)
            yield replace(schedule.released(late, _LAST_RANK), is_final=True)

    def _between_arrivals(self, held: Arrival) -> Iterator[FaultSchedule]:
        """A schedule for each place of a held message among others that reach its receiver at one time.

        No time lies between those, so the ones behind it are delayed a little too. That makes a longer story,
        so these schedules come last.
        """
        schedule, points = self.schedule, self.points
        sent = {packet: place for place, packet in enumerate(p for _, it in points.sends for p in it)}
        earliest = max(held.arrives, schedule.time)
        arrivals = (it for it in points.arrivals if it.packet.receiver == held.packet.receiver)
        for time, group in groupby(arrivals, lambda arrival: arrival.arrives):
            batch, gap = list(group), points.gap_after(time)
            for place, ahead in enumerate(
                batch[:-1] if time >= earliest and self.is_searched(time) else (), 1
            ):
                if time > held.arrives or sent[ahead.packet] > sent.get(held.packet, math.inf):
                    behind = [arrival.delayed_until(time + gap / 2) for arrival in batch[place:]]
                    records = [*behind, held.delayed_until(time + gap / 4)]
                    later = schedule.without(held).extended(("after", held.key, ahead.key), records, 0, time)
                    yield replace(
                        later, auxiliary=later.auxiliary.union(behind), rank=later.rank + _LAST_RANK
                    )
