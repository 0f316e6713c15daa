"""What a student needs to follow a message fault: what the message carried, and what happened first."""

from collections.abc import Iterator, Sequence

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

    def events(node: int, late: Arrival) -> Iterator[tuple[float, str]]:
        for other in points.arrivals[: points.arrivals.index(late)]:
            if other.packet.receiver == node and other.arrives > late.sent:
                yield other.arrives, f"gets {payload(other.packet)} from {labels[other.packet.sender]}"
        for timer in points.timers:
            if timer.node == node and timer.deadline < late.arrives and not points.ended_by(timer):
                yield timer.deadline, "times out" if timer.ends_by_message else "wakes"
        if points.ended.get(node, late.arrives) < late.arrives:
            yield points.ended[node], "ends"

    def detail(fault: Fault) -> str:
        if not isinstance(fault, Lose | Delay | Duplicate) or fault.packet not in sends:
            return ""
        carried, node = f"It carries {payload(fault.packet)}.", fault.packet.receiver
        if (late := arrivals.get((fault.packet, isinstance(fault, Duplicate)))) is None:
            return carried
        timeline = sorted(events(node, late), key=lambda event: event[0])
        before = [f"{what} at {time:g}" for time, what in timeline if time > late.sent]
        comes = f"It comes at {late.arrives:g}"
        if not before:
            return f"{carried} {comes}."
        return f"{carried} {comes}, after node {labels[node]} {listed(before, _MOST_EVENTS)}."

    return [detail(fault) for fault in faults]
