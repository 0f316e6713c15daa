"""A network applied to a graph: the state of each link, and the clock and outages of each node."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from heapq import merge
from itertools import chain, repeat

from emulator.network.config import LinkConfig, Network
from emulator.network.faults import (
    Clock,
    Crash,
    Cut,
    Delay,
    Duplicate,
    Fault,
    Join,
    Lose,
    Packet,
    Part,
    Slow,
    Start,
)
from emulator.network.keyed_random import KeyedRandom, threshold
from emulator.network.mobility import Step
from emulator.network.outages import Outages
from emulator.network.packet import (
    STEP,
    LinkParams,
    LinkState,
    PacketOverride,
    RetryPolicy,
    Route,
    Transmitter,
)

_NO_LINKS: dict[int, LinkState] = {}


class LinkTable:
    """Draws the faults of a random network, and applies those that were given as records.

    A link here is an ordered pair of neighbors. If `drawn` is a list, it gets a record of each fault drawn.
    """

    def __init__(
        self, network: Network, neighbors: Sequence[Sequence[int]], seed: int, drawn: list[Fault] | None
    ) -> None:
        self.network, self._drawn = network, drawn
        self._neighbors = list(neighbors)
        """Each node's neighbors, present and former."""
        self._random = KeyedRandom(f"{seed}/{network.draw}")
        standing = self._standing_faults(neighbors)
        if drawn is not None:
            drawn += standing
        faults = [*standing, *network.faults]
        self.outages = Outages(faults, neighbors)
        self.rates = {fault.node: fault.rate for fault in faults if type(fault) is Clock}
        self.starts = {fault.node: fault.at for fault in faults if type(fault) is Start}
        self._lags = {fault.node: fault.by for fault in faults if type(fault) is Slow}
        self._overrides = _overrides(faults)
        self._untimed = {fault.node for fault in faults if type(fault) is Crash and not fault.is_timed}
        """The nodes with a crash that waits for a round or a send."""
        self.happened: dict[Crash, float] = {}
        """Those of their crashes that have happened, and when."""
        self._default = _params(network.quality)
        self._states: dict[tuple[int, int], LinkState] = {}
        self._policies: dict[tuple[float, bool, float], RetryPolicy] = {}
        near_crashes = ((node, other) for node in self.outages.down for other in neighbors[node])
        self._named = set(chain(network.links, self._overrides, self.outages.cuts, near_crashes))
        """The links that a fault or a setting names. They and their reverses may need a `LinkState`."""
        self._everywhere = network.changes or drawn is not None or _has_queue(self._default)
        """Whether any link may need one."""
        self._with_states = set(range(len(neighbors)) if self._everywhere else chain(*self._named))
        """The nodes that may have a link with a `LinkState`."""

    def transmitter(self, sender: int) -> Transmitter:
        links = _NO_LINKS
        if sender in self._with_states:
            named, everywhere = self._named, self._everywhere
            states = {
                id: self._state(sender, id)
                for id in self._neighbors[sender]
                if everywhere or (sender, id) in named or (id, sender) in named
            }
            links = {
                id: it for id, it in states.items() if self._is_special(it) or it.params is not self._default
            }
        lag = self._lags.get(sender, 0)
        return Transmitter(self._random.seed, self._names, sender, self._default, lag, links)

    def routes(self, sender: int) -> list[Route]:
        """The route to each of the sender's neighbors."""
        if sender not in self._with_states:
            return [self._default_route] * len(self._neighbors[sender])
        states = (self._state(sender, id) for id in self._neighbors[sender])
        return [(it.params, it.back.params, it if self._is_special(it) else None) for it in states]

    def retry_policy(self, sender: int, horizon: float) -> RetryPolicy:
        """The sender's policy. Nodes that are alike share one object."""
        rate, is_usual = self.rates.get(sender, 1), not (sender in self._with_states or sender in self._lags)
        if (policy := self._policies.get((rate, is_usual, horizon))) is None:
            delay = self.network.quality.delay
            once = is_usual and self._is_in_time(rate)
            single_attempt = (delay.least, (delay.most - delay.least) * STEP) if once else None
            policy = RetryPolicy(self._retry_timeout, rate, horizon, self._ties, single_attempt)
            self._policies[rate, is_usual, horizon] = policy
        return policy

    @cached_property
    def has_float_clock(self) -> bool:
        """Whether alpha's arrival times are floats even where every delay is a whole number.

        A float costs more bits than an int, so a protocol that sends `node.now` can tell, and stored results
        depend on this rule. Faults that may never apply have no say in it.
        """
        network = self.network
        lasting = tuple([fault for fault in network.faults if isinstance(fault, Clock | Slow | Start)])
        return self._is_in_time(max([1, *self.rates.values()])) and not (
            network.links or self._lags or replace(network, faults=lasting).perfect
        )

    def first_attempts(self, sender: int, degree: int) -> Callable[[int], Sequence[int]]:
        """A function from a round to the words that decide its first attempts' delays, one a neighbor."""
        if self._has_constant_delays:
            return lambda _: [0] * degree
        return self._random.stream(b"rounds of %d" % sender, degree).words

    def changes(self) -> Iterator[Step | Part | Join]:
        """The moves of nodes and the changes of edges, in order of time. A walk may never end."""
        given = [fault for fault in self.network.faults if isinstance(fault, Part | Join)]
        walk = self.network.walk
        drawn = walk.draw(self._random.seed, list(self._neighbors)) if walk else ()
        for change, is_drawn in merge(
            zip(sorted(given, key=lambda fault: fault.at), repeat(False)),
            zip(drawn, repeat(True)),
            key=lambda pair: pair[0].at,
        ):
            if is_drawn and self._drawn is not None and not isinstance(change, Step):
                self._drawn.append(change)
            yield change

    def set_edge(self, sender: int, receiver: int, present: bool) -> None:
        """Record that an edge has come or gone. The sender then needs a new transmitter."""
        if receiver not in self._neighbors[sender]:
            self._neighbors[sender] = (*self._neighbors[sender], receiver)
        self._state(sender, receiver).severed = not present

    def unused(self) -> list[Fault]:
        """The given faults that name a packet which has not been sent, or a round that has not come."""
        return [fault for fault in self.network.faults if not self._is_used(fault)]

    @property
    def added_delay(self) -> float:
        """The sum of the delays that given faults have put on packets so far."""
        used = (it for link in self._overrides.values() for it in link.values() if it.used)
        return sum(max(it.takes or 0, it.copy_takes or 0) for it in used)

    @property
    def longest_bounded_delay(self) -> float:
        """The largest delay of any link whose delays have a bound."""
        links = self.network.quality, *self.network.links.values()
        return max((link.delay.most for link in links if link.delay.most < math.inf), default=0)

    def _is_used(self, fault: Fault) -> bool:
        if isinstance(fault, Lose | Delay | Duplicate):
            return self._overrides[fault.packet[:2]][_name_of(fault.packet)].used
        return not isinstance(fault, Crash) or fault.is_timed or fault in self.happened

    def _is_in_time(self, rate: float) -> bool:
        """Whether, on a default link, every acknowledgment returns before a clock of this rate times out."""
        quality = self.network.quality
        return (
            quality.only_delays and quality.delay.even and 2 * quality.delay.most < self._retry_timeout / rate
        )

    @cached_property
    def _retry_timeout(self) -> float:
        return self.network.retry_timeout

    @cached_property
    def _has_constant_delays(self) -> bool:
        return all(config.delay.constant for config in (self.network.quality, *self.network.links.values()))

    @cached_property
    def _ties(self) -> bool:
        return self.network.ties

    @cached_property
    def _default_route(self) -> Route:
        return self._default, self._default, None

    @cached_property
    def _names(self) -> list[bytes]:
        return [b"%d " % id for id in range(len(self._neighbors))]

    @staticmethod
    def _is_special(state: LinkState) -> bool:
        """Whether a packet's fate on this link depends on more than the parameters of its two directions."""
        return bool(state.ordered or state.reopens or state.overrides or state.severed)

    def _state(self, sender: int, receiver: int) -> LinkState:
        if (state := self._states.get((sender, receiver))) is None:
            state, back = self._new_state(sender, receiver), self._new_state(receiver, sender)
            state.back, back.back = back, state
            if any(way.cuts or way.down is not None for way in (state, back)):
                state.reopens = partial(self.outages.reopens, sender, receiver)
                back.reopens = partial(self.outages.reopens, receiver, sender)
            for way in (state, back):  # a fault can make a packet wait even where the delay is constant
                way.ordered |= way.params.fifo and self._is_special(way)
        return state

    def _new_state(self, sender: int, receiver: int) -> LinkState:
        link, own = (sender, receiver), self.network.links.get((sender, receiver))
        state = self._states[link] = LinkState(_params(own) if own else self._default)
        state.overrides = self._overrides.get(link)
        state.cuts, state.down = self.outages.cuts_of(link), self.outages.down.get(receiver)
        if self._drawn is not None:
            state.record = partial(_record, self._drawn, link)
        # Records are listed in order of time, so recording orders a link too.
        state.ordered = bool(state.record or _has_queue(state.params) or not self._untimed.isdisjoint(link))
        return state

    def _standing_faults(self, neighbors: Sequence[Sequence[int]]) -> list[Fault]:
        """The faults that are drawn before the run: clocks, starts, and a cut where all is lost.

        On the radio a lost message still jams, so there it is no cut.
        """
        network = self.network
        faults: list[Fault] = []
        for node in range(len(neighbors)) if network.drift or network.stagger else ():
            for_rate, for_start = self._random.uniform(b"node %d" % node, 2)
            if network.drift:
                faults.append(Clock(node, 1 + network.drift * (2 * for_rate - 1)))
            if network.stagger:
                faults.append(Start(node, network.stagger * for_start))
        if (network.links or network.quality.loss.mean == 1) and not network.radio:
            faults += [
                Cut(u, v, one_way=True)
                for u, others in enumerate(neighbors)
                for v in others
                if network.links.get((u, v), network.quality).loss.mean == 1
            ]
        return faults


def _params(config: LinkConfig) -> LinkParams:
    delay, loss = config.delay, config.loss
    return LinkParams(
        draw=delay.draw,
        constant=delay.constant,
        max_delay=delay.most,
        ceilings=delay.ceilings,
        lose=threshold(loss.when_good),
        lose_in_burst=threshold(loss.when_bad),
        in_burst=loss.is_bad if loss.renewals else None,
        copy=threshold(config.duplicate),
        bandwidth=config.bandwidth if config.bandwidth < math.inf else None,
        fifo=config.fifo,
    )


def _has_queue(params: LinkParams) -> bool:
    """Whether a packet may have to wait for an earlier one."""
    return bool(params.bandwidth or (params.fifo and not params.constant))


def _overrides(faults: Sequence[Fault]) -> dict[tuple[int, int], dict[bytes, PacketOverride]]:
    """The records that name a packet, by link and packet name."""
    overrides: defaultdict[tuple[int, int], dict[bytes, PacketOverride]] = defaultdict(dict)
    for fault in faults:
        if isinstance(fault, Lose | Delay | Duplicate):
            override = overrides[fault.packet[:2]].setdefault(_name_of(fault.packet), PacketOverride())
            if isinstance(fault, Lose):
                override.lost = True
            elif isinstance(fault, Delay):
                override.takes = fault.takes
            else:
                override.copy_takes = fault.takes
    return dict(overrides)


def _record(drawn: list[Fault], link: tuple[int, int], kind: str, name: bytes, takes: float) -> None:
    packet = Packet._make(link + _fields_of(name))
    drawn.append(Lose(packet) if kind == "lose" else (Delay if kind == "delay" else Duplicate)(packet, takes))


def _name_of(packet: Packet) -> bytes:
    return b"%d %d %d %d" % packet[2:]


@lru_cache(maxsize=1024)
def _fields_of(name: bytes) -> tuple[int, int, int, bool]:
    round, message, attempt, ack = map(int, name.split())
    return round, message, attempt, bool(ack)
