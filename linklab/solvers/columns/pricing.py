"""Finding columns that earn much at given prices: quickly, or exactly."""

import math
import time
from typing import NamedTuple

import numpy as np

from linklab.solvers.clique_cover import clique_cover
from linklab.solvers.columns.problem import Column, Problem, Vector
from linklab.solvers.highs import Constraint, pack

TRIES, SEARCHES, FORCED = 20, 4, 40
FADING = 0.6


def greedy_columns(
    problem: Problem, prices: Vector, known: list[Column], rng: np.random.Generator
) -> list[Column]:
    """Maximal columns by shaken greedy orders, and by local search from some that are `known`.

    A link's price fades each time it is taken, so that the columns complement each other.
    """
    harm, faded = problem.rivalry @ prices, prices.copy()
    columns: list[Column] = []
    for attempt in range(TRIES + SEARCHES):
        merit = faded / (faded + harm + 1e-300) ** 0.6 * rng.lognormal(0, 0.1, len(prices))
        order = np.lexsort((rng.random(len(prices)), -merit)).tolist()
        if attempt >= TRIES:
            start = columns[0] if attempt == TRIES else known[rng.integers(len(known))]
            order = [*_improved(problem, prices, start, rng), *order]
        columns.append(problem.fill(order))
        faded[list(columns[-1])] *= FADING
    return columns


def _improved(problem: Problem, prices: Vector, column: Column, rng: np.random.Generator) -> list[int]:
    """Local search: force a link in, eject what it disturbs, refill, and keep the result if it earns more."""
    priced, price = np.flatnonzero(prices > 0), prices.tolist()
    members = {link for link in column if price[link] > 0}
    for forced in rng.choice(priced, min(FORCED, len(priced)), False, prices[priced] / prices.sum()).tolist():
        if forced in members:
            continue
        trial = (members - problem.adjacent[forced]) | {forced}
        while failing := problem.overborne(kept := sorted(trial)):
            assert problem.strain is not None
            harm = problem.strain[kept, failing[0]] + np.equal(kept, failing[0])
            trial.remove(max(zip(harm / prices[kept] * np.not_equal(kept, forced), kept, strict=True))[1])
        freed = set[int]().union(*(problem.adjacent[link] for link in members - trial))
        for link in sorted(
            (link for link in freed - trial if price[link] > 0), key=lambda link: -price[link]
        ):
            if trial.isdisjoint(problem.adjacent[link]) and not problem.overborne([*trial, link]):
                trial.add(link)
        if sum(price[link] for link in trial - members) > sum(price[link] for link in members - trial):
            members = trial
    return sorted(members)


class Answer(NamedTuple):
    links: list[int]
    """Pairwise feasible, and within the cuts so far."""
    revenue: float
    """No feasible column earns more."""
    feasible: bool


class ExactPricing:
    """The integer program over a clique cover, which learns of summed interference as it meets it."""

    def __init__(self, problem: Problem, whole_sums: bool, all_cliques: bool) -> None:
        """With `whole_sums`, a link that has failed once also gets its whole sum as a constraint.

        With `all_cliques`, the cover has all maximal cliques, unless there are too many.
        """
        self._problem, self._whole_sums = problem, whole_sums
        self.cuts: dict[Column, None] = {}
        self._watched: set[int] = set()
        began = time.process_time()
        self._cover = problem.cliques if all_cliques else clique_cover(problem.adjacent) or []
        self.covering = time.process_time() - began

    def solve(self, prices: Vector, seconds: float, gap: float = 0) -> Answer:
        priced = np.flatnonzero(prices > 1e-12 * prices.max()).tolist()
        place = {link: index for index, link in enumerate(priced)}
        groups = {tuple(place[link] for link in clique if link in place) for clique in self._cover}
        rows = [Constraint(group) for group in sorted(groups) if len(group) > 1]
        rows += [
            Constraint([place[x] for x in cut], len(cut) - 1) for cut in self.cuts if place.keys() >= set(cut)
        ]
        rows += [self._sum_at(link, priced) for link in sorted(self._watched & place.keys())]
        found = pack(prices[priced].tolist(), rows, [], seconds, gap)
        links = [priced[index] for index in found.chosen]
        failing = self._problem.overborne(links)
        self.cuts.update((self._cut(link, links), None) for link in failing)
        self._watched.update(failing if self._whole_sums else ())
        neglected = float(prices.sum() - prices[priced].sum())
        revenue = max(found.bound, float(prices[links].sum())) if math.isfinite(found.bound) else math.inf
        return Answer(links, revenue + max(0, neglected), not failing)

    def _cut(self, link: int, column: list[int]) -> Column:
        """The link with its strongest interferers, up to the first that breaks it."""
        assert self._problem.strain is not None
        strain = self._problem.strain[column, link]
        order = np.argsort(-strain)
        enough = int(np.searchsorted(np.cumsum(strain[order]), 1, "right")) + 1
        return tuple(sorted({link, *(column[index] for index in order[:enough])}))

    def _sum_at(self, link: int, priced: list[int]) -> Constraint:
        assert self._problem.strain is not None
        strain = self._problem.strain[priced, link]
        strain[np.isin(priced, list(self._problem.adjacent[link])) | (strain < 1e-4)] = 0
        strain[priced.index(link)] = slack = max(0, float(strain.sum()) - 1)
        members = np.flatnonzero(strain)
        return Constraint(members.tolist(), 1 + slack, strain[members].tolist())
