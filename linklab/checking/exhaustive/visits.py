"""The steps of the stateless search. Each runs one schedule in the kernel, and needs no other step."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from emulator.emulation import rare_collections
from emulator.network.faults import Crash, Delay, Duplicate, Lose
from emulator.outcome import Outcome
from linklab.checking.evaluator import Evaluator
from linklab.checking.exhaustive.branching import Branching
from linklab.checking.exhaustive.fault_schedule import FaultSchedule
from linklab.checking.exhaustive.timing import slack_of
from linklab.checking.fault_points import FaultPoints
from linklab.checking.time_limit import OUT_OF_TIME, OutOfTime, within
from linklab.trials.trial import Trial

_LIMIT_FACTORS = (2, 16)
"""A long delay uses up the limit, and all the repeats that were sent meanwhile must still be answered."""


class Visit(NamedTuple):
    """What one step has found."""

    found: Sequence[FaultSchedule] = ()
    """The schedules that are to be run."""
    alike: Sequence[FaultSchedule] = ()
    """The schedules that need no run, since they differ in nothing from the one that was run."""
    is_void: bool = False
    """Whether one fault prevented another. The run then equals that of a smaller schedule."""
    limit_factor: int | None = None
    """If an invariant is broken: by how much the run's limits must be raised for that to show."""
    skips_repeats: bool = False
    """Whether the run repeats itself until its limit, and only some of the repeats are searched."""
    is_counted: bool = False
    """Whether an invariant has read the run's costs."""
    is_cut_off: bool = False
    """Whether the run was stopped some time after all had decided. That time differs between alike runs."""


class Batch(NamedTuple):
    schedules: Sequence[FaultSchedule]
    expands: bool
    """Whether to add a fault to each schedule. Otherwise each is judged, or its pending faults get times."""
    is_last_fault: bool
    skips_alike: bool


@dataclass(frozen=True)
class Visitor:
    trial: Trial
    evaluator: Evaluator
    kinds: Sequence[str]

    def visit_all(self, batch: Batch, deadline: float) -> list[Visit]:
        """The visit of each schedule, up to the first violation. Raises `OutOfTime` at `deadline`."""

        def work() -> list[Visit]:
            visits = []
            for schedule in batch.schedules:
                if time.monotonic() > deadline:
                    raise OutOfTime(OUT_OF_TIME)
                visits.append(self._expand(schedule, batch) if batch.expands else self._visit(schedule))
                if visits[-1].limit_factor:
                    break
            return visits

        with rare_collections(nodes=100):  # so that most runs are over before the collector first sees them
            return within(deadline - time.monotonic(), self.trial.labels, work)

    def _expand(self, schedule: FaultSchedule, batch: Batch) -> Visit:
        """Run a schedule again to find its next faults, since keeping its points would take much memory."""
        outcome = self.evaluator.observe(self._trial_of(schedule), points := FaultPoints())
        points.record_end(outcome)
        branching = Branching(self.trial, self.kinds, schedule, points)
        skips = batch.skips_alike and not points.has_rounds
        unread = branching.unread() if skips and batch.is_last_fault and not schedule.pending else set()
        found, alike = list[FaultSchedule](), list[FaultSchedule]()
        for later in branching.with_a_message_fault():
            is_alike = getattr(later.records[-1], "packet", None) in unread
            (alike if is_alike else found).append(later)
        return Visit([*found, *branching.with_a_crash(skips)], alike)

    def _visit(self, schedule: FaultSchedule) -> Visit:
        evaluator, trial, points = self.evaluator, self._trial_of(schedule), FaultPoints()
        factor, outcome = None, None
        if schedule.pending:
            outcome = evaluator.observe(trial, points)
        else:
            factor = 1 if evaluator.run(trial, observers=[points] if schedule.releasing else []) else None
            outcome = evaluator.last._outcome if evaluator.last else None
        if outcome and not set(schedule.records).isdisjoint(outcome.unused_faults):
            return Visit(is_void=True)
        points.record_end(outcome)
        for higher in _LIMIT_FACTORS:
            if factor and _is_cut_short(schedule, outcome):
                is_broken = evaluator.run(with_limits_raised(trial, higher))
                outcome = evaluator.last._outcome if evaluator.last else None
                factor = None if not is_broken else 1 if _is_cut_short(schedule, outcome) else higher
        branching = Branching(self.trial, self.kinds, schedule, points)
        found = list(branching.resolved())
        if schedule.releasing:
            before, window = schedule.releasing
            slack = slack_of(window, points, trial.network, bool(evaluator.always))
            found += [before.released(rest, schedule.rank + 1) for rest in window.remainder(slack)]
        visit = Visit(found, limit_factor=factor, skips_repeats=branching.skips_repeats)
        if outcome and not schedule.pending:
            return visit._replace(is_counted=outcome.has_been_counted, is_cut_off=outcome.is_cut_off)
        return visit

    def _trial_of(self, schedule: FaultSchedule) -> Trial:
        return self.trial.with_network(faults=(*self.trial.network.faults, *schedule.records))


def _is_cut_short(schedule: FaultSchedule, outcome: Outcome | None) -> bool:
    """Whether a run ended at a limit that the schedule's own delays may have used up."""
    waits = (
        it.restart < math.inf if isinstance(it, Crash) else not isinstance(it, Lose) and not it.packet.round
        for it in schedule.records
        if isinstance(it, Crash | Delay | Duplicate)
    )
    return outcome is not None and outcome.has_met_a_limit and any(waits)


def with_limits_raised(trial: Trial, factor: int) -> Trial:
    return replace(
        trial, max_rounds=factor * trial.max_rounds, max_time=trial.max_time and factor * trial.max_time
    )
