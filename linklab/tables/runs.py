"""The tables of `run` and `compare`."""

from collections.abc import Iterator, Mapping
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from emulator.counters import Counters
from linklab.comparison import Comparison
from linklab.inputs import Graph
from linklab.result import Result
from linklab.tables.cells import columns, facts, listed, number, share, shown, text
from linklab.yardsticks.mwis import Optimum
from topologies.errors import counted

NODES_SHOWN = 20
_ALWAYS = {name: name for name in ("rounds", "messages", "transmissions", "bits")} | {"max_bits": "largest"}
_IF_ANY = {"control_messages": "control", "dropped": "dropped", "duplicated": "duplicated", "late": "late"}


def run_tables(result: Result, by_node: bool = False, by_round: bool = False) -> RenderableType:
    parts: list[RenderableType] = [facts(_facts(result))]
    if result.waiting:
        parts += ["", waiting_table(result)]
    if result.selected is None and result.outputs:
        outputs = result.as_dict()["outputs"]
        parts += [
            "",
            first_rows(["node", "output"], [[label, shown(value)] for label, value in outputs.items()]),
        ]
    phases = list(result.phases.items()) if len(result.phases) > 1 else []
    parts += ["", costs_table("phase", [*phases, ("total", result)])]
    if by_node:
        parts += ["", costs_table("node", [(str(label), cost) for label, cost in result.by_node.items()])]
    if by_round:
        parts += [
            "",
            costs_table("round", [(f"{a}" if a == b else f"{a}-{b}", c) for a, b, c in result.by_round]),
        ]
    return Group(*parts)


def comparison_table(comparison: Comparison) -> RenderableType:
    exact = comparison.exact
    about = [("input", _about(comparison.runs[0].graph))]
    if network := comparison.runs[0].network:
        about.append(("network", _network(network)))
    if exact:
        about.append(("optimum", _optimum(exact)))
    rows = [
        [
            result.protocol,
            result.status if result.independent is not False else "collides",
            "" if result.weight is None else number(result.weight),
            *([_quality(result, exact.bound)] if exact else []),
            *map(number, (result.rounds, result.messages, result.bits)),
        ]
        for result in comparison.runs
    ]
    quality = ["of optimum" if exact.proved else "of bound"] if exact else []
    headers = ["protocol", "status", "weight", *quality, "rounds", "messages", "bits"]
    return Group(facts(about), "", columns(headers, rows, words=2))


def _quality(result: Result, best: float) -> str:
    """Nothing for a set with collisions, whose weight says nothing."""
    return share(result.weight, best) if result.independent and result.weight is not None else ""


def _about(graph: Graph) -> str:
    size = len(graph), graph.number_of_edges()
    nouns = ("link", "conflict") if "network" in graph.graph else ("node", "edge")
    return f"{graph.graph['source']}: {', '.join(map(counted, size, nouns))}"


def _network(options: Mapping[str, Any]) -> str:
    settings = [f"{key} {shown(value)}" for key, value in options.items() if not isinstance(value, list)]
    records = [*(f"link {link}" for link in options.get("link", ())), *options.get("fault", ())]
    return listed([*settings, *records], 20)


def setting_facts(result: Result) -> Iterator[tuple[str, str]]:
    yield "input", _about(result.graph)
    if result.network:
        yield "network", _network(result.network)
    if result.known:
        yield "known", shown(result.known)


def _facts(result: Result) -> Iterator[tuple[str, str | Text]]:
    yield "protocol", result.protocol
    yield from setting_facts(result)
    yield "status", text(_status(result), "" if result.status == "finished" else "red")
    if result.crashed:
        yield "crashed", listed(result.crashed)
    if result.selected is not None and result.weight is not None:
        yield "selected", listed(result.selected)
        yield "set", text(_verdict(result, len(result.selected)), "" if result.independent else "red")
        if result.collisions:
            yield "collisions", text(listed([f"{u} with {v}" for u, v in result.collisions]), "red")
        quality = _quality(result, result.optimum) if result.optimum else ""
        yield "weight", number(result.weight) + (f" ({quality} of the optimum)" if quality else "")
    if result.value is not None:
        yield "value", f"{number(result.value)} (relaxed)"
    if result.exact:
        yield "optimum", _optimum(result.exact)
    if result.bound is not None:
        yield "bound", f"{number(result.bound)} (the nodes' own)"
    for note, nodes in result.notes.items():
        yield "note", f"{counted(nodes, 'node')}: {note}"


def _verdict(result: Result, size: int) -> str:
    independent = "independent" if result.independent else "NOT independent"
    return f"{size:,} of {len(result.graph):,}: {independent}, {'' if result.maximal else 'not '}maximal"


def _status(result: Result) -> str:
    when = f"at time {number(result.time)}"
    if result.rounds:
        when = f"after {counted(result.rounds, 'round')}, {when}"
    if result.status == "finished":
        return f"finished {when}"
    left = counted(len(result.graph) - len(result.outputs) - len(result.crashed), "node")
    if result.status == "stalled":
        return f"stalled {when}: {left} cannot go on"
    return f"limit reached {when}: {left} had not returned (see --max-rounds and --max-time)"


def _optimum(exact: Optimum) -> str:
    if exact.proved:
        return f"{number(exact.weight)} (proved, by the central solver)"
    return f"between {number(exact.weight)} and {number(exact.bound)} (not proved within the time limit)"


def waiting_table(result: Result) -> RenderableType:
    rows = [
        [
            str(label),
            f"round {wait.round}" if wait.round else "slot" if wait.slot else "receive",
            listed(wait.on, 8),
        ]
        for label, wait in result.waiting.items()
    ]
    return first_rows(["node", "waits in", "for"], rows)


def first_rows(headers: list[str], rows: list[list[str]]) -> RenderableType:
    table = columns(headers, rows[:NODES_SHOWN], words=len(headers))
    more = len(rows) - NODES_SHOWN
    return Group(table, text(f"and {more:,} more: --json has them all", "dim")) if more > 0 else table


def costs_table(what: str, rows: list[tuple[str, Counters]]) -> Table:
    names: Mapping[str, str] = _ALWAYS | {
        name: header for name, header in _IF_ANY.items() if any(getattr(cost, name) for _, cost in rows)
    }
    cells = [[label, *(number(getattr(cost, name)) for name in names)] for label, cost in rows]
    return columns([what, *names.values()], cells)
