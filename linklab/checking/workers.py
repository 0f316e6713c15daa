"""Evaluates sampled runs in this process, in local worker processes, or on a Dask cluster."""

import threading
import time
from contextlib import closing
from functools import lru_cache, partial
from itertools import takewhile
from typing import Any

from emulator.errors import SetupError
from linklab.checking.evaluator import Evaluator
from linklab.checking.sampler import Sampler
from linklab.checking.time_limit import OUT_OF_TIME, OutOfTime, within
from linklab.trials.trial import Trial, in_lock_step
from linklab.usercode import pickling
from linklab.workers import dask, pool

MOST_TASKS = 64
_RUN_LOCK = threading.Lock()
"""Serializes runs, since a Dask worker's threads share `sys.stdout` and the globals of the user's code."""


def evaluate_all(
    sampler: Sampler, evaluator: Evaluator, runs: int, jobs: int, scheduler: str | None, seconds: float
) -> tuple[list[dict[str, str]], str | None]:
    """For each sampled run in order, the reason for each broken invariant. And why it stopped, if early."""
    deadline = time.time() + seconds
    if jobs == 1 and not scheduler:
        return _evaluate(sampler, evaluator, range(runs), deadline)
    verdicts: dict[int, dict[str, str]] = {}
    stopped = None
    size = -(-runs // max(MOST_TASKS, 4 * jobs))
    tasks = {first: (first, min(runs, first + size), deadline) for first in range(0, runs, size)}
    work = partial(_work, packed(sampler.trial, evaluator, sampler))
    done = dask.on_a_cluster(work, tasks, scheduler) if scheduler else pool.on_this_machine(work, tasks, jobs)
    with closing(done):
        for first, answer in done:
            if answer is None or "error" in answer:
                raise SetupError(
                    answer["error"] if answer else f"a worker died twice, at run {first + 1:,} or later"
                )
            verdicts.update(enumerate(answer["verdicts"], first))
            stopped = max(stopped or "", answer["stopped"] or "", key=len) or None  # the longer names a line
            evaluator.judged.update(answer["judged"])
            sampler.trial.warn(*answer["warnings"])
            evaluator.doing = f"check: {len(verdicts):,} of {runs:,} runs", len(verdicts) / runs
    return [verdicts[number] for number in takewhile(verdicts.__contains__, range(runs))], stopped


def _evaluate(
    sampler: Sampler, evaluator: Evaluator, numbers: range, deadline: float
) -> tuple[list[dict[str, str]], str | None]:
    verdicts = []

    def work() -> str | None:
        for number in numbers:
            if time.time() > deadline:
                return OUT_OF_TIME
            evaluator.doing = f"check: run {number + 1:,} of {numbers.stop:,}", number / numbers.stop
            verdicts.append(evaluator.run(sampler.draw(number)))
        return None

    try:
        return verdicts, within(deadline - time.time(), sampler.trial.labels, work)
    except OutOfTime as stop:
        return verdicts, str(stop)


def packed(trial: Trial, evaluator: Evaluator, more: object = None) -> bytes:
    """A trial and its invariants, pickled for a worker."""
    return pickling.packed((trial, evaluator.invariants, evaluator.always, more))


@lru_cache(maxsize=1)
def unpacked(package: bytes) -> tuple[Trial, Evaluator, Any]:
    trial, invariants, always, more = pickling.unpacked(package)
    return trial, Evaluator(invariants, always, in_lock_step(trial, lambda it: it.replay([]))), more


def _work(package: bytes, first: int, end: int, deadline: float) -> dict[str, Any]:
    try:
        with _RUN_LOCK:
            _, evaluator, sampler = unpacked(package)
            verdicts, stopped = _evaluate(sampler, evaluator, range(first, end), deadline)
    except Exception as error:
        return {"error": str(error) if isinstance(error, SetupError) else f"a worker failed: {error!r}"}
    return {
        "verdicts": verdicts,
        "stopped": stopped,
        "judged": sorted(evaluator.judged),
        "warnings": sampler.trial.warnings,
    }
