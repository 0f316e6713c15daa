"""Received power under the two-ray model, and the rates that it allows."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from topologies.radio.settings import NEEDS, PROFILES, TRANSMIT_POWER, Radio

Array: TypeAlias = NDArray[Any]

_MOST_DEVIATIONS = 4


def two_ray(meters: Array, radio: Radio) -> Array:
    """In dBm. It falls with the square of the distance, and past the breakpoint with its fourth power."""
    wavelength, breakpoint, _ = PROFILES[radio.profile]
    meters = np.maximum(meters, 1)
    loss = 20 * np.log10(meters * np.maximum(1, meters / breakpoint))
    return np.asarray(TRANSMIT_POWER + 20 * math.log10(wavelength / (4 * math.pi)) - loss)


def farthest(power: float, radio: Radio, shadowed: bool) -> float:
    """The distance at which the power falls to this, with the luckiest shadowing or with none."""
    breakpoint = PROFILES[radio.profile].breakpoint
    margin = float(two_ray(np.array(1), radio)) - power + shadowed * _MOST_DEVIATIONS * radio.shadowing
    free = math.pow(10, margin / 20)
    return min(free, math.sqrt(free * breakpoint))


def shadows(these: Array, those: Array, radio: Radio) -> Array | float:
    """One normal draw for each unordered pair, as a hash of the two devices' random keys."""
    if not radio.shadowing:
        return 0.0
    mixed = these + those
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):  # SplitMix64's finalizer
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    normal = ndtri(((mixed >> np.uint64(12)) + 0.5) / 2**52)
    return np.asarray(radio.shadowing * np.clip(normal, -_MOST_DEVIATIONS, _MOST_DEVIATIONS))


def random_keys(count: int, rng: np.random.Generator) -> Array:
    return rng.integers(0, 2**64, count, dtype=np.uint64)


def all_powers(points: Array, keys: Array, radio: Radio) -> Array:
    """From each device to each other, in dBm."""
    from scipy.spatial.distance import cdist

    powers = two_ray(cdist(points, points), radio) + shadows(keys[:, None], keys[None, :], radio)
    np.fill_diagonal(powers, -np.inf)
    return np.asarray(powers)


def rates_at(powers: Array, radio: Radio) -> Array:
    """The highest rate whose need is below the power less the guard, or 0."""
    return np.array([0, *NEEDS])[np.searchsorted(list(NEEDS.values()), powers - radio.guard, "left")]
