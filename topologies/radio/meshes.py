"""From devices to routed links and their conflicts."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from random import Random

import numpy as np

from topologies import geometry
from topologies.builder import Edge, GraphBuilder
from topologies.errors import counted, listed
from topologies.files import limits
from topologies.radio import routing, sinr
from topologies.radio.gateways import select_gateways
from topologies.radio.growth import grow
from topologies.radio.power_tables import read_powers
from topologies.radio.propagation import Array, all_powers, random_keys, rates_at
from topologies.radio.settings import Radio

DEVICES_A_GATEWAY = 32


@dataclass(frozen=True, eq=False)
class Mesh:
    """What a mesh's conflict graph does not hold. Links go by their places in that graph."""

    flows: dict[Hashable, list[int]]
    """For each router, the links from its gateway."""
    powers: Array
    links: Array
    radio: Radio

    def signals(self) -> sinr.Signals:
        return sinr.signals(self.powers, self.links, self.radio)

    def conflicts(self) -> Iterable[tuple[int, int]]:
        return map(tuple, sinr.conflicts(self.powers, self.links, self.radio).tolist())


def route(builder: GraphBuilder, radio: Radio, random: Random) -> Mesh:
    """Choose gateways among the builder's devices, and set its edges to the links that the routes use."""
    rng = np.random.default_rng(random.getrandbits(64))
    _check_size(builder)
    if builder.grown is None:
        powers = _powers(builder, radio, rng)
    elif radio.powers is not None:
        raise builder.error("a table of powers needs a table of devices, not a generator")
    else:
        points, keys = grow(builder.grown, radio, rng)
        builder.nodes.update((label, {"pos": tuple(point)}) for label, point in enumerate(points.tolist()))
        powers = all_powers(points, keys, radio)
    labels, gateways = list(builder.nodes), _gateways(builder, powers, radio, rng)
    paths = routing.least_hops(powers, gateways, radio)
    if lost := [label for id, label in enumerate(labels) if id not in paths and id not in gateways]:
        advice = "; --radio rate=6 would allow weaker links" if radio.rate > 6 else ""
        if not any(device.get("gateway") for device in builder.nodes.values()):
            advice += ", and --radio gateways=N would select more" if advice else "; try --radio gateways=N"
        raise builder.error(f"no gateway can reach the router{'s' * (len(lost) > 1)} {listed(lost)}{advice}")
    if radio.routing == "max-flow" and paths:
        paths = routing.max_flow(powers, gateways, radio, rng)
    hops = {hop: None for path in paths.values() for hop in pairwise(path)}
    ids = {hop: id for id, hop in enumerate(sorted(hops, key=lambda hop: hop[::-1]))}
    links = np.array(list(ids), dtype=int).reshape(-1, 2)
    rates = rates_at(powers[links[:, 0], links[:, 1]], radio).tolist()
    builder.edges = [
        Edge(labels[u], labels[v], {"rate": rate}) for (u, v), rate in zip(ids, rates, strict=True)
    ]
    for id, device in enumerate(builder.nodes.values()):
        device["gateway"] = id in gateways
    builder.notes.append(
        f"routed {counted(len(paths), 'flow')} by {radio.routing}, with the {radio.profile} profile"
    )
    flows = {labels[router]: [ids[hop] for hop in pairwise(path)] for router, path in paths.items()}
    return Mesh(flows, powers, links, radio)


def two_way_conflicts(builder: GraphBuilder, radio: Radio, random: Random) -> Iterable[tuple[int, int]]:
    """For a network that has its own links. They have no direction, so both ends send and receive."""
    _check_size(builder)
    powers, ids = _powers(builder, radio, np.random.default_rng(random.getrandbits(64))), list(builder.nodes)
    place = {label: id for id, label in enumerate(ids)}
    links = np.array([(place[u], place[v]) for u, v, _ in builder.edges], dtype=int).reshape(-1, 2)
    limits.check(
        builder.source,
        "devices",
        len(links) // 4,
        f"{len(links):,} links under sinr cost as much as {{}} devices",
    )
    both = np.concatenate([links, links[:, ::-1]])
    if weak := {
        f"{ids[u]}--{ids[v]}": 0 for u, v in links if not rates_at(min(powers[u, v], powers[v, u]), radio)
    }:
        raise builder.error(f"under sinr, the links {listed(weak)} are too weak for any rate")
    pairs = sinr.conflicts(powers, both, replace(radio, acks=False)) % max(1, len(links))
    return map(tuple, pairs[pairs[:, 0] != pairs[:, 1]].tolist())


def _check_size(builder: GraphBuilder) -> None:
    """The powers between all pairs of devices are held at once."""
    limits.check(
        builder.source, "devices", builder.grown or len(builder.nodes), "{} devices under the radio model"
    )


def _powers(builder: GraphBuilder, radio: Radio, rng: np.random.Generator) -> Array:
    if radio.powers is not None:
        return read_powers(radio.powers, list(builder.nodes), builder.warnings.append)
    points = geometry.in_meters(builder.placed(list(builder.nodes), "sinr"))
    return all_powers(np.array(points).reshape(-1, 3), random_keys(len(points), rng), radio)


def _gateways(builder: GraphBuilder, powers: Array, radio: Radio, rng: np.random.Generator) -> list[int]:
    if marked := [id for id, device in enumerate(builder.nodes.values()) if device.get("gateway")]:
        if radio.gateways is not None:
            raise builder.error("the table marks its gateways, so their number cannot be set")
        return marked
    count = radio.gateways or max(1, len(powers) // DEVICES_A_GATEWAY)
    if count > len(powers):
        raise builder.error(f"{counted(len(powers), 'device')} cannot hold {counted(count, 'gateway')}")
    gateways, labels = select_gateways(powers > radio.reach, count, rng), list(builder.nodes)
    builder.notes.append(f"selected {counted(count, 'gateway')}: {listed([labels[id] for id in gateways])}")
    return gateways
