"""What a student needs to follow a message fault: what the message carried, and what happened first."""

from collections.abc import Iterator, Sequence
from math import inf

from emulator.network.faults import Delay, Duplicate, Fault, Lose, Packet
from emulator.values import plain
from linklab.checking.fault_points import Arrival, FaultPoints
from linklab.display.cells import listed, shown

_MOST_EVENTS, _LONGEST = 4, 60


def details(faults: Sequence[Fault], points: FaultPoints, labels: Sequence[str]) -> list[str]:
    """A sentence for each fault, which is empty unless it befalls a message outside rounds."""
    sends = {packet: send for send, packets in points.sends for packet in packets}
    arrivals = {arrival.key: arrival for arrival in points.arrivals}

    def payload(packet: Packet) -> str:
        whole = shown(plain(sends[packet].payload, labels))
        return whole if len(whole) <= _LONGEST else f"{whole[: _LONGEST - 3]}..."

    def events(late: Arrival) -> Iterator[tuple[float, int, str]]:
        """When, at which node and what."""
        for other in points.arrivals[: points.arrivals.index(late)]:
            sender, receiver = other.packet[:2]
            yield other.arrives, receiver, f"gets {payload(other.packet)} from {labels[sender]}"
        for timer in points.timers:
            if timer.deadline < min(
                late.arrives, points.ended.get(timer.node, inf) + 1e-9
            ) and not points.ended_by(timer):
                yield timer.deadline, timer.node, "times out" if timer.ends_by_message else "wakes"
        yield from ((time, node, "ends") for node, time in points.ended.items() if time < late.arrives)

    def detail(fault: Fault) -> str:
        if not isinstance(fault, Lose | Delay | Duplicate) or fault.packet not in sends:
            return ""
        carried, node = f"It carries {payload(fault.packet)}.", fault.packet.receiver
        if (late := arrivals.get((fault.packet, isinstance(fault, Duplicate)))) is None:
            return carried
        timeline = sorted((it for it in events(late) if it[0] > late.sent), key=lambda event: event[0])
        # The receiver's own events explain most. Without any, the race was with a timer or a node elsewhere.
        own = [event for event in timeline if event[1] == node]
        timers = [event for event in timeline if not event[2].startswith("gets")]
        before, last = [], None
        for time, id, what in own or timers or timeline:
            before.append(f"node {labels[id]} " * (id != last) + f"{what} at {time:g}")
            last = id
        after = f", after {listed(before, _MOST_EVENTS)}" if before else ""
        return f"{carried} It comes at {late.arrives:g}{after}."

    return [detail(fault) for fault in faults]
