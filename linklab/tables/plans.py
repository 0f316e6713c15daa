"""The table of `plan`."""

from collections.abc import Iterator

from rich.console import Group, RenderableType

from linklab.planning.plans import Plan
from linklab.tables.cells import facts, listed, number, text
from linklab.tables.runs import first_rows
from topologies.errors import counted

_STATUSES = {"within-gap": "within the gap", "limit": "the time limit was reached"}


def plan_table(plan: Plan) -> RenderableType:
    names = [f"{link['source']}->{link['target']}" for link in plan.links]
    slots = [[f"{slot['share']:.6f}", listed([names[x] for x in slot["links"]], 6)] for slot in plan.slots]
    return Group(facts(_facts(plan)), "", first_rows(["share", "links"], slots))


def _facts(plan: Plan) -> Iterator[tuple[str, RenderableType]]:
    sizes = [counted(len(plan.links), "link"), counted(len(plan.flows), "flow")]
    if plan.devices:
        sizes.append(counted(sum(device["gateway"] for device in plan.devices), "gateway"))
    yield "input", f"{plan.input}: {', '.join(sizes)}"
    yield "status", text(_STATUSES.get(plan.status, plan.status), "" if plan.ok else "red")
    what = (
        "the least rate of a flow"
        if plan.objective == "max-min"
        else "the geometric mean of the flows' rates"
    )
    weighted = ", weighted" if any(flow["weight"] != 1 for flow in plan.flows) else ""
    yield "value", f"{number(plan.value)} Mbps ({what}{weighted})"
    yield "bound", f"{number(plan.bound)} Mbps, a gap of {plan.gap:.2%}"
    work = counted(plan.iterations, "iteration"), counted(plan.integer_programs, "integer program")
    yield "work", f"{', '.join(work)}, {counted(plan.cuts, 'cut')}, {plan.seconds:.2f} s"
    if plan.messages is not None:
        cost = f"{plan.rounds:,} rounds, {plan.messages:,} messages, {plan.bits:,} bits"
        yield (
            "pricing",
            f"{plan.settings['pricing']}: {cost}",
        )
    failing = (
        f", of which {plan.infeasible_slots:,} fail under summed interference"
        if plan.infeasible_slots
        else ""
    )
    yield "slots", text(number(len(plan.slots)) + failing, "red" if failing else "")
    if frame := plan.frame:
        loss = f"a loss of {frame['loss']:.2%}" if frame["value"] else "too short to serve every link"
        yield "frame", f"{counted(frame['size'], 'slot')}: {number(frame['value'])} Mbps, {loss}"
    if csma := plan.csma:
        gain = f", so the plan gains a factor of {csma['gain']:.2f}" if csma["gain"] else ""
        yield "idealized CSMA", f"{number(csma['value'])} Mbps over {counted(csma['slots'], 'slot')}{gain}"
