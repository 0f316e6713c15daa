"""Spreading gateways over a mesh: Algorithm 2 of Wang and Bohacek, "On the practical complexity…"."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import shortest_path

from topologies.radio.propagation import Array

STARTS = 10


def select_gateways(linked: Array, count: int, rng: np.random.Generator) -> list[int]:
    """A set that no single move can bring closer to the devices, in total hops."""
    hops = np.minimum(shortest_path(csr_array(linked), unweighted=True), len(linked)).astype(np.int32)
    found = (_improved(hops, rng.choice(len(hops), count, replace=False).tolist()) for _ in range(STARTS))
    return sorted(min(found, key=lambda gateways: hops[gateways].min(axis=0).sum()))


def _improved(hops: Array, gateways: list[int]) -> list[int]:
    """Move the oldest gateway to its best place, until a whole pass moves none."""
    nearest = hops[gateways].min(axis=0)
    totals = np.minimum(hops, nearest).sum(axis=1)
    inward = np.ascontiguousarray(hops.T)

    def moved(new: Array) -> Array:
        """The paper's D for each device, from only the devices whose distance has changed."""
        changed = np.flatnonzero(new != nearest)
        rows = inward[changed]
        return np.asarray(
            totals
            + (np.minimum(rows, new[changed, None]) - np.minimum(rows, nearest[changed, None])).sum(axis=0)
        )

    unchanged = 0
    while unchanged < len(gateways):
        oldest = gateways.pop(0)
        without = hops[gateways].min(axis=0, initial=len(hops))
        costs = moved(without)
        best = oldest if costs[oldest] == costs.min() else int(costs.argmin())
        gateways.append(best)
        unchanged = unchanged + 1 if best == oldest else 0
        now = np.minimum(without, hops[best])
        totals, nearest = moved(now), now
    return gateways
