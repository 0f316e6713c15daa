"""Judging one run by the invariants of `--expect` and `--always`."""

from collections.abc import Mapping, Sequence

from linklab.trials.invariants import Invariant, is_applicable
from linklab.trials.result import Result
from linklab.trials.state_invariants import Monitor


def judge(
    result: Result, lock_step: Result, expect: Mapping[str, Invariant], monitors: Sequence[Monitor]
) -> dict[str, str | None]:
    """For each invariant that had something to judge: what broke it, or None."""
    found = {name: test(result, lock_step) for name, test in expect.items() if is_applicable(name, result)}
    for monitor in monitors:
        found |= monitor.verdicts()
    return found
