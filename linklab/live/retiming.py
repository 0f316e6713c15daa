"""Keeping each fault in the round in which it was added, when another network gives rounds other times."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias, TypeVar

from emulator.errors import ProtocolError, SetupError
from emulator.network.faults import Fault
from emulator.watching import Watchable
from linklab.trials.trial import Trial
from linklab.watching.stepper.fault_editor import soon

F = TypeVar("F", bound=Fault)
_TIMES = ("at", "restart", "until")


class Anchor(NamedTuple):
    """The moment at which these nodes, or else all, have closed so many rounds. A policy's are slots."""

    count: int  # type: ignore[assignment]
    nodes: tuple[int, ...] = ()


Anchors: TypeAlias = Mapping[float, Anchor]
"""By the time that it has on the present network: each moment at which the user has added something."""


def times_of(fault: Fault) -> list[float]:
    return [getattr(fault, key) for key in _TIMES if hasattr(fault, key)]


def retimed(fault: F, times: Mapping[float, float]) -> F:
    changes: dict[str, Any] = {key: times[old] for key in _TIMES if (old := getattr(fault, key, -1)) in times}
    return replace(fault, **changes) if changes else fault


def new_times(trial: Trial, anchors: Anchors) -> Iterator[dict[float, float]]:
    """The time of each anchor in this trial, by its old time. Each takes a run, and is yielded."""
    times = dict.fromkeys(anchors, math.inf)
    for old, anchor in sorted(anchors.items()):
        faults = [retimed(fault, times) for fault in trial.network.faults]
        known = tuple(fault for fault in faults if getattr(fault, "at", 0) < math.inf)
        pairs = zip(trial.network.faults, faults, strict=True)
        starts = [times_of(moved)[0] for fault, moved in pairs if old in times_of(fault)[1:]]
        time = soon(max([_time_of(anchor, trial.with_network(faults=known)), *starts]))
        while time in times.values():  # two anchors need two times
            time = soon(time)
        times[old] = time
        yield times


def _time_of(anchor: Anchor, trial: Trial) -> float:
    emulation = trial.emulation(Watchable)
    nodes = [emulation.processes[id] for id in anchor.nodes]

    def is_there() -> bool:
        if emulation.slot is not None:
            return emulation.slot >= anchor.count
        if nodes:
            return all(it.state != "running" or (it.started and it.closed >= anchor.count) for it in nodes)
        return emulation.has_closed(anchor.count)

    with suppress(ProtocolError, SetupError):
        if not emulation.skip(is_there) and trial.network.timeout and emulation.slot is None:
            return anchor.count * trial.network.timeout
    return emulation.time
