"""`linklab check`: samples or enumerates fault schedules, and reports a minimal one that breaks a run."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Unpack

from emulator.errors import ProtocolError
from linklab.checking.evaluator import Evaluator
from linklab.checking.exhaustive.search import exhaust
from linklab.checking.fault_kinds import read_kinds
from linklab.checking.inputs import check_inputs
from linklab.checking.preparation import check_numbers, expected, run_twice, with_faults_felt, with_round_cap
from linklab.checking.result import INTERRUPTED, Report, inputs_of, stopped_report
from linklab.checking.sampling import sample
from linklab.checking.time_limit import OutOfTime, within
from linklab.display.progress import showing_progress
from linklab.run_warnings import warn
from linklab.running.preparation import ProgramOptions, prepare
from linklab.scenario.fault_syntax import write_fault
from linklab.solvers.mwis import check_time_limit
from linklab.solvers.status import Unfinished
from linklab.trials import catalog
from linklab.trials.defaults import CHECK_RUNS, CHECK_TIME_LIMIT, SHRINK_RUNS
from linklab.trials.graph_input import File, Source
from linklab.trials.invariants import find_invariant, first_collision_slot
from linklab.trials.output_files import Outputs
from linklab.trials.replay_command import command_line
from linklab.trials.state_invariants import find_always
from linklab.trials.trial import Trial, in_lock_step
from linklab.trials.users_invariants import Wanted, by_name, listed
from linklab.watching.recording import run_recorded


def check(
    protocol: str | catalog.Protocol,
    source: Source,
    settings: Mapping[str, Any] | None = None,
    *,
    expect: Wanted = (),
    always: Wanted = (),
    vary: str | Sequence[str] = (),
    exhaustive: int | None = None,
    runs: int = CHECK_RUNS,
    shrink_runs: int = SHRINK_RUNS,
    strict: bool = False,
    time_limit: float | None = CHECK_TIME_LIMIT,
    jobs: int | None = None,
    scheduler: str | None = None,
    html: File | None = None,
    progress: bool = False,
    **options: Unpack[ProgramOptions],
) -> Report:
    """Look for faults that break a protocol, or with `slots` a policy.

    It samples `runs` schedules of the faults that the network draws and of the kinds in `vary`. With
    `exhaustive`, it covers all schedules with at most so many faults instead. It stops after `time_limit`
    seconds, though sampling has no limit unless one is given. With `strict`, the nodes share no variable,
    and a warning fails the check.
    `expect` replaces the protocol's own promises, and `always` adds invariants of the shown state.
    `jobs` spreads the runs, as `scheduler` does for sampling, and `html` writes the page of the violation.
    """
    kinds = read_kinds(vary)
    check_numbers(runs, exhaustive, kinds, jobs, scheduler)
    check_time_limit(time_limit)
    outputs = Outputs(html, inputs=[options, protocol, source, expect, always])
    invariants = by_name(listed(expect), find_invariant)
    state_invariants = by_name(listed(always), find_always)
    given = {key: value for key, value in options.items() if value is not None}
    [trial] = prepare([protocol], source, settings, given, progress)
    outputs.keep_apart_from(trial.files)
    if "inputs" in kinds:
        check_inputs(trial, exhaustive is not None)
    trial = replace(trial, strict=strict)
    is_unlimited = time_limit is None or (time_limit is CHECK_TIME_LIMIT and exhaustive is None)
    seconds = math.inf if time_limit is None or is_unlimited else time_limit
    try:
        lock_step = within(seconds, trial.labels, lambda: in_lock_step(trial, lambda it: it.run(progress)))
        evaluator = Evaluator(expected(trial, lock_step, invariants), state_invariants, lock_step)
        trial = with_faults_felt(trial, lock_step, kinds, options)
        capped = with_round_cap(trial, lock_step).with_network(exact_order=True)
        with showing_progress(lambda: evaluator.doing, progress):
            within(seconds, trial.labels, lambda: run_twice(capped))
            if exhaustive is None:
                report, broken = sample(
                    capped, evaluator, kinds, runs, shrink_runs, jobs or 1, scheduler, seconds
                )
            else:
                report, broken = exhaust(capped, evaluator, kinds, exhaustive, seconds, jobs or 1)
    except OutOfTime as stop:
        return outputs.deliver(stopped_report(trial, kinds, str(stop)))

    if broken:
        if evaluator.last is None or evaluator.last.status != "limit":
            broken = replace(broken, max_rounds=max(trial.max_rounds, broken.max_rounds))
        network = broken.setup["network"]
        faults = [write_fault(fault, trial.labels) for fault in broken.network.faults]
        shown = [
            *listed(expect),
            *_unshown(report.invariant, evaluator, trial, [*invariants, *state_invariants]),
        ]
        replay = command_line(broken, source, given, network, shown, listed(always))
        report = replace(report, faults=faults, replay=replay)
        report = replace(report, scenario=network, inputs=inputs_of(broken))
        if last := evaluator.last:
            report = replace(report, status=last.status, collision_slot=first_collision_slot(last))
        if html is not None:
            with suppress(ProtocolError):  # the page is written even if the protocol raises
                run_recorded(broken.expecting(shown, always, strict), {"html": html}, outputs, progress)
    elif html is not None:
        warn("there is no violation, so no page was written")
    report = _qualified(report, trial, evaluator)
    if report.stopped == INTERRUPTED:
        raise Unfinished(report)
    return outputs.deliver(report)


def _qualified(report: Report, trial: Trial, evaluator: Evaluator) -> Report:
    """The report with its warnings, and a verdict that says what it does not show."""
    unjudged = [name for name in evaluator.names if name not in evaluator.judged]
    report = replace(report, unjudged=unjudged, warnings=trial.warnings, strict=trial.strict or None)
    if report.violations:
        return report
    verdict = report.verdict
    if unjudged:
        stopped = f"{report.stopped}: " if report.stopped else ""
        verdict = f"{stopped}not shown, as {', '.join(unjudged)} had nothing to judge"
    if report.inputs is not None or report.seed:
        shown, semicolon, rest = verdict.partition("; ")
        scope = f"for {'these inputs and ' * (report.inputs is not None)}the seed {report.seed}"
        verdict = f"{shown}, {scope}{semicolon}{rest}"
    if trial.strict and trial.warnings:
        verdict = f"fails --strict, as there is a warning. Otherwise: {verdict}"
    return replace(report, verdict=verdict, holds_up_to=None if unjudged else report.holds_up_to)


def _unshown(name: str | None, evaluator: Evaluator, trial: Trial, given: Sequence[str]) -> list[Any]:
    """The broken invariant, unless the user gave it or a plain run would fail on it anyway."""
    if name in given or evaluator.last is None or not evaluator.last.ok:
        return []
    promises = [it for it in trial.entry.promised if getattr(it, "__name__", None) == name]
    return promises or [name]
