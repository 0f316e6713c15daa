"""Random meshes: devices are picked one by one from a dense field of candidates."""

import math

import numpy as np
from scipy.spatial import KDTree

from topologies.errors import InputError
from topologies.radio.propagation import Array, farthest, random_keys, shadows, two_ray
from topologies.radio.settings import Radio

DENSITY = 5000 / 15e6
"""Candidates a square meter. The papers' 15 km² hold only a few hundred devices, so ours grows."""
ATTEMPTS = 20


def grow(n: int, radio: Radio, rng: np.random.Generator) -> tuple[Array, Array]:
    """The devices' positions, and their keys for shadowing."""
    each = math.pi * farthest(radio.reach, radio, shadowed=False) ** 2 / min(radio.neighbors, 6)
    count = max(5000, round(3 * n * max(1, each * DENSITY)))
    for _ in range(ATTEMPTS):
        points = (rng.random((count, 2)) - 0.5) * math.sqrt(count / DENSITY)
        keys = random_keys(count, rng)
        if len(chosen := _picked(n, points, keys, radio, rng)) == n:
            return points[chosen], keys[chosen]
    raise InputError(
        f"mesh:{n} cannot be grown with at most {radio.neighbors} neighbors a device; allow more"
    )


def _picked(n: int, points: Array, keys: Array, radio: Radio, rng: np.random.Generator) -> list[int]:
    """From the center, add a random candidate that has chosen neighbors, and gives nobody too many."""
    tree, radius = KDTree(points), farthest(radio.reach, radio, shadowed=True)
    counts, barred = np.zeros(len(points), dtype=int), np.zeros(len(points), dtype=bool)
    around: dict[int, Array] = {}
    pool = [int(tree.query([0, 0])[1])]
    while pool and len(around) < n:
        place = rng.integers(len(pool))
        pool[place], pool[-1] = pool[-1], pool[place]
        device = pool.pop()
        if device in around or barred[device] or counts[device] > radio.neighbors:
            continue
        near = np.array(tree.query_ball_point(points[device], radius, return_sorted=True))
        power = two_ray(np.linalg.norm(points[near] - points[device], axis=1), radio)
        power = power + shadows(keys[near], keys[[device]], radio)
        around[device] = near = near[(power > radio.reach) & (near != device)]
        pool += near[counts[near] == 0].tolist()
        counts[near] += 1
        for full in (device, *near[counts[near] == radio.neighbors].tolist()):
            if full in around and counts[full] == radio.neighbors:
                barred[around[full]] = True
    return list(around)
