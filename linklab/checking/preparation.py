"""The steps of `check` before its search: validating options, choosing invariants, testing determinism."""

from contextlib import suppress
from dataclasses import replace

from emulator import MAX_ROUNDS
from emulator.errors import ProtocolError, SetupError
from linklab.checking.fault_kinds import NO_FAULTS
from linklab.run_warnings import warn
from linklab.scenario.network_options import Conditions, entries_of, is_timed
from linklab.trials.invariants import Invariant, find_invariant
from linklab.trials.result import Result
from linklab.trials.trial import Trial
from linklab.trials.users_invariants import by_name


def check_numbers(
    runs: int, exhaustive: int | None, kinds: list[str], jobs: int | None, scheduler: str | None
) -> None:
    if runs < 1:
        raise SetupError(f"--runs must be 1 or more, not {runs}")
    if jobs is not None and (jobs < 1 or scheduler):
        raise SetupError("give --jobs or --scheduler, not both" if scheduler else "--jobs must be 1 or more")
    if exhaustive is not None:
        if exhaustive < 0:
            raise SetupError(f"--exhaustive must be 0 or more, not {exhaustive}")
        if "coins" in kinds:
            raise SetupError("--vary coins can only be sampled, so it cannot go with --exhaustive")
        if scheduler:
            warn("--scheduler spreads only sampling; an exhaustive search takes --jobs")


def expected(trial: Trial, lock_step: Result, asked: dict[str, Invariant]) -> dict[str, Invariant]:
    """The invariants to test: those `asked` for, or else the protocol's promises and termination."""
    name, is_policy = trial.entry.name, trial.is_policy
    need_a_set = {"independent", "maximal"} if lock_step.schedule is None else {"maximal"}
    if lock_step.selected is None and (lock_step.outputs or is_policy) and asked.keys() & need_a_set:
        raise SetupError(f"{name} selects no set, so it can be neither independent nor maximal")
    if lock_step.schedule is None and lock_step.outputs and "serves" in asked:
        raise SetupError(f"{name} makes no schedule, so `serves` would judge nothing")
    if "collision-free" in asked and not is_policy:
        raise SetupError("`collision-free` is about a policy, so it needs --slots N")
    usual = ("collision-free",) if is_policy else ("independent",) * (lock_step.selected is not None)
    promises = trial.entry.promised or usual
    return asked or by_name((*promises, *["terminates"] * ("stabilizes" not in promises)), find_invariant)


def with_faults_felt(trial: Trial, lock_step: Result, kinds: list[str], options: Conditions) -> Trial:
    """The trial under `timeout` if faults vary and the user chose no timing, since alpha would hide them."""
    has_own_timing = is_timed(trial.network) or any(entry.key == "sync" for entry in entries_of(options))
    if set(kinds) - NO_FAULTS and lock_step.rounds and not has_own_timing:
        return trial.with_network(timeout=trial.network.timeout or 1)
    return trial


def with_round_cap(trial: Trial, lock_step: Result) -> Trial:
    """The trial with a limit at which a run that never ends costs little more than a normal one."""
    if trial.settles or trial.max_rounds != MAX_ROUNDS:
        return trial
    return replace(trial, max_rounds=min(MAX_ROUNDS, max(1000, 20 * int(lock_step.time))))


def run_twice(trial: Trial) -> None:
    """Warn if two runs from the same seed differ. Shrinking and the replay command need repeatable runs."""
    checks = trial.determinism()
    for determinism in checks * 2:
        determinism.rewind()
        with suppress(ProtocolError):
            trial.replay([determinism])
    trial.compare_runs(checks, "two runs from the same seed")
