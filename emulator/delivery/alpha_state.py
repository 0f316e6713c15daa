"""The state of one node's alpha synchronizer: its open rounds, and the neighbors that it still waits for."""

from collections.abc import Callable
from typing import Any

from emulator.network.packet import Route
from emulator.node_state import NodeRuntime
from emulator.requests import Together
from emulator.scheduler import LightEvent, Priority, Scheduler

AWAITED: Any = object()
"""Stands in `PendingRound.frames` for a frame whose arrival time is not known yet."""
FIN = Together()
"""The content of a node's last frame, which says that its program has ended."""
_DEADLINE = Priority.DEADLINE


class PendingRound(LightEvent):
    """One round at one node, from the first frame sent for it. It is also the event that closes the round."""

    __slots__ = ("due", "frames", "missing", "round", "settled_at")

    def __init__(self, state: "AlphaState", round: int) -> None:
        self.round, self.callbacks, self.value = round, [state.on_close], state
        self.frames = state.expected.copy()
        """Each sender's frame. All senders are keys from the start, so the inbox is in order of id."""
        self.missing = len(self.frames) + 1
        """The number of frames still `AWAITED`, plus one until the node itself has begun the round."""
        self.due = 0.0
        """The latest arrival so far."""
        self.settled_at = 0.0
        """The time of the last attempt that was computed ahead of the clock in order to settle an arrival."""

    def schedule(self, env: Scheduler) -> None:
        """Schedule the round's close at the latest arrival. Call this once nothing is missing."""
        # The sum is rounded as if the clock stood at the last attempt, so computing ahead changes no digit.
        now = self.settled_at if self.settled_at > env.now else env.now
        env.push(now + (self.due - now) if self.due > now else now, _DEADLINE, next(env.numbers), self)

    def add_frame(self, env: Scheduler, sender: int, content: Any, arrival: float) -> None:
        """Record a frame's arrival, unless the node has stopped waiting for its sender."""
        if self.frames.get(sender) is AWAITED:
            self.frames[sender] = content
            if arrival > self.due:
                self.due = arrival
            self.missing -= 1
            if not self.missing:
                self.schedule(env)

    def stop_expecting(self, env: Scheduler, sender: int) -> None:
        if self.frames.get(sender) is AWAITED:
            del self.frames[sender]
            self.missing -= 1
            if not self.missing:
                self.schedule(env)


class AlphaState:
    __slots__ = (
        "dead", "expected", "finished", "last_round_in_lanes", "neighbors", "node", "on_close",
        "retry_policy", "rounds", "routes", "words_for",
    )  # fmt: skip

    def __init__(
        self,
        node: NodeRuntime,
        neighbors: tuple[int, ...],
        horizon: float,
        on_close: Callable[[PendingRound], None],
    ) -> None:
        self.node, self.on_close = node, on_close
        self.neighbors = neighbors
        """All neighbors. `node.neighbors` is shorter during a crash that lets a frame reach only some."""
        self.routes: list[Route] | None = None
        """The route to each of them, made on first use."""
        self.words_for = node.context.links.first_attempts(node.id, len(neighbors))
        """Gives a round's random words, which decide the delay of the first attempt to each of them."""
        self.retry_policy = node.context.links.retry_policy(node.id, horizon)
        self.dead: frozenset[int] = frozenset()
        """The neighbors that the failure detector has reported."""
        self.reset(frozenset())

    def reset(self, finished: frozenset[int]) -> None:
        """Forget all rounds, at the start of the run or of a slot."""
        self.rounds: dict[int, PendingRound] = {}
        self.last_round_in_lanes = 0
        """The last round that the node began under `together`."""
        self.finished = finished
        """The neighbors whose programs are known to have ended. They get no more frames."""
        self.expected = {id: AWAITED for id in self.neighbors if id not in finished and id not in self.dead}
        """The neighbors that each new round waits for."""

    def find_routes(self) -> list[Route]:
        self.routes = self.node.context.links.routes(self.node.id)
        return self.routes

    def pending(self, round: int) -> PendingRound:
        if (pending := self.rounds.get(round)) is None:
            pending = self.rounds[round] = PendingRound(self, round)
        return pending

    def mark_finished(self, env: Scheduler, neighbor: int) -> None:
        self.finished |= {neighbor}
        self.stop_expecting(env, neighbor)

    def stop_expecting(self, env: Scheduler, neighbor: int) -> None:
        self.expected.pop(neighbor, None)
        for pending in self.rounds.values():
            pending.stop_expecting(env, neighbor)
