"""What a run gives back."""

from collections.abc import Hashable
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from emulator.counters import Counters, RoundSpan
from emulator.outcome import Outcome, Status, Wait
from emulator.values import plain
from linklab import judging
from linklab.catalog import Entry
from linklab.inputs import Graph
from linklab.tables import Tabled
from linklab.yardsticks.mwis import Optimum

if TYPE_CHECKING:
    from linklab.trial import Trial


@dataclass(frozen=True, kw_only=True)
class Result(Counters, Tabled):
    """One run: its counters, its outputs and, if it selected a set, how good that is.

    Nodes go by their labels in the graph. What does not apply to the protocol is None.
    """

    protocol: str
    settings: dict[str, Any]
    seed: int
    network: dict[str, Any]
    """The network's options. A perfect one has none."""
    status: Status
    graph: Graph = field(repr=False, compare=False)
    known: dict[str, int]
    """The common knowledge that the protocol declared."""
    phases: dict[str, Counters] = field(repr=False)
    outputs: dict[Hashable, Any] = field(repr=False)
    """What each node returned. A node that did not return is left out."""
    waiting: dict[Hashable, Wait] = field(repr=False)
    """In a stalled run, who waits for whom."""
    crashed: list[Hashable]
    """The nodes that are down at the end, with no output."""
    notes: dict[str, int]
    """The remarks that nodes made, and how many made each."""

    selected: list[Hashable] | None = field(default=None, repr=False)
    weight: float | None = None
    independent: bool | None = None
    collisions: list[tuple[Hashable, Hashable]] | None = field(default=None, repr=False)
    maximal: bool | None = None
    """Among nodes of positive weight that have not crashed."""
    bound: float | None = None
    """The protocol's own upper bound on the optimum."""
    usable_weight: float | None = None
    """That of the selected nodes with no selected neighbor."""
    fractional: float | None = None
    """The share of a relaxed solution's values that lie between 0.1 and 0.9."""
    value: float | None = None
    """The weight of a relaxed solution."""
    exact: Optimum | None = field(default=None, repr=False)
    """The central yardstick's answer, if it was asked for."""
    _outcome: Outcome = field(repr=False, compare=False)
    _trial: "Trial" = field(repr=False, compare=False)

    def _table(self) -> Any:
        from linklab.tables.runs import run_tables

        return run_tables(self)

    @property
    def ok(self) -> bool:
        """Whether the run finished, with an independent set if it selects one."""
        return self.status == "finished" and self.independent is not False

    @property
    def optimum(self) -> float | None:
        """The weight of the best set, if it was asked for and proved."""
        return self.exact.weight if self.exact and self.exact.proved else None

    @property
    def by_node(self) -> dict[Hashable, Counters]:
        return self._outcome.by_node

    @property
    def by_round(self) -> list[RoundSpan]:
        """A span for each round, or for several once the run is long."""
        return self._outcome.by_round

    def as_dict(self, *, by_node: bool = False, by_round: bool = False) -> dict[str, Any]:
        """The object that `--json` prints. Labels are strings."""
        names = {label: str(label) for label in self.graph}
        report = {
            "format": 1,
            "protocol": self.protocol,
            "settings": self.settings,
            "input": self.graph.graph["source"],
            "nodes": len(self.graph),
            "edges": self.graph.number_of_edges(),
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
        for key in (
            "weight",
            "usable_weight",
            "independent",
            "maximal",
            "bound",
            "value",
            "fractional",
            "optimum",
        ):
            if getattr(self, key) is not None:
                report[key] = getattr(self, key)
        if self.exact and not self.exact.proved:
            report["optimum_between"] = [self.exact.weight, self.exact.bound]
        if self.crashed:
            report["crashed"] = [names[label] for label in self.crashed]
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


def verdict(graph: Graph, entry: Entry, outcome: Outcome) -> dict[str, Any]:
    """The fields of a `Result` that judge the outputs."""
    outputs = outcome.outputs
    finished = outcome.status == "finished"
    if entry.relaxed and finished:
        return {
            "value": judging.total(graph.nodes[label]["weight"] * x for label, x in outputs.items()),
            "fractional": sum(0.1 < x < 0.9 for x in outputs.values()) / max(1, len(outputs)),
        }
    selected = judging.selection(outputs)
    if selected is None and not entry.selects:
        return {}
    selected = selected or []
    collisions = judging.collisions(graph, selected)
    return {
        "selected": selected,
        "weight": judging.weight_of(graph, selected),
        "usable_weight": judging.weight_of(graph, set(selected).difference(*collisions)),
        "independent": not collisions,
        "collisions": collisions,
        "maximal": not judging.left_free(graph, selected, outcome.crashed),
        # The shares add up to a bound only if all nodes have heard what was said.
        "bound": judging.bound(outputs) if finished and not outcome.disturbed else None,
    }
