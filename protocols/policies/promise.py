"""Longest queue first, decided some slots ahead by promises that no fault can undo."""

from collections import deque
from functools import lru_cache
from hashlib import blake2b
from typing import Annotated, NamedTuple, TypeAlias

from annotated_types import Ge

from emulator.node import Node, Program
from protocols.inbox import only
from protocols.link import Link

__all__ = ["promise"]


class Bid(NamedTuple):
    rank: int
    ceded_to: tuple[int, ...] = ()


Stand: TypeAlias = Bid | bool
"""In one contest: a bid while the node is undecided, True once it has joined, False once it is out."""


class State(NamedTuple):
    first: int
    stands: tuple[Stand, ...]
    """For the slots from `first` on."""


def promise(
    node: Node,
    link: Link,
    ahead: Annotated[int, Ge(1), "D: for how many slots, and so rounds, each slot's contest is open"] = 16,
) -> Program[None]:
    """Serve long queues first, and never collide, whatever becomes of messages and nodes.

    Each slot has its own contest, and D of them are open at once. Each message repeats the node's stand in
    all of them. In each contest an edge has an owner, the end with the higher hash of (id, slot). An
    undecided owner cedes the edge when it hears a higher rank across it. A node drops out when it hears
    that a neighbor has joined, and otherwise joins once it holds all its edges and no rival is left to wait
    for.

    Why it is safe. A node transmits only if it holds each edge that it has in that slot. It holds an edge
    if (a) it is the owner and has not ceded it, (b) it has heard the owner cede it, or (c) it has heard
    that the other end is out. Say that both ends transmit. A node that is out stays out, so neither has
    (c). The end that is not the owner then has (b), so the owner has ceded, and has neither (a) nor (b): a
    contradiction. Ceding and dropping out are for good and name their slot, so a message is still true if
    it comes late or twice. Silence never gives a node an edge that it does not own. A restarted node has
    forgotten what it said, so it is out of every contest that may have been open. Ranks and waiting decide
    only who wins.

    It assumes that nodes keep the rules, agree on the slot's number, and know their neighbors in that slot.
    With no messages it is TDMA by hash: a node with d neighbors gets 1/(d + 1) of the slots.

    Cost: one round a slot, with a bit for each decided contest and a rank for each of the others.
    """
    start, patience = link.number, max(1, ahead // 2)
    contests = deque(Contest(node.id, start + step, False) for step in range(ahead if node.restarts else 0))
    heard: dict[int, State] = {}
    while True:
        now = link.number
        hopes = sum([contest.stand is not False for contest in contests])
        while len(contests) < ahead:
            contests.append(
                Contest(node.id, now + len(contests), Bid(round(link.queue - hopes * link.mean_rate)))
            )
            hopes += 1
        inbox = yield node.exchange(State(now, tuple([contest.stand for contest in contests])))
        heard |= only(State, inbox)
        silent = {
            id for id in node.neighbors if now - (heard[id].first if id in heard else start - 1) >= patience
        }
        for contest in contests:
            if type(contest.stand) is Bid:
                contest.advance(contest.stand.rank, stands_in(contest.slot, node, heard), silent)
        due = contests.popleft()
        node.show(won=tuple([contest.slot for contest in contests if contest.stand is True]))
        yield link.slot(due.stand is True and due.holds_all(stands_in(now, node, heard)))


class Contest:
    """One node's side of the contest for one slot."""

    def __init__(self, id: int, slot: int, stand: Stand) -> None:
        self.id, self.slot, self.stand = id, slot, stand
        self.ceded_to: tuple[int, ...] = ()

    def advance(self, rank: int, others: dict[int, Stand | None], silent: set[int]) -> None:
        """One round of an undecided node. An owner wins a tie of ranks."""
        waits = False
        for id, other in others.items():
            if other is True:
                self.stand = False
                return
            if other is False:
                continue
            if not self.owns(id):
                if id in silent and not self.holds(id, other):  # so that nobody waits for this node in vain
                    self.stand = False
                    return
            elif other is None:
                waits |= id not in silent
            elif other.rank > rank and id not in self.ceded_to:
                self.ceded_to += (id,)
                self.stand = Bid(rank, self.ceded_to)
        if not waits and self.holds_all(others):
            self.stand = True

    def holds_all(self, others: dict[int, Stand | None]) -> bool:
        return all(map(self.holds, others, others.values()))

    def holds(self, id: int, other: Stand | None) -> bool:
        if other is False:
            return True
        if self.owns(id):
            return id not in self.ceded_to
        return type(other) is Bid and self.id in other.ceded_to

    def owns(self, id: int) -> bool:
        return ticket(self.id, self.slot) > ticket(id, self.slot)


def stands_in(slot: int, node: Node, heard: dict[int, State]) -> dict[int, Stand | None]:
    """What each neighbor last said about this slot, or None if it has said nothing."""
    stands: dict[int, Stand | None] = dict.fromkeys(node.neighbors)
    for id in stands:
        if (state := heard.get(id)) and 0 <= (place := slot - state.first) < len(state.stands):
            stands[id] = state.stands[place]
    return stands


@lru_cache(maxsize=2**14)
def ticket(id: int, slot: int) -> tuple[bytes, int]:
    """The hash that any node can work out. The id makes it unique."""
    return blake2b(b"%d %d" % (id, slot), digest_size=8).digest(), id
