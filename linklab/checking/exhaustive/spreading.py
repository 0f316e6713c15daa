"""`--jobs` for the stateless search: a large batch of schedules is shared out among local processes."""

import base64
import os
import pickle
import time
from contextlib import closing, redirect_stdout
from dataclasses import replace
from functools import partial
from typing import Any

from emulator.errors import SetupError
from linklab.checking.exhaustive.visits import Batch, Visit, Visitor
from linklab.checking.time_limit import OutOfTime
from linklab.checking.workers import packed, unpacked
from linklab.run_warnings import warn
from linklab.trials.trial import Trial
from linklab.workers.pool import Pool

LEAST_BATCH = 64
"""A smaller batch is run in this process, so that a small search starts no worker."""


class Spreader:
    """Runs batches on `jobs` processes. All visitors must have this trial, but for its inputs."""

    def __init__(self, trial: Trial, jobs: int) -> None:
        self._trial, self.jobs = trial, jobs
        self._pool: Pool | None = None

    def visit_all(self, visitor: Visitor, batch: Batch, deadline: float) -> list[Visit]:
        """What `visitor.visit_all` returns. If a worker fails, this process takes over."""
        if self.jobs > 1 and len(batch.schedules) >= LEAST_BATCH:
            try:
                return self._spread(visitor, batch, deadline)
            except SetupError as error:
                self.close()
                self.jobs, visits = 1, visitor.visit_all(batch, deadline)  # which raises the user's own error
                warn(f"{error}; the search goes on in this process")
                return visits
        return visitor.visit_all(batch, deadline)

    def close(self) -> None:
        if self._pool:
            self._pool.close()

    def _spread(self, visitor: Visitor, batch: Batch, deadline: float) -> list[Visit]:
        self._pool = self._pool or Pool(partial(_work, packed(self._trial, visitor.evaluator)), self.jobs)
        inputs = None if visitor.trial is self._trial else visitor.trial.node_setup.inputs
        size, ends_at = -(-len(batch.schedules) // (4 * self.jobs)), time.time() + deadline - time.monotonic()
        parts = (batch.schedules[first : first + size] for first in range(0, len(batch.schedules), size))
        tasks = {
            index: [_text((batch._replace(schedules=part), visitor.kinds, inputs)), ends_at]
            for index, part in enumerate(parts)
        }
        with closing(self._pool.attempt(tasks)) as done:
            answers = {index: answer or {"error": "a worker died"} for index, answer in done}
        visits: list[Visit] = []
        for answer in (answers[index] for index in tasks):
            if "error" in answer:
                raise SetupError(answer["error"])
            if "stopped" in answer:  # the longest names a line
                raise OutOfTime(max((it.get("stopped", "") for it in answers.values()), key=len))
            visitor.evaluator.judged.update(answer["judged"])
            visitor.trial.warn(*answer["warnings"])
            visits += pickle.loads(base64.b64decode(answer["visits"]))
            if visits[-1].limit_factor:
                break
        return visits


def _text(thing: object) -> str:
    return base64.b64encode(pickle.dumps(thing)).decode()


def _work(package: bytes, task: str, ends_at: float) -> dict[str, Any]:
    try:
        batch, kinds, inputs = pickle.loads(base64.b64decode(task))
        trial, evaluator, _ = unpacked(package)
        if inputs is not None:
            trial = replace(trial, node_setup=replace(trial.node_setup, inputs=inputs))
        with open(os.devnull, "w", encoding="utf-8") as devnull, redirect_stdout(devnull):
            visits = Visitor(trial, evaluator, kinds).visit_all(
                batch, time.monotonic() + ends_at - time.time()
            )
    except OutOfTime as stop:
        return {"stopped": str(stop)}
    except Exception as error:
        return {"error": str(error) if isinstance(error, SetupError) else f"a worker failed: {error!r}"}
    return {"visits": _text(visits), "judged": sorted(evaluator.judged), "warnings": trial.warnings}
