"""The tables of `schedule` and `capacity`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from rich.console import Group, RenderableType

from linklab.tables.cells import columns, facts, listed, number, text
from linklab.tables.runs import costs_table, first_rows, setting_facts, waiting_table
from topologies.errors import counted

if TYPE_CHECKING:
    from linklab.planning.stability import Capacity
    from linklab.queueing.outcome import Schedule


def schedule_table(result: "Schedule") -> RenderableType:
    parts: list[RenderableType] = [facts(_schedule_facts(result))]
    if result.waiting:
        parts += ["", waiting_table(result)]
    if not result.central:
        phases = list(result.phases.items()) if len(result.phases) > 1 else []
        parts += ["", costs_table("phase", [*phases, ("total", result)])]
    return Group(*parts)


def _schedule_facts(result: "Schedule") -> Iterator[tuple[str, RenderableType]]:
    yield "policy", result.protocol + " (a central yardstick, not a protocol)" * result.central
    yield from setting_facts(result)
    load = "" if result.load is None else f", a load of {result.load:g}"
    yield "arrivals", f"{result.arrivals}, {result.rate:.4g} a link and slot{load}"
    ended = f"{result.status.replace('limit', 'limit reached')} after {counted(result.slots, 'slot')}"
    if result.status == "finished" and not result.ok:
        ended += f" of {result.planned_slots:,}: every node has returned or crashed, but a policy should loop"
    yield "status", text(ended, "" if result.ok else "red")
    if result.crashed:
        yield "crashed", listed(result.crashed)
    quarters = ", ".join(map(_short, result.quarters))
    yield (
        "queue",
        f"{_short(result.mean_queue)} a link (by quarter: {quarters}), and {result.max_queue:,} at most",
    )
    if result.growing:
        yield "", text("the queues are still growing", "red")
    yield (
        "packets",
        f"{result.arrived:,} arrived = {result.delivered:,} delivered + {result.backlog:,} waiting",
    )
    yield "throughput", f"{result.throughput:.4g} a slot"
    if result.mean_delay is not None:
        yield "delay", f"{_short(result.mean_delay)} slots"
    yield "collisions", text(number(result.collisions), "red" if result.collisions else "")
    if not result.central:
        yield "each slot", ", ".join(f"{name} {_short(cost)}" for name, cost in result.per_slot.items())
    for note, nodes in result.notes.items():
        yield "note", f"{counted(nodes, 'node')}: {note}"


def capacity_table(found: "Capacity") -> RenderableType:
    verdict = (
        "the edge of stability"
        if abs(found.load - 1) < 1e-9
        else "stable"
        if found.load < 1
        else "overloaded"
    )
    rows = [("load", f"{number(found.load)} ({verdict})"), ("gamma", number(found.gamma))]
    if found.rate is not None:
        rows.append(("largest rate", f"{number(found.rate)} on each link"))
    if not found.proved:
        rows.append(("proved", f"no: at the time limit, the load may be as low as {number(found.bound)}"))
    if found.pivot_count is not None:
        rows.append(("pivots", number(found.pivot_count)))
    sets = [[f"{share:.6f}", listed(links, 12) if links else "(idle)"] for share, links in found.schedule]
    parts: list[RenderableType] = [facts(rows), "", first_rows(["share", "links"], sets)]
    if found.pivots:
        steps = [
            [str(index), listed(pivot["enters"], 12), listed(pivot["leaves"], 12), number(pivot["load"])]
            for index, pivot in enumerate(found.pivots, 1)
        ]
        parts += ["", columns(["pivot", "enters", "leaves", "load"], steps, words=3)]
    return Group(*parts)


def _short(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
