"""`compare --seeds` and `compare --against`: a run of each contender for each seed."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, cast

from linklab.display.cells import listed
from linklab.running import curves
from linklab.running.preparation import prepare
from linklab.running.seed_comparison import SeedRecord
from linklab.solvers.mwis import Optimum, solve
from linklab.trials import catalog
from linklab.trials.graph_input import Source
from linklab.trials.result import Result
from linklab.trials.tables import setting_facts
from linklab.trials.trial import Trial
from topologies.graphs import Graph


@dataclass
class Contenders:
    """All that defines the runs of a comparison, except the seed."""

    programs: Sequence[str | catalog.Protocol]
    source: Source
    settings: Mapping[str, Any] | None
    options: Mapping[str, Any]
    against: str | None
    exact: bool
    time_limit: float | None
    progress: bool
    """Whether each run shows its own progress."""
    _solved: dict[object, Optimum] = field(default_factory=dict)
    """The optimum of the last graph, which the next seed often has too."""

    def trials(self, seed: int) -> list[Trial]:
        trials = prepare(
            self.programs, self.source, self.settings, {**self.options, "seed": seed}, self.progress
        )
        for entry in (trial.entry for trial in trials if self.against):
            if entry.is_built_in and not entry.selects:
                raise curves.no_set(entry.name)
        return trials

    def record(self, seed: int, tell: Callable[[str], None]) -> SeedRecord:
        """Run each contender with this seed."""
        trials, progress = self.trials(seed), self.progress
        names, runs, steps = _names(self.programs, trials), [], []
        for name, trial in zip(names, trials, strict=True):
            tell(f"{name} with the seed {seed}")
            result = trial.run(progress, logged=curves.SHOWN if self.against else None)
            if self.against:
                curves.check_run(result, name, self.against)
            if self.exact and (self.against or result.selected is not None):
                result = replace(result, exact=(best := self._optimum(result.graph)))
                steps += [curves.steps_of(result, self.against, best.bound)] if self.against else []
            runs.append(result)
        return {
            "names": names,
            "runs": [run.as_dict() for run in runs],
            "steps": steps,
            "ok": all(run.ok for run in runs),
            "facts": [(name, str(fact)) for name, fact in _facts(runs)],
        }

    def _optimum(self, graph: Graph) -> Optimum:
        key = frozenset(graph.nodes(data="weight")), frozenset(map(frozenset, graph.edges))
        if key not in self._solved:
            self._solved = {key: solve(graph, self.time_limit, self.progress)}
        return self._solved[key]


def _names(programs: Sequence[str | catalog.Protocol], trials: Sequence[Trial]) -> list[str]:
    """A name for each contender. One that repeats an earlier name gets a number."""
    names, seen = [], Counter[str]()
    for program, trial in zip(programs, trials, strict=True):
        name = (
            trial.entry.name
            if isinstance(program, str) or trial.entry.is_built_in
            else catalog.name_of(program)
        )
        seen[name] += 1
        names.append(f"{name} ({seen[name]})" if seen[name] > 1 else name)
    return names


def _facts(runs: list[Result]) -> Iterator[tuple[str, object]]:
    if runs[0]._trial.is_policy:
        from linklab.running.compare_policies import PolicyComparison

        return PolicyComparison(cast(Any, runs))._facts()
    return shared_facts(runs[0]._trial.graph, runs)


def shared_facts(graph: Graph, runs: Sequence[Result]) -> Iterator[tuple[str, str]]:
    """What the runs of several protocols have in common, with their traitors and what those did."""
    yield from setting_facts(graph, runs[0].network, {})
    if runs[0].traitors:
        yield "traitor", listed(runs[0].given["traitor"])
        yield from (
            ("note", note) for note in dict.fromkeys(it for run in runs for it in run._outcome.blocks)
        )
