"""From the network's options to a `Network`, and back."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, Context
from random import Random
from typing import Any, TypeAlias, TypedDict

from emulator.errors import SetupError
from emulator.network.config import PERFECT, LinkConfig, Network
from emulator.network.faults import FAULTS, Clock, Crash, Fault
from linklab.run_warnings import warn
from linklab.scenario import movement, parsers
from linklab.scenario.fault_syntax import Names, converted, read_fault, split, write_fault, write_record
from linklab.scenario.toml import REPEATED, ScenarioEntry, read_scenario
from topologies.errors import hint, quoted
from topologies.graphs import Graph

Records: TypeAlias = str | Sequence[str | Mapping[str, Any]] | None


class Conditions(TypedDict, total=False):
    """The keywords for the network and the node setup. Each matches a flag, and overrides `scenario`."""

    delay: str | float | Callable[[Random], float] | None
    loss: str | float | None
    duplicate: float | None
    bandwidth: float | None
    fifo: bool | None
    drift: float | None
    stagger: float | None
    sync: str | None
    retry: float | None
    detect: float | None
    crash: Records
    fault: Records
    link: Records
    coins: int | None
    header: int | None
    channel: str | None
    move: str | float | None
    edge_weights: str | os.PathLike[str] | Mapping[Any, float] | None
    shuffle: bool | None
    traitor: str | Sequence[str] | Mapping[Any, str | Callable[..., Any]] | None
    inputs: str | os.PathLike[str] | Mapping[Any, Any] | None
    scenario: str | os.PathLike[str] | None


_NETWORK_WIDE: Mapping[str, Callable[[Any], Any]] = {
    "drift": parsers.drift,
    "stagger": parsers.duration,
    "retry": parsers.positive,
    "detect": parsers.duration,
    "coins": lambda value: 0 if str(value) == "0" else parsers.ordinal(value),
    "header": parsers.whole,
}
NODE_KEYS = ("inputs", "edge_weights", "shuffle", "traitor")
"""The options that belong to the `NodeSetup` and not to the `Network`."""
FAULT_KEYS = [key for key in Conditions.__annotations__ if key not in (*NODE_KEYS, "coins", "header")]
"""The options that can make a network faulty."""
_KEYS = [key for key in Conditions.__annotations__ if key != "scenario"]


def build(entries: Sequence[ScenarioEntry], graph: Graph) -> Network:
    """Validate the entries, resolve their node labels, and return the `Network`."""
    entries = [entry for entry in entries if entry.key not in NODE_KEYS]
    if not entries:
        return PERFECT
    names = Names(graph)
    names.meet_anywhere = any(entry.key == "move" for entry in entries)
    quality, network_wide, links = {}, dict[str, Any](), []
    faults: dict[int, Fault] = {}
    # Read the `join` records first, since any other record may name an edge that they add.
    for index, (key, value, place) in sorted(enumerate(entries), key=lambda item: not _is_join(item[1])):
        with parsers.at(place):
            if key == "link":
                links.append(_link(value, names))
            elif key == "fault" or key == "crash" or (key in FAULTS and isinstance(value, Mapping)):
                faults[index] = _fault(key, value, names)
            elif key == "channel":
                network_wide["radio"] = parsers.channel(value)
            elif key == "move":
                network_wide["walk"] = movement.read_walk(value, graph)
            elif key in parsers.QUALITY:
                quality[key] = _read(key, parsers.QUALITY[key], value, place)
            elif key in _NETWORK_WIDE:
                network_wide[key] = _read(key, _NETWORK_WIDE[key], value, place)
            elif key == "sync":
                network_wide["timeout"] = parsers.sync(value)
            elif key in FAULTS:
                raise SetupError(f'write it as a table [[{key}]], or as fault = ["{key} ..."]')
            else:
                raise SetupError(f"there is no key {quoted(key)}; {hint(key, [*_KEYS, 'cut', 'partition'])}")
    usual = LinkConfig(**quality)
    overrides: dict[tuple[int, int], LinkConfig] = {}
    for directions, settings in links:
        overrides.update({link: replace(overrides.get(link, usual), **settings) for link in directions})
    network = Network(
        usual, overrides, faults=tuple(faults[index] for index in sorted(faults)), **network_wide
    )
    if "timeout" not in network_wide and _implies_timeout(network):
        network = replace(network, timeout=1)
    if network.timeout is not None and (network.retry is not None or network.detect is not None):
        raise SetupError(
            "retry and detect belong to the alpha synchronizer; timeout:T never waits for anyone"
        )
    if network.walk and min(network.timeout or 0, network.walk.until) > 1000:
        warn(
            "--move takes a step in each unit of time, so long rounds are slow; shorten them, and walk faster"
        )
    return network


def options_of(
    network: Network, labels: Sequence[str], clocked: bool = False, radio: bool = False
) -> dict[str, Any]:
    """The options that produce this network, in JSON's types.

    A `clocked` protocol defaults to timeout rounds, so for it alpha is stated explicitly. Likewise for a
    `radio` protocol and the other channel.
    """
    options = _differences(network.quality, LinkConfig())
    options |= {
        key: parsers.written(v)
        for key in _NETWORK_WIDE
        if (v := getattr(network, key)) != getattr(PERFECT, key)
    }
    if network.timeout is not None:
        options["sync"] = f"timeout:{parsers.written(network.timeout)}"
    elif clocked or _implies_timeout(network):
        options["sync"] = "alpha"
    if network.radio or radio:
        options["channel"] = "radio" if network.radio else "links"
    if network.walk:
        options["move"] = movement.written(network.walk)
    links = []
    for (u, v), quality in network.links.items():
        both = network.links.get((v, u)) == quality
        if (own := _differences(quality, network.quality)) and (u < v or not both):
            links.append(write_record([labels[u], labels[v]], own | ({} if both else {"one_way": True})))
    faults = [write_fault(fault, labels) for fault in network.faults]
    return options | {key: items for key, items in (("link", links), ("fault", faults)) if items}


def entries_of(conditions: Mapping[str, Any]) -> Iterator[ScenarioEntry]:
    """Yield the scenario file's entries, and then those of the keywords, which override them."""
    if conditions.get("scenario") is not None:
        yield from read_scenario(conditions["scenario"])
    for key in _KEYS:
        given = conditions.get(key)
        if key == "traitor" and isinstance(given, Mapping):
            yield from (ScenarioEntry(key, pair, "--traitor") for pair in given.items())
        elif key in REPEATED and given is not None:
            for item in [given] if isinstance(given, str | Mapping) else given:
                yield ScenarioEntry(key, item, f"--{key} {quoted(item)}")
        elif given is not None:
            yield ScenarioEntry(key, given, f"--{key.replace('_', '-')}")


def with_implied_timeout(network: Network, faults: tuple[Fault, ...]) -> Network:
    """The network with its faults replaced, and with timeout rounds if the new faults imply them."""
    changed = replace(network, faults=faults)
    is_new = network.timeout is None and _implies_timeout(changed) and not _implies_timeout(network)
    return replace(changed, timeout=1) if is_new else changed


def by_the_clock(network: Network, conditions: Mapping[str, Any]) -> Network:
    """The network with timeout rounds, unless the user has set `sync`, `retry` or `detect`.

    A round is long enough for a slow message (`Delays.long`) to arrive, even on the fastest clock.
    """
    if any(entry.key in ("sync", "retry", "detect") for entry in entries_of(conditions)):
        return network
    delay = max(quality.delay.long for quality in (network.quality, *network.links.values()))
    rate = max([1 + network.drift, *(fault.rate for fault in network.faults if isinstance(fault, Clock))])
    length = Context(3, ROUND_CEILING).create_decimal(f"{delay * rate:.12g}")
    return replace(network, timeout=parsers.sync(f"timeout:{length or 1}"))


def on_the_radio(network: Network, conditions: Mapping[str, Any]) -> Network:
    """The network with the radio channel, unless the user has set `channel`, or it runs under alpha."""
    if network.timeout is None or any(entry.key == "channel" for entry in entries_of(conditions)):
        return network
    return replace(network, radio=True)


def is_timed(network: Network) -> bool:
    """Whether the network has delays other than 1, or sets alpha's `retry` or `detect`."""
    delays = (quality.delay for quality in (network.quality, *network.links.values()))
    return (network.retry, network.detect) != (None, None) or any((d.least, d.most) != (1, 1) for d in delays)


def _implies_timeout(network: Network) -> bool:
    """Whether the network defaults to timeout rounds.

    A radio channel, changing edges and a crash in a given round all assume the textbook synchronous model, in
    which a round ends even if messages are missing.
    """
    in_round = any(isinstance(fault, Crash) and fault.round for fault in network.faults)
    return (network.radio or network.changes or in_round) and not is_timed(network)


def _is_join(entry: ScenarioEntry) -> bool:
    words = (
        [entry.value.get("kind", entry.key)] if isinstance(entry.value, Mapping) else str(entry.value).split()
    )
    return entry.key in ("fault", "join") and str(next(iter(words), "")).lower() == "join"


def _read(key: str, reader: Callable[[Any], Any], value: Any, place: str) -> Any:
    if place == f"--{key}":
        return reader(value)
    with parsers.at(key):
        return reader(value)


def _fault(key: str, given: Any, names: Names) -> Fault:
    if key == "crash" and not isinstance(given, Mapping):
        node, separator, times = str(given).rpartition("@")
        if not separator or times.count(",") > 1:
            raise SetupError("write a crash as NODE@TIME, or as NODE@TIME,RESTART")
        given = {"node": node, **dict(zip(("at", "restart"), times.split(","), strict=False))}
    return read_fault(given, names, None if key == "fault" else key)


def _link(given: Any, names: Names) -> tuple[list[tuple[int, int]], dict[str, Any]]:
    labels, given_settings = split(given, names)
    settings = converted(given_settings, [*parsers.QUALITY, "one_way"])
    u, v = names.link(labels)
    return [(u, v)] if settings.pop("one_way", False) else [(u, v), (v, u)], settings


def _differences(quality: LinkConfig, usual: LinkConfig) -> dict[str, Any]:
    own, others = (
        {key: parsers.written(getattr(q, key)) for key in parsers.QUALITY} for q in (quality, usual)
    )
    return {key: value for key, value in own.items() if value != others[key]}
