"""The fate of a packet, and retransmission until an acknowledgment comes.

In this package, a *link* is one direction of an edge, and a *packet* is one attempt to carry a message over
it. A packet's fate is decided when it is sent, by a hash of the seed, its two ends and its name. So no
packet's fate depends on when another's is computed, except on an *ordered* link: one that keeps a queue, or
whose end may crash at a time not yet known.

A frame's arrival is *settled* once no later attempt can arrive sooner. The frame is *regular* if its first
attempt settles it, its link has no `LinkState`, and no attempt is left to compute.

The hash is read as 32-bit *words*. A word w stands for the uniform number (w + 0.5)·STEP.
"""

import struct
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b
from math import inf
from operator import itemgetter
from typing import Literal, NamedTuple, TypeAlias

STEP = 2.0**-32
IN_ROUND, ACK, OUTSIDE_ROUNDS = b"%d 0 %d 0", b"%d 0 %d 1", b"0 %d 1 0"
"""Templates of a packet's name. The first two take its round and attempt, and the last its number."""
STEADY_ATTEMPTS = 32
"""After so many attempts, each wait is one timeout longer than the last, so that a long burst takes few."""
ALARMING_ATTEMPTS = 1000
"""From this attempt on, each gets an event of its own, so that Ctrl-C and a warning can come between."""

_ALWAYS = 2**32
"""The threshold of a certain loss, which needs no hash."""

_new = tuple.__new__
"""Makes a named tuple in a third of the time that its class takes."""
_end = itemgetter(1)
_two_words = struct.Struct("<2I").unpack_from
_four_words = struct.Struct("<4I").unpack_from
"""The words of a packet's hash: for its delay, its loss, whether it is copied, and the copy's delay."""

Span: TypeAlias = tuple[float, float]
"""A time from the first number up to, but not including, the second."""
_Draw: TypeAlias = Callable[[float], float]


@dataclass(frozen=True, slots=True)
class LinkParams:
    """One direction of a link, as numbers. A threshold t means that a word below t says yes."""

    draw: _Draw
    """Turns a uniform number into a delay."""
    constant: bool
    """Whether `draw` always gives the same delay."""
    max_delay: float
    """The longest delay, which may be infinite."""
    ceilings: Sequence[float]
    """By a word's highest byte: a delay that `draw` does not exceed."""
    lose: int
    """The threshold of loss, outside bursts."""
    lose_in_burst: int
    in_burst: Callable[[bytes, float], bool] | None
    """If loss comes in bursts: whether the link with this key is in one at this time."""
    copy: int
    """The threshold of duplication."""
    bandwidth: float | None
    fifo: bool


@dataclass(slots=True)
class PacketOverride:
    """What the given fault records prescribe for one packet."""

    lost: bool = False
    takes: float | None = None
    copy_takes: float | None = None
    used: bool = False
    """Whether the packet has been sent."""


class LinkState:
    """One direction of a link that needs more than the network's default `LinkParams`."""

    __slots__ = (
        "back", "busy", "cuts", "delivered", "departure", "down", "latest", "ordered", "overrides", "params",
        "record", "reopens", "severed",
    )  # fmt: skip

    back: "LinkState"
    """The other direction, which carries the acknowledgments."""

    def __init__(self, params: LinkParams) -> None:
        self.params = params
        self.ordered = False
        """Whether attempts must be computed in order of time."""
        self.overrides: Mapping[bytes, PacketOverride] | None = None
        self.cuts: Sequence[Span] | None = None
        self.down: Sequence[Span] | None = None
        """When the receiver is down."""
        self.severed = False
        """Whether the edge has left the graph."""
        self.reopens: Callable[[float, bool], float] | None = None
        """If there are outages: the first time from a given one at which a packet can cross (and return)."""
        self.record: Callable[[str, bytes, float], None] | None = None
        """If drawn faults are recorded: takes "lose", "delay" or "duplicate", a packet's name and a delay."""
        self.departure: float = 0
        """When the packet of the last call of `transmit` left."""
        self.busy: float = 0
        """With a bandwidth: when the last packet has left the sender."""
        self.latest: float = 0
        """With `fifo`: when the last packet arrives."""
        self.delivered: float = 0
        """The same for a message outside rounds, as the clock rounds it."""


class Transmitter:
    """What one node needs in order to send. Links with the default parameters have no object of their own."""

    __slots__ = ("burst_prefix", "lag", "links", "name", "names", "new_hash", "params")

    def __init__(
        self,
        seed: bytes,
        names: Sequence[bytes],
        id: int,
        params: LinkParams,
        lag: float,
        links: Mapping[int, LinkState],
    ) -> None:
        self.names, self.name, self.params = names, names[id], params
        self.links = links
        """By receiver: the links that differ from `params`."""
        self.lag = lag
        """How much later than it is sent a packet leaves this node."""
        self.new_hash = blake2b(seed + self.name).copy
        """Gives a hash that awaits the receiver's and the packet's names. Copying beats making a new one."""
        self.burst_prefix = seed + b"burst " if params.in_burst or links else b""

    def departure(self, receiver: int, now: float) -> float:
        """When the packet that was just sent to this receiver leaves."""
        return self.links[receiver].departure if receiver in self.links else now + self.lag


def span_at(spans: Sequence[Span], time: float, until: float | None = None) -> Span | None:
    """Of spans that are in order and apart, the one that holds `time`, or any moment from then to `until`."""
    index = bisect_right(spans, time, key=_end)
    return spans[index] if index < len(spans) and spans[index][0] <= (until or time) else None


def transmit(
    sender: Transmitter,
    receiver: int,
    name: bytes,
    now: float,
    bits: int = 0,
    word: int | None = None,
    ack: bool = False,
) -> tuple[float, ...]:
    """Send one packet, and return its arrival times in order: none if it is lost, two if it is duplicated.

    A given `word` decides the delay in place of the packet's hash. With `ack`, the packet is the
    acknowledgment that `receiver` sends back, over a link that has a `LinkState`.
    """
    left, link = now + sender.lag, None
    takes = copy_takes = record = None
    if receiver not in sender.links:
        params = sender.params
    else:
        link = sender.links[receiver]
        way, record = link.back if ack else link, link.record
        params = way.params
        link.departure = left = now if ack else left
        if bits and params.bandwidth:
            link.departure = left = link.busy = (
                left if left >= link.busy else link.busy
            ) + bits / params.bandwidth
        if link.overrides and (override := link.overrides.get(name)):
            override.used, takes, copy_takes = True, override.takes, override.copy_takes
            if override.lost:
                return ()
        if way.severed or (way.cuts and span_at(way.cuts, left)):
            return ()

    lose = params.lose
    if params.in_burst:
        to = sender.names[receiver]
        key = sender.burst_prefix + (to + sender.name if ack else sender.name + to)
        lose = params.lose_in_burst if params.in_burst(key, left) else lose
    if lose or params.copy or (word is None and not params.constant):
        hash = sender.new_hash()
        hash.update(sender.names[receiver] + name)
        for_delay, for_loss, for_copy, for_second = _four_words(hash.digest())
        if for_loss < lose:
            if record:
                record("lose", name, 0)
            return ()
    else:
        for_delay = for_copy = for_second = 0
    if takes is None:
        takes = params.draw(((for_delay if word is None else word) + 0.5) * STEP)
        if record and not params.constant:
            record("delay", name, takes)
    if for_copy < params.copy and copy_takes is None and not ack:
        copy_takes = params.draw((for_second + 0.5) * STEP)
        if record:
            record("duplicate", name, copy_takes)
    elif link is None:  # no copy, and no state to update
        return (left + takes,)
    arrivals = (left + takes,) if copy_takes is None else tuple(sorted((left + takes, left + copy_takes)))
    if link:
        if params.fifo and not ack:
            if arrivals[0] < link.latest:
                arrivals = tuple([max(arrival, link.latest) for arrival in arrivals])
            link.latest = arrivals[-1]
        if down := way.down:
            return tuple([time for time in arrivals if not span_at(down, time)])
    return arrivals


Route: TypeAlias = tuple[LinkParams, LinkParams, LinkState | None]
"""A link's parameters there and back, and its state if a fault names it or it is ordered."""


@dataclass(frozen=True, slots=True)
class RetryPolicy:
    """When one node sends a frame again, and how far ahead of the clock its attempts may be computed."""

    timeout: float
    """The wait for an acknowledgment, on the node's own clock."""
    rate: float
    """The speed of that clock."""
    horizon: float
    """Attempts after this time are not computed ahead."""
    arrivals_can_tie: bool
    """Whether two frames are likely to arrive at the same time. The order of events then decides who wakes
    first, so an attempt that may change a frame's arrival is not computed ahead."""
    single_attempt: tuple[float, float] | None
    """(minimum, scale) if the node never retransmits. A delay is then minimum + scale × (word + 0.5)."""

    def wait(self, attempt: int) -> float:
        """The time from this attempt to the next."""
        return self.timeout * max(1, attempt - STEADY_ATTEMPTS) / self.rate


class Retry(NamedTuple):
    """A frame's next attempt, with what the earlier attempts have achieved."""

    at: float
    attempt: int
    arrival: float
    """The earliest arrival so far."""
    fastest: int
    """The attempt that gives `arrival`."""
    fastest_left: float
    """When that attempt left."""
    acknowledged: float
    """When the first acknowledgment returns."""
    unsettled: bool
    """Whether a later attempt could arrive sooner."""


Irregular: TypeAlias = dict[int, tuple[float | None, float, Retry | None]]
"""By receiver: (the arrival if this call has settled it, the time of the retransmission that settled it or 0,
the next attempt if the caller has to go on)."""
Log: TypeAlias = defaultdict[int, list[tuple[Literal["drop", "deliver"], float, int, bool, float | None]]]
"""By receiver of an irregular frame: what happens, when, to which attempt, whether the frame will be sent
again, and when a delivered attempt left."""


def transmit_until_acked(
    sender: Transmitter,
    policy: RetryPolicy,
    receivers: Sequence[int],
    routes: Sequence[Route],
    words: Sequence[int | None],
    round: int,
    now: float,
    size_for: Callable[[int], int] | None,
    log: Log | None,
    resumed: Retry | None = None,
) -> tuple[Sequence[float | None], Irregular, Sequence[int], Sequence[int], int, int]:
    """Send this round's frame to each receiver, and repeat it until an acknowledgment returns.

    `words` decide the delays of the first attempts, and `size_for` gives a frame's bits where they matter.
    Attempts are computed ahead of the clock wherever that cannot change the run. Where it could, the frame
    gets a `Retry`, and the caller passes that as `resumed` when its time has come.

    Returns the arrivals, the irregular frames, the receiver of each repeat, the receiver of each attempt that
    is lost and so not acknowledged, and the counts of drops and duplicates. An irregular frame has None among
    the arrivals.
    """
    if policy.single_attempt:
        least, scale = policy.single_attempt
        if scale:
            return [now + (least + (word + 0.5) * scale) for word in words], {}, (), (), 0, 0  # type: ignore[operator]
        return [now + least] * len(words), {}, (), (), 0, 0

    arrivals: list[float | None] = []
    irregular: Irregular = {}
    unheard: list[int] = []
    repeats = [*receivers] if resumed else []
    dropped = duplicated = for_loss = 0
    new_hash, names, lag, wait = sender.new_hash, sender.names, sender.lag, policy.timeout / policy.rate
    packet_names, last_route = _packet_names(round), None
    start = resumed or (now, 1, inf, 1, 0, inf, True)  # the fields of a `Retry`
    first_left, first_ack = now + lag, packet_names[1][1]
    for receiver, route, word in zip(receivers, routes, words):  # noqa: B905
        if route is not last_route:
            there, back, link = last_route = route
            draw, lose, copy, in_burst = there.draw, there.lose, there.copy, there.in_burst
            lose_back, most_back, ceilings, in_burst_back = (
                back.lose,
                back.max_delay,
                back.ceilings,
                back.in_burst,
            )
            only_delayed = most_back == inf and not (
                lose or lose_back or copy or link or in_burst or in_burst_back
            )
        to = names[receiver]
        if only_delayed and word is not None:  # only a rare, long delay can cause a second attempt
            hash = new_hash()
            hash.update(to + first_ack)
            reached = first_left + draw((word + 0.5) * STEP)
            if reached + ceilings[hash.digest()[3]] <= first_left + wait:
                arrivals.append(reached)
                continue
        at, attempt, arrival, fastest, fastest_left, acknowledged, unsettled = start
        settled_at, retry = 0.0, None
        while True:
            name, ack_name = packet_names[attempt]
            if link:
                copies = transmit(sender, receiver, name, at, size_for(receiver) if size_for else 0, word)
                left, lost = link.departure, not copies
                if lost:
                    unheard.append(receiver)
                else:
                    duplicated += len(copies) - 1
                    if copies[0] < arrival:
                        arrival, fastest, fastest_left = copies[0], attempt, left
                    if copies := transmit(sender, receiver, ack_name, copies[0], 0, None, True):
                        acknowledged = copies[0] if copies[0] < acknowledged else acknowledged
                dropped += not copies
                timeout = left + (wait if attempt <= STEADY_ATTEMPTS else policy.wait(attempt))
                if link.reopens:  # the sender waits out a cut, or a long one would take as long to emulate
                    timeout = link.reopens(timeout, arrival <= timeout)
            else:
                # The same two calls of `transmit`, written out for a link with no state, at twice the speed.
                left = at + lag
                timeout = left + (wait if attempt <= STEADY_ATTEMPTS else policy.wait(attempt))
                if in_burst:
                    bad = in_burst(sender.burst_prefix + sender.name + to, left)
                    lose = there.lose_in_burst if bad else there.lose
                if (lose or copy or word is None) and lose < _ALWAYS:
                    hash = new_hash()
                    hash.update(to + name)
                    for_delay, for_loss, for_copy, for_second = _four_words(hash.digest())
                    word = for_delay if word is None else word
                if lost := for_loss < lose:
                    dropped += 1
                    unheard.append(receiver)
                else:
                    reached = left + draw((word + 0.5) * STEP)  # type: ignore[operator]
                    if copy and for_copy < copy:
                        duplicated += 1
                        reached = min(reached, left + draw((for_second + 0.5) * STEP))
                    if reached < arrival:
                        arrival, fastest, fastest_left = reached, attempt, left
                    if in_burst_back:
                        bad = in_burst_back(sender.burst_prefix + to + sender.name, reached)
                        lose_back = back.lose_in_burst if bad else back.lose
                    if not lose_back and reached + most_back <= timeout:
                        break
                    if lose_back < _ALWAYS:
                        hash = new_hash()
                        hash.update(to + ack_name)
                        for_delay, for_loss = _two_words(hash.digest())
                    if for_loss < lose_back:
                        dropped += 1
                    elif reached + ceilings[for_delay >> 24] <= timeout:
                        break
                    else:
                        acknowledged = min(acknowledged, reached + back.draw((for_delay + 0.5) * STEP))

            if log is not None and lost and unsettled:
                log[receiver].append(("drop", left, attempt, min(timeout, arrival) < inf, None))
            if acknowledged <= timeout:
                break
            at += timeout - at  # rounded as the clock would round it
            attempt, word = attempt + 1, None
            if unsettled := arrival > timeout:
                settled_at = at
            if (
                at > policy.horizon
                or (link and link.ordered)
                or (unsettled and (policy.arrivals_can_tie or link or resumed))
                or attempt >= ALARMING_ATTEMPTS
            ):
                retry = _new(Retry, (at, attempt, arrival, fastest, fastest_left, acknowledged, unsettled))
                break
            repeats.append(receiver)

        if settled_at or retry or link or resumed:
            newly_settled = arrival <= timeout and arrival < inf and (not resumed or resumed.unsettled)
            if newly_settled and log is not None:
                log[receiver].append(("deliver", arrival, fastest, False, fastest_left))
            irregular[receiver] = (
                arrival if newly_settled else None,
                0 if retry and unsettled else settled_at,
                retry,
            )
            arrivals.append(None)
        else:
            arrivals.append(arrival)
    return arrivals, irregular, repeats, unheard, dropped, duplicated


class _PacketNames(dict[int, tuple[bytes, bytes]]):
    """By attempt: the names of one round's packet and of its acknowledgment."""

    def __init__(self, round: int) -> None:
        self._round = round

    def __missing__(self, attempt: int) -> tuple[bytes, bytes]:
        self[attempt] = names = IN_ROUND % (self._round, attempt), ACK % (self._round, attempt)
        return names


_packet_names = lru_cache(maxsize=64)(_PacketNames)
