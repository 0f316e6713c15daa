"""Measured or ray-traced powers, in dBm: rows of sender, receiver and power, or a matrix with labels."""

from collections.abc import Hashable, Sequence

import numpy as np

from topologies.errors import InputError, quoted
from topologies.files.columns import Column, Warn, read_pairs
from topologies.files.numerals import finite
from topologies.files.text import read_text
from topologies.radio.propagation import Array

_NAMES = "(mean|avg|average|median)?(rx|received)?(power|dbm|rssi|rss|signal)(dbm)?"
_POWER = Column("power", [_NAMES], "refuse")
STRONGEST = 20
"""More than any device sends, so a minus sign has been lost."""


def read_powers(path: str, devices: Sequence[Hashable], warn: Warn) -> Array:
    """A pair that is given one way only is the same both ways. One that is missing or 0 has no signal."""
    text, ids = read_text(path), {str(label): id for id, label in enumerate(devices)}
    powers = np.full((len(ids), len(ids)), np.nan)
    for place, (sender, receiver), values in read_pairs(text, ids, _POWER, warn):
        if strangers := [label for label in (sender, receiver) if label not in ids]:
            raise InputError(f"{place}: the mesh has no device {quoted(strangers[0])}")
        if not (cell := values["power"]):
            warn(f"{place}: the power is blank, and counts as no signal")
        if sender == receiver or cell.lower() in ("", "-inf") or finite(cell) == 0:
            continue
        if (power := finite(cell)) is None or power > STRONGEST:
            cause = f"a power must be a finite number of dBm, at most {STRONGEST}, not {quoted(cell)}"
            raise InputError(f"{place}: {cause}")
        if not np.isnan(earlier := powers[ids[sender], ids[receiver]]) and earlier != power:
            pair = f"{quoted(sender)} to {quoted(receiver)}"
            raise InputError(f"{place}: {pair} has two powers, {earlier:g} and {power:g}")
        powers[ids[sender], ids[receiver]] = power
    if not (powers < 0).any():
        raise text.error("no power is below 0, so these are not dBm; a received power is such as -75")
    powers = np.where(np.isnan(powers), powers.T, powers)
    return np.where(np.isnan(powers), -np.inf, powers)
