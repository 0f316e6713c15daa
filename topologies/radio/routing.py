"""A path of devices from a gateway to each router. Routers that cannot be reached are left out."""

import heapq
import math
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from topologies.radio.propagation import Array, rates_at
from topologies.radio.settings import Radio
from topologies.radio.sinr import conflicts

Paths = dict[int, list[int]]


def least_hops(powers: Array, gateways: list[int], radio: Radio) -> Paths:
    """Among paths of equal length, the one whose weakest link is strongest."""
    paths = {gateway: [gateway] for gateway in gateways}
    layer = dict.fromkeys(gateways, math.inf)
    while layer:
        offers: dict[int, tuple[float, float, int]] = {}
        for sender, weakest in layer.items():
            for receiver in np.flatnonzero(powers[sender] > radio.reach).tolist():
                offer = min(weakest, powers[sender, receiver]), powers[sender, receiver], sender
                if receiver not in paths and offer > offers.get(receiver, (-math.inf,)):
                    offers[receiver] = offer
        paths.update({receiver: [*paths[sender], receiver] for receiver, (_, _, sender) in offers.items()})
        layer = {receiver: weakest for receiver, (weakest, _, _) in offers.items()}
    return {router: paths[router] for router in sorted(paths.keys() - set(gateways))}


def max_flow(powers: Array, gateways: list[int], radio: Radio, rng: np.random.Generator) -> Paths:
    """The linear program (7) over the neighbor links, and then Algorithm 3. All routers must be reachable."""
    routers = np.setdiff1d(np.arange(len(powers)), gateways)
    links = np.argwhere(powers > radio.reach)
    links = links[np.isin(links[:, 1], routers)]
    carried, rate = _multipath(powers, links, routers, radio)
    into: dict[int, dict[int, float]] = {router: {} for router in routers.tolist()}
    for (sender, receiver), flow in zip(links.tolist(), carried.tolist(), strict=True):
        into[receiver][sender] = flow
    paths = {}
    for router in rng.permutation(routers).tolist():
        width, paths[router] = _widest(into, router)
        for sender, receiver in pairwise(paths[router]):
            into[receiver][sender] -= min(rate, width)
    return dict(sorted(paths.items()))


def _multipath(powers: Array, links: Array, routers: Array, radio: Radio) -> tuple[Array, float]:
    """Each link's flow, and the rate F that every router gets. The last variable is F."""
    from scipy.optimize import linprog

    count, pairs = len(links), conflicts(powers, links, radio)
    near = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    near = ((near + near.T + sparse.eye_array(count)) > 0) @ sparse.diags_array(
        1 / rates_at(powers[tuple(links.T)], radio)
    )
    ends = [
        sparse.csr_array((np.ones(count), (end, np.arange(count))), shape=(len(powers), count))
        for end in links.T
    ]
    outflow: Any = (ends[0] - ends[1])[routers]
    balance: Any = sparse.hstack([outflow, sparse.csr_array(np.ones((len(routers), 1)))])
    shares: Any = sparse.hstack([near, sparse.csr_array((count, 1))])
    costs = np.append(
        np.full(count, 1e-4 / count / len(routers)), -1
    )  # a trace of cost keeps flow from circling
    solved = linprog(costs, shares, np.ones(count), balance, np.zeros(len(routers)), method="highs-ipm")
    assert solved.x is not None
    return solved.x[:-1], float(solved.x[-1])


def _widest(into: dict[int, dict[int, float]], router: int) -> tuple[float, list[int]]:
    """Backward from the router to the first gateway. Among equally wide paths it prefers short ones."""
    heap, seen = [(-math.inf, 0, [router])], set()
    while True:
        narrowness, hops, path = heapq.heappop(heap)
        if path[0] not in into:
            return -narrowness, path
        if path[0] not in seen:
            seen.add(path[0])
            for sender, flow in into[path[0]].items():
                heapq.heappush(heap, (max(narrowness, -round(max(flow, 0), 9)), hops + 1, [sender, *path]))
