"""The SimPy process behind each node: it runs the program and serves what the program yields."""

from __future__ import annotations

import math
import operator
from bisect import bisect_left
from collections import deque
from collections.abc import Generator, Hashable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import simpy

from emulator.clock import Turn, call_later, ring
from emulator.counters import Tally
from emulator.errors import ProtocolError, RuleError, SetupError
from emulator.node import MAIN_PHASE, Message, Node, Program
from emulator.requests import Exchange, Inbox, Lane, Receive, Request, Sleep, Slot, Together

if TYPE_CHECKING:
    from emulator.world import World

State: TypeAlias = Literal["running", "returned", "limit", "crashed"]
Waits: TypeAlias = Generator[simpy.Event, Any, Any]


class Process:
    """One node, as the kernel sees it."""

    __slots__ = (
        "completed", "id", "label", "life", "listening", "mailbox", "max_rounds",
        "neighbors", "output", "paused", "peers", "rate", "restarts", "round", "start", "started", "state",
        "tallies", "time", "wakes", "weight", "world",
    )  # fmt: skip

    def __init__(
        self, world: World, id: int, label: Hashable, neighbors: tuple[int, ...], weight: float
    ) -> None:
        self.world = world
        self.id = id
        self.label = label
        self.neighbors = neighbors
        self.weight = weight
        self.peers: tuple[Process, ...] = ()
        self.state: State = "running"
        self.output: Any = None
        self.tallies: dict[str, Tally] = {}
        self.time: float = 0
        """When the program last acted outside a round."""

        self.life: simpy.Process | None = None
        self.start: float = 0
        self.started = False
        self.rate: float = 1
        """How fast its clock runs."""
        self.restarts = 0

        self.round = 0
        """The last round that the program began."""
        self.paused = 0
        """The last round after which it has waited for something other than a round."""
        self.completed = 0

        self.mailbox: deque[Message] | None = None  # made on first use: an empty deque takes 760 bytes
        self.listening: simpy.Event | None = None
        self.wakes = self.max_rounds = 0

    def boot(self) -> None:
        if self.state == "running":
            self.life = self.world.env.process(self._live())

    def crash(self) -> None:
        """Stop at once. A program that has returned keeps its output."""
        if self.state == "running":
            self.state, self.time = "crashed", self.world.env.now
            self.mailbox = self.listening = None
            self.world.disturbed = True
            if self.world.tracker:
                self.world.tracker.changed("crash", self)
            if self.life is not None:
                self.life.interrupt()
            if self.world.barrier:
                self.world.barrier.leave(self)

    def forget(self) -> None:
        """Get ready to start again, with nothing."""
        self.state, self.output, self.life = "running", None, None
        self.restarts += 1
        self.world.disturbed = True

    @property
    def closed(self) -> int:
        """Between events, the last round whose inbox the program has taken in."""
        return self.round - (self.state in ("running", "crashed") and self.round > self.paused)

    def is_waiting_on(self, event: simpy.Event) -> bool:
        return self.state == "running" and self.life is not None and self.life.target is event

    def last_tally(self) -> Tally:
        """The tally of the phase that the node entered last."""
        return next(reversed(self.tallies.values()))

    def _live(self) -> Waits:
        """The generator that SimPy runs."""
        world = self.world
        self.max_rounds = max_rounds = self.round + world.max_rounds
        barrier, inboxes, id, degree = world.barrier, world.inboxes, self.id, len(self.neighbors)
        # An event-driven program has no rounds. It may wake as often as that many rounds would wake it
        # if each message and each round's end did, so that it cannot run away either.
        most_wakes = world.max_rounds * (degree + 1)
        sent, post = world.ledger.sent, world.rounds.post
        if world.tracker:
            post = world.tracker.before(post)  # type: ignore[assignment]
        resume = self._program().send
        answer: Any = None
        with suppress(simpy.Interrupt):  # a crash
            while True:
                try:
                    request = resume(answer)
                except StopIteration as stop:
                    self.output = stop.value
                    return self._end("returned")
                except (Exception, SystemExit) as error:
                    raise self._failure(error) from error
                if type(request) is Exchange and self.round < max_rounds:
                    self.round = round = self.round + 1
                    if request.to is None:
                        sent(request.tally, round, degree, request.bits)
                    else:
                        self._book(request)
                    yield post(self, request)
                    self.completed += 1
                    request.tally.rounds += 1
                    answer = inboxes[id]
                elif type(request) is Receive and self.mailbox and self.wakes < most_wakes:
                    self.wakes += 1
                    answer = self.mailbox.popleft()
                elif type(request) is Slot and barrier:
                    self.paused = self.round
                    yield barrier.wait(self, request.transmit)
                    if barrier.over:
                        return self._end("returned")
                    self.max_rounds = max_rounds = self.round + world.max_rounds
                    answer, self.wakes = None, 0
                elif self._is_past_limit(request, most_wakes):
                    world.at_limit = True
                    return self._end("limit")
                elif type(request) is Together:
                    answer = yield from self._together(request)
                else:
                    answer = yield from self._wait(request)

    def _program(self) -> Program[Any]:
        node = Node(self.id, self.neighbors, self.weight, self.world.known, self)
        self.started = True
        if tracker := self.world.tracker:
            tracker.changed("start", self)
            node._show = partial(tracker.shown, self)
        try:
            program = self.world.program(node)
        except Exception as error:
            raise self._failure(error) from error
        if not isinstance(program, Generator):
            raise SetupError("a protocol must be a generator function, and this one never yields")
        return program

    def _is_past_limit(self, request: Request, most_wakes: int) -> bool:
        if type(request) is Exchange or type(request) is Together:
            return self.round >= self.max_rounds
        self.wakes += 1
        return self.wakes > most_wakes

    def _book(self, request: Exchange) -> None:
        if request.to is None:
            self.world.ledger.sent(request.tally, self.round, len(self.neighbors), request.bits)
        else:
            for _, bits in request.to.values():
                self.world.ledger.sent(request.tally, self.round, 1, bits)

    def _together(self, request: Together) -> Generator[simpy.Event, Any, dict[Lane, Inbox]]:
        self.round += 1
        for part in request.values():
            self._book(part)
        if self.world.tracker:
            self.world.tracker.began(self, request)
        yield self.world.rounds.post_lanes(self, request)
        self.completed += 1
        for tally in {part.tally for part in request.values()}:
            tally.rounds += 1
        return self.world.rounds.collect_lanes(self, request)

    def _wait(self, request: Request) -> Waits:
        env = self.world.env
        self.world.shuffled = True
        self.paused = self.round
        if self.world.tracker:
            self.world.tracker.waits(self)
        if type(request) is Sleep:
            yield ring(env.event(), request.duration / self.rate, Turn.DEADLINE)
            self.time = env.now
            return None
        if type(request) is not Receive:
            hint = "write `yield from` before a program" if isinstance(request, Generator) else (
                "yield node.exchange(...), node.receive(...) or node.sleep(...)"
            )  # fmt: skip
            error = RuleError(f"the program yielded {request!r}: {hint}")
            raise self._failure(error) from error
        if not self.mailbox:
            self.listening = env.event()
            if request.timeout is not None:
                call_later(env, request.timeout / self.rate, Turn.DEADLINE, self._time_out, self.listening)
            yield self.listening
            self.time = env.now
        return self.mailbox.popleft() if self.mailbox else None

    def _time_out(self, wait: simpy.Event) -> None:
        if wait is self.listening:
            self._wake()

    def _wake(self) -> None:
        if self.listening is not None:
            self.listening.succeed()
            self.listening = None

    def deliver(self, message: Message) -> None:
        """Take in a message that was sent outside the rounds."""
        if self.state == "running":
            if self.mailbox is None:
                self.mailbox = deque()
            self.mailbox.append(message)
            if self.listening is not None:
                self._wake()

    def _end(self, state: State) -> None:
        self.state = state
        self.mailbox = None
        self.time = self.tallies[MAIN_PHASE].time = self.world.env.now
        if self.world.tracker:
            self.world.tracker.changed("return" if state == "returned" else "limit", self, self.output)
        if not (self.world.barrier and self.world.barrier.over):
            self.world.rounds.retire(self)
        if self.world.barrier:
            self.world.barrier.leave(self)

    def _failure(self, error: BaseException) -> Exception:
        # The traceback starts in the user's code: the frame that resumed it tells them nothing.
        error.__traceback__ = error.__traceback__ and error.__traceback__.tb_next
        round = 0 if self.wakes and not self.round else self.round + 1
        failure: Exception = ProtocolError(self.label, round, self.world.env.now, error)
        failure = SetupError(*error.args) if isinstance(error, SetupError) else failure
        self.world.failure = self.world.failure or failure
        return failure

    # What follows is the `Port` through which `Node` reaches the kernel.

    def clock(self) -> float:
        return (self.world.env.now - self.start) * self.rate

    def random_seed(self) -> str:
        return f"{self.world.seed}/node/{self.id}" + "/again" * self.restarts

    def check_neighbor(self, receiver: Any) -> int:
        neighbors = self.neighbors
        try:
            id = receiver if type(receiver) is int else operator.index(receiver)
        except TypeError:
            raise RuleError(
                f"{receiver!r} is not a neighbor of {self._name(self.id)}: ids are integers"
            ) from None
        place = bisect_left(neighbors, id)
        if place == len(neighbors) or neighbors[place] != id:
            raise RuleError(f"{self._name(id)} is not a neighbor of {self._name(self.id)}")
        return neighbors[place]

    def _name(self, id: int) -> str:
        processes = self.world.processes
        label = str(processes[id].label if 0 <= id < len(processes) else id)
        return f"node {label}" if label == str(id) else f"node {label} (id {id})"

    def send(self, receiver: int | None, payload: Any, bits: int, tally: Tally) -> None:
        if self.state == "running":
            world = self.world
            receivers = self.peers if receiver is None else (world.processes[receiver],)
            world.ledger.sent(tally, self.round, len(receivers), bits)
            if world.tracker:
                world.tracker.sent(
                    self, self.neighbors if receiver is None else (receiver,), payload, bits, tally
                )
            # A named tuple's own constructor is a Python function, at twice the cost.
            world.links.send(self, receivers, tuple.__new__(Message, (self.id, payload)), bits, tally)

    def enter(self, phase: str) -> Tally:
        if phase not in self.tallies:
            self.tallies[phase] = Tally(phase)
            self.world.phases.setdefault(phase)
        self.tallies[phase].time = math.inf  # until the node leaves it, or the run ends
        if self.world.tracker:
            self.world.tracker.now_in(self, phase)
        return self.tallies[phase]

    def leave(self, tally: Tally, outer: Tally) -> None:
        tally.time = self.world.env.now
        if self.world.tracker:
            self.world.tracker.now_in(self, outer.phase)

    def note(self, text: str) -> None:
        self.world.notes.setdefault(text, set()).add(self.id)
