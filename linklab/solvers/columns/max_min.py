"""The largest rate for all flows at once, as the least time that serves a rate of 1."""

import math
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np

from linklab.solvers.columns.problem import Column, Point, Problem, Vector, incidence
from linklab.solvers.highs import new_solver

PRIMAL_SIMPLEX = 4


class MaxMin:
    """One model stays in HiGHS. Added columns leave its basis feasible, which suits the primal simplex."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._demand: Vector = problem.airtime @ problem.weights
        self.columns: list[Column] = []
        links = len(self._demand)
        self._highs: Any = new_solver()
        self._highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
        self._highs.setOptionValue("presolve", "off")
        # HiGHS's tolerances are absolute.
        scaled = self._demand * (1000 / self._demand.max())
        self._highs.addRows(links, scaled, np.full(links, math.inf), 0, [], [], [])

    def relax(self) -> tuple[float, Vector]:
        heaviest = float((self._problem.memberships.T @ self._demand).max())
        return 1 / heaviest, self._demand / heaviest

    def add(self, columns: Sequence[Column]) -> None:
        known = set(self.columns)
        columns = [column for column in dict.fromkeys(columns) if column not in known]
        new, count = incidence(columns, len(self._demand)), len(columns)
        limits = np.ones(count), np.zeros(count), np.full(count, math.inf)
        self._highs.addCols(count, *limits, new.nnz, new.indptr[:-1], new.indices, new.data)
        self.columns += columns

    def solve(self, seconds: float) -> Point:
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + max(seconds, 0.01))
        self._highs.run()
        solution = self._highs.getSolution()
        times = np.maximum(solution.col_value, 0)
        times[times < 1e-9] = 0
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal and not times.any():
            times += 1
        matrix = incidence(self.columns, len(self._demand))
        # The value comes from the schedule, not from the solver, which may round a tiny demand to nothing.
        wanted = self._demand * (1000 / self._demand.max())
        for link in np.flatnonzero(matrix @ times < wanted * (1 - 1e-9)):
            holding = [index for index, column in enumerate(self.columns) if link in column]
            times[max(holding, key=times.__getitem__)] += max(0, wanted[link] - times[holding].sum())
        shares = times / times.sum()
        needed = self._demand > 0
        value = float(((matrix @ shares)[needed] / self._demand[needed]).min())
        schedule = {column: float(share) for column, share in zip(self.columns, shares, strict=True) if share}
        return Point(value, schedule, value * self._problem.weights, np.maximum(solution.row_dual, 0))

    def refine(self, point: Point) -> None:
        """Drop the basis, with the errors of rounding that it has gathered."""
        self._highs.clearSolver()

    def value(self, rates: Vector) -> float:
        return float((rates / self._problem.weights).min())

    def bound(self, prices: Vector, revenue: float) -> float:
        cost = float(prices @ self._demand)
        return revenue / cost if cost > 0 else math.inf
