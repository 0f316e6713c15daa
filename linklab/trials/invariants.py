"""The invariants of a run's result. Each returns a description of the violation, or None if it holds."""

import math
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import networkx as nx

from emulator.errors import SetupError
from emulator.values import plain
from linklab.solvers import independent_sets
from linklab.solvers.schedule_audit import conflict
from linklab.trials.budgets import Budget, is_budget
from linklab.trials.result import Result
from linklab.trials.users_invariants import users_test
from linklab.usercode.loader import load_function, names_code
from topologies.errors import counted, hint, quoted
from topologies.graphs import Graph

Invariant: TypeAlias = Callable[[Result, Result], str | None]
"""A function of a run's result and the result of the same protocol's lock-step (fault-free) run."""


def independent(result: Result, _: Result) -> str | None:
    for u, v in result.collisions or ():
        return f"the neighbors {u} and {v} are both selected"
    return conflict(result.graph, result.schedule or ())


def maximal(result: Result, _: Result) -> str | None:
    return _not_maximal(result) if result.status == "finished" else None


def _not_maximal(result: Result) -> str | None:
    for label in independent_sets.left_free(
        result.graph, result.selected or (), [*result.crashed, *result.traitors]
    ):
        return f"node {label} is not selected, and neither is any of its neighbors"
    return None


def proper(result: Result, _: Result) -> str | None:
    colors = result._outcome.plain_outputs()
    for u, v in ((str(u), str(v)) for u, v in result.graph.edges):
        if u in colors and v in colors and colors[u] == colors[v]:
            return f"the neighbors {u} and {v} both return {colors[u]}"
    return None


def agreement(result: Result, _: Result) -> str | None:
    """All nodes of a connected component return the same value, or records with the same `root`.

    Floats agree if rounding can explain their difference. A node that has decided None is passed over.
    """
    outputs = result._outcome.plain_outputs()
    for label in result._outcome.abstainers:
        outputs.pop(str(label), None)
    answers = {k: v["root"] if isinstance(v, dict) and "root" in v else v for k, v in outputs.items()}
    return disagreement(result.graph, answers, "decides" if result._outcome.calls_decide else "returns")


def uniform_agreement(result: Result, _: Result) -> str | None:
    """All decisions in a component are equal, also those that a node took back or made before it crashed."""
    place = {label: k for k, nodes in enumerate(nx.connected_components(result.graph)) for label in nodes}
    firsts: dict[int, tuple[Hashable, float, Any]] = {}
    for label, time, value in _decided(result):
        first, then, earlier = firsts.setdefault(place[label], (label, time, value))
        if not _nearly_equal(earlier, value):
            words, (one, other) = "node {} decides {} at time {:g}".format, _told_apart(earlier, value)
            return f"{words(first, one, then)}, but {words(label, other, time)}"
    return None


def validity(result: Result, _: Result) -> str | None:
    """Each decision is some node's input."""
    if result.graph and not result.inputs:
        raise SetupError("`validity` compares decisions with the nodes' inputs, so it needs --inputs")
    inputs = [plain(value) for value in result.inputs.values()]
    for label, _time, value in _decided(result):
        if value not in inputs:
            alike = next((it for it in inputs if str(it) == str(value)), None)
            return f"node {label} decides {_told_apart(value, alike)[0]}, which is no node's input"
    return None


def _decided(result: Result) -> list[tuple[Hashable, float, Any]]:
    return [decision for decision in result._outcome.plain_decisions() if decision[2] is not None]


def disagreement(graph: Graph, answers: Mapping[str, Any], verb: str) -> str | None:
    """A description of two nodes in one component whose answers differ, or None."""
    first = next(iter(answers.values()), None)
    if all(answer == first for answer in answers.values()):
        return None
    place = {str(label): k for k, nodes in enumerate(nx.connected_components(graph)) for label in nodes}
    firsts: dict[int, str] = {}
    for label, answer in answers.items():
        if not _nearly_equal(answers[first := firsts.setdefault(place[label], label)], answer):
            one, other = _told_apart(answers[first], answer)
            return f"node {first} {verb} {one}, but node {label} {verb} {other}"
    return None


def _told_apart(*values: Any) -> list[str]:
    """Two values in words. The label of node 0 and the number 0 would otherwise look the same."""
    if len(set(map(str, values))) > 1:
        return list(map(str, values))
    return [f"the label or text {quoted(it)}" if isinstance(it, str) else f"the value {it}" for it in values]


def _nearly_equal(one: Any, other: Any) -> bool:
    kinds = {type(one), type(other)}
    if float in kinds and kinds <= {int, float}:
        with suppress(OverflowError):
            return math.isclose(one, other, rel_tol=1e-9, abs_tol=1e-12)
    if kinds == {dict} and one.keys() == other.keys():
        return all(_nearly_equal(one[key], other[key]) for key in one)
    if kinds == {list} and len(one) == len(other):
        return all(map(_nearly_equal, one, other))
    return bool(one == other)


def stabilizes(result: Result, _: Result) -> str | None:
    """The set that the nodes show as `selected` when the run is stopped is independent and maximal."""
    if result.status == "stalled":
        return terminates(result, result)
    return independent(result, result) or _not_maximal(result)


def spans(result: Result, _: Result) -> str | None:
    """The edges from each node to the `parent` that it returns make one tree of each component."""
    if result.status != "finished":
        return None
    graph = result.graph.subgraph(result.outputs)
    trees: nx.utils.UnionFind[Any] = nx.utils.UnionFind()
    for label, output in result.outputs.items():
        if not hasattr(output, "parent"):
            return f"node {label} returns no record with a parent"
        if output.parent is None:
            continue
        if not graph.has_edge(label, output.parent):
            return f"the parent of node {label}, {output.parent}, is no neighbor that has returned"
        if trees[label] == trees[output.parent]:
            return f"the parents from node {label} on lead in a circle"
        trees.union(label, output.parent)
    for u, v in graph.edges:
        if trees[u] != trees[v]:
            return f"the neighbors {u} and {v} are in different trees"
    return None


def shortest_paths(result: Result, _: Result) -> str | None:
    """Each node returns its shortest `distance` from the root: the node with distance 0 and no `parent`."""
    if result.status != "finished":
        return None
    for label, output in result.outputs.items():
        if not (hasattr(output, "distance") and hasattr(output, "parent")):
            return f"node {label} returns no record with a distance and a parent"
    roots = [
        label for label, output in result.outputs.items() if output.distance == 0 and output.parent is None
    ]

    def length(tail: Any, _: Any, edge: Mapping[str, Any]) -> Any:
        return edge["arcs"].get(tail) if "arcs" in edge else edge.get("weight", 1)

    graph = result.graph.subgraph(result.outputs)
    if any(edge.get("weight", 1) < 0 for *_, edge in graph.edges(data=True)):
        raise SetupError("shortest-paths needs edge weights of 0 or more")
    least = nx.single_source_dijkstra_path_length(graph, roots[0], weight=length) if roots else {}
    for label, output in result.outputs.items():
        if not _nearly_equal(output.distance, wanted := least.get(label, math.inf)):
            truth = f"it is {wanted}" if roots else "no node that has returned is the root"
            whose = f" without {result._absent}" * bool(roots and result._absent)
            return f"node {label} returns the distance {output.distance}, but {truth}{whose}"
    return None


def serves(result: Result, _: Result) -> str | None:
    return result.flaw


def collision_free(result: Result, _: Result) -> str | None:
    """No two neighbors transmit in the same slot of a policy's run."""
    if found := getattr(result._outcome.slot_handler, "first_collision", None):
        slot, labels = found[0], list(result.graph)
        return f"the neighbors {labels[found[1]]} and {labels[found[2]]} both transmit in slot {slot}"
    return None


def first_collision_slot(result: Result) -> int | None:
    """The first slot of a policy's run in which two neighbors transmitted, if there is one."""
    found = getattr(result._outcome.slot_handler, "first_collision", None)
    return found[0] if found else None


def terminates(result: Result, _: Result) -> str | None:
    if result.status == "finished":
        return None
    if result.status == "limit":
        after = f" after {counted(result.rounds, 'round')}," if result._has_rounds else ""
        return f"the run reaches its limit{after} at time {result.time:g}"
    label, wait = next(iter(result.waiting.items()))
    return f"the run stalls: node {label} waits for {', '.join(map(str, wait.on[:5])) or 'a message'}"


def same_as_lock_step(result: Result, lock_step: Result) -> str | None:
    ours, theirs = result._outcome.plain_outputs(), lock_step._outcome.plain_outputs()
    for label in map(str, result.graph):
        if (label in ours, ours.get(label)) != (label in theirs, theirs.get(label)):
            given, wanted = _told_apart(*(outputs.get(label, "nothing") for outputs in (ours, theirs)))
            return f"node {label} returns {given}, but in lock-step {wanted}"
    for name in ("rounds", "messages") if lock_step.rounds else ():
        if getattr(result, name) != getattr(lock_step, name):
            return f"it takes {getattr(result, name):,} {name}, but in lock-step {getattr(lock_step, name):,}"
    return None


INVARIANTS: Mapping[str, Invariant] = {
    invariant.__name__.replace("_", "-"): invariant
    for invariant in (
        independent,
        maximal,
        proper,
        agreement,
        uniform_agreement,
        validity,
        spans,
        shortest_paths,
        serves,
        stabilizes,
        collision_free,
        terminates,
        same_as_lock_step,
    )
}


def is_applicable(name: str, result: Result) -> bool:
    """Whether the run gave the invariant anything to test. If not, the invariant holds only vacuously."""
    if name in ("maximal", "serves", "spans", "shortest-paths") and result.status != "finished":
        return False
    if name == "collision-free":
        return bool(getattr(result._outcome.slot_handler, "has_transmitted", False))
    if name in ("terminates", "same-as-lock-step"):
        return True
    if name in ("uniform-agreement", "validity"):
        return bool(_decided(result)) or not result.graph
    if name == "stabilizes":
        return any("selected" in state for state in result.shown.values()) or bool(result.outputs)
    if name == "independent" and result.selected:  # at a limit, the nodes may only have shown it
        return True
    returned = any(output is not None for output in result.outputs.values()) or not result.graph
    return returned or name not in ("independent", "maximal", "proper", "agreement", "serves")


def find_invariant(wanted: str | Callable[[Result], Any]) -> tuple[str, Invariant]:
    """Look up a name, load `file.py:function`, read a budget, or take a function as it is."""
    if not isinstance(wanted, str):
        name = getattr(wanted, "__name__", "invariant")
        return name, _user_invariant(name, wanted)
    if names_code(wanted):
        return wanted, _user_invariant(wanted, load_function(wanted))
    if is_budget(wanted):
        return wanted, Budget(wanted)
    if wanted not in INVARIANTS:
        raise SetupError(f'there is no invariant "{wanted}": {hint(wanted, INVARIANTS)}')
    return wanted, INVARIANTS[wanted]


def _user_invariant(name: str, function: Callable[[Result], Any]) -> Invariant:
    test = users_test(name, function, "the run's result")
    return lambda result, _: test(result, result._trial.warn)
