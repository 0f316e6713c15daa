"""`Trial`: all inputs of a run, validated, so that the run can be repeated any number of times."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property, partial, wraps
from typing import Any, ClassVar, Self, TypeVar

from emulator import MAX_ROUNDS
from emulator.emulation import Emulation
from emulator.errors import NoRadio, SetupError
from emulator.network.config import Network
from emulator.network.faults import Crash, Fault
from emulator.node import NodeId
from emulator.observe.determinism import DeterminismCheck
from emulator.observe.events import Observer
from emulator.outcome import Outcome
from linklab.display.progress import showing_progress
from linklab.run_warnings import warn
from linklab.scenario import parsers
from linklab.scenario.fault_syntax import Names
from linklab.scenario.network_options import (
    options_of,
)
from linklab.trials import catalog
from linklab.trials.evaluation import at_the_end, recovery, verdict
from linklab.trials.expectations import judge
from linklab.trials.graph_input import mentioned
from linklab.trials.invariants import Invariant, find_invariant, is_applicable
from linklab.trials.node_setup import NodeSetup
from linklab.trials.result import Result
from linklab.trials.settings import Label, configure, settings_of
from linklab.trials.state_invariants import Always, Monitor, find_always
from linklab.trials.users_invariants import Wanted, by_name, listed
from linklab.usercode.isolation import isolated
from linklab.usercode.reachable_state import ReachableState
from linklab.usercode.shared_state import SharedStateCheck
from topologies.errors import quoted
from topologies.graphs import Graph

E = TypeVar("E", bound=Emulation)


@dataclass(frozen=True)
class Trial:
    entry: catalog.CatalogEntry
    settings: dict[str, Any]
    graph: Graph
    network: Network
    seed: int
    max_rounds: int
    max_time: float | None
    max_waiting: int | None
    node_setup: NodeSetup
    warnings: list[str] = field(default_factory=list, kw_only=True, compare=False)
    """Warnings about the user's code. Copies of a trial share this list, so each warning appears once."""
    expect: Mapping[str, Invariant] = field(default_factory=dict, kw_only=True, compare=False)
    always: Mapping[str, Always] = field(default_factory=dict, kw_only=True, compare=False)
    """`run` tests `expect` at the end and `always` after each step. The result lists both as promises."""
    strict: bool = field(default=False, kw_only=True)
    """Whether each node has its own copy of the variables that the user's code would share."""
    is_policy: ClassVar[bool] = False

    def with_network(self, **changes: Any) -> "Trial":
        """This trial with some fields of its network changed. What it knows of its code is kept."""
        other = replace(self, network=replace(self.network, **changes))
        vars(other).update(labels=self.labels, arguments=self.arguments, _reachable=self._reachable)
        return other

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone. What was found out about the code is true only in this process."""
        return {it.name: getattr(self, it.name) for it in fields(self)}

    def in_lock_step(self, keeps_channel: bool = False) -> "Trial":
        """This trial on the perfect network, with the same header. A program that beeps needs its channel."""
        if keeps_channel or self.beeps:
            return replace(
                self, network=Network(timeout=1, radio=self.network.radio, header=self.network.header)
            )
        return replace(self, network=Network(header=self.network.header))

    @cached_property
    def labels(self) -> list[str]:
        return [str(label) for label in self.graph]

    @property
    def setup(self) -> dict[str, Any]:
        """The fields of a `Result` that are known before the run."""
        network = self.options_of(self.network)
        about = {"protocol": self.entry.name, "network": network, "given": self.node_setup.options}
        return about | {"settings": self.settings, "seed": self.seed, "graph": self.graph}

    @property
    def beeps(self) -> bool:
        """Whether this is a built-in program that beeps."""
        return self.entry.beeps(self.settings)

    def options_of(self, network: Network) -> dict[str, Any]:
        """The options that give this program that network."""
        return options_of(network, self.labels, self.entry.clocked or self.beeps, self.beeps)

    @property
    def traffic(self) -> dict[str, Any]:
        """For a policy: its slots and arrivals."""
        return {}

    @cached_property
    def arguments(self) -> dict[str, Any]:
        """The settings as the protocol receives them, with node labels replaced by ids."""
        return {key: self._with_ids(key, value) for key, value in self.settings.items()}

    def _with_ids(self, key: str, value: Any) -> Any:
        if type(value) in (tuple, list, set, frozenset) and any(type(item) is Label for item in value):
            return type(value)(self._with_ids(key, item) for item in value)
        if type(value) is not Label:
            return value
        names = Names(self.graph)
        if value not in names and value.isdecimal() and int(value) < len(self.graph):
            warn(f"the setting {key} takes a label, and no node has {quoted(value)}; taking it as an id")
            return NodeId(value)
        with parsers.at(f"the setting {key}"):
            return NodeId(names.id(value))

    @property
    def files(self) -> list[str]:
        """The trial's input files and source files, which no output may overwrite."""
        weights = self.graph.graph.get("weights_file")
        code = [function.__code__.co_filename for function in self._reachable.functions]
        return [
            *code,
            *mentioned([self.graph.graph["source"], weights, self.node_setup.options, self.entry.name]),
        ]

    @property
    def _entries(self) -> list[catalog.CatalogEntry]:
        return [self.entry, *self.node_setup.traitors.values()]

    @cached_property
    def _reachable(self) -> ReachableState:
        return ReachableState(
            *[entry.function for entry in self._entries if not entry.is_built_in], imports=self.strict
        )

    def warn(self, *warnings: str) -> None:
        for warning in warnings:
            if warning not in self.warnings:
                self.warnings.append(warning)
                warn(warning)

    @contextmanager
    def audited(self) -> Iterator[None]:
        """Warn if the user's code, while it runs inside the block, touches state from outside the run."""
        if not self.determinism():
            yield
            return
        shared = self._reachable.variables
        settings = {f"the setting `{key}`": partial(self.settings.get, key) for key in self.settings}
        defaults = {id(default) for default in self._reachable.defaults}
        shared_state = SharedStateCheck(
            shared | {what: read for what, read in settings.items() if id(read()) not in defaults}
        )
        try:
            yield
        finally:
            self.warn(*shared_state.findings())

    def determinism(self) -> list[DeterminismCheck]:
        """A list with one observer that compares repeated runs, or an empty list if no user code runs."""
        qualities = self.network.quality, *self.network.links.values()
        all_built_in = all(entry.is_built_in for entry in self._entries) and not any(
            q.delay.is_users for q in qualities
        )
        return [] if all_built_in else [DeterminismCheck()]

    def compare_runs(self, checks: list[DeterminismCheck], which: str) -> None:
        """Warn if `checks` saw two runs differ. `which` names the runs in the warning."""
        for node, time in (determinism.difference for determinism in checks if determinism.difference):
            self.warn(
                f"{which} differ, first at node {self.labels[node]} and time {time:g}. The code depends on "
                "more than the seed, perhaps on a global, a clock or an unseeded generator; use node.rng"
            )

    def emulation(
        self,
        kind: type[E],
        equip: Callable[[catalog.Protocol], catalog.Protocol] = lambda it: it,
        **more: Any,
    ) -> E:
        """Build this trial's emulation, of class `kind`.

        `equip` wraps each program to supply any argument besides the node and the settings.
        """
        self.warn(*self._reachable.missing_yields)
        return kind(
            self.graph,
            equip(self._isolated(self.entry.function)),
            self.arguments,
            inputs=self.node_setup.inputs,
            traitors={
                id: equip(self._isolated(self._traitor_program(entry)))
                for id, entry in self.node_setup.traitors.items()
            },
            # The built-in programs trust the fields of their own message types, which a traitor can forge.
            stops_on_error=self.entry.is_built_in and bool(self.node_setup.traitors),
            network=self.network,
            seed=self.seed,
            max_rounds=self._round_limit,
            max_time=self._default_max_time if self.max_time is None else self.max_time,
            max_waiting=self.max_waiting,
            **more,
        )

    def _isolated(self, program: catalog.Protocol) -> catalog.Protocol:
        return isolated(program, list(self._reachable.writable.values())) if self.strict else program

    @property
    def settles(self) -> bool:
        """Whether the run stops a fixed number of rounds after the last fault.

        That is the default for a self-stabilizing protocol, which never returns.
        """
        return "stabilizes" in self.entry.promised and self.max_rounds == MAX_ROUNDS and self.max_time is None

    @property
    def _round_limit(self) -> int:
        return _time_to_settle(self.graph, self.network) if self.settles else self.max_rounds

    @property
    def _default_max_time(self) -> float | None:
        """The default time limit of a self-stabilizing protocol with restarts, or None.

        A restart resets a node's round limit, so that node would otherwise run on after its neighbors have
        stopped.
        """
        restarts = any(getattr(fault, "restart", math.inf) < math.inf for fault in self.network.faults)
        if restarts and self.network.timeout and "stabilizes" in self.entry.promised:
            return self._round_limit * self.network.timeout
        return None

    def _traitor_program(self, entry: catalog.CatalogEntry) -> catalog.Protocol:
        """A traitor's program, bound to those of the protocol's settings that it also declares."""
        function, supplied = entry.function, 1 + self.is_policy
        shared = {key: self.settings[key] for key in settings_of(function, supplied) if key in self.settings}
        own = configure(f"the traitor {entry.name}", function, {}, supplied, shared)
        bound = partial(function, **{key: self._with_ids(key, value) for key, value in own.items()})
        return wraps(function)(bound)  # `wraps` keeps the program's `@needs`

    def run(
        self,
        progress: bool = False,
        drawn: list[Fault] | None = None,
        observers: Sequence[Observer] = (),
        logged: str | None = None,
    ) -> Result:
        monitors = self.monitors(self.always)
        emulation = self.emulation(Emulation, drawn=drawn, observers=[*monitors, *observers], logged=logged)
        with showing_progress(lambda: self._progress(emulation), progress and len(self.graph) > 0):
            with self.audited():
                outcome = emulation.run()
            result = self.result(outcome)
        if not (self.expect or monitors):
            return result
        lock_step = result
        if "same-as-lock-step" in self.expect:
            lock_step = in_lock_step(replace(self, expect={}, always={}), lambda it: it.replay([]))
        found = judge(replace(result, warnings=list(self.warnings)), lock_step, self.expect, monitors)
        self.warn(*(f"{it} had nothing to judge" for it in (*self.expect, *self.always) if it not in found))
        times = {name: moment for monitor in monitors for name, moment in monitor.broken_at.items()}
        return replace(
            result, promised=result.promised | found, warnings=list(self.warnings), _broken_at=times
        )

    def monitors(self, always: Mapping[str, Always]) -> list[Monitor]:
        """A list with one observer that tests these invariants after each step, if there are any."""
        return [Monitor(self.graph, self.node_setup.traitors, always, self.warn)] if always else []

    def expecting(self, expect: Wanted, always: Wanted, strict: bool = False) -> Self:
        """This trial with the invariants of `--expect`, `--always` and `--strict`."""
        tests = by_name(listed(expect), find_invariant)
        if "collision-free" in tests and not self.is_policy:
            raise SetupError("`collision-free` is about a policy, so it needs `linklab schedule`")
        if strict:
            tests["no-warnings"] = lambda result, _: next(iter(result.warnings), None)
        return replace(self, expect=tests, always=by_name(listed(always), find_always), strict=strict)

    def _progress(self, emulation: Emulation) -> tuple[str, float | None]:
        (round, ended), nodes = emulation.progress(), len(self.graph)
        where = f"round {round:,}" if round else f"time {emulation.time:,.0f}"
        return f"{self.entry.name}: {where}, {ended:,} of {nodes:,} nodes done", ended / nodes or None

    def replay(self, observers: Sequence[Observer], progress: bool = False) -> Result:
        """Run again for `observers`, with the protocol's prints silenced since they were already shown."""
        with open(os.devnull, "w", encoding="utf-8") as devnull, redirect_stdout(devnull):
            return self.run(progress, observers=observers)

    def result(self, outcome: Outcome) -> Result:
        """The `Result` of an outcome, with the protocol's declared promises evaluated."""
        basics = self._basics(outcome)
        result = Result(**basics, **verdict(basics["graph"], self.entry, self.settings, outcome))
        if self.entry.declared is None:
            return result
        # The status already reports termination, and a single run has no lock-step run to compare with.
        own = [name for name in self.entry.declared if name not in ("terminates", "same-as-lock-step")]
        own = [promise for promise in own if isinstance(promise, str) or result.status != "stalled"]
        judged = {
            name: test for name, test in by_name(own, find_invariant).items() if is_applicable(name, result)
        }
        promised = {name: test(result, result) for name, test in judged.items()}
        found = recovery(self.network, outcome) if promised.get("stabilizes", "") is None else None
        return replace(result, promised=promised, recovery=found, warnings=list(self.warnings))

    def warn_of_unread(self, outcome: Outcome) -> None:
        # Unread messages are no mistake after a crash: the node may not have reached its `receive`.
        if outcome.unread and not any(isinstance(fault, Crash) for fault in self.network.faults):
            self.warn(
                f"{outcome.unread}: what `send` and `broadcast` send is read only by `yield node.receive()`, "
                "and no node calls that. In a round, pass the payload to `exchange`"
            )

    def _basics(self, outcome: Outcome) -> dict[str, Any]:
        """The fields of a `Result` that need no evaluation of the outputs."""
        self.warn_of_unread(outcome)
        copied = ("status", "known", "phases", "outputs", "waiting", "crashed", "traitors", "shown", "notes")
        return {
            **self.setup,
            "graph": at_the_end(self.graph, outcome),
            "inputs": dict(zip(self.graph, self.node_setup.inputs or (), strict=False)),
            "_outcome": outcome,
            "_trial": self,
            "warnings": list(self.warnings),
            **{name: getattr(outcome, name) for name in copied},
            **asdict(outcome.counters),
        }


def in_lock_step(trial: Trial, run: Callable[[Trial], Result]) -> Result:
    """The run with no fault, which the others are compared to. It is on the radio if the program beeps."""
    try:
        return run(trial.in_lock_step())
    except NoRadio:
        return run(trial.in_lock_step(keeps_channel=True))


def _time_to_settle(graph: Graph, network: Network) -> int:
    """The default limit on rounds for a protocol that never returns: well after the last fault."""
    times = [network.walk.until if network.walk else 0]
    for fault in network.faults:
        times += [getattr(fault, key, 0) for key in ("at", "until", "restart")]
        # Outside rounds, a protocol is taken to send about once in each unit of time.
        counts = [getattr(getattr(fault, "packet", fault), key, 0) for key in ("round", "message", "send")]
        times.append(max(counts) * (network.timeout or 1))
    last = max(time for time in [0, *times] if time < math.inf) / (network.timeout or 1)
    return min(MAX_ROUNDS, math.ceil(last) + 100 + 2 * len(graph))
