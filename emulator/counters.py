"""What a run cost: in total, by phase, by node and by round."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

MAX_BINS = 4096
"""Past this many rounds, neighboring rounds share a bin, so that memory stays bounded."""


@dataclass(frozen=True, slots=True)
class Counters:
    """The cost of a run, or of one phase, node or span of rounds."""

    rounds: int = 0
    """The most exchanges that any node completed."""
    messages: int = 0
    """Payloads that the protocol sent, one for each receiver, whether or not it still listens."""
    transmissions: int = 0
    """Sends, with a broadcast counted once, as a radio would."""
    bits: int = 0
    """The sum of the sizes of all messages' payloads."""
    max_bits: int = 0
    """The size of the largest single payload."""
    control_messages: int = 0
    """What the synchronizer added: empty frames, acknowledgments and retransmissions."""
    dropped: int = 0
    """Messages that were lost, cut or sent to a crashed node, control messages included."""
    duplicated: int = 0
    """Second copies that the network made."""
    late: int = 0
    """Under `--sync timeout:T`: messages that arrived after their round had closed."""
    time: float = 0
    """Simulated time at the end."""
    collided: int = 0
    """On the radio: messages lost because the receiver, or another of its neighbors, was sending."""
    air_bits: int = 0
    """All that was transmitted: a header and the payload of each transmission, control messages included."""


class RoundSpan(NamedTuple):
    """The counters of the rounds `first` to `last`. Round 0 holds what was sent before any exchange."""

    first: int
    """The span's first round."""
    last: int
    """Its last round, which is `first` unless the run is long."""
    counters: Counters
    """What those rounds cost."""


class Tally:
    """Running counters: of one node in one phase, or of one bin of rounds."""

    __slots__ = (*Counters.__slots__, "counted", "phase")

    def __init__(self, phase: str = "") -> None:
        self.phase = phase
        self.counted = 0
        """The node's last round under `together` that `rounds` includes."""
        self.rounds = self.messages = self.transmissions = self.bits = self.max_bits = self.air_bits = 0
        self.control_messages = self.dropped = self.duplicated = self.late = self.collided = 0
        self.time: float = 0

    def absorb(self, other: "Tally") -> None:
        self.messages += other.messages
        self.transmissions += other.transmissions
        self.bits += other.bits
        self.air_bits += other.air_bits
        self.control_messages += other.control_messages
        self.dropped += other.dropped
        self.duplicated += other.duplicated
        self.late += other.late
        self.collided += other.collided
        self.rounds = max(self.rounds, other.rounds)
        self.max_bits = max(self.max_bits, other.max_bits)
        self.time = max(self.time, other.time)


def summed(tallies: Iterable[Tally], **exact: Any) -> Counters:
    """Add tallies up. `exact` replaces the counters that are not sums."""
    total = Tally()
    for tally in tallies:
        total.absorb(tally)
    return Counters(**{name: getattr(total, name) for name in Counters.__slots__} | exact)


class Ledger:
    """Counts each cost twice: in the sender's tally for its phase, and in the bin of its round."""

    __slots__ = (
        "_bins",
        "_round",
        "_row",
        "_shift",
        "acked_by_all",
        "header",
        "last_close",
        "last_round",
        "net_acks",
    )

    def __init__(self, nodes: int, header: int) -> None:
        self.header = header
        # An acknowledgment is booked with the frame that caused it, but its sender pays for its header.
        self.acked_by_all = [0] * nodes
        """By node: the rounds in which it counts as acknowledged once by each of its neighbors."""
        self.net_acks = [0] * nodes
        """By node, besides those: the acknowledgments that it sent, less those that it caused."""
        # Bin k holds the rounds r with (r - 1) >> shift == k, which leaves round 0 alone in bin -1.
        self._bins: defaultdict[int, Tally] = defaultdict(Tally)
        self._shift = 0
        self._round, self._row = -1, Tally()
        """The round that was booked last, and its bin."""
        self.last_close: float = 0
        self.last_round = 0
        """The round that some node has completed last."""

    def sent(self, tally: Tally, round: int, receivers: int, bits: int) -> None:
        """Book one transmission of a payload of `bits`. This is the hottest function in the kernel."""
        if round != self._round:
            self._round, self._row = round, self._bins[(round - 1) >> self._shift]
        row, volume, air_bits = self._row, receivers * bits, bits + self.header
        tally.transmissions += 1
        tally.messages += receivers
        tally.bits += volume
        tally.air_bits += air_bits
        row.transmissions += 1
        row.messages += receivers
        row.bits += volume
        row.air_bits += air_bits
        if bits > tally.max_bits and receivers:
            tally.max_bits = bits
        if bits > row.max_bits and receivers:
            row.max_bits = bits

    def beeped(self, tally: Tally, round: int, receivers: int) -> None:
        """Book a beep: one transmission, with no bits and no header."""
        if round != self._round:
            self._round, self._row = round, self._bins[(round - 1) >> self._shift]
        for book in (tally, self._row):
            book.transmissions += 1
            book.messages += receivers

    def addressed(self, tally: Tally, round: int, count: int, bits: int, largest: int) -> None:
        """Book `count` transmissions to one receiver each, of `bits` in all."""
        air_bits = bits + count * self.header
        for book in (tally, self._bins[(round - 1) >> self._shift]):
            book.transmissions += count
            book.messages += count
            book.bits += bits
            book.air_bits += air_bits
            if largest > book.max_bits:
                book.max_bits = largest

    def control(self, tally: Tally, round: int, count: int, air_bits: int) -> None:
        row = self._row if round == self._round else self._bins[(round - 1) >> self._shift]
        tally.control_messages += count
        tally.air_bits += air_bits
        row.control_messages += count
        row.air_bits += air_bits

    def air_bits_of(self, node: int, neighbors: Iterable[int], tallies: Iterable[Tally]) -> int:
        """What one node has transmitted, with the acknowledgments that it sent and not those it caused."""
        acks = self.net_acks[node] + sum(self.acked_by_all[id] - self.acked_by_all[node] for id in neighbors)
        return sum(tally.air_bits for tally in tallies) + acks * self.header

    def packet_faults(self, tally: Tally, round: int, dropped: int, duplicated: int, late: int = 0) -> None:
        for book in (tally, self._bins[(round - 1) >> self._shift]):
            book.dropped += dropped
            book.duplicated += duplicated
            book.late += late

    def collided(self, tally: Tally, round: int) -> None:
        tally.collided += 1
        self._bins[(round - 1) >> self._shift].collided += 1

    def closed(self, round: int, time: float) -> None:
        """Note that some node has completed `round`."""
        while (round - 1) >> self._shift >= MAX_BINS:
            narrow, self._bins = self._bins, defaultdict(Tally)
            self._shift, self._round = self._shift + 1, -1
            for index, row in narrow.items():
                self._bins[index >> 1].absorb(row)
        self._bins[(round - 1) >> self._shift].time = self.last_close = time
        self.last_round = round

    @property
    def outside_rounds(self) -> Tally:
        """The costs before the first round, which are all costs in a run with no rounds."""
        return self._bins.get(-1) or Tally()

    def by_round(self, completed: int, begun: int) -> list[RoundSpan]:
        spans = []
        for index, row in sorted(self._bins.items()):
            last = (index + 1) << self._shift
            first = max(0, (index << self._shift) + 1)
            rounds = max(0, min(last, completed) - max(first - 1, 0))
            spans.append(RoundSpan(first, max(first, min(last, begun)), summed([row], rounds=rounds)))
        return spans


class RunningLedger(Ledger):
    """A ledger that also keeps the running total of `air_bits`, which a plain run does not pay for.

    All that is sent at one `moment` counts as simultaneous, since the order of the nodes is arbitrary.
    """

    __slots__ = ("_before", "_last", "_moment", "_total")

    def __init__(self, nodes: int, header: int, moment: Callable[[], float]) -> None:
        super().__init__(nodes, header)
        self._moment, self._last = moment, moment()
        self._total = self._before = 0

    def sent(self, tally: Tally, round: int, receivers: int, bits: int) -> None:
        self._add(bits + self.header)
        super().sent(tally, round, receivers, bits)

    def addressed(self, tally: Tally, round: int, count: int, bits: int, largest: int) -> None:
        self._add(bits + count * self.header)
        super().addressed(tally, round, count, bits, largest)

    def control(self, tally: Tally, round: int, count: int, air_bits: int) -> None:
        self._add(air_bits)
        super().control(tally, round, count, air_bits)

    def air_bits_before_now(self) -> int:
        """What it has cost to reach this moment."""
        self._add(0)
        return self._before

    def _add(self, air_bits: int) -> None:
        if (moment := self._moment()) != self._last:
            self._last, self._before = moment, self._total
        self._total += air_bits
