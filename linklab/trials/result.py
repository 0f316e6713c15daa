"""`Result`: the outcome of one run, with its JSON form and its table."""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from emulator.counters import Counters, RoundSpan
from emulator.decisions import Decision
from emulator.outcome import Outcome, Status, Wait
from emulator.values import plain
from linklab.display.cells import (
    Shown,
    facts,
    listed,
    number,
    share,
    shown,
    stacked,
    text,
)
from linklab.display.tables import HasTable
from linklab.solvers import independent_sets
from linklab.solvers.mwis import Optimum
from linklab.solvers.schedule_audit import Share
from linklab.trials.tables import (
    costs_table,
    load_facts,
    optimum_in_words,
    outputs_table,
    phases_table,
    schedule_table,
    setting_facts,
    shown_table,
    waiting_table,
)
from topologies.errors import counted
from topologies.graphs import Graph

_IF_ANY = (
    "weight",
    "usable_weight",
    "independent",
    "maximal",
    "bound",
    "value",
    "fractional",
    "violation",
    "optimum",
    "share",
)


@dataclass(frozen=True, kw_only=True)
class Result(Counters, HasTable):
    """One run: its counters, its outputs and, if it selected a set, how good that is.

    Nodes go by their labels in the graph. What does not apply to the protocol is None.
    """

    protocol: str
    """The protocol's name."""
    settings: dict[str, Any]
    """The values of the protocol's settings."""
    seed: int
    """The seed of all random choices."""
    network: dict[str, Any]
    """The network's options. A perfect one has none."""
    given: dict[str, Any]
    """The options that give the nodes something, such as `inputs`."""
    status: Status
    """How it ended: "finished", "stalled" if nothing more could happen, or "limit"."""
    graph: Graph = field(repr=False, compare=False)
    """The conflict graph. If edges came or went, it is the graph at the end."""
    known: dict[str, int]
    """The facts that the protocol declared with `needs`, such as `n`."""
    phases: dict[str, Counters] = field(repr=False)
    """The counters of each phase, by its name."""
    outputs: dict[Hashable, Any] = field(repr=False)
    """What each node returned or last decided. A node that did neither, or has crashed since, is left out."""
    waiting: dict[Hashable, Wait] = field(repr=False)
    """In a stalled run, who waits for whom."""
    crashed: list[Hashable]
    """The nodes that are down at the end, with no output."""
    traitors: list[Hashable]
    """The nodes that ran another program. Their outputs are left out."""
    inputs: dict[Hashable, Any] = field(repr=False)
    """What each node was given as `node.input`, if the run gave inputs."""
    shown: dict[Hashable, dict[str, Any]] = field(repr=False)
    """In a run that stalled or ended at its limit, what each node that had not returned last showed."""
    notes: dict[str, int]
    """The remarks that nodes made, and how many made each."""
    warnings: list[str] = field(compare=False)
    """Signs that the protocol does not do what its author meant, or that the run cannot be repeated."""

    selected: list[Hashable] | None = field(default=None, repr=False)
    """The nodes that selected themselves. At a limit, one that has not returned counts by what it shows."""
    weight: float | None = None
    """The sum of the selected nodes' weights."""
    independent: bool | None = None
    """Whether no two selected nodes are neighbors."""
    collisions: list[tuple[Hashable, Hashable]] | None = field(default=None, repr=False)
    """The pairs of selected neighbors."""
    maximal: bool | None = None
    """Whether no node could be added to the set. Only live nodes of positive weight count."""
    bound: float | None = None
    """The protocol's own upper bound on the optimum. It is None once a fault or a traitor has a say."""
    usable_weight: float | None = None
    """The weight of the selected nodes that have no selected neighbor."""
    fractional: float | None = None
    """If the nodes return values x from 0 to 1: the share of those between 0.1 and 0.9."""
    value: float | None = None
    """If the nodes return values x from 0 to 1: the sum of weight·x."""
    load: float | None = None
    """Of `simplex`: the time that `schedule` needs to serve one slot's arrivals. The least may be lower."""
    gamma: float | None = None
    """Of `simplex`: the share of the arrivals that `schedule` does not serve: 0 up to a load of 1."""
    schedule: list[Share] | None = field(default=None, repr=False)
    """Of `simplex`: independent sets, each with its share of the time."""
    flaw: str | None = None
    """What the audit of `schedule` found wrong, or None."""
    capacity: dict[str, Any] | None = None
    """The least `load` and `gamma`, found centrally, with `proved` and `bound`, if they were asked for."""
    promised: dict[str, str | None] = field(default_factory=dict, repr=False)
    """The invariants of `@promises`, `expect` and `always`, and for each what broke it, or None."""
    recovery: dict[str, Any] | None = field(default=None, repr=False)
    """If it has stabilized as promised: the `rounds` it took `after` the last upset, and who `changed`."""
    exact: Optimum | None = field(default=None, repr=False)
    """The central solver's answer, if `exact=True` asked for it."""
    load_bound: float | None = None
    """Of `simplex`: the load of the heaviest clique, which no schedule beats. Above 1 it proves overload."""
    violation: float | None = None
    """If the nodes return values x from 0 to 1: the most by which those of one constraint exceed 1."""
    _outcome: Outcome = field(repr=False, compare=False)
    _trial: Any = field(repr=False, compare=False)
    """The `Trial` that it came from, for `view` to run again."""
    _broken_at: dict[str, tuple[int, float]] = field(default_factory=dict, repr=False, compare=False)
    """The round and the time at which each invariant of `always` broke, for the page."""

    @property
    def ok(self) -> bool:
        """Whether the run finished, kept its promises, and made a sound set or schedule if it makes one."""
        sound = self.independent is not False and self.flaw is None and not any(self.promised.values())
        return self._ended_well and sound

    @property
    def _ended_well(self) -> bool:
        """Whether the run finished, or stopped at its limit as a self-stabilizing protocol must."""
        stopped = self.status == "limit" and "stabilizes" in self.promised and not self._outcome.flood
        return self.status == "finished" or stopped

    @property
    def _has_rounds(self) -> bool:
        return bool(self.rounds) or self._outcome.has_rounds

    @property
    def _absent(self) -> str:
        """The nodes that have no say in the result, in words, or "" if there are none."""
        return " and ".join(
            ["the crashed nodes"] * bool(self.crashed) + ["the traitors"] * bool(self.traitors)
        )

    @property
    def _with_absent(self) -> str:
        return f", with {self._absent}" * bool(self._absent)

    @property
    def optimum(self) -> float | None:
        """The weight of the best set, if it was asked for and proved."""
        return self.exact.weight if self.exact and self.exact.proved else None

    @property
    def share(self) -> float | None:
        """`usable_weight` over `optimum`, so that colliding nodes count for nothing."""
        return self.usable_weight / self.optimum if self.optimum and self.usable_weight is not None else None

    @property
    def decisions(self) -> dict[Hashable, list[Decision]]:
        """Each node's decisions in order, even if it crashed later. Returning anything but None is one."""
        return self._outcome.decisions

    @property
    def by_node(self) -> dict[Hashable, Counters]:
        """The counters of each node."""
        return self._outcome.by_node

    @property
    def by_round(self) -> list[RoundSpan]:
        """The counters of each round. Past 4,096 rounds, neighboring rounds share an entry."""
        return self._outcome.by_round

    def as_dict(self, *, by_node: bool = False, by_round: bool = False) -> dict[str, Any]:
        """The object that `--json` prints. Labels are strings."""
        names = {label: str(label) for label in self.graph}
        report: dict[str, Any] = {
            "format": 1,
            "protocol": self.protocol,
            "settings": self.settings,
            "input": self.graph.graph["source"],
            "nodes": len(self.graph),
            "edges": self._trial.graph.number_of_edges(),
            "seed": self.seed,
            "network": self.network,
            "known": self.known,
            "status": self.status,
            **asdict(self._outcome.counters),
            "phases": self.phases,
            "notes": self.notes,
        }
        if self.selected is not None:
            report["selected"] = [names[label] for label in self.selected]
            report["collisions"] = [[names[u], names[v]] for u, v in self.collisions or ()]
        report |= {key: value for key in _IF_ANY if (value := getattr(self, key)) is not None}
        if self.schedule is not None:
            report |= {"load": self.load, "gamma": self.gamma, "serves": self.flaw is None}
            report["load_bound"] = self.load_bound
            report["schedule"] = [share.as_dict() for share in self.schedule]
        report |= {
            key: getattr(self, key) for key in ("given", "flaw", "capacity", "warnings") if getattr(self, key)
        }
        if self.exact and not self.exact.proved:
            report["optimum_between"] = [self.exact.weight, self.exact.bound]
        if self._has_rounds and not self.rounds:
            report["rounds_begun"] = 1
        if self._outcome.flood:
            report["limit"] = self._outcome.flood
        if self.crashed:
            report["crashed"] = [names[label] for label in self.crashed]
        if self.traitors:
            report["traitors"] = [names[label] for label in self.traitors]
        report |= {key: [[names[u], names[v]] for u, v in pairs] for key, pairs in self._changes().items()}
        for label, time, value in self._outcome.plain_decisions() if self._outcome.calls_decide else ():
            report.setdefault("decisions", {}).setdefault(names[label], []).append(
                {"time": time, "value": value}
            )
        if self.inputs:
            report["inputs"] = {names[label]: value for label, value in self.inputs.items()}
        if self.shown:
            report["shown"] = {names[label]: state for label, state in self.shown.items()}
        if self.promised:
            report["promised"] = list(self.promised)
            report["broken"] = {name: reason for name, reason in self.promised.items() if reason}
        if self.recovery:
            report["recovery"] = self.recovery | {"changed": [names[n] for n in self.recovery["changed"]]}
        if self.waiting:
            report["waiting"] = {
                names[label]: {"round": wait.round, "on": [names[other] for other in wait.on]}
                for label, wait in self.waiting.items()
            }
        if by_node:
            report["by_node"] = {names[label]: counters for label, counters in self.by_node.items()}
        if by_round:
            report["by_round"] = [
                {"first": a, "last": b, **asdict(counters)} for a, b, counters in self.by_round
            ]
        return {**plain(report), "outputs": self._outcome.plain_outputs()}

    def _table(self, by_node: bool = False, by_round: bool = False) -> Shown:
        parts: list[Shown] = [facts(self._facts())]
        if self.waiting:
            parts += ["", waiting_table(self.waiting)]
        if self.schedule is not None:
            parts += ["", schedule_table(self.schedule)]
        elif self.selected is None and self.outputs:
            parts += ["", outputs_table(self._outcome.plain_outputs(), self.inputs)]
        if self.shown and self.status == "limit":
            parts += ["", shown_table(self.shown)]
        parts += ["", phases_table(self.phases, self, has_rounds := self._has_rounds)]
        if by_node:
            parts += [
                "",
                costs_table("node", [(str(label), cost) for label, cost in self.by_node.items()], has_rounds),
            ]
        if by_round:
            parts += [
                "",
                costs_table(
                    "round", [(f"{a}" if a == b else f"{a}-{b}", c) for a, b, c in self.by_round], has_rounds
                ),
            ]
        return stacked(*parts)

    def _facts(self) -> Iterator[tuple[str, Shown]]:
        yield "protocol", self.protocol
        yield from self._setting()
        yield "status", text(self._ending(), "" if self._ended_well else "red")
        if self.crashed:
            yield "crashed", listed(self.crashed)
        if self._outcome.calls_decide:
            made = [it for it in self._outcome.plain_decisions() if it[2] is not None]
            yield (
                "decisions",
                listed([f"{label}: {shown(value)} at time {number(at)}" for label, at, value in made], 12),
            )
        if self.selected is not None and self.weight is not None:
            yield "selected", listed(self.selected)
            kind = f"{'' if self.independent else 'NOT '}independent, {'' if self.maximal else 'not '}maximal"
            size = f"{len(self.selected):,} of {len(self.graph):,}"
            yield "set", text(f"{size}: {kind}", "" if self.independent else "red")
            if self.collisions:
                yield "collisions", text(listed([f"{u} with {v}" for u, v in self.collisions]), "red")
            quality = self._quality(self.optimum) if self.optimum else ""
            usable = "" if self.independent else f", of which {number(self.usable_weight or 0)} is usable"
            yield "weight", number(self.weight) + usable + (f" ({quality} of the optimum)" if quality else "")
        if self.value is not None:
            yield "value", f"{number(self.value)} (relaxed)"
        if self.violation is not None:
            constraint = "edge" if self.settings.get("relaxation") == "edge" else "clique"
            excess = f"{number(self.violation)}, the most by which the values of one {constraint} exceed 1"
            yield "violation", excess if self.violation else "none"
        if self.load is not None and self.gamma is not None:
            yield from self._load_facts(self.load, self.gamma)
            who = f"each node but {self._absent}" if self._absent else "each node"
            sound = f"each set is independent, and {who} gets the share 1 - gamma of its rate"
            yield "audit", text(self.flaw or sound, "red" if self.flaw else "")
        if least := self.capacity:
            how = "proved, by the central solver" if least["proved"] else f"at least {number(least['bound'])}"
            yield "capacity", f"a load of {number(least['load'])} ({how}){self._with_absent}"
        if self.exact:
            yield (
                "optimum",
                optimum_in_words(self.exact) + self._with_absent,
            )
        if self.bound is not None:
            yield "bound", f"{number(self.bound)} (the nodes' own)"
        elif self.selected is not None and self.outputs and independent_sets.bound(self.outputs) is not None:
            yield "bound", "none: the nodes' own may be wrong with a fault, a traitor or an unfinished run"
        yield from self._promise_facts()
        if found := self.recovery:
            since = f"the last upset, in round {found['after']:,}" if found["after"] else "the start"
            changed = counted(len(found["changed"]), "node")
            yield "recovery", f"{counted(found['rounds'], 'round')} after {since}; {changed} changed"
        elif self.promised.get("stabilizes"):
            yield "recovery", "none: the set was still wrong when the run ended"
        for note, nodes in self.notes.items():
            yield "note", f"{counted(nodes, 'node')}: {note}"

    def _promise_facts(self) -> Iterator[tuple[str, Shown]]:
        whose = ", apart from the traitors" * bool(self.traitors)
        for name, reason in self.promised.items():
            yield "promise", text(f"{name} is BROKEN: {reason}", "red") if reason else f"{name} holds{whose}"

    def _load_facts(self, load: float, gamma: float) -> Iterable[tuple[str, str]]:
        if self.flaw:
            return [
                ("load", f"{number(load)} (of a schedule that fails its audit)"),
                ("gamma", number(gamma)),
            ]
        # The central solver's bound is for all nodes, including those that are gone.
        if self.capacity and not self._absent:
            bound = max(self.load_bound or 0, self.capacity["bound"])
            return load_facts(load, gamma, bound, self.capacity["load"])
        return load_facts(load, gamma, self.load_bound or 0, absent=self._absent)

    def _setting(self) -> Iterator[tuple[str, Shown]]:
        yield from setting_facts(self._trial.graph, self.network, self.known)
        for key, value in self.given.items():
            yield (
                key.replace("_", " "),
                listed(value) if type(value) is list else "yes" if value is True else str(value),
            )
        for key, pairs in self._changes().items():
            yield key, listed([f"{u} and {v}" for u, v in pairs], 6)

    def _changes(self) -> dict[str, list[tuple[Hashable, Hashable]]]:
        """How the edges at the end differ from those at the start."""
        changes: dict[str, list[tuple[Hashable, Hashable]]] = {}
        for edge in self._outcome.changed_edges:
            changes.setdefault("joined" if self.graph.has_edge(*edge) else "parted", []).append(edge)
        return changes

    def _ending(self) -> str:
        when = f"at time {number(self.time)}"
        if self.rounds:
            when = f"after {counted(self.rounds, 'round')}, {when}"
        if self.status == "finished":
            return f"finished {when}"
        left = counted(len(self.graph) - len(self.outputs) - len({*self.crashed, *self.traitors}), "node")
        if self.status == "stalled":
            return f"stalled {when}: {left} cannot go on"
        if self._ended_well:
            return f"stopped {when}: it never returns (see --max-rounds)"
        why = self._outcome.flood or f"{left} had not returned (see --max-rounds and --max-time)"
        return f"limit reached {when}: {why}"

    def _quality(self, best: float) -> str:
        """The usable weight as a share of `best`."""
        return "" if self.usable_weight is None else share(self.usable_weight, best)
