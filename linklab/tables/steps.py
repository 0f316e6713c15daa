"""The tables of `step`."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from rich.console import Group, RenderableType

from emulator.values import plain
from linklab.stepping.stepper import Stepper
from linklab.stepping.views import InFlight, Letter, NodeState
from linklab.tables.cells import LISTED, columns, facts, number, shown, text
from topologies.errors import counted


def moment_line(stepper: Stepper) -> str:
    where = f"time {number(stepper.time)}"
    if stepper.unit != "time":
        where = f"{stepper.unit} {stepper.position:,}, {where}"
    if stepper.status != "running":
        return f"{where}: {stepper.status}"
    nodes = stepper.nodes.values()
    states = Counter(node.status for node in nodes)
    phases = Counter(
        node.phase for node in nodes if node.status == "running" and node.phase not in (None, "main")
    )
    parts = [f"phase {' and '.join(map(str, phases))}"] if phases else []
    parts += [f"{count:,} {state}" for state, count in states.items()]
    return f"{where}: {', '.join(parts)}, {counted(len(stepper.messages), 'message')} in flight"


def moment_table(stepper: Stepper) -> RenderableType:
    return Group(text(moment_line(stepper)), nodes_table(list(stepper.nodes.values())))


def nodes_table(nodes: Sequence[NodeState]) -> RenderableType:
    rows = [
        [
            str(node.label),
            node.status + (f" {_value(node.output)}" if node.status == "returned" else ""),
            node.phase or "",
            ", ".join(f"{name} = {shown(value)}" for name, value in node.shown.items()),
        ]
        for node in nodes
    ]
    return _some(["node", "status", "phase", "shown"], rows, "`node LABEL` shows any")


def node_table(node: NodeState) -> RenderableType:
    about = f"id {node.id}, weight {number(node.weight)}, {node.status}, {counted(node.rounds, 'round')} done"
    rows: list[tuple[str, RenderableType]] = [
        ("node", f"{node.label}: {about}"),
        ("phase", node.phase or "none yet"),
    ]
    rows.append(("shown", _lines([f"{name} = {shown(value)}" for name, value in node.shown.items()])))
    if node.status == "returned":
        rows.append(("output", _value(node.output)))
    return facts([*rows, ("inbox", _letters("from", node.inbox)), ("outbox", _letters("to", node.outbox))])


def messages_table(messages: Sequence[InFlight]) -> RenderableType:
    rows = [
        [
            *map(str, (message.sender, message.receiver, message.round or "")),
            number(message.sent),
            "?" if message.arrives is None else number(message.arrives).replace("inf", "lost"),
            str(message.bits),
            _value(message.payload),
        ]
        for message in messages
    ]
    headers = ["from", "to", "round", "sent", "arrives", "bits", "payload"]
    return (
        _some(headers, rows, "`messages LABEL` shows one node's") if rows else text("no message is in flight")
    )


def _value(value: Any) -> str:
    return (
        f"{type(value).__name__}({shown(plain(value))})" if hasattr(value, "_fields") else shown(plain(value))
    )


def _letters(preposition: str, letters: Sequence[Letter]) -> RenderableType:
    return _lines([f"{preposition} {peer}: {_value(payload)}" for peer, payload in letters])


def _lines(lines: list[str]) -> RenderableType:
    return Group(*map(text, lines)) if lines else text("nothing", "dim")


def _some(headers: list[str], rows: list[list[str]], advice: str) -> RenderableType:
    table = columns(headers, rows[:LISTED], words=len(headers))
    return Group(table, text(f"and {len(rows) - LISTED:,} more: {advice}", "dim")) if rows[LISTED:] else table
