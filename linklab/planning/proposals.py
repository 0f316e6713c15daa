"""Letting a distributed protocol propose the columns."""

from collections import Counter

import numpy as np

from emulator.errors import SetupError
from linklab import catalog
from linklab.inputs import graph_of
from linklab.planning.problem import Column, Problem, Vector
from linklab.trial import prepare


class ProtocolPricing:
    """Each link is a node whose weight is its price. The set is then mended for summed interference."""

    def __init__(self, problem: Problem, protocol: str, seed: int) -> None:
        self._problem, self._entry, self._seed = problem, catalog.find(protocol), seed
        self._graph = graph_of(problem.adjacent)
        self.costs: Counter[str] = Counter(runs=0, rounds=0, messages=0, bits=0)

    def __call__(self, prices: Vector, _: list[Column]) -> list[Column]:
        weights = dict(enumerate(prices.tolist()))
        result = prepare(
            self._entry, self._graph, {}, {"weights": weights, "seed": self._seed + self.costs["runs"]}
        ).run()
        if result.selected is None:
            raise SetupError(f"{self._entry.name} selects no set, so it cannot propose columns")
        self.costs.update(runs=1, rounds=result.rounds, messages=result.messages, bits=result.bits)
        chosen = np.isin(np.arange(len(prices)), np.array(result.selected))
        return [self._problem.fill(np.lexsort((-prices, ~chosen)).tolist())]
