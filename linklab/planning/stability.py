"""`linklab capacity`: how much of the time a set of arrival rates needs."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple, Unpack

import numpy as np

from emulator.values import plain
from linklab.inputs import Graph, Reading, Source, adjacency, load
from linklab.planning.generation import Generation
from linklab.planning.max_min import MaxMin
from linklab.planning.pivoting import Pivot, simplex_method
from linklab.planning.pricing import greedy_columns
from linklab.planning.problem import Column, Problem
from linklab.planning.starts import by_coloring, from_demand
from linklab.queueing.rates import Rates, RateTable, read_rates
from linklab.settings import configure
from linklab.tables import Tabled
from linklab.yardsticks.mwis import check_time_limit


class Load(NamedTuple):
    load: float
    bound: float
    """The least that it can be."""
    times: dict[Column, float]
    """They add up to the load."""
    pivots: Sequence[Pivot] = ()

    @property
    def proved(self) -> bool:
        return self.load <= self.bound * (1 + 1e-5)


class Share(NamedTuple):
    share: float
    links: list[Hashable]


@dataclass(frozen=True)
class Capacity(Tabled):
    """A schedule that serves the arrivals, or if they are too many the share 1 - `gamma` of them."""

    load: float
    """1 is the edge of stability."""
    gamma: float
    rate: float | None
    """The largest rate that all links can have at once. None for a table of rates."""
    proved: bool
    bound: float
    """The least that the load can be."""
    schedule: list[Share] = field(repr=False)
    """The shares add up to 1. Time that is not needed goes to the empty set."""
    pivot_count: int | None = None
    pivots: list[dict[str, Any]] | None = field(default=None, repr=False)

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        sets = [{"share": share, "links": [str(label) for label in links]} for share, links in self.schedule]
        return (
            {"format": 1} | {k: plain(v) for k, v in vars(self).items() if v is not None} | {"schedule": sets}
        )

    def _table(self) -> Any:
        from linklab.tables.schedules import capacity_table

        return capacity_table(self)


def capacity_settings(
    method: Annotated[Literal["fast", "paper"], "column generation, or Li and Negi's Algorithm 2"] = "fast",
    pivots: Annotated[bool, "list the pivots of method=paper"] = False,
) -> None:
    """The largest stable load, and a schedule for it."""


def capacity(
    source: Source,
    settings: Mapping[str, Any] | None = None,
    *,
    rate: float | str | None = None,
    rates: RateTable | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    progress: bool = False,
    **reading: Unpack[Reading],
) -> Capacity:
    """The load of a `rate` on each link or of a table of `rates`. With neither, that of the largest rate."""
    chosen = configure("capacity", capacity_settings, settings or {}, given=0)
    check_time_limit(time_limit)
    graph = load(source, seed=seed, **reading)
    labels, given = list(graph), read_rates(graph, rate, rates)
    uniform = given is None or _alike(given)
    demand = [1.0] * len(labels) if given is None or uniform else given.demand
    if chosen["method"] == "paper":
        found = Load(*simplex_method(adjacency(graph), np.array(demand), time_limit, progress))
    else:
        found = least_load(graph, demand, time_limit, progress)
    largest = 1 / found.load if uniform and found.load else None
    scale = (largest or 0) if given is None else max(given.arrival, default=0) if uniform else 1
    total = 1.0 if given is None and largest else scale * found.load
    times = {column: scale * time / max(1, total) for column, time in found.times.items()} | {(): 1 - total}
    ordered = sorted(times.items(), key=lambda item: -item[1])
    steps = [pivot.labeled(labels, scale) for pivot in found.pivots]
    return Capacity(
        load=total,
        gamma=max(0, 1 - 1 / total) if total else 0,
        rate=largest,
        proved=found.proved,
        bound=total if found.proved else scale * found.bound,
        schedule=[
            Share(share, [labels[link] for link in column]) for column, share in ordered if share > 1e-12
        ],
        pivot_count=len(steps) if chosen["method"] == "paper" else None,
        pivots=steps if chosen["pivots"] and chosen["method"] == "paper" else None,
    )


def least_load(
    graph: Graph, demand: Sequence[float], seconds: float | None, progress: bool, gap: float = 0
) -> Load:
    """The least time in which each link gets its demand: the max-min problem with a flow on each link."""
    needy = [link for link, share in enumerate(demand) if share > 0]
    if not needy:
        return Load(0, 0, {})
    shares = np.array(demand, dtype=float)[needy]
    problem = Problem(np.ones(len(demand)), [[link] for link in needy], shares, adjacency(graph))
    master, rng = MaxMin(problem), np.random.default_rng(0)
    loop = Generation(
        problem, master, lambda prices, known: greedy_columns(problem, prices, known, rng), seconds
    )
    loop.bound, needs = master.relax()
    colors = by_coloring(problem)
    enough = sum(needs[list(column)].max() for column in colors) <= 1 + 1e-9
    if (
        loop.run(lambda: colors if enough else [*colors, *from_demand(problem, needs)], gap, progress)
        == "interrupted"
    ):
        raise KeyboardInterrupt
    assert loop.best is not None
    times = {column: share / loop.best.value for column, share in loop.best.shares.items()}
    return Load(1 / loop.best.value, 1 / loop.bound, times)


def _alike(rates: Rates) -> bool:
    return len(set(rates.arrival)) <= 1 and set(rates.service) <= {1}
