"""The centralized simplex algorithm of Li and Negi (Algorithm 2), with a way to end and a rule for ties."""

import math
import time
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np

from linklab.planning.problem import Column, Vector
from linklab.progress import showing_progress
from linklab.yardsticks.repeated import RepeatedSolver

TINY = 1e-9


class Pivot(NamedTuple):
    enters: Column
    leaves: Column
    load: float

    def labeled(self, labels: Sequence[Hashable], scale: float) -> dict[str, Any]:
        enters, leaves = ([str(labels[link]) for link in column] for column in self[:2])
        return {"enters": enters, "leaves": leaves, "load": scale * self.load}


def simplex_method(
    adjacent: Sequence[set[int]], demand: Vector, seconds: float | None, progress: bool
) -> tuple[float, float, dict[Column, float], list[Pivot]]:
    """The load, a lower bound on it, each column's time and the pivots. It starts with each link alone."""
    deadline = time.monotonic() + (math.inf if seconds is None else seconds)
    solver = RepeatedSolver(adjacent)
    columns: list[Column] = [(link,) for link in range(len(demand))]
    inverse, times, bound = np.eye(len(demand)), demand.copy(), 0.0
    pivots: list[Pivot] = []
    with showing_progress(
        lambda: (f"pivot {len(pivots):,}: load between {bound:.5g} and {times.sum():.5g}", None), progress
    ):
        while len(demand):
            prices = inverse.sum(axis=0)
            entering = tuple(sorted(solver.solve(np.where(prices > TINY, prices, 0))))
            revenue = float(prices[list(entering)].sum())
            bound = max(bound, float(times.sum()) / max(1, revenue))
            if revenue <= 1 + 1e-7 or time.monotonic() >= deadline:
                break
            direction = inverse[:, list(entering)].sum(axis=1)
            row = _leaving(times, inverse, direction)
            step, pivot_row = times[row] / direction[row], inverse[row] / direction[row]
            times, inverse = np.maximum(0, times - step * direction), inverse - np.outer(direction, pivot_row)
            times[row], inverse[row] = step, pivot_row
            pivots.append(Pivot(entering, columns[row], float(times.sum())))
            columns[row] = entering
    return float(times.sum()), bound, dict(zip(columns, times.tolist(), strict=True)), pivots


def _leaving(times: Vector, inverse: Vector, direction: Vector) -> int:
    """The least ratio, with lexicographic ties, since pivots of length 0 are common and could cycle."""
    rows = np.flatnonzero(direction > 1e-7)
    for key in (times / (times.max() or 1), *inverse.T):
        ratios = key[rows] / direction[rows]
        rows = rows[ratios <= ratios.min() + TINY]
        if len(rows) == 1:
            break
    return int(rows[0])
