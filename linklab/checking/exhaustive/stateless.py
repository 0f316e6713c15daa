"""Stateless model checking: the kernel runs each schedule from the start, so any program and network work.

The search is breadth-first in the number of faults. A run's `FaultPoints` give the schedules with one more
fault. Faults are added in order of time, so that a new one leaves the earlier part of the run unchanged. A
set of choices that was already tried in another order is skipped.

Two kinds of fault need a second choice, which does not count as another fault: when a held message or copy
is released (see `timing`), and when a crashed node restarts. Until then the fault is pending. A schedule with
a pending fault is run only to find the candidate times and further faults. It is not evaluated or counted.

Schedules that no node can tell apart are skipped: see `crash_points` and `Branching.unread`. An invariant can
still tell them apart, by the run's costs or by `--always`. The search then runs them all.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

from linklab.checking.exhaustive.coverage import Coverage
from linklab.checking.exhaustive.fault_schedule import FaultSchedule
from linklab.checking.exhaustive.spreading import Spreader
from linklab.checking.exhaustive.visits import Batch, Visitor

BATCH, PARENTS = 1024, 128
"""The most schedules that are judged, or extended, before the results are read. `--jobs` has no say in it."""


class NeedsAllSchedules(Exception):
    """Schedules were skipped as alike, but the invariants might tell them apart."""


class StatelessSearch:
    def __init__(
        self, visitor: Visitor, spreader: Spreader, coverage: Coverage, most: int, skips_alike: bool
    ) -> None:
        self._visitor, self._spreader = visitor, spreader
        self._coverage, self._most, self._skips_alike = coverage, most, skips_alike
        self._parents: list[FaultSchedule] = []
        """The schedules of the level that was covered last."""

    def cover(self, faults: int) -> int | None:
        """Run all schedules with exactly `faults` faults, and return their number.

        Call this with 0, then 1, and so on. A violation is stored in the coverage, and the result is None.
        """
        # The schedules that wait, by their rank and by whether they are parents.
        queues = defaultdict[tuple[int, bool], list[FaultSchedule]](list)
        seen, count, coverage = set[frozenset[Hashable]](), 0, self._coverage

        def new(schedules: Iterable[FaultSchedule]) -> Iterator[FaultSchedule]:
            for schedule in schedules:
                if schedule.choices not in seen:
                    seen.add(schedule.choices)
                    yield schedule

        # Parents that are close are much alike. Batches that span them all meet a violation sooner.
        stride = 1 + len(self._parents) // PARENTS
        spread = [parent for first in range(stride) for parent in self._parents[first::stride]]
        for schedule in spread if faults else [FaultSchedule()]:
            queues[schedule.rank, faults > 0].append(schedule)
        self._parents = []
        while queues:
            rank, expands = key = min(queues)
            size = PARENTS if expands else BATCH
            schedules = queues[key][:size]
            del queues[key][:size]
            if not queues[key]:
                del queues[key]
            coverage.check_budget(len(seen), len(schedules))
            batch = Batch(schedules, expands, faults == self._most, self._skips_alike)
            visits = self._spreader.visit_all(self._visitor, batch, coverage.deadline)
            for schedule, visit in zip(schedules, visits, strict=False):
                if visit.limit_factor:
                    coverage.violation, coverage.auxiliary = list(schedule.records), set(schedule.auxiliary)
                    coverage.limit_factor = visit.limit_factor
                    return None
                if (tells_apart := visit.is_counted or visit.is_cut_off) and self._skips_alike and faults:
                    raise NeedsAllSchedules
                self._skips_alike &= not tells_apart
                count += sum(1 for _ in new(visit.alike))
                for later in new(visit.found):
                    queues[max(rank, later.rank), False].append(later)
                if not (expands or visit.is_void):
                    count += not schedule.pending
                    coverage.has_releases |= schedule.releasing is not None
                    coverage.skips_repeats |= visit.skips_repeats
                    coverage.is_cut_off |= visit.is_cut_off
                    if faults < self._most and not schedule.is_final:
                        self._parents.append(replace(schedule, releasing=None))
        return count
