"""Building a `Trial` from the user's options."""

from collections.abc import Mapping
from typing import Any, cast

from emulator import MAX_ROUNDS
from emulator.errors import SetupError
from emulator.network.config import Network
from linklab.scenario import parsers
from linklab.scenario.network_options import Conditions, build, by_the_clock, entries_of, on_the_radio
from linklab.solvers.independent_sets import check_total
from linklab.trials import catalog
from linklab.trials.graph_input import Reading, Source, load_graph
from linklab.trials.invariants import find_invariant
from linklab.trials.node_setup import read_node_setup
from linklab.trials.settings import configure
from linklab.trials.trial import Trial
from topologies.errors import hint
from topologies.files.limits import check, limited


class Options(Reading, Conditions, total=False):
    """The keywords of every function that runs a protocol."""

    seed: int
    max_rounds: int
    max_time: float | None
    max_waiting: int | None


def new_trial(
    entry: catalog.CatalogEntry,
    source: Source,
    settings: Mapping[str, Any] | None,
    options: Options,
    is_policy: bool = False,
) -> Trial:
    """Build a trial from the user's options. Cheap checks come first, before a large file is read."""
    for key in options:
        if key not in Options.__annotations__:
            raise SetupError(f'there is no option "{key}": {hint(key, Options.__annotations__)}')
    chosen = configure(entry.name, entry.function, settings or {}, 1 + is_policy)
    seed = options.get("seed", 0)
    reading = cast(Reading, {key: value for key, value in options.items() if key in Reading.__annotations__})
    with parsers.at(f"{entry.name}, in @promises"):
        for promise in entry.declared or ():
            find_invariant(promise)
    graph = load_graph(source, seed, reading, for_sets=entry.selects or is_policy)
    check_total(graph)
    entries = list(entries_of(options))
    graph, node_setup = read_node_setup(entries, graph, seed, of_policy=is_policy)
    if node_setup.traitors and any(it.central for it in (entry, *node_setup.traitors.values())):
        raise SetupError(
            "--traitor: a central yardstick chooses for all nodes, so it cannot go with a traitor"
        )
    with limited(options.get("limit")):
        if entry.is_built_in and "ahead" in chosen:  # each node keeps, and sends, that many contests
            check(entry.name, "ahead", chosen["ahead"], "{} slots ahead")
        network = own_network(entry, chosen, build(entries, graph), options)
    limits = options.get("max_rounds", MAX_ROUNDS), options.get("max_time"), options.get("max_waiting")
    return Trial(entry, chosen, graph, network, seed, *limits, node_setup)


def own_network(
    entry: catalog.CatalogEntry, settings: Mapping[str, Any], network: Network, options: Mapping[str, Any]
) -> Network:
    """The network with the synchronizer and the channel of the program's own, where `options` set none."""
    if entry.beeps(settings):
        return on_the_radio(by_the_clock(network, options), options)
    return by_the_clock(network, options) if entry.clocked else network
