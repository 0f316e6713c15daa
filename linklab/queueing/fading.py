"""The service rates of each slot. They depend on the seed alone, so all policies meet the same."""

import hashlib
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from emulator.errors import SetupError
from linklab.queueing.rates import MOST, whole_if_so
from linklab.run_warnings import warn
from linklab.scenario import parsers
from topologies.errors import InputError, hint, quoted
from topologies.files.columns import Record, read_series
from topologies.files.numerals import finite
from topologies.files.text import read_text
from topologies.graphs import Graph
from topologies.node_tables import by_label, labels_of

Fading: TypeAlias = str | os.PathLike[str] | Mapping[Any, Sequence[float]]


class Channel(Protocol):
    """The factors by which the links' own service rates are multiplied."""

    @property
    def mean(self) -> Any:
        """In the long run: one number, or one for each link."""

    def factors(self, rng: np.random.Generator, links: int) -> Iterator[Any]:
        """An array for each slot."""


@dataclass(frozen=True)
class Normal:
    """A draw is cut to a whole number from 0 to twice the center, as by Zhao, Verma, Swami and Segarra."""

    center: float
    deviation: float

    def __post_init__(self) -> None:
        if self.center < 0.5:
            raise SetupError("MEAN must be at least 0.5, since rates are whole numbers up to twice that")

    @property
    def mean(self) -> float:
        if not self.deviation:
            return math.floor(self.center)
        if self.center > 1e5:
            return self.center
        steps = range(1, math.floor(2 * self.center) + 1)
        return sum(math.erfc((step - self.center) / self.deviation / math.sqrt(2)) for step in steps) / 2

    def factors(self, rng: np.random.Generator, links: int) -> Iterator[Any]:
        while True:
            yield np.floor(rng.normal(self.center, self.deviation, links).clip(0, 2 * self.center))


@dataclass(frozen=True)
class OnOff:
    mean: float

    def __post_init__(self) -> None:
        if self.mean > 1:
            raise SetupError("P is a probability, from 0 to 1")

    def factors(self, rng: np.random.Generator, links: int) -> Iterator[Any]:
        while True:
            yield rng.random(links) < self.mean


@dataclass(frozen=True)
class Markov:
    """Each link has good and bad spells of these mean lengths, and starts as it is in the long run."""

    good_slots: float
    bad_slots: float
    when_good: float
    when_bad: float

    def __post_init__(self) -> None:
        if min(self.good_slots, self.bad_slots) < 1:
            raise SetupError("the good and the bad spells must last at least 1 slot")

    @property
    def _good_share(self) -> float:
        return self.good_slots / (self.good_slots + self.bad_slots)

    @property
    def mean(self) -> float:
        return self.when_bad + self._good_share * (self.when_good - self.when_bad)

    def factors(self, rng: np.random.Generator, links: int) -> Iterator[Any]:
        good = rng.random(links) < self._good_share
        while True:
            yield np.where(good, self.when_good, self.when_bad)
            good = good ^ (rng.random(links) * np.where(good, self.good_slots, self.bad_slots) < 1)


@dataclass(frozen=True, eq=False)
class Recorded:
    """A row for each slot. After the last it begins again."""

    rows: Any

    @property
    def mean(self) -> Any:
        return self.rows.mean(axis=0)

    def factors(self, rng: np.random.Generator, links: int) -> Iterator[Any]:
        while True:
            yield from self.rows


FADINGS: Mapping[str, Callable[..., Channel]] = {
    "normal:MEAN,SD": Normal,
    "onoff:P": OnOff,
    "markov:GOOD_SLOTS,BAD_SLOTS,GOOD_RATE,BAD_RATE": Markov,
}
"""Each takes the numbers that its usage names. They are finite, and 0 or more."""


def faded(channel: Channel, service: Sequence[float], seed: int) -> Iterator[list[float]]:
    """For each slot, the rate of each link."""
    rng = np.random.default_rng(list(hashlib.sha256(f"{seed}/fading".encode()).digest()))
    own = np.array(service, dtype=float)
    for factors in channel.factors(rng, len(own)):
        yield list(map(whole_if_so, (own * factors).tolist()))


def read_fading(given: Fading, graph: Graph) -> Channel:
    """A model, a table with a column for each link, or a mapping from each link to its rates."""
    if isinstance(given, Mapping):
        return _recorded(graph, "fading", *_of_mapping(given))
    with parsers.at("--fading"):
        if not isinstance(given, str | os.PathLike):
            raise SetupError(f"must be a model, a file or a mapping, not {quoted(given)}")
        if isinstance(given, str) and given != "-" and not os.path.exists(given):
            name, colon, _ = given.partition(":")
            names = [usage.partition(":")[0] for usage in FADINGS]
            if name.strip().lower() in names or (colon and len(name) > 1):  # one letter is a Windows drive
                return parsers.model(given, FADINGS)
            if "." not in given:
                raise SetupError(f"there is no model or file {quoted(given)}; {hint(given, names)}")
    text = read_text(given)
    names, rows = read_series(text, labels_of(graph), warn)
    return _recorded(graph, text.name, names, [(text.place(line), cells) for line, cells in rows])


_Row: TypeAlias = tuple[str, Sequence[Any]]
"""What an error about it starts with, and its cells."""


def _of_mapping(given: Mapping[Any, Any]) -> tuple[list[str], list[_Row]]:
    series = list(given.values())
    if any(not _is_list(rates) or len(rates) != len(series[0]) for rates in series):
        raise InputError("fading: each link needs a list of rates, and all lists the same length")
    rows = [(f"fading, slot {slot}", cells) for slot, cells in enumerate(zip(*series, strict=True))]
    return list(map(str, given)), list(rows)


def _is_list(rates: object) -> bool:
    if isinstance(rates, np.ndarray):
        return rates.ndim > 0
    return isinstance(rates, Sequence) and not isinstance(rates, str | bytes)


def _recorded(graph: Graph, origin: str, names: list[str], rows: list[_Row]) -> Recorded:
    records = [Record(origin, [name], {"at": at}) for at, name in enumerate(names)]
    columns = by_label(graph, origin, records, "column")
    if not rows:
        raise InputError(f"{origin}: there are no rates")
    table = np.empty((len(rows), len(names)))
    for slot, (place, cells) in enumerate(rows):
        for at, cell in enumerate(cells):
            if (rate := finite(cell)) is None or not 0 <= rate <= MOST:
                cause = f"must be a number from 0 to {MOST:g}, not {quoted(cell) if str(cell) else 'blank'}"
                raise InputError(f"{place}: the rate of {quoted(names[at])} {cause}")
            table[slot, at] = rate
    return Recorded(table[:, [int(column.values["at"]) for column in columns.values()]])
