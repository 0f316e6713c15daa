"""Letting a distributed protocol propose the columns."""

import math
import time
from collections import Counter

import numpy as np

from emulator.emulation import Emulation
from emulator.errors import SetupError
from linklab.solvers.columns.problem import Column, Problem, Vector
from linklab.trials import catalog
from linklab.trials.new_trial import new_trial
from topologies.graphs import graph_of


class ProtocolPricing:
    """Each link is a node whose weight is its price. The set is then mended for summed interference."""

    def __init__(self, problem: Problem, protocol: str, seed: int, seconds: float | None) -> None:
        self._problem, self._entry, self._seed = problem, catalog.find(protocol), seed
        self._deadline = time.monotonic() + (math.inf if seconds is None else seconds)
        self._graph = graph_of(problem.adjacent)
        self.costs: Counter[str] = Counter(runs=0, rounds=0, messages=0, bits=0)

    def __call__(self, prices: Vector, _: list[Column]) -> list[Column]:
        weights = dict(enumerate(prices.tolist()))
        trial = new_trial(
            self._entry, self._graph, {}, {"weights": weights, "seed": self._seed + self.costs["runs"]}
        )
        emulation = trial.emulation(Emulation)
        while time.monotonic() < self._deadline and emulation.step():
            pass
        result = trial.result(emulation.outcome())
        self.costs.update(runs=1, rounds=result.rounds, messages=result.messages, bits=result.bits)
        if result.status == "running":
            return []
        if result.selected is None:
            raise SetupError(f"{self._entry.name} selects no set, so it cannot propose columns")
        chosen = np.isin(np.arange(len(prices)), np.array(result.selected))
        return [self._problem.fill(np.lexsort((-prices, ~chosen)).tolist())]
