"""Evaluates a run's outputs against the whole graph. This is central code."""

import math
from collections.abc import Hashable, Mapping
from types import SimpleNamespace
from typing import Any

from emulator.network.config import Network
from emulator.outcome import Outcome
from linklab.solvers import independent_sets
from linklab.solvers.schedule_audit import flaw, gamma_of, joined
from linklab.trials.catalog import CatalogEntry
from topologies.graphs import Graph


def at_the_end(graph: Graph, outcome: Outcome) -> Graph:
    """The graph at the end of the run, after edges were added or removed."""
    if not outcome.changed_edges:
        return graph
    changed = graph.copy()
    for u, v in outcome.changed_edges:
        (changed.remove_edge if graph.has_edge(u, v) else changed.add_edge)(u, v)
    return changed


def verdict(
    graph: Graph, entry: CatalogEntry, settings: Mapping[str, Any], outcome: Outcome
) -> dict[str, Any]:
    """The fields of a `Result` that evaluate the outputs, such as `weight` and `independent`."""
    outputs = _states(outcome) if "stabilizes" in entry.promised else outcome.outputs
    absent = [*outcome.crashed, *outcome.traitors]
    finished = outcome.status == "finished"
    if entry.relaxed and finished:
        fullest = independent_sets.heaviest_clique(
            graph, outputs, edges_only=settings.get("relaxation") == "edge"
        )
        return {
            "value": independent_sets.total(graph.nodes[label]["weight"] * x for label, x in outputs.items()),
            "violation": max(0, fullest - 1),
            "fractional": sum(0.1 < x < 0.9 for x in outputs.values()) / max(1, len(outputs)),
        }
    if "serves" in entry.promises and finished:
        load, schedule = joined(graph, outputs)
        return {
            "load": load,
            "load_bound": independent_sets.heaviest_clique(
                graph, {it: graph.nodes[it]["weight"] for it in outputs}
            ),
            "gamma": gamma_of(load),
            "schedule": schedule,
            "flaw": flaw(graph, load, schedule, absent),
        }
    if outcome.status == "limit":
        chosen = {
            label: it for label, it in outcome.shown_choices.items() if independent_sets.is_bool(it)
        } | outputs
        outputs = {label: chosen[label] for label in graph if label in chosen}
    selected = independent_sets.selection(outputs)
    if not entry.selects and (selected is None or entry.declared is not None):
        return {}
    selected = selected or []
    collisions = independent_sets.collisions(graph, selected)
    return {
        "selected": selected,
        "weight": independent_sets.weight_of(graph, selected),
        "usable_weight": independent_sets.weight_of(graph, set(selected).difference(*collisions)),
        "independent": not collisions,
        "collisions": collisions,
        "maximal": not independent_sets.left_free(graph, selected, absent),
        # The nodes' shares sum to a valid bound only if all kept the rules, and every message was received.
        "bound": independent_sets.bound(outputs) if finished and not (outcome.disturbed or absent) else None,
    }


def recovery(network: Network, outcome: Outcome) -> dict[str, Any] | None:
    """How a self-stabilizing protocol recovered from the last crash, restart or edge change.

    Each node shows the round of its last change as `since`. The result is `Result.recovery`.
    """
    if network.timeout is None and outcome.disturbed_at:
        return None  # under alpha, a time cannot be converted to a round
    after, born = math.floor(outcome.disturbed_at / (network.timeout or 1)), outcome.born
    last: dict[Hashable, int] = {
        label: born[label] + state.since
        for label, state in _states(outcome).items()
        if type(getattr(state, "since", None)) is int
    }
    # A fault precedes a round that ends at the same time, so nodes may react to it in that round.
    first = max(1, math.ceil(outcome.disturbed_at / (network.timeout or 1)))
    changed = [label for label, round in last.items() if round >= first]
    return (
        {"after": after, "rounds": max([after, *last.values()]) - after, "changed": changed} if last else None
    )


def _states(outcome: Outcome) -> dict[Hashable, Any]:
    """Each node's output, or else its last shown state if that has `selected`."""
    shown = {label: SimpleNamespace(**state) for label, state in outcome.shown.items() if "selected" in state}
    return shown | outcome.outputs
