"""The driver of the exhaustive search, which chooses an algorithm and writes the report.

A schedule is a set of faults added to an otherwise deterministic run. The driver covers all schedules with 0
faults, then with 1, and so on (iterative deepening), so the first violation has the fewest faults possible.
It tries the fast `StatefulSearch` where that applies, and falls back on `StatelessSearch`, which handles any
program and network. Both cover the same schedules.
"""

import math
import os
import time
from collections.abc import Callable, Sequence
from contextlib import closing, redirect_stdout, suppress
from dataclasses import replace
from functools import partial

from emulator.isolated_node import NeedsKernel
from linklab.checking.evaluator import Evaluator
from linklab.checking.exhaustive.coverage import BudgetExceeded, Coverage
from linklab.checking.exhaustive.spreading import Spreader
from linklab.checking.exhaustive.stateful import StatefulSearch, can_search_statefully
from linklab.checking.exhaustive.stateless import NeedsAllSchedules, StatelessSearch
from linklab.checking.exhaustive.visits import Visitor, with_limits_raised
from linklab.checking.fault_kinds import at_most, drawn_by, read_kinds, without_randomness
from linklab.checking.fault_points import FaultPoints
from linklab.checking.inputs import with_all_inputs
from linklab.checking.result import INTERRUPTED, ONCE, Report, blank_report
from linklab.checking.story import details
from linklab.checking.time_limit import OutOfTime, within
from linklab.run_warnings import warn
from linklab.scenario.fault_words import in_words
from linklab.trials.trial import Trial
from topologies.errors import counted


def exhaust(
    trial: Trial, evaluator: Evaluator, kinds: list[str], most: int, seconds: float, jobs: int
) -> tuple[Report, Trial | None]:
    """Search all schedules with at most `most` faults. Return the report, and the violating trial if any."""
    drawn = ["order" if name == "delay" else name for name in drawn_by(trial.network)]
    varies_inputs, kinds = "inputs" in kinds, [kind for kind in kinds if kind != "inputs"]
    kinds = kinds or read_kinds([name for name in drawn if name in ("loss", "order", "duplicate")])
    if left_out := [name for name in drawn if name not in kinds]:
        warn(f"an exhaustive search has nothing random, so it leaves out the network's {', '.join(left_out)}")
    has_rounds = evaluator.lock_step.rounds > 0
    trial = replace(trial, network=without_randomness(trial.network, has_rounds, keep_certain=True))
    deadline, given = time.monotonic() + seconds, trial
    with closing(Spreader(trial, jobs)) as spreader:
        cover = partial(_cover, evaluator, kinds, deadline, spreader)
        found, trial = _cover_all_inputs(trial, most, cover) if varies_inputs else (cover(trial, most), trial)
    covered = _in_words(found, kinds, has_rounds)
    if varies_inputs and found.holds_up_to >= 0:
        covered += f", over every assignment of --inputs {given.node_setup.options['inputs']}"
    report = replace(
        blank_report(given, evaluator, kinds + ["inputs"] * varies_inputs, covered),
        runs=found.schedules + (found.violation is not None),
        schedules=found.schedules + (found.violation is not None),
        stopped=found.stopped,
        exhausted=found.holds_up_to == most,
        holds_up_to=found.holds_up_to if found.holds_up_to >= 0 else None,
    )
    if found.violation is None:
        if not (kinds or varies_inputs):
            return replace(report, verdict=f"holds {ONCE}"), None
        return replace(report, verdict=f"{found.stopped}: {covered}" if found.stopped else covered), None
    broken = trial.with_network(faults=(*trial.network.faults, *found.violation))
    broken, points = with_limits_raised(broken, found.limit_factor), FaultPoints()
    reasons = evaluator.run(broken, observers=[points]) or {
        "repeats": "the violation did not come again from the same faults"
    }
    least = found.holds_up_to + 1
    verdict = f"broken by {counted(least, 'fault')}; it {covered}" if least else "broken with no fault added"
    faults = [fault for fault in broken.network.faults if fault not in found.auxiliary]
    story = [in_words(fault, trial.labels) for fault in faults]
    report = replace(report, details=details(faults, points, trial.labels))
    if found.auxiliary:
        verdict += (
            f". The replay also slows {counted(len(found.auxiliary), 'message')} a little, to keep the order"
        )
    name, reason = next(iter(reasons.items()))
    about = {"invariant": name, "reason": reason, "story": story, "minimal": True, "verdict": verdict}
    return replace(report, violations=1, broken=dict.fromkeys(reasons, 1), **about), broken  # type: ignore[arg-type]


def _in_words(found: Coverage, kinds: Sequence[str], has_rounds: bool) -> str:
    if found.holds_up_to < 0:
        return "no schedule is known to hold"
    ends = "; runs that would go on after all have decided are stopped" * found.is_cut_off
    if not (found.holds_up_to and kinds):
        return f"holds with no fault{ends}"
    which = "the only schedule" if found.schedules == 1 else f"all {found.schedules:,} schedules"
    restarts = ", if nodes restart only as a round begins" * (has_rounds and "restart" in kinds)
    times = ", though not at every combination of their times" * (
        found.has_releases and found.holds_up_to > 1
    )
    repeats = (
        "; where nodes repeat themselves up to the limit, only some repeats are tried" * found.skips_repeats
    )
    return f"holds in {which} with {at_most(found.holds_up_to, kinds)}{times}{restarts}{repeats}{ends}"


def _cover_all_inputs(
    trial: Trial, most: int, cover: Callable[[Trial, int], Coverage]
) -> tuple[Coverage, Trial]:
    """Cover all inputs with no fault, then all with one, and so on. The trial has a violation's inputs."""
    done = Coverage(math.inf)
    for faults in range(most + 1):
        schedules = 0
        try:
            for assigned in with_all_inputs(trial):
                found = cover(assigned, faults)
                if found.violation is not None or found.stopped:
                    return replace(found, holds_up_to=done.holds_up_to, schedules=done.schedules), assigned
                schedules += found.schedules
                done.has_releases |= found.has_releases
                done.skips_repeats |= found.skips_repeats
                done.is_cut_off |= found.is_cut_off
        except KeyboardInterrupt:
            return replace(done, stopped=INTERRUPTED), trial
        if schedules == done.schedules:  # there is no schedule with so many faults, and so none with more
            return replace(done, holds_up_to=most), trial
        done = replace(done, holds_up_to=faults, schedules=schedules)
    return done, trial


def _cover(
    evaluator: Evaluator, kinds: Sequence[str], deadline: float, spreader: Spreader, trial: Trial, most: int
) -> Coverage:
    """Run the stateful search if it applies, and otherwise the stateless one.

    The stateful result is discarded if the program needs the kernel, if the run causes a warning (such as one
    of shared state), or if the kernel does not reproduce the violation.
    """

    def statefully() -> Coverage:
        search = StatefulSearch(trial, evaluator, kinds, coverage := Coverage(deadline))

        def cover(faults: int) -> int | None:
            return within(deadline - time.monotonic(), trial.labels, partial(search.cover, faults))

        return _deepen(cover, evaluator, coverage, most)

    def statelessly(skips_alike: bool) -> Coverage:
        visitor, coverage = Visitor(trial, evaluator, kinds), Coverage(deadline)
        search = StatelessSearch(visitor, spreader, coverage, most, skips_alike)
        return _deepen(search.cover, evaluator, coverage, most)

    with open(os.devnull, "w", encoding="utf-8") as devnull, redirect_stdout(devnull):  # for its prints
        if can_search_statefully(trial, evaluator):
            with suppress(NeedsKernel):
                with trial.audited():
                    coverage = statefully()
                found = coverage.violation
                if not trial.warnings and (
                    found is None or evaluator.run(trial.with_network(faults=tuple(found)))
                ):
                    return coverage
        with suppress(NeedsAllSchedules):
            return statelessly(skips_alike=not evaluator.always)
        return statelessly(skips_alike=False)


def _deepen(
    cover: Callable[[int], int | None],
    evaluator: Evaluator,
    coverage: Coverage,
    most: int,
) -> Coverage:
    """Cover 0 to `most` faults in turn, until a violation or the end of the budget."""
    try:
        for faults in range(most + 1):
            evaluator.doing = (
                f"check: {coverage.schedules:,} schedules hold; now those with {faults} faults",
                None,
            )
            if (count := cover(faults)) is None:
                break
            # If there is no schedule with this many faults, there is none with more.
            coverage.holds_up_to = faults if count else most
            coverage.schedules += count
            if not count:
                break
    except (BudgetExceeded, OutOfTime) as limit:
        coverage.stopped = str(limit)
    except MemoryError:
        coverage.stopped = "out of memory"
    except KeyboardInterrupt:
        coverage.stopped = INTERRUPTED
    return coverage
