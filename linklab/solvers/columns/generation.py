"""The loop: solve over the known columns, price new ones, and close in on the bound."""

import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from linklab.display.progress import showing_progress
from linklab.solvers.columns.pricing import ExactPricing
from linklab.solvers.columns.problem import Column, Master, Point, Problem, Vector, incidence
from linklab.solvers.status import Status, interrupted_once

Proposer: TypeAlias = Callable[[Vector, list[Column]], list[Column]]
"""Takes the prices and the columns in use, and gives feasible columns that may earn more."""

EXACT = 1e-6
"""The largest gap that is called optimal."""
PATIENCE = 8
"""The iterations after which little progress counts as a stall."""
REFINEMENTS = 4
"""How often the master is solved again more precisely, before the status is "stalled"."""


class ProgressPoint(NamedTuple):
    seconds: float
    value: float
    bound: float


class Generation:
    """With no `propose` this is Algorithm 1, where each column comes from the integer program."""

    def __init__(
        self,
        problem: Problem,
        master: Master,
        propose: Proposer | None,
        seconds: float | None,
        all_cliques: bool = False,
    ) -> None:
        self._problem, self.master, self._propose = problem, master, propose
        self._began = time.monotonic()
        self._deadline = self._began + (math.inf if seconds is None else seconds)
        self.exact = ExactPricing(problem, whole_sums=propose is not None, all_cliques=all_cliques)
        self.best: Point | None = None
        # No flow is faster than its slowest link, which bounds even a run that has no time to prove more.
        self.bound = master.value(np.array([problem.rates[list(path)].min() for path in problem.flows]))
        self.history: list[ProgressPoint] = []
        self.iterations = self.solves = 0
        self.solving: float = 0
        """The CPU seconds spent on integer programs."""
        self._last_exact = self._refinements = 0

    @property
    def gap(self) -> float:
        return self.bound / self.best.value - 1 if self.best and self.best.value else math.inf

    def run(self, start: Callable[[], Sequence[Column]], gap: float, progress: bool = False) -> Status:
        """Ctrl-C ends it with the best schedule so far, if there is one."""
        try:
            with interrupted_once(), showing_progress(self._report, progress):
                self.master.add(start())
                while self._iterate(max(gap, EXACT)):
                    pass
        except KeyboardInterrupt:
            if self.best is None:
                raise
            return "interrupted"
        finally:
            self._record()
        if self.gap <= max(gap, EXACT):
            return "optimal" if self.gap <= EXACT else "within-gap"
        return "stalled" if self._left() > 0 else "limit"

    def _iterate(self, gap: float) -> bool:
        point = self.master.solve(self._left())
        self.iterations += 1
        if self.best is None or point.value > self.best.value:
            self.best = point
        self._record()
        if self.gap <= gap or self._left() <= 0:
            return False
        prices = point.prices
        usual = float((incidence(self.master.columns, len(prices)).T @ prices).max()) * (1 + 1e-9)

        def better(columns: Sequence[Column]) -> list[Column]:
            return [column for column in dict.fromkeys(columns) if prices[list(column)].sum() > usual]

        proposed = self._propose(prices, list(point.shares)) if self._propose else []
        # The others may earn too little now, but they complement those that earn enough.
        new = (
            [column for column in dict.fromkeys(proposed) if column not in point.shares]
            if better(proposed)
            else []
        )
        must_prove = self._stalls()
        while (must_prove or not new) and self.gap > gap and self._left() > 0:
            column, settled = self._price_exactly(prices, 0 if not new else gap / 4)
            new, must_prove = [*new, *better([column])], False
            if settled and not new:
                return self.gap > gap and self._refine(point)
        if new:
            self.master.add(new)
        return bool(new) and self.gap > gap

    def _refine(self, point: Point) -> bool:
        """Only the master's precision keeps the gap open. Returns whether it is worth another iteration."""
        self._refinements += 1
        self.master.refine(point)
        return self._refinements <= REFINEMENTS

    def _price_exactly(self, prices: Vector, gap: float) -> tuple[Column, bool]:
        """A feasible column, which may be empty, and whether none earns more."""
        began, self._last_exact = time.process_time(), self.iterations
        answer = self.exact.solve(prices, self._left(), gap)
        self.solves, self.solving = self.solves + 1, self.solving + time.process_time() - began
        self.bound = min(self.bound, self.master.bound(prices, answer.revenue))
        if self._propose is None:
            return tuple(answer.links) if answer.feasible else (), answer.feasible
        # Repairing the answer is much cheaper than solving again.
        order = sorted(answer.links, key=lambda link: -prices[link])
        return self._problem.fill([*order, *np.argsort(-prices).tolist()]), answer.feasible

    def _stalls(self) -> bool:
        if self.iterations - self._last_exact <= PATIENCE:
            return False
        before, now = self.history[-PATIENCE - 1], self.history[-1]
        return now.value - before.value < 0.05 * (now.bound - now.value)

    def _left(self) -> float:
        return self._deadline - time.monotonic()

    def _record(self) -> None:
        if self.best is not None:
            self.bound = max(self.bound, self.best.value)
            self.history.append(ProgressPoint(time.monotonic() - self._began, self.best.value, self.bound))

    def _report(self) -> tuple[str, float | None]:
        if self.best is None:
            return "finding a first schedule", None
        return f"value {self.best.value:.5g}, bound {self.bound:.5g}, gap {self.gap:.2%}", None
