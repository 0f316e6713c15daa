"""Awerbuch's alpha synchronizer, with acknowledgments and retransmission.

In each round a node sends one *frame* to each neighbor, empty if it has no payload for it. It closes the
round when it has a frame from each neighbor. A node whose program has ended sends a last frame, `FIN`, and
goes on acknowledging.

`transmit_until_acked` gives a frame's arrival time when the frame is sent. The receiver's `PendingRound`
keeps the latest of these times, and schedules one event for it. So a node wakes once a round.

A frame's *content* is the payload of a broadcast, or else the sender's whole request, from which each
receiver unpacks its own part.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress, groupby
from typing import Any, TypeAlias

from emulator import log
from emulator.context import RunContext
from emulator.counters import Tally
from emulator.delivery.alpha_costs import AlphaCosts, frame_size
from emulator.delivery.alpha_state import AWAITED, FIN, AlphaState, PendingRound
from emulator.delivery.rounds import unpacked, unpacked_lane
from emulator.errors import SetupError
from emulator.network.config import Network
from emulator.network.faults import Crash
from emulator.network.packet import ALARMING_ATTEMPTS, Log, Retry, Route, transmit_until_acked
from emulator.node_state import NodeRuntime
from emulator.observe.dispatcher import EventDispatcher
from emulator.observe.events import Send
from emulator.requests import Exchange, Inbox, Lane, Together
from emulator.scheduler import LightEvent, Priority

_Batch: TypeAlias = tuple[Tally, Sequence[int], Sequence[Route], Sequence[int]]
"""Frames whose costs go to one tally: the tally, and their receivers, routes and first attempts' words."""


@dataclass(slots=True, eq=False)
class Frame:
    """A frame whose next attempt waits for an event of its own."""

    sender: AlphaState
    receiver: int
    route: Route
    round: int
    request: Exchange | Together
    content: Any
    tally: Tally
    size_for: Callable[[int], int] | None
    pending: PendingRound
    """The receiver's round."""
    sends: Sequence[Send]
    """Its payloads, as observers know them."""
    is_watched: bool
    """Whether its later attempts were charged when it was first sent."""
    retry: Retry
    arrives: float
    """When it arrives or is given up. That is infinite until it is known."""


class Alpha:
    """Rounds on any network with a fixed graph. Attempts up to the time `horizon` may be computed ahead."""

    def __init__(self, context: RunContext, nodes: Sequence[NodeRuntime], horizon: float) -> None:
        self._context, self._nodes, self._env, self._links = context, nodes, context.env, context.links
        self._horizon, network = horizon, self._links.network
        self._neighbors = [node.neighbors for node in nodes]
        self._states: list[AlphaState] = []
        """They are made on first use, since an event-driven run needs none."""
        self._started = False
        """Whether any node has begun a round. No frame is sent before, so an event-driven run has none."""
        self._ended_early: list[NodeRuntime] = []
        """The nodes that ended before the start. They send their `FIN` at the start."""
        self._last_request_round = 0
        """The last round in which a frame held a request or `FIN`. Later frames hold plain payloads."""
        self._fin_rounds: set[int] = set()
        """The rounds in which some node has sent `FIN`."""
        self._last_frames: dict[int, Any] = {}
        """The frames of the round that closed last, for `read_lane`."""
        self._has_float_clock = False
        self._has_bandwidth = any(
            it.bandwidth < math.inf for it in (network.quality, *network.links.values())
        )
        self._costs = AlphaCosts(context)
        self._on_retry = (self._retry,)
        self._has_warned = False
        self.waiting: set[Frame] = set()
        """If the run has a memory: the frames that wait to be sent again."""

    def post(self, sender: NodeRuntime, request: Exchange | Together) -> LightEvent:
        if not self._started:
            self._begin()
        state, round = self._states[sender.id], sender.round
        self._send(state, round, request)
        pending = state.rounds.get(round) or state.pending(round)
        if not state.expected:  # with nobody to wait for, a round takes one unit of the node's time
            pending.due = max(pending.due, self._env.now + 1 / sender.rate)
        pending.missing = missing = pending.missing - 1
        if not missing:
            pending.schedule(self._env)
        return pending

    def post_lanes(self, sender: NodeRuntime, request: Together) -> LightEvent:
        self._make_states()
        self._states[sender.id].last_round_in_lanes = sender.round
        return self.post(sender, request)

    def read_lane(self, receiver: int, lane: Lane) -> Inbox:
        return unpacked_lane(self._last_frames, receiver, lane)

    def on_finish(self, node: NodeRuntime) -> None:
        if self._started:
            self._fin_rounds.add(node.round + 1)
            self._send(self._states[node.id], node.round + 1, FIN)
        else:
            self._ended_early.append(node)

    def on_crash(self, node: NodeRuntime) -> None:
        for id in node.neighbors if self._started else ():
            self._schedule_detection(self._states[id], node.id, self._env.now)

    def resume(self, nodes: list[NodeRuntime]) -> None:
        """Forget all rounds, so that these nodes can begin the next slot."""
        self._make_states()
        self._ended_early.clear()
        self._clear_recent()
        self._fin_rounds.clear()
        down = self._links.outages.down  # only the failure detector may tell of a crash that a fault made
        stopped = [node for node in self._nodes if node.state != "running"]
        ended = frozenset([node.id for node in stopped if node.state != "crashed" or not down.get(node.id)])
        for node in nodes:
            self._states[node.id].reset(ended and ended.intersection(node.neighbors))

    def awaited(self, node: NodeRuntime) -> list[NodeRuntime]:
        frames = self._states[node.id].pending(node.round).frames
        return [self._nodes[id] for id, content in frames.items() if content is AWAITED]

    def set_watched(self, is_watched: bool, horizon: float) -> None:
        """Say whether the frames are watched from now on, and how far attempts may be computed ahead."""
        self._costs.is_watched, self._horizon = is_watched, horizon
        for state in self._states:
            state.retry_policy = self._links.retry_policy(state.node.id, horizon)
        for frame in [it for it in self.waiting if is_watched and not it.is_watched]:
            state, round, waiting = frame.sender, frame.round, {frame.receiver: (None, 0.0, frame.retry)}
            later = self._costs.foresee(state, round, {frame.receiver: frame.route}, dict(waiting))
            air_bits = self._costs.charge(state, frame.tally, round, frame.request, (), *later)
            self._context.ledger.control(frame.tally, round, 0, air_bits)
            frame.is_watched = True

    def _make_states(self) -> None:
        if not self._states:
            on_close, pairs = self._close, zip(self._nodes, self._neighbors, strict=True)
            self._states = [AlphaState(node, neighbors, self._horizon, on_close) for node, neighbors in pairs]
            self._has_float_clock = self._links.has_float_clock
            self._clear_recent()

    def _clear_recent(self) -> None:
        nothing = [PendingRound(state, -1) for state in self._states[:1]]
        self._recent = [nothing * len(self._states) for _ in range(2)]
        """A cache of each node's latest even and odd round. It saves a lookup in `rounds` for each frame."""

    def _begin(self) -> None:
        """Start the synchronizer, when the first node begins a round."""
        _check(self._links.network)
        self._make_states()
        outages = self._links.outages
        for state in self._states if self._links.network.detect is not None else ():
            for other in state.neighbors:
                self._schedule_detection(state, other, outages.silent_from(other, state.node.id))
        self._started = True
        for node in self._ended_early:
            if not outages.is_down(node.id, self._env.now):
                self.on_finish(node)

    def _send(self, state: AlphaState, round: int, request: Exchange | Together) -> None:
        """Send a frame to each neighbor that has not finished, and tell its round when the frame arrives."""
        env, context, node, id = self._env, self._context, state.node, state.node.id
        costs, ledger = self._costs, context.ledger
        receivers: Sequence[int] = state.neighbors
        routes: Sequence[Route] = state.routes or state.find_routes()
        words = state.words_for(round)
        if state.finished or node.neighbors is not receivers:
            receivers, routes, words = self._still_listening(state, request, routes, words)
        batches: Iterable[_Batch]
        if type(request) is Exchange and request.to is None:
            content, batches = request.payload, ((request.tally, receivers, routes, words),)
        else:
            content, batches = request, self._by_tally(node, round, request, receivers, routes, words)
        now = float(env.now) if self._has_float_clock else env.now
        transmitter, recent = node.transmitter or node.connect(), self._recent[round & 1]
        size_for = partial(frame_size, request) if self._has_bandwidth else None
        outcomes: Log | None = defaultdict(list) if context.dispatcher and request is not FIN else None

        for tally, receivers, routes, words in batches:
            arrivals, irregular, repeats, unheard, dropped, duplicated = transmit_until_acked(
                transmitter, state.retry_policy, receivers, routes, words, round, now, size_for, outcomes
            )
            control = len(receivers)
            if repeats or irregular or unheard or context.dispatcher or receivers is not state.neighbors:
                control += 2 * len(repeats) - len(unheard)
                if irregular and costs.is_watched:
                    later = costs.foresee(state, round, dict(zip(receivers, routes, strict=True)), irregular)
                    repeats, unheard = [*repeats, *later[0]], [*unheard, *later[1]]
                air_bits = costs.charge(state, tally, round, request, receivers, repeats, unheard)
            else:  # `charge`, written out for speed
                ledger.acked_by_all[id] += 1
                air_bits = control * ledger.header
            if control or air_bits:
                ledger.control(tally, round, control, air_bits)
            if dropped or duplicated:
                costs.book_faults(id, tally, round, dropped, duplicated)
            if outcomes is not None:
                self._report_batch(outcomes, receivers, arrivals, now + transmitter.lag)
            for receiver, arrival in zip(receivers, arrivals):  # noqa: B905
                pending = recent[receiver]
                if pending.round != round:
                    pending = recent[receiver] = self._states[receiver].pending(round)
                if arrival is not None:  # `add_frame`, written out for speed
                    pending.frames[id] = content
                    if arrival > pending.due:
                        pending.due = arrival
                    pending.missing = missing = pending.missing - 1
                    if not missing:
                        pending.schedule(env)
                    continue
                arrival, settled_at, retry = irregular[receiver]
                if arrival is not None:
                    if settled_at > pending.settled_at:
                        pending.settled_at = settled_at
                    pending.add_frame(env, id, content, arrival)
                if retry:
                    sends = () if outcomes is None else self._dispatcher().sent_to(receiver)
                    route = routes[receivers.index(receiver)]
                    about = request, content, tally, size_for, pending, sends, costs.is_watched, retry
                    frame = Frame(
                        state, receiver, route, round, *about, math.inf if retry.unsettled else retry.arrival
                    )
                    env.event_at(retry.at, Priority.DEADLINE, self._on_retry, frame)
                    if context.memory:
                        self.waiting.add(frame)

    def _still_listening(
        self, state: AlphaState, request: Exchange | Together, routes: Sequence[Route], words: Sequence[int]
    ) -> tuple[Sequence[int], Sequence[Route], Sequence[int]]:
        """Leave out the neighbors that have finished, and those that a crashing sender does not reach."""
        if self._context.dispatcher and request is not FIN:
            for id in filter(state.finished.__contains__, state.node.neighbors):
                sends = self._context.dispatcher.sent_to(id)
                self._context.dispatcher.schedule_outcome("unsent", self._env.now, sends, id)
        listening = set(state.node.neighbors) - state.finished
        chosen = [id in listening for id in state.neighbors]
        return (
            (*compress(state.neighbors, chosen),),
            (*compress(routes, chosen),),
            (*compress(words, chosen),),
        )

    def _by_tally(
        self,
        node: NodeRuntime,
        round: int,
        request: Exchange | Together,
        receivers: Sequence[int],
        routes: Sequence[Route],
        words: Sequence[int],
    ) -> list[_Batch]:
        """Count a request's empty frames, and cut its receivers into runs whose costs go to one tally.

        A frame's costs go to the phase of its first payload, and an empty frame's to that of the first lane.
        """
        self._last_request_round = max(round, self._last_request_round)
        lanes = list(request.values()) if isinstance(request, Together) else [request]
        usual = lanes[0].tally if lanes else node.last_tally()
        others: dict[int, Tally] = {}
        if not lanes or lanes[0].to is not None:
            empty = set(receivers)
            for lane in lanes:
                if lane.tally is not usual:
                    others |= dict.fromkeys(empty if lane.to is None else empty & lane.to.keys(), lane.tally)
                empty = set() if lane.to is None else empty.difference(lane.to)
            if empty:
                self._costs.book_empty(node.id, usual, round, empty)
        if not others:
            return [(usual, receivers, routes, words)]
        batches, end = [], 0
        for tally, run in groupby([others.get(id, usual) for id in receivers]):
            part = slice(end, end := end + len(list(run)))
            batches.append((tally, receivers[part], routes[part], words[part]))
        return batches

    def _retry(self, event: LightEvent) -> None:
        """Go on with a frame at the attempt that could not be computed ahead."""
        frame: Frame = event.value
        resumed = frame.retry
        env, state, receiver, round = self._env, frame.sender, frame.receiver, frame.round
        if resumed.attempt == ALARMING_ATTEMPTS and not self._has_warned:
            self._has_warned = True
            log.warning(f"alpha has sent one message {resumed.attempt:,} times; --max-time would end the run")
        outcomes: Log | None = defaultdict(list) if frame.sends and self._context.dispatcher else None
        _, irregular, repeats, unheard, dropped, duplicated = transmit_until_acked(
            state.node.transmitter or state.node.connect(), state.retry_policy, (receiver,), (frame.route,),
            (None,), round, env.now, frame.size_for, outcomes, resumed,
        )  # fmt: skip
        air_bits = 0
        if not (frame.is_watched and self._costs.is_foreseen(frame.route, resumed)):
            air_bits = self._costs.charge(state, frame.tally, round, frame.request, (), repeats, unheard)
        self._context.ledger.control(frame.tally, round, 2 * len(repeats) - len(unheard), air_bits)
        if dropped or duplicated:
            self._costs.book_faults(state.node.id, frame.tally, round, dropped, duplicated)
        if outcomes:
            self._report(outcomes, frame.sends, receiver)
        arrival, _, retry = irregular[receiver]
        if arrival is not None:
            frame.pending.add_frame(env, state.node.id, frame.content, arrival)
        if resumed.unsettled and not (retry and retry.unsettled):
            frame.arrives = env.now if arrival is None else arrival
        if retry:
            frame.retry = retry
            env.event_at(retry.at, Priority.DEADLINE, self._on_retry, frame)
        elif self.waiting:
            self.waiting.discard(frame)

    def _report_batch(
        self, outcomes: Log, receivers: Sequence[int], arrivals: Sequence[float | None], left: float
    ) -> None:
        for receiver, arrival in zip(receivers, arrivals, strict=True):
            if arrival is not None:
                outcomes[receiver].append(("deliver", arrival, 1, False, left))
            self._report(outcomes, self._dispatcher().sent_to(receiver), receiver)

    def _report(self, outcomes: Log, sends: Sequence[Send], receiver: int) -> None:
        """Pass on to the observers what becomes of a frame's payloads."""
        for kind, time, attempt, again, left in outcomes[receiver]:
            self._dispatcher().schedule_outcome(kind, time, sends, receiver, attempt, again, left)

    def _dispatcher(self) -> EventDispatcher:
        assert self._context.dispatcher
        return self._context.dispatcher

    def _close(self, pending: PendingRound) -> None:
        """Fill the node's inbox. This runs just before SimPy resumes the node's process."""
        state: AlphaState = pending.value
        node, round = state.node, pending.round
        if node.state != "running":
            return
        del state.rounds[round]
        self._context.ledger.closed(round, self._env.now)
        if round > self._last_request_round:
            self._context.inboxes[node.id] = pending.frames
            return
        self._last_frames = frames = pending.frames
        if round != state.last_round_in_lanes:
            self._context.inboxes[node.id] = unpacked(frames, node.id)
        if round in self._fin_rounds:
            for id, content in frames.items():
                if content is FIN:
                    state.mark_finished(self._env, id)

    def _schedule_detection(self, state: AlphaState, silent: int, since: float) -> None:
        """If there is a failure detector, let it report a neighbor that is silent for good from `since`."""
        if (detect := self._links.network.detect) is not None and since < math.inf:
            wait = max(0, since + detect - self._env.now)
            self._env.call_later(wait, Priority.ARRIVAL, self._detect, state, silent)

    def _detect(self, state: AlphaState, silent: int) -> None:
        state.dead |= {silent}
        if state.node.state == "running" and silent in state.expected:
            self._context.disturbed = True
            state.stop_expecting(self._env, silent)


def _check(network: Network) -> None:
    if any(isinstance(fault, Crash) and fault.restart < math.inf for fault in network.faults):
        raise SetupError(
            "the alpha synchronizer cannot take a restarted node back: it has forgotten its round, and "
            "its neighbors cannot play theirs again. Use --sync timeout:T, or a crash with no restart"
        )
    if network.radio:
        raise SetupError(
            "the alpha synchronizer cannot carry --channel radio, on which its own frames would collide. "
            "Use --sync timeout:T"
        )
    if network.changes:
        raise SetupError(
            "the alpha synchronizer cannot carry part, join or --move: two nodes that meet may be in "
            "different rounds. Use --sync timeout:T"
        )
