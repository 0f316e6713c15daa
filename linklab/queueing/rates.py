"""Each link's arrival and service rate, in packets a slot."""

import os
import re
from collections.abc import Callable, Mapping
from random import Random
from typing import Any, NamedTuple, TypeAlias

from emulator.errors import SetupError
from linklab.run_warnings import warn
from linklab.scenario import parsers
from topologies.files.columns import Column
from topologies.files.numerals import finite
from topologies.graphs import Graph
from topologies.node_tables import read_columns

RateTable: TypeAlias = str | os.PathLike[str] | Mapping[Any, Any]

MOST = 1e9
_COLUMNS = [
    Column(
        "arrival rate",
        ["(mean|rate)?arrivals?(rate)?", "lambda|λ|load", "rates?"],
        odd_units="%|percent|[mnuμ]?s|slots?",
    ),
    Column("service rate", ["(mean|rate)?service(rate)?", "mu|μ|capacity", "rates?"]),
]


def _uniform(low: float, high: float) -> Callable[[Random], float]:
    if low > high:
        raise SetupError("A must not exceed B")
    return lambda rng: rng.uniform(low, high)


LAWS: Mapping[str, Callable[..., Callable[[Random], float]]] = {
    "uniform:A,B": _uniform,
    "exp:MEAN": lambda mean: lambda rng: mean * rng.expovariate(1),
}


class Rates(NamedTuple):
    arrival: list[float]
    service: list[float]

    @property
    def demand(self) -> list[float]:
        """The share of the time that each link needs."""
        return [a / s for a, s in zip(self.arrival, self.service, strict=True)]

    def times(self, factor: float) -> "Rates":
        return Rates([factor * rate for rate in self.arrival], self.service)


def read_rates(graph: Graph, rate: float | str | None, rates: RateTable | None, seed: int) -> Rates | None:
    """One `rate` for all links, or a table with an arrival rate and optionally a service rate for each.

    In place of a table, `rates` may name one of the `LAWS`, from which each arrival rate is drawn.
    """
    if rate is not None and rates is not None:
        raise SetupError("give --rate or --rates, not both")
    if isinstance(rate, str) and os.path.isfile(rate):
        rate, rates = None, rate
    if rate is not None:
        with parsers.at("--rate"):
            return Rates([_bounded(rate, parsers.duration)] * len(graph), [1] * len(graph))
    if rates is None:
        return None
    if (
        isinstance(rates, str)
        and re.fullmatch(r"[A-Za-z]{2,}:[^/\\]*|exp|uniform", rates)
        and not os.path.exists(rates)
    ):
        with parsers.at("--rates"):
            draw, rng = parsers.model(rates, LAWS), Random(f"rates {seed}")
            drawn = {label: _bounded(draw(rng), parsers.duration) for label in sorted(graph, key=str)}
        return Rates([drawn[label] for label in graph], [1] * len(graph))  # by label, whatever the ids
    table = Rates([], [])
    for place, _, row in read_columns(graph, rates, _COLUMNS, warn).values():
        with parsers.at(f"{place}: the arrival rate"):
            table.arrival.append(_bounded(row["arrival rate"], parsers.duration))
        with parsers.at(f"{place}: the service rate"):
            table.service.append(_bounded(row.get("service rate", 1), parsers.positive))
    return table


def whole_if_so(rate: float) -> float:
    """A whole rate is an int, or else a weight that is made of it would cost 64 bits in each message."""
    return int(rate) if rate % 1 == 0 else rate


def _bounded(rate: object, read: Callable[[object], float]) -> float:
    if (finite(rate) or 0) > MOST:
        raise SetupError(f"must be at most {MOST:g}")
    return read(rate)
