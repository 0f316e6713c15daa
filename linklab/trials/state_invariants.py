"""`--always`: invariants of the state that nodes show, tested after each time step of a run."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any, TypeAlias

from emulator.errors import SetupError
from emulator.observe.events import Change, Event
from linklab.display.cells import number
from linklab.trials.invariants import disagreement
from linklab.trials.users_invariants import Warn, users_test
from linklab.usercode.loader import load_function, names_code
from topologies.errors import hint
from topologies.graphs import Graph


class GlobalState(Mapping[Hashable, dict[str, Any]]):
    """What each node last showed, by label and in JSON's types. Crashed nodes and traitors are left out."""

    def __init__(self, graph: Graph, warn: Warn) -> None:
        self._warn, self.graph = warn, graph
        """The graph with the edges that exist at `time`."""
        self.time: float = 0
        self.shown: dict[Hashable, dict[str, Any]] = {}
        self.outputs: dict[Hashable, Any] = {}
        """The outputs of the nodes that have returned or decided."""
        self.judged: set[str] = set()

    def __getitem__(self, label: Hashable) -> dict[str, Any]:
        return self.shown[label]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.shown)

    def __len__(self) -> int:
        return len(self.shown)

    def _values(self, invariant: str, key: str) -> dict[Hashable, Any]:
        """Each node's output, or until the node returns, the value that it shows under `key`.

        If there is any such value, `invariant` is added to `judged`.
        """
        shown = {label: state.get(key) for label, state in self.shown.items()}
        returned = {label: v.get(key, v) if type(v) is dict else v for label, v in self.outputs.items()}
        answers = {label: value for label, value in (shown | returned).items() if value is not None}
        self.judged.update([invariant] if answers else [])
        return answers


Always: TypeAlias = Callable[[GlobalState], str | None]


def independent(global_state: GlobalState) -> str | None:
    chosen = {
        label for label, value in global_state._values("independent", "selected").items() if value is True
    }
    chosen |= {label for label, state in global_state.items() if state.get("state") == "in"}
    pairs = (edge for edge in global_state.graph.edges if chosen.issuperset(edge))
    return next((f"the neighbors {u} and {v} are both selected" for u, v in pairs), None)


def proper(global_state: GlobalState) -> str | None:
    colors = global_state._values("proper", "color")
    pairs = ((u, v) for u, v in global_state.graph.edges if u in colors and colors[u] == colors.get(v))
    return next((f"the neighbors {u} and {v} both have the color {colors[u]}" for u, v in pairs), None)


def agreement(global_state: GlobalState) -> str | None:
    answers = {str(label): value for label, value in global_state._values("agreement", "decision").items()}
    return disagreement(global_state.graph, answers, "decides")


ALWAYS: Mapping[str, Always] = {test.__name__: test for test in (independent, proper, agreement)}
_READS: Mapping[Always, tuple[str, ...]] = {
    independent: ("selected", "state"),
    proper: ("color",),
    agreement: ("decision",),
}
"""The shown names that each reads. A user's function may read any."""


def find_always(wanted: str | Callable[[GlobalState], Any]) -> tuple[str, Always]:
    """The name and test of a state invariant, given a built-in name, `file.py:function` or a function."""
    if not isinstance(wanted, str):
        name, function = getattr(wanted, "__name__", "invariant"), wanted
    elif names_code(wanted):
        name, function = wanted, load_function(wanted)
    elif wanted in ALWAYS:
        return f"always {wanted}", ALWAYS[wanted]
    else:
        raise SetupError(f'--always: there is no invariant "{wanted}" of shown state: {hint(wanted, ALWAYS)}')
    test = users_test(name, function, "what each node shows")

    def invariant(global_state: GlobalState) -> str | None:
        global_state.judged.update([name] if any(global_state.values()) or global_state.outputs else [])
        return test(global_state, global_state._warn)

    return f"always {name}", invariant


class Monitor:
    """An observer that tracks the global state, and tests the state invariants on it.

    Simultaneous events count as one step, since their order is arbitrary. So a value that is replaced within
    its step is never tested, which gets a warning.
    """

    def __init__(
        self, graph: Graph, traitors: Mapping[int, Any], tests: Mapping[str, Always], warn: Warn
    ) -> None:
        self._graph, self._labels, self._traitors, self._tests = graph, list(graph), traitors, tests
        self._state, self._has_changed = GlobalState(graph, warn), False
        self._state.shown = {label: {} for id, label in enumerate(graph) if id not in traitors}
        self.broken: dict[str, str] = {}
        self.broken_at: dict[str, tuple[int, float]] = {}
        """The round and the time at which each of those was first broken."""
        self._round = 0
        self._untested: set[tuple[int, str]] = set()
        """The nodes and names that have a new value in this step."""
        reads = [_READS.get(test) for test in tests.values()]
        self._read = None if None in reads else {name for names in reads for name in names or ()}

    def verdicts(self) -> dict[str, str | None]:
        """At the end of the run: for each invariant that had something to judge, what broke it, or None."""
        self.test()
        judged = {*self.broken, *(f"always {name}" for name in self._state.judged)}
        return {name: self.broken.get(name) for name in self._tests if name in judged}

    def __call__(self, event: Event) -> None:
        if type(event) is not Change or event.kind in ("listen", "pause"):
            return
        global_state, label = self._state, self._labels[event.node]
        if event.time > global_state.time:
            self.test()
            global_state.time = event.time
        if event.kind in ("part", "join"):
            global_state.graph = graph = (
                global_state.graph.copy() if global_state.graph is self._graph else global_state.graph
            )
            other = next(other for other in self._labels if str(other) == event.value)
            (graph.add_edge if event.kind == "join" else graph.remove_edge)(label, other)
        elif event.node in self._traitors:
            return
        elif event.kind == "show" and label in global_state.shown:
            self._note_untested(event, global_state.shown[label])
            global_state.shown[label] = global_state.shown[label] | event.value
        elif event.kind in ("return", "decide"):
            global_state.outputs[label] = event.value
        elif event.kind == "start":
            global_state.shown[label] = {}
            global_state.outputs.pop(label, None)
        elif event.kind == "crash":
            global_state.shown.pop(label, None)
            global_state.outputs.pop(label, None)
        self._round = max(event.round, self._round * self._has_changed)
        self._has_changed = True

    def _note_untested(self, show: Change, before: Mapping[str, Any]) -> None:
        for name, value in show.value.items():
            if (name not in before or before[name] != value) and (self._read is None or name in self._read):
                if (show.node, name) in self._untested:
                    self._state._warn(
                        f"a node shows a value of `{name}` and replaces it at the same time, so --always "
                        "never tests it; let it last, as with `yield node.sleep(1)`"
                    )
                self._untested.add((show.node, name))

    def test(self) -> None:
        """Test the invariants if the state has changed."""
        for name, test in self._tests.items() if self._has_changed else ():
            if name not in self.broken and (reason := test(self._state)):
                self.broken[name] = f"at time {number(self._state.time)}, {reason}"
                self.broken_at[name] = self._round, self._state.time
        self._has_changed = False
        self._untested.clear()
