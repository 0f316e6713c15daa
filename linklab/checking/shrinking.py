"""Shrinking: making a list of faults shorter and simpler while it still breaks the protocol."""

import math
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

from emulator.network.faults import Fault

Breaks = Callable[[list[Fault]], bool]


def shrink(faults: list[Fault], breaks: Breaks) -> list[Fault]:
    """Return a list for which `breaks` holds, and from which no single fault can be removed."""
    if breaks([]):
        return []
    faults = _short_prefix(faults, breaks)
    for kind in dict.fromkeys(map(type, faults)):
        fewer = [fault for fault in faults if type(fault) is not kind]
        if fewer and breaks(fewer):
            faults = fewer
    faults = _without_chunks(faults, breaks)
    for index in range(len(faults)):
        faults = _rounded(faults, index, breaks)
    return _without_chunks(faults, breaks)


def _short_prefix(faults: list[Fault], breaks: Breaks) -> list[Fault]:
    """A short prefix that still breaks, found by doubling its length. Faults are drawn in order of time."""
    length = 1
    while length < len(faults) and not breaks(faults[:length]):
        length *= 2
    return faults[:length]


def _without_chunks(faults: list[Fault], breaks: Breaks) -> list[Fault]:
    """Zeller and Hildebrandt's delta debugging, in the form that only deletes."""
    size = max(1, len(faults) // 2)
    while True:
        before = len(faults)
        for start in reversed(range(0, len(faults), size)):
            fewer = faults[:start] + faults[start + size :]
            if fewer and breaks(fewer):
                faults = fewer
        if size == 1 and len(faults) == before:
            return faults
        size = max(1, min(size, len(faults)) // 2)


def _rounded(faults: list[Fault], index: int, breaks: Breaks) -> list[Fault]:
    """The list with one fault's times rounded to the fewest digits that still break the protocol."""
    fault = faults[index]
    times: dict[str, Any] = {
        f.name: value for f in fields(fault) if type(value := getattr(fault, f.name)) is float
    }
    for digits in range(1, 6):
        rounded: dict[str, Any] = {name: float(f"{value:.{digits}g}") for name, value in times.items()}
        simpler = replace(fault, **rounded)
        if simpler == fault:
            break
        if any(getattr(simpler, end, math.inf) <= getattr(simpler, "at", 0) for end in ("restart", "until")):
            continue
        if breaks(tried := [*faults[:index], simpler, *faults[index + 1 :]]):
            return tried
    return faults
