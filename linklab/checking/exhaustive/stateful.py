"""Stateful model checking: the fast search, for programs that only call `exchange`, in timeout rounds.

A global state is a tuple with one `History` (local state) for each node. The search is breadth-first by
round, and a layer holds all states after one round. From each state it tries every choice of restarts,
crashes and missed messages that the fault budget allows. It does not run the kernel: a node's step is looked
up in `Histories`.

Schedules that reach the same state in a layer are merged. The state keeps their number for each count of
faults, and one with the fewest faults as the counterexample. Faults that change no state, such as duplicates,
are counted by formula and never enumerated.
"""

from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from itertools import chain, combinations
from math import comb, inf
from typing import Any, TypeAlias

from emulator.emulation import Emulation
from emulator.isolated_node import NeedsKernel
from emulator.network.faults import Crash, Delay, Fault, Lose, Packet
from emulator.values import plain, relabeled
from linklab.checking.evaluator import Evaluator
from linklab.checking.exhaustive.coverage import Coverage
from linklab.checking.exhaustive.local_states import FAILED, GONE, Histories, History
from linklab.trials.evaluation import verdict
from linklab.trials.trial import Trial

State: TypeAlias = tuple[History, ...]
Counts: TypeAlias = tuple[int, ...]
"""Item k is the number of schedules with exactly k faults."""
Trail: TypeAlias = "tuple[Trail, tuple[Any, ...]] | None"
"""The faults of one schedule, as a linked list of (earlier faults, last fault)."""
Reached: TypeAlias = tuple[Counts, int, Trail]
"""For one state: (the counts of the schedules that reach it, their fewest faults, a trail with that few)."""


def can_search_statefully(trial: Trial, evaluator: Evaluator) -> bool:
    """Whether the run has fault-free synchronous rounds, and the invariants need only its end."""
    network = trial.network
    on_time = network.timeout is not None and network.quality.delay.most <= network.timeout
    plain_rounds = (
        on_time and network.quality.only_delays and not (network.faults or network.links or network.radio)
    )
    no_extras = not (
        trial.node_setup.traitors or trial.warnings or trial.max_time is not None or trial.is_policy
    )
    return plain_rounds and no_extras and not (evaluator.always or trial.settles)


class StatefulSearch:
    """The stateful search. Raises `NeedsKernel` if the program or an invariant needs the full kernel."""

    def __init__(self, trial: Trial, evaluator: Evaluator, kinds: Sequence[str], coverage: Coverage) -> None:
        self._trial, self._evaluator, self._kinds, self._coverage = trial, evaluator, kinds, coverage
        self._histories = Histories(trial.emulation(Emulation), trial.max_rounds, "restart" in kinds)
        self._miss_kinds = sum(kind in kinds for kind in ("loss", "order"))
        """The number of fault kinds that make a message miss its round: it can be lost, or late."""
        self._crash_kinds = [kind for kind in ("crash", "restart") if kind in kinds]
        self._verified: set[State] = set()
        """The final states that are known to satisfy the invariants."""

    def cover(self, most: int) -> int | None:
        """Search all schedules with at most `most` faults, and return how many have exactly that many.

        A violation is stored in the coverage, and the result is None.
        """
        start = tuple([self._histories.first(id) for id in range(len(self._trial.graph))])
        if self._crash_kinds and any(history.status == "returned" for history in start):
            raise NeedsKernel  # that node has no round to crash in
        layer: dict[State, Reached] = {start: ((1, *[0] * most), 0, None)}
        total = round = 0
        while layer:
            earlier, layer = layer, {}
            for before, (counts, used, past) in earlier.items():
                for state, trail in self._restarted(before, round, past):
                    running = [id for id, history in enumerate(state) if history.status == "running"]
                    if FAILED in state or not running:
                        if self._breaks(state):
                            self._coverage.violation = self._records(trail)
                            return None
                        total += counts[most]
                        continue
                    for choice in self._crashed(state, running, round + 1, (counts, used, trail), most):
                        self._close_round(*choice, round + 1, layer)
            round += 1
        return total

    def _restarted(self, state: State, round: int, trail: Trail) -> Iterator[tuple[State, Trail]]:
        """Yield the state after each subset of the down nodes restarts. All must restart before the end."""
        down = (
            [id for id, history in enumerate(state) if history.status == "down"] if self._crash_kinds else []
        )
        if not down:
            yield state, trail
            return
        for restarting in _subsets(down):
            histories, extended = list(state), trail
            for id in restarting:
                histories[id] = self._histories.first(id, round, *state[id].start[2:])
                extended = extended, ("restart", id, round)
            if len(restarting) == len(down) or any(
                history.status in ("running", "failed") for history in histories
            ):
                yield tuple(histories), extended

    def _crashed(
        self, state: State, running: list[int], round: int, reached: Reached, most: int
    ) -> Iterator[tuple[list[History], list[dict[int, int]], list[int], Reached]]:
        """Yield (histories, messages sent, surviving nodes, `Reached`) for each set of crashes in a round."""
        sent = [history.sent for history in state]
        yield list(state), sent, running, reached
        counts, used, trail = reached
        for size in range(1, most - used + 1) if self._crash_kinds else ():
            for crashing in combinations(running, size):
                survivors = [id for id in running if id not in crashing]
                for choices in _crash_choices([(self._crash_kinds, list(sent[id])) for id in crashing]):
                    histories, cut, extended = list(state), list(sent), trail
                    for id, (kind, reaches) in zip(crashing, choices, strict=True):
                        histories[id] = GONE if kind == "crash" else self._histories.down(state[id])
                        cut[id] = {receiver: sent[id][receiver] for receiver in reaches}
                        extended = extended, ("crash", id, round, reaches)
                    yield histories, cut, survivors, ((*[0] * size, *counts[:-size]), used + size, extended)

    def _close_round(
        self,
        histories: list[History],
        sent: list[dict[int, int]],
        survivors: list[int],
        reached: Reached,
        round: int,
        layer: dict[State, Reached],
    ) -> None:
        """Deliver a round's messages. Add to `layer` the state for each possible set of missed messages."""
        (counts, used, trail), after, neighbors = reached, self._histories.after, self._histories.neighbors
        self._coverage.check_budget(len(layer) + self._histories.count)
        spare, inboxes = len(counts) - 1 - used, []
        for id in survivors:
            history, inbox = histories[id], tuple([sent[sender].get(id, 0) for sender in neighbors[id]])
            histories[id] = history.next.get(inbox) or after(history, inbox)
            inboxes.append((id, history, inbox))
        if not spare:
            _merge_into(layer, tuple(histories), reached)
            return
        to_running = sum(len(inbox) - inbox.count(0) for _, _, inbox in inboxes)
        by_size = self._counted(counts, spare, to_running, sum(map(len, sent)) - to_running)
        if not self._miss_kinds:
            spare = 0

        def miss(first: int, size: int, trail: Trail) -> None:
            """Add the state with `size` messages missed, then recurse on the inboxes from `first` on."""
            _merge_into(layer, tuple(histories), (by_size[size], used + size, trail))
            if size < spare:
                self._coverage.check_budget(len(layer) + self._histories.count)
                for index in range(first, len(inboxes)):
                    id, history, inbox = inboxes[index]
                    usual = histories[id]
                    for positions, reduced in _without(inbox, spare - size):
                        histories[id] = history.next.get(reduced) or after(history, reduced)
                        miss(index + 1, size + len(positions), (trail, ("miss", id, round, positions)))
                    histories[id] = usual

        miss(0, 0, trail)

    def _counted(self, counts: Counts, spare: int, to_running: int, to_stopped: int) -> list[Counts]:
        """The schedule counts after a round. Item k applies to any one set of k missed messages.

        `to_running` messages go to running nodes, and `to_stopped` ones to other nodes. A duplicate, or any
        fault of an to_stopped message, changes no state and only adds to the counts.
        """
        copies, by_size = "duplicate" in self._kinds, []
        counts = _with_optional_faults(counts, to_stopped, self._miss_kinds + copies)
        for size in range(min(spare, to_running) + 1):
            shifted = (
                *[0] * size,
                *[count * self._miss_kinds**size for count in counts[: len(counts) - size]],
            )
            by_size.append(_with_optional_faults(shifted, to_running - size, copies))
        return by_size

    def _breaks(self, state: State) -> bool:
        """Whether a final state violates an invariant, or a node has raised an exception."""
        if state in self._verified:
            return False
        if FAILED in state or self._evaluator.result(FinalOutputs(self._trial, state)):  # type: ignore[arg-type]
            return True
        self._verified.add(state)
        return False

    def _records(self, trail: Trail) -> list[Fault]:
        """The fault records with which the kernel reproduces a trail."""
        length, records, restarts = self._trial.network.timeout or 1, list[Fault](), {}
        while trail:
            trail, (kind, id, round, *more) = trail
            if kind == "restart":
                restarts[id] = round * length
            elif kind == "crash":
                records.append(Crash(id, 0, restarts.pop(id, inf), round, reaches=tuple(sorted(more[0]))))
            else:
                packets = [Packet(self._histories.neighbors[id][position], id, round) for position in more[0]]
                records += [Lose(p) if "loss" in self._kinds else Delay(p, length + 1) for p in packets]
        return records[::-1]


class FinalOutputs:
    """A stand-in for `Result`, built from a final state. Reading what it lacks raises `NeedsKernel`."""

    def __init__(self, trial: Trial, state: State) -> None:
        self._trial, self.graph, self._outcome = trial, trial.graph, self
        self._labels, self._state = list(trial.graph), state
        self.status = "limit" if any(history.status == "limit" for history in state) else "finished"
        self.traitors: list[Hashable] = []
        self.disturbed, self.calls_decide = True, False
        self.abstainers: list[Hashable] = []

    @cached_property
    def outputs(self) -> dict[Hashable, Any]:
        return {label: relabeled(history.output, self._labels) for label, history in self._with("returned")}

    def plain_outputs(self) -> dict[str, Any]:
        return {str(label): plain(history.output, self._labels) for label, history in self._with("returned")}

    def plain_decisions(self) -> list[tuple[Hashable, float, Any]]:
        """The times are not known here. The kernel repeats each violation, and tells them."""
        return [(label, 0, plain(history.output, self._labels)) for label, history in self._with("returned")]

    @property
    def shown_choices(self) -> dict[Hashable, Any]:
        return {label: history.output for label, history in self._with("limit")}

    @cached_property
    def crashed(self) -> list[Hashable]:
        return [label for label, _ in self._with("gone")]

    @cached_property
    def inputs(self) -> dict[Hashable, Any]:
        return dict(zip(self._labels, self._trial.node_setup.inputs or (), strict=False))

    @cached_property
    def _verdict(self) -> dict[str, Any]:
        return verdict(self.graph, self._trial.entry, self._trial.settings, self)  # type: ignore[arg-type]

    def _with(self, status: str) -> list[tuple[Hashable, History]]:
        return [pair for pair in zip(self._labels, self._state, strict=True) if pair[1].status == status]

    def __getattr__(self, name: str) -> Any:
        if name in ("selected", "weight", "independent", "collisions", "maximal", "flaw", "schedule"):
            return self._verdict.get(name)
        if name in ("settings", "seed"):
            return getattr(self._trial, name)
        if name in ("rounds", "time") and self.status == "limit":  # only for a violation's message
            return self._trial.max_rounds
        raise NeedsKernel


def _merge_into(layer: dict[State, Reached], state: State, new: Reached) -> None:
    """Add a state to a layer. If it is there already, sum the counts and keep the trail with fewer faults."""
    if (old := layer.setdefault(state, new)) is not new:
        layer[state] = tuple(map(int.__add__, old[0], new[0])), *(new if new[1] < old[1] else old)[1:]


def _with_optional_faults(counts: Counts, messages: int, ways: int) -> Counts:
    """The counts after each of `messages` messages gets either no fault or one of `ways` faults."""
    if not (messages and ways):
        return counts
    factors = [comb(messages, more) * ways**more for more in range(len(counts))]
    return tuple(
        [sum([counts[k - more] * factors[more] for more in range(k + 1)]) for k in range(len(counts))]
    )


def _without(inbox: tuple[int, ...], most: int) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
    """Yield (positions, reduced inbox) for each way to drop 1 to `most` messages from an inbox."""
    filled = [position for position, number in enumerate(inbox) if number]
    for size in range(1, most + 1):
        for positions in combinations(filled, size):
            reduced = list(inbox)
            for position in positions:
                reduced[position] = 0
            yield positions, tuple(reduced)


def _subsets(items: Sequence[int]) -> Iterator[tuple[int, ...]]:
    return chain.from_iterable(combinations(items, size) for size in range(len(items) + 1))


def _crash_choices(crashing: Sequence[tuple[list[str], list[int]]]) -> Iterator[tuple[Any, ...]]:
    """Yield each way to give every crashing node a kind of crash and a subset of receivers to reach.

    This is lazy, whereas `itertools.product` would first list all 2^degree subsets.
    """
    if not crashing:
        yield ()
        return
    for reaches in _subsets(crashing[0][1]):
        for kind in crashing[0][0]:
            for rest in _crash_choices(crashing[1:]):
                yield (kind, reaches), *rest
