"""Booking what alpha transmits for itself: empty frames, repeats and acknowledgments.

All of a frame's attempts are charged to `air_bits` when the frame is first sent, if they can be known then.
An attempt that has an event of its own is counted in `control_messages` only at that event.
"""

from collections.abc import Collection, Sequence

from emulator.context import RunContext
from emulator.counters import Tally
from emulator.delivery.alpha_state import AlphaState
from emulator.delivery.rounds import parts_for
from emulator.network.packet import ALARMING_ATTEMPTS, Irregular, Retry, Route, transmit_until_acked
from emulator.observe.events import Control
from emulator.requests import Exchange, Together


class AlphaCosts:
    def __init__(self, context: RunContext) -> None:
        self._context, self._ledger = context, context.ledger
        self.is_watched = bool(context.dispatcher or context.value_log)
        """Whether anyone reads `air_bits` before the end. If not, a later attempt is charged at its event."""

    def book_empty(self, sender: int, tally: Tally, round: int, receivers: Collection[int]) -> None:
        """Book a round's empty frames, which a radio would send as one header."""
        header = self._ledger.header
        self._ledger.control(tally, round, len(receivers), header)
        if dispatcher := self._context.dispatcher:
            now = self._context.env.now
            dispatcher.charged(Control(now, sender, round, tally.phase, header, sorted(receivers)))

    def book_faults(self, sender: int, tally: Tally, round: int, dropped: int, duplicated: int) -> None:
        self._ledger.packet_faults(tally, round, dropped, duplicated)
        if dropped and (dispatcher := self._context.dispatcher):
            dispatcher.charged(Control(self._context.env.now, sender, round, tally.phase, 0, dropped=dropped))

    def charge(
        self,
        state: AlphaState,
        tally: Tally,
        round: int,
        request: Exchange | Together,
        receivers: Sequence[int],
        repeats: Sequence[int],
        unheard: Sequence[int],
    ) -> int:
        """The `air_bits` of these repeats, and of an acknowledgment for each attempt that is not `unheard`.

        The attempts are the first ones to `receivers`, and the repeats. The caller books the sum.
        """
        ledger, sender = self._ledger, state.node.id
        net_acks, acks = ledger.net_acks, len(repeats) - len(unheard)
        if receivers is state.neighbors:
            ledger.acked_by_all[sender] += 1
        else:
            net_acks[sender] -= len(receivers)
            for id in receivers:
                net_acks[id] += 1
        net_acks[sender] -= acks
        for id in repeats:
            net_acks[id] += 1
        for id in unheard:
            net_acks[id] -= 1
        air_bits = (len(receivers) + acks + len(repeats)) * ledger.header
        if type(request) is Exchange and request.to is None:
            air_bits += len(repeats) * request.bits
        elif repeats:
            air_bits += sum([frame_size(request, id) for id in repeats])
        if (dispatcher := self._context.dispatcher) and (receivers or repeats):
            senders = [*receivers, *repeats]
            for id in unheard:
                senders.remove(id)
            now = self._context.env.now
            dispatcher.charged(Control(now, sender, round, tally.phase, air_bits, (), repeats, senders))
        return air_bits

    def foresee(
        self, state: AlphaState, round: int, routes: dict[int, Route], irregular: Irregular
    ) -> tuple[list[int], list[int]]:
        """The repeats that wait for events but can be known now, and those of them that are lost."""
        transmitter = state.node.transmitter or state.node.connect()
        repeats, unheard = list[int](), list[int]()
        for receiver, (_, _, retry) in irregular.items():
            while retry and self.is_foreseen(routes[receiver], retry):
                _, later, more_repeats, more_unheard, _, _ = transmit_until_acked(
                    transmitter, state.retry_policy, (receiver,), (routes[receiver],), (None,), round,
                    retry.at, None, None, retry,
                )  # fmt: skip
                repeats += more_repeats
                unheard += more_unheard
                retry = later[receiver][2]
        return repeats, unheard

    def is_foreseen(self, route: Route, retry: Retry) -> bool:
        """Whether this attempt is charged before its event. On an ordered link its fate is not known yet."""
        if route[2] and route[2].ordered:
            return False
        return retry.at <= self._context.max_time and retry.attempt < ALARMING_ATTEMPTS


def frame_size(request: Exchange | Together, receiver: int) -> int:
    """The bits of all payloads in the frame for this receiver."""
    if isinstance(request, Together):
        return sum([bits for _, bits in parts_for(receiver, request)])
    return request.bits if request.to is None else request.to[receiver][1] if receiver in request.to else 0
