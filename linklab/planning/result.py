"""A plan, and its file."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, Self

from linklab.display.cells import (
    Shown,
    facts,
    first_rows,
    listed,
    number,
    stacked,
    text,
)
from linklab.display.tables import HasTable
from linklab.solvers.status import WHY_UNPROVED
from topologies.errors import counted, quoted
from topologies.files.atomic import replacing
from topologies.files.text import read_text

FORMAT = 1
_STATUSES = {"within-gap": "within the gap", **WHY_UNPROVED}


@dataclass(frozen=True)
class Plan(HasTable):
    """A feasible schedule for a mesh's flows, and how far from the best it can be. Rates are in Mbps."""

    input: str
    """The name of the file or generator."""
    objective: str
    """What was maximized: "max-min" or "proportional"."""
    status: str
    """One of "optimal", "within-gap", "limit", "interrupted" and "stalled"."""
    value: float
    """The least rate/weight of any flow, or for "proportional" the weighted geometric mean of the rates."""
    bound: float
    """No plan has a higher value than this."""
    gap: float
    """How much better the best plan can be: bound / value - 1."""
    settings: dict[str, Any]
    """The values of `method`, `pricing`, `interference`, `csma` and `cliques`."""
    iterations: int
    """How often the time was divided anew among the sets found so far."""
    cuts: int
    """The constraints that were added to rule out sets which fail under summed interference."""
    integer_programs: int
    """How many integer programs were solved in search of a better set."""
    seconds: float
    """The time that the search took, by the wall clock."""
    pricing_seconds: float
    """The CPU time of the integer programs."""
    cover_seconds: float
    """The CPU time of covering the conflicts with cliques, for the integer programs."""
    conflict_degree: float
    """The mean number of links that a link conflicts with."""
    links: list[dict[str, Any]] = field(repr=False)
    """For each link: its `source`, `target` and `rate`. Other fields name a link by its index here."""
    flows: list[dict[str, Any]] = field(repr=False)
    """For each flow: the `links` of its route in order, its `rate` and its `weight`."""
    slots: list[dict[str, Any]] = field(repr=False)
    """The schedule. Each entry has `links` that transmit together, and their `share` of the time."""
    devices: list[dict[str, Any]] = field(repr=False)
    """For each device of a mesh: its `id`, its `pos`, and whether it is a `gateway`."""
    history: list[list[float]] = field(repr=False)
    """The seconds, the value and the bound after each iteration."""
    infeasible_slots: int = 0
    """How many `slots` fail under summed interference. Only `interference=pairs` has any."""
    rounds: int | None = None
    """With `pricing=PROTOCOL`: the rounds of all that protocol's runs."""
    messages: int | None = None
    """With `pricing=PROTOCOL`: the messages of those runs."""
    bits: int | None = None
    """With `pricing=PROTOCOL`: the bits of those runs."""
    frame: dict[str, Any] | None = field(default=None, repr=False)
    """With `frame=K`: the `size`, `slots`, flows' `rates` and `value` of that frame, and its `loss`."""
    csma: dict[str, Any] | None = None
    """With `csma=SLOTS`: the `value` that CSMA sustains, the plan's `gain` over it, `slots` and `status`."""

    @property
    def ok(self) -> bool:
        """Whether the plan is optimal, or within the gap that was asked for."""
        return self.status in ("optimal", "within-gap")

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints, and that `save` writes."""
        return {"format": FORMAT} | {key: value for key, value in vars(self).items() if value is not None}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the plan as JSON."""
        with replacing(path) as temporary:
            temporary.write_text(json.dumps(self.as_dict(), allow_nan=False) + "\n", "utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """A class method that reads a saved plan."""
        text = read_text(path)
        document = text.json or {}
        if document.get("format", FORMAT) != FORMAT:
            raise text.error(f"this linklab reads format {FORMAT}, not {quoted(document['format'])}")
        try:
            return cls(**{f.name: document[f.name] for f in fields(cls) if f.name in document})
        except TypeError:
            raise text.error("this is not a saved plan") from None

    def _table(self) -> Shown:
        names = [f"{link['source']}->{link['target']}" for link in self.links]
        slots = [
            [f"{slot['share']:.6f}", listed([names[x] for x in slot["links"]], 6)] for slot in self.slots
        ]
        return stacked(facts(self._facts()), "", first_rows(["share", "links"], slots))

    def _facts(self) -> Iterator[tuple[str, Shown]]:
        sizes = [counted(len(self.links), "link"), counted(len(self.flows), "flow")]
        if self.devices:
            sizes.append(counted(sum(device["gateway"] for device in self.devices), "gateway"))
        yield "input", f"{self.input}: {', '.join(sizes)}"
        yield "status", text(_STATUSES.get(self.status, self.status), "" if self.ok else "red")
        what = (
            "the least rate of a flow"
            if self.objective == "max-min"
            else "the geometric mean of the flows' rates"
        )
        weighted = ", weighted" if any(flow["weight"] != 1 for flow in self.flows) else ""
        yield "value", f"{number(self.value)} Mbps ({what}{weighted})"
        gap = f"{self.gap:.2%}" if self.status == "optimal" or self.gap >= 1e-4 else f"{self.gap:.4%}"
        yield "bound", f"{number(self.bound)} Mbps, a gap of {gap}"
        work = counted(self.iterations, "iteration"), counted(self.integer_programs, "integer program")
        yield "work", f"{', '.join(work)}, {counted(self.cuts, 'cut')}, {self.seconds:.2f} s"
        if self.messages is not None:
            cost = f"{self.rounds:,} rounds, {self.messages:,} messages, {self.bits:,} bits"
            yield "pricing", f"{self.settings['pricing']}: {cost}"
        failing = (
            f", of which {self.infeasible_slots:,} fail under summed interference"
            if self.infeasible_slots
            else ""
        )
        yield "slots", text(number(len(self.slots)) + failing, "red" if failing else "")
        if frame := self.frame:
            loss = f"a loss of {frame['loss']:.2%}" if frame["value"] else "too short to serve every link"
            yield "frame", f"{counted(frame['size'], 'slot')}: {number(frame['value'])} Mbps, {loss}"
        if csma := self.csma:
            gain = f", so the plan gains a factor of {csma['gain']:.2f}" if csma["gain"] else ""
            found = f"{number(csma['value'])} Mbps over {counted(csma['slots'], 'slot')}{gain}"
            if csma.get("status") == "limit":
                found = "cut short by the time limit" + f", with at least {found}" * bool(csma["value"])
            yield "idealized CSMA", found
