"""Proportional fairness: the largest weighted geometric mean of the flows' rates."""

import math
from collections.abc import Sequence
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from linklab.solvers.columns.problem import Column, Point, Problem, Vector, incidence

KEPT_IDLE = 60
"""Up to this many columns, idle ones are not worth dropping."""
FINE, COARSE = 1e-11, 1e-7
"""The solver's tolerances. A large problem starts with the coarse one, which is quicker."""


class Proportional:
    """Value and bound are worked out from the solver's output, so they hold whatever its status is."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._weights = problem.weights / problem.weights.sum()
        self._links = len(problem.rates)
        # Each flow is measured in units of what it would get if it shared its busiest link evenly.
        crowd = problem.airtime @ self._weights
        self._units = self._weights / np.array([crowd[list(path)].max() for path in problem.flows])
        self._airtime = problem.airtime @ sparse.diags_array(self._units)
        self._tolerance = FINE if len(self._weights) < 100 else COARSE
        self._is_refined = False
        self._idle: dict[Column, int] = {}
        self.columns: list[Column] = []

    def relax(self) -> tuple[float, Vector]:
        members = self._problem.memberships
        scaled, prices = self._largest_mean(members.T @ self._airtime, np.ones(members.shape[1]), math.inf)
        return self.bound(members @ prices, float(prices.sum())), self._airtime @ np.maximum(scaled, 1e-9)

    def add(self, columns: Sequence[Column]) -> None:
        if len(self.columns) > KEPT_IDLE:
            self.columns = [column for column in self.columns if self._idle.get(column, 0) < 2]
        self.columns = list(dict.fromkeys([*self.columns, *columns]))

    def solve(self, seconds: float) -> Point:
        matrix, count, flows = incidence(self.columns, self._links), len(self.columns), len(self._weights)
        rows = sparse.block_array(
            [[self._airtime, -matrix], [None, np.ones((1, count))], [None, -sparse.eye_array(count)]]
        )
        limits = np.zeros(rows.shape[0])
        limits[self._links] = 1
        solution, prices = self._largest_mean(rows, limits, seconds)
        shares = np.maximum(solution[flows:], 1e-30)
        shares /= shares.sum()
        needed = self._airtime @ np.maximum(solution[:flows], 1e-9)
        # A column is dropped if it gives no link more than a trace of what that needs.
        least = np.array([needed[list(c)][needed[list(c)] > 0].min(initial=1) for c in self.columns])
        shares[(shares < 1e-6 * least) & ((matrix @ (shares >= 1e-6 * least))[needed > 0].all())] = 0
        if self._is_refined:
            self._top_up(shares, matrix.toarray(), needed)
        shares /= shares.sum()
        self._idle = {
            c: 0 if share else self._idle.get(c, 0) + 1 for c, share in zip(self.columns, shares, strict=True)
        }
        rates = self._problem.carried(np.maximum(solution[:flows], 1e-9) * self._units, matrix @ shares)
        schedule = {column: float(share) for column, share in zip(self.columns, shares, strict=True) if share}
        return Point(self.value(rates), schedule, rates, prices[: self._links])

    def refine(self, point: Point) -> None:
        """Measure each flow in units of what it has now, and use the fine tolerance.

        A light flow on links with time to spare can get 10⁵ of its first units. The solver then divides that
        time badly among such flows, at little loss of value, but the prices no longer prove a tight bound.
        """
        self._units, self._tolerance = np.maximum(point.flows, 1e-3 * self._units), FINE
        self._airtime = self._problem.airtime @ sparse.diags_array(self._units)
        self._is_refined = True

    @staticmethod
    def _top_up(shares: Vector, members: Vector, needed: Vector) -> None:
        """Give each link the time that the solver's tolerance left it short of.

        A fast link on a slow flow may need 10⁻⁸ of the time. An error that costs the others nothing to mend
        would cut that flow by a large part.
        """
        for columns, need in zip(members, needed, strict=True):
            if columns.any() and (short := need - columns @ shares) > 0:
                shares[np.argmax(columns * (1 + shares))] += short

    def value(self, rates: Vector) -> float:
        return math.exp(self._weights @ np.log(rates)) if rates.min() > 0 else 0.0

    def bound(self, prices: Vector, revenue: float) -> float:
        costs = self._problem.airtime.T @ prices
        return revenue * self.value(self._weights / costs) if costs.min() > 0 else math.inf

    def _largest_mean(self, rows: Any, limits: Vector, seconds: float) -> tuple[Vector, Vector]:
        """Maximize Σ w·log f subject to rows·x ≤ limits, where x starts with f. Gives x and the prices."""
        flows, size = len(self._weights), rows.shape[1]
        each = np.arange(flows)
        # For each flow, (t, 1, f) lies in the exponential cone, so that t ≤ log f.
        places = np.concatenate([3 * each, 3 * each + 2]), np.concatenate([size + each, each])
        cones = sparse.csc_array((-np.ones(2 * flows), places), shape=(3 * flows, size + flows))
        matrix = sparse.vstack([sparse.hstack([rows, sparse.csc_array((len(limits), flows))]), cones])
        options = clarabel.DefaultSettings()
        options.verbose, options.time_limit, options.max_threads = False, max(seconds, 0.05), 1
        options.tol_gap_abs = options.tol_gap_rel = options.tol_feas = self._tolerance
        solution = clarabel.DefaultSolver(
            sparse.csc_matrix((size + flows, size + flows)),
            np.concatenate([np.zeros(size), -flows * self._weights]),
            sparse.csc_matrix(matrix),
            np.concatenate([limits, np.tile([0.0, 1.0, 0.0], flows)]),
            [clarabel.NonnegativeConeT(len(limits)), *[clarabel.ExponentialConeT()] * flows],
            options,
        ).solve()
        return np.nan_to_num(solution.x)[:size], np.maximum(np.nan_to_num(solution.z)[: len(limits)], 0)
