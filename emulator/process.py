"""The SimPy process behind each node: it runs the program and serves what the program yields."""

import copy
import math
from collections.abc import Generator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn, TypeAlias

import simpy

from emulator.context import RunContext
from emulator.delivery.timeouts import Timeouts
from emulator.delivery.transport import Transport
from emulator.errors import (
    Crashed,
    Flooded,
    Interrupted,
    NoRadio,
    ProtocolError,
    RuleError,
    SetupError,
    place_of,
    program_frames,
)
from emulator.mailbox import Mailbox
from emulator.network.faults import Crash
from emulator.node import MAIN_PHASE, Node, Program
from emulator.node_state import NodeRuntime, State
from emulator.observe.dispatcher import Post
from emulator.requests import Beep, Exchange, Lane, Receive, Request, Sleep, Slot, Together
from emulator.scheduler import Awaitable, Halt, Priority

Waits: TypeAlias = Generator[Awaitable, Any, Any]
CHANGES: dict[State, Any] = {"returned": "return", "limit": "limit", "crashed": "crash"}


def discard(program: Program[Any]) -> None:
    """Close a program. What its `finally` blocks yield or raise is ignored, since the node is gone."""
    with suppress(Exception, Crashed):
        program.close()


class Process(NodeRuntime):
    """A node with its running program. `_run` is the generator that SimPy runs for it."""

    __slots__ = (
        "born", "completed", "crashes", "has_decided", "max_rounds", "output", "post", "program", "started",
        "time", "transport", "weight",
    )  # fmt: skip

    def __init__(self, context: RunContext, id: int, neighbors: tuple[int, ...], weight: float) -> None:
        super().__init__(context, id, neighbors)
        self.weight = weight
        self.output: Any = None
        self.has_decided = False
        """Whether the program has called `decide` since it last started."""
        self.time: float = 0
        """When the program last acted outside a round."""
        self.started = False
        self.program: Program[Any] | None = None
        self.crashes: Sequence[Crash] = ()
        """The crashes that wait for a round, soonest first."""
        self.born = 0
        """The rounds that had passed when the program last started."""
        self.completed = self.max_rounds = 0

    def schedule_start(self, transport: Transport) -> None:
        """Schedule the node's start, and its crashes and restarts that have a time."""
        self.transport, self.deliver, env = transport, transport.messages.send, self.context.env
        down = self.context.links.outages.down.get(self.id, ())
        # Only a late start or a crash at once may change the order in which nodes start.
        if self.start or any(at <= 0 for at, _ in down):
            env.call_later(self.start, Priority.ARRIVAL, self._boot)
        else:
            self._boot()
        for at, restart in down:
            env.call_later(at, Priority.CRASH, self._crash)
            self._restart_at(restart)

    def add_crash(self, crash: Crash) -> None:
        """Add a crash that waits for a round or a send."""
        if crash.round:
            self.crashes = sorted([*self.crashes, crash], key=lambda crash: crash.round)
        else:
            self.send_crashes = sorted(
                [*(self.send_crashes or ()), (crash.send, crash)], key=lambda entry: entry[0]
            )

    def _boot(self) -> None:
        if self.state == "running":
            self.simpy_process = self.context.env.process(self._run())  # type: ignore[arg-type]

    def _crash(self) -> None:
        """Stop at once. A program that has returned keeps its output."""
        if self.state == "running":
            self.state, self.time, self.mailbox = "crashed", self.context.env.now, None
            self.output, self.has_decided = None, False
            self.context.mark_disturbed()
            self.context.decisions.stop_awaiting(self.id)
            if self.context.dispatcher:
                self.context.dispatcher.changed("crash", self)
            if self.context.value_log:
                self.context.value_log.set(self, None)
            if self.simpy_process is not None:
                self.simpy_process.interrupt()
            if self.transport.barrier:
                self.transport.barrier.leave(self)
            elif self.context.links.outages.is_down_for_good(self.id, self.time):
                self._leave_loyal()

    def _crash_while_sending(self, request: Exchange | Together) -> None:
        """Send this round only to the neighbors that the crash names, and then crash."""
        crash, neighbors = self.crashes[0], self.neighbors
        self._go_down(crash)  # before it sends, or alpha would count on second attempts
        lanes = request if isinstance(request, Together) else {0: request}
        for part in lanes.values():
            if part.to is not None:
                self.address(part, {id: sent[0] for id, sent in part.to.items() if id in crash.reaches})
        self.neighbors = tuple([id for id in neighbors if id in crash.reaches])
        self._begin(request)
        self.neighbors, self.crashes = neighbors, self.crashes[1:]
        self.crash_now(crash)

    def _go_down(self, crash: Crash) -> None:
        """Enter a crash that had no time among the network's outages, from now on."""
        links, now = self.context.links, self.context.env.now
        if crash not in links.happened:
            links.happened[crash] = now
            links.outages.add_down(self.id, (now, max(now, crash.restart)))

    def crash_now(self, crash: Crash) -> None:
        self._go_down(crash)
        self.simpy_process = None
        self._crash()
        self.transport.rounds.on_crash(self)
        self._restart_at(max(self.time, crash.restart))

    def _restart_at(self, time: float) -> None:
        env, barrier = self.context.env, self.transport.barrier
        if time < math.inf and barrier:
            env.call_later(time - env.now, Priority.CRASH, barrier.join, partial(self._restart, time))
        elif time < math.inf:
            env.call_later(time - env.now, Priority.CRASH, self._restart, time)

    def _restart(self, due: float) -> bool:
        """Restart with only the disk, and return True, unless another crash still keeps the node down."""
        now = max(due, self.context.env.now)  # which rounding may have put a moment before
        if self.state == "running" or self.context.links.outages.is_down(self.id, now):
            return False
        self.state, self.output, self.simpy_process, self.noisy = "running", None, None, -1
        self.restarts, self.has_decided, self.timer = self.restarts + 1, False, None
        if self.id not in self.context.traitors:
            self.context.decisions.await_again(self.id)
        self.context.mark_disturbed()
        if self.context.env.now > self.start or self.started:
            if isinstance(self.transport.rounds, Timeouts):
                self.transport.rounds.rejoin(self)
            self._boot()
        return True

    def _leave_loyal(self) -> bool:
        """Record that this node is done. If it was the last loyal one, stop the traitors and return True."""
        context = self.context
        if self.id not in context.loyal:
            return False
        context.loyal.remove(self.id)
        for id in () if context.loyal else context.traitors:
            self.transport.nodes[id].stop()
        return not context.loyal

    def decide(self, value: Any) -> None:
        context, decisions = self.context, self.context.decisions
        if self.state != "running":  # a crashed program still runs its `finally` blocks
            return
        if self.transport.barrier:
            raise SetupError("a policy has no output, so it cannot call node.decide")
        with suppress(Exception):  # the program may go on to change it
            value = copy.deepcopy(value)
        self.output, self.has_decided = value, True
        decisions.made.append((self.id, context.env.now, value))
        if context.dispatcher:
            context.dispatcher.changed("decide", self, value)
        if context.value_log:
            context.value_log.set(self, value, is_output=True)
        if decisions.awaited is None:
            decisions.begin(self.transport.nodes, context.traitors)
        decisions.stop_awaiting(self.id)

    def stop(self) -> None:
        """End the program from outside, as if it had returned."""
        if self.state == "running":
            self.state = "returned"
            self._interrupt()

    def _interrupt(self) -> None:
        """End the process. One that a message is about to wake cannot be interrupted until it has woken."""
        simpy_process = self.simpy_process
        if simpy_process is None or not simpy_process.is_alive:
            return
        if isinstance(simpy_process.target, Mailbox) and not simpy_process.target.callbacks:
            self.context.env.call_later(0, Priority.DEADLINE, self._interrupt)
        else:
            simpy_process.interrupt()

    @property
    def has_output(self) -> bool:
        return self.state == "returned" or self.has_decided

    @property
    def has_rounds(self) -> bool:
        """Whether the program has begun a round. A restart by the clock sets `round` in any case."""
        return self.round > self.born or self.completed > 0

    def choose_post(self) -> None:
        """Set what the program's rounds are handed to."""
        post: Post = self.transport.rounds.post
        if self.context.dispatcher:
            post = self.context.dispatcher.before(post)
        self.post = self.transport.minislots.before(post) if self.transport.minislots else post

    def _run(self) -> Waits:
        """Resume the program, serve the request that it yields, and repeat until it ends."""
        context, transport, env = self.context, self.transport, self.context.env
        self.born = self.round
        if self.crashes:
            self.crashes = [crash for crash in self.crashes if crash.round > self.round]
        plain_rounds = self._renew_limit()
        barrier, inboxes, id = transport.barrier, context.inboxes, self.id
        # The limit for a program with no rounds: one wake for each message and each round's end in a run
        # of `max_rounds` rounds.
        most_wakes = 0 if context.rounds_only else context.max_rounds * (len(self.neighbors) + 1)
        sent = context.ledger.sent
        self.choose_post()
        read_lane = None
        answer: Any = None
        program = None
        try:
            resume = (program := self.new_program()).send
            self.program = program
            if barrier and barrier.count:  # a restart leaves the link's queue as it is
                self.publish(barrier.state(id), self.round)
            while True:
                try:
                    request = resume(answer)
                except StopIteration as stop:
                    if stop.value is not None:
                        self.output = stop.value
                        context.decisions.made.append((id, env.now, stop.value))
                    return self._end("returned")
                except (Exception, SystemExit) as error:
                    return self._stop_or_fail(error)
                if type(request) is Exchange and self.round < plain_rounds:
                    self.round = round = self.round + 1
                    if request.to is None:
                        sent(request.tally, round, len(self.neighbors), request.bits)
                    elif request.to:
                        self._count_messages(request)
                    yield self.post(self, request)
                    self.completed += 1
                    request.tally.rounds += 1
                    answer = inboxes[id]
                elif type(request) is Receive and self.wakes < most_wakes:
                    self.wakes += 1
                    mailbox, context.has_read = self.mailbox or self.open_mailbox(), True
                    if mailbox.arrived:
                        answer = mailbox.arrived.popleft()
                    else:
                        self.paused, context.out_of_order, mailbox.timer = self.round, True, None
                        self.timer = request.timeout
                        if context.dispatcher:
                            context.dispatcher.waits(self, request.timeout, self.rate, ends_by_message=True)
                        if request.timeout is not None:
                            transport.messages.set_timer(mailbox, id, request.timeout / self.rate)
                        answer = yield mailbox
                        self.time, self.timer = env.now, None
                elif type(request) is Together and self.round < plain_rounds:
                    yield self._begin(request)
                    self.completed = completed = self.completed + 1
                    for part in request.values():
                        if (tally := part.tally).counted != completed:  # two lanes may share a phase
                            tally.counted, tally.rounds = completed, tally.rounds + 1
                    answer = read_lane = read_lane or partial(transport.rounds.read_lane, id)
                elif type(request) is Slot and barrier:
                    if request.rounds > context.max_rounds:
                        return self._end("limit")
                    self.paused = self.round
                    yield barrier.wait(self, request)
                    if barrier.over:
                        return self._end("returned")
                    answer, self.wakes, plain_rounds = None, 0, self._renew_limit()
                elif type(request) is Beep and self.round < plain_rounds:
                    self.round += 1
                    context.ledger.beeped(request.tally, self.round, len(self.neighbors))
                    yield self.post(self, request)
                    self.completed += 1
                    request.tally.rounds += 1
                    answer = {}
                elif self._is_past_limit(request, most_wakes):
                    return self._end("limit")
                elif isinstance(request, Exchange | Together):
                    return self._crash_while_sending(request)
                else:
                    answer = yield from self._sleep(request)
        except (simpy.Interrupt, Crashed, GeneratorExit):  # a crash, or the run is over
            return
        except BaseException as error:
            yield Halt(self.explained(error))  # type: ignore[misc]
        finally:
            if program is not None:
                self.program = None if self.program is program else self.program
                discard(program)

    def _renew_limit(self) -> int:
        """Let `max_rounds` count from now. Returns the last round before that limit or a crash."""
        self.max_rounds = self.round + self.context.max_rounds
        return min(self.max_rounds, self.crashes[0].round - 1) if self.crashes else self.max_rounds

    def new_program(self) -> Program[Any]:
        node = self.node = Node(self.id, self.neighbors, self.weight, self.context.known, self)
        self.started = True
        if dispatcher := self.context.dispatcher:
            dispatcher.changed("start", self)
        if value_log := self.context.value_log:
            value_log.set(self, None)
        if memory := self.context.memory:
            memory.shown[self.id].clear()
        if dispatcher or value_log or memory:
            node._show = self._shown
        if self.context.inputs:
            node.input = self.context.inputs[self.id]
            node.show(input=node.input)
        try:
            program = self.context.traitors.get(self.id, self.context.program)(node)
        except Exception as error:
            self._fail(error)
        if not isinstance(program, Generator):
            raise SetupError("a protocol must be a generator function, and this one never yields")
        return program

    def _shown(self, state: dict[str, Any]) -> None:
        context = self.context
        if context.dispatcher:
            context.dispatcher.shown(self, state)
        if context.value_log:
            context.value_log.shown(self, state)
        if context.memory and self.state == "running":
            context.memory.show(self, state)

    def _is_past_limit(self, request: Request, most_wakes: int) -> bool:
        if isinstance(request, Exchange | Together):
            return self.round >= self.max_rounds
        if self.context.rounds_only:
            if isinstance(request, Receive | Sleep):
                raise SetupError("--airtime charges only rounds: use `exchange`, not `receive` or `sleep`")
            return False
        self.wakes += 1
        return self.wakes > most_wakes

    def _count_messages(self, request: Exchange) -> None:
        """Count the messages of a request that is not empty."""
        if type(request) is Beep:
            self.context.ledger.beeped(request.tally, self.round, len(self.neighbors))
        elif request.to is None:
            self.context.ledger.sent(request.tally, self.round, len(self.neighbors), request.bits)
        else:
            self.context.ledger.addressed(
                request.tally, self.round, len(request.to), request.bits, request.largest
            )

    def _begin(self, request: Exchange | Together) -> Awaitable:
        """Begin a round, as `_run` does in fewer calls."""
        self.round += 1
        lanes: dict[Lane, Exchange] = request if isinstance(request, Together) else {0: request}
        for part in lanes.values():
            if part.to is None or part.to:
                self._count_messages(part)
        if self.context.dispatcher:
            self.context.dispatcher.began(self, lanes)
        if self.transport.minislots:
            self.transport.minislots.add(self, lanes.values())
        if isinstance(request, Together):
            return self.transport.rounds.post_lanes(self, request)
        return self.transport.rounds.post(self, request)

    def _sleep(self, request: Request) -> Waits:
        env = self.context.env
        self.paused, self.context.out_of_order = self.round, True
        if type(request) is not Sleep:
            hint = "write `yield from` before a program" if isinstance(request, Generator) else (
                "yield node.exchange(...), node.receive(...) or node.sleep(...)"
            )  # fmt: skip
            self._fail(RuleError(f"the program yielded {request!r}: {hint}"))
        if self.context.dispatcher:
            self.context.dispatcher.waits(self, request.duration, self.rate, ends_by_message=False)
        self.timer = request.duration
        yield env.event_at(env.now + request.duration / self.rate, Priority.DEADLINE, [])
        self.time, self.timer = env.now, None

    def _end(self, state: State) -> None:
        self.state = state
        self.context.decisions.stop_awaiting(self.id)
        self.mailbox, self.node = None, None if state == "returned" else self.node
        self.time = self.tallies[MAIN_PHASE].time = self.context.env.now
        if self.context.dispatcher:
            self.context.dispatcher.changed(CHANGES[state], self, self.output)
        if self.context.value_log and state != "limit":
            self.context.value_log.set(self, self.output, is_output=True)
        if not (self.transport.barrier.over if self.transport.barrier else self._leave_loyal()):
            self.transport.rounds.on_finish(self)
        if self.transport.barrier:
            self.transport.barrier.leave(self)

    def _stop_or_fail(self, error: BaseException) -> None:
        """Handle a program's exception. It ends the run, unless `stops_on_error` makes it a crash."""
        is_bad_input = isinstance(error, SetupError) and not self.round
        if not self.context.stops_on_error or self.id in self.context.traitors or is_bad_input:
            self._fail(error)
        self.note(f"crashed in a run with a traitor, on {type(error).__name__}: {error}")
        self.paused, self.output, self.has_decided = self.round, None, False
        self.context.mark_disturbed()
        self._end("crashed")

    def _fail(self, error: BaseException) -> NoReturn:
        # The traceback starts in the user's code: the frame that resumed it tells them nothing.
        error.__traceback__ = error.__traceback__ and error.__traceback__.tb_next
        if isinstance(error, SetupError):
            raise (NoRadio if isinstance(error, NoRadio) else SetupError)(*error.args) from None
        round = 0 if self.wakes and not self.round else self.round + 1
        raise ProtocolError(self.label, round, self.context.env.now, error) from error

    def explained(self, error: BaseException) -> BaseException:
        """A flood or a Ctrl-C, with this node and its program's line added. Other errors are unchanged."""
        frames = program_frames(self.program, error)
        place = place_of(reversed(frames))
        if isinstance(error, Flooded):
            return Flooded(f"{error}; node {self.label} sent the last at {place}")
        if isinstance(error, KeyboardInterrupt) and place:
            when = f"in round {self.round + 1}" if self.round else f"at time {self.context.env.now:g}"
            return Interrupted(f"interrupted {when}: node {self.label} stood at {place}", frames)
        return error
