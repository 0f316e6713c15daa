"""Table parts shared by the reports of a run, a comparison, a policy and the stepper."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

from emulator.counters import Counters
from emulator.outcome import Wait
from emulator.values import plain
from linklab.display.cells import NONE, Shown, columns, first_rows, listed, number, shown
from linklab.scenario.network_options import FAULT_KEYS
from linklab.solvers.mwis import Optimum
from linklab.solvers.schedule_audit import Share
from topologies.errors import counted
from topologies.graphs import Graph

_ALWAYS = {name: name for name in ("rounds", "messages", "transmissions", "bits")}
_ALWAYS |= {"max_bits": "largest", "air_bits": "air_bits"}
_IF_ANY = {"control_messages": "control", "dropped": "dropped", "duplicated": "duplicated", "late": "late"}
_IF_ANY |= {"collided": "collided"}


def is_faulty(options: Mapping[str, Any], airtime: bool = False) -> bool:
    """Whether these options can take a run out of lock-step. Under `airtime`, its own two do not count."""
    keys = [key for key in FAULT_KEYS if not (airtime and key in ("sync", "channel"))]
    return any(options.get(key) not in (None, False, []) for key in keys)


def policy_figures(airtime: bool) -> dict[str, str]:
    """The figures that a table of several policies shows before their costs, with their headers."""
    if airtime:
        names = ["mean_queue", "mean_delay_ms", "goodput", "control_us", "overhead", "collisions"]
    else:
        names = ["mean_queue", "mean_delay", "delay_95", "throughput", "collisions"]
    return {name: "95%" if name == "delay_95" else name.removeprefix("mean_") for name in names}


def policy_remarks(airtime: bool, flattered: Sequence[str]) -> list[str]:
    """The lines under a table of several policies. Some nodes of the `flattered` ones leave a slot early."""
    if not airtime:
        return ["Queues are a link's mean, and delays are in slots. Throughput and the costs are per slot."]
    return [
        "Queues are a link's mean. Goodput is packets in a time of data, and the costs are per slot.",
        "Off the radio, a round has a minislot for each color of a central coloring (DSATUR).",
        *[f"The barrier, which is not charged, ends the slots of {', '.join(flattered)}."] * bool(flattered),
    ]


def compared_costs(faulty: bool) -> dict[str, str]:
    """The counters that a table of several runs shows, with their headers. Lock-step has no use for two."""
    added = {"time": "time", "control_messages": "control"} if faulty else {}
    return {"rounds": "rounds", "messages": "messages", "bits": "bits", **added, "air_bits": "air_bits"}


def with_time(costs: dict[str, str]) -> dict[str, str]:
    """Those columns with `time`, for a table in which rounds do not tell how long each run took."""
    return costs if "time" in costs else costs | {"time": "time"}


def cost_cell(counters: Counters, name: str, has_rounds: bool) -> str:
    """One counter. A run in which no round began gets a dash for them."""
    return NONE if name == "rounds" and not has_rounds else number(getattr(counters, name))


def setting_facts(
    graph: Graph, network: Mapping[str, Any], known: Mapping[str, int]
) -> Iterator[tuple[str, str]]:
    size = len(graph), graph.number_of_edges()
    nouns = ("link", "conflict") if "network" in graph.graph else ("node", "edge")
    yield "input", f"{graph.graph['source']}: {', '.join(map(counted, size, nouns))}"
    yield from network_facts(network)
    if known:
        yield "known", shown(known)


def network_facts(network: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    if network:
        settings = [f"{key} {shown(value)}" for key, value in network.items() if not isinstance(value, list)]
        records = [*(f"link {link}" for link in network.get("link", ())), *network.get("fault", ())]
        yield "network", listed([*settings, *records], 20)


def optimum_in_words(exact: Optimum) -> str:
    if exact.proved:
        return f"{number(exact.weight)} (proved, by the central solver)"
    return f"between {number(exact.weight)} and {number(exact.bound)} (not proved: {exact.why_not})"


def waiting_table(waiting: Mapping[Hashable, Wait]) -> Shown:
    rows = [
        [
            str(label),
            f"round {wait.round}" if wait.round else "slot" if wait.slot else "receive",
            listed(wait.on, 8),
        ]
        for label, wait in waiting.items()
    ]
    return first_rows(["node", "waits in", "for"], rows)


def outputs_table(outputs: Mapping[str, Any], inputs: Mapping[Hashable, Any]) -> Shown:
    given = {str(label): [shown(plain(value))] for label, value in inputs.items()}
    rows = [[label, *given.get(label, ()), shown(value)] for label, value in outputs.items()]
    return first_rows(["node", *["input"] * bool(given), "output"], rows)


def shown_table(states: Mapping[Hashable, Mapping[str, Any]]) -> Shown:
    return first_rows(
        ["node", "last showed"], [[str(label), shown(state)] for label, state in states.items()]
    )


def phases_table(phases: Mapping[str, Counters], total: Counters, has_rounds: bool) -> Shown:
    return costs_table("phase", [*(phases.items() if len(phases) > 1 else ()), ("total", total)], has_rounds)


def costs_table(what: str, rows: list[tuple[str, Counters]], has_rounds: bool) -> Shown:
    names: Mapping[str, str] = _ALWAYS | {
        name: header for name, header in _IF_ANY.items() if any(getattr(cost, name) for _, cost in rows)
    }
    cells = [[label, *(cost_cell(cost, name, has_rounds) for name in names)] for label, cost in rows]
    return columns([what, *names.values()], cells)


def load_facts(
    load: float, gamma: float, bound: float, enough: float = math.inf, absent: str = ""
) -> Iterator[tuple[str, str]]:
    """The "load" and "gamma" rows for a schedule of length `load`.

    `bound` is a lower bound on the length of any schedule. `enough` is the length of another schedule, if one
    is known. `absent` names the nodes that the schedule leaves out.
    """
    is_least = load <= bound * (1 + 1e-6)
    if bound > 1 + 1e-9:
        verdict = "overloaded" if is_least else f"overloaded, since it is at least {number(bound)}"
    elif load < 1 - 1e-9:
        verdict = "stable"
    elif enough < 1 - 1e-9:
        verdict = "stable, but only with a shorter schedule"
    elif is_least:
        verdict = "the edge of stability"
    else:
        verdict = f"undecided, since it may be as low as {number(bound)}"
    verdict += f", without {absent}" * bool(absent)
    yield "load", f"{'' if is_least else 'at most '}{number(load)} ({verdict})"
    yield "gamma", f"{'' if is_least or not gamma else 'at most '}{number(gamma)}"


def schedule_table(schedule: Sequence[Share]) -> Shown:
    sets = [[f"{share:.6f}", listed(links, 12) if links else "(idle)"] for share, links in schedule]
    return first_rows(["share", "links"], sets)
