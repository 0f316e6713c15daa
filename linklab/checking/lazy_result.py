"""A `Result` whose fields are computed when an invariant reads them. Most read only the outputs."""

from dataclasses import fields
from functools import cached_property
from typing import Any

from emulator.outcome import Outcome
from linklab.trials.evaluation import at_the_end, verdict
from linklab.trials.result import Result
from linklab.trials.trial import Trial

_OF_OUTCOME = frozenset(["status", "known", "outputs", "waiting", "crashed", "traitors", "shown"])
_OF_VERDICT = frozenset(["selected", "weight", "independent", "collisions", "maximal", "flaw", "schedule"])


class _Field:
    """A descriptor that computes one field on first use."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, result: "LazyResult", kind: type) -> Any:
        value = vars(result)[self._name] = result.compute(self._name)
        return value


class LazyResult(Result):
    """Any field but those that follow from how the nodes ended makes the outcome count its costs."""

    def compute(self, name: str) -> Any:
        trial, outcome = self._trial, self._outcome
        if name in _OF_OUTCOME:
            return getattr(outcome, name)
        if name in _OF_VERDICT:
            return self._verdict.get(name)
        if name in ("settings", "seed"):
            return getattr(trial, name)
        if name == "graph":
            return at_the_end(trial.graph, outcome)
        if name == "inputs":
            return dict(zip(trial.graph, trial.node_setup.inputs or (), strict=False))
        return getattr(self._whole, name)

    @cached_property
    def _verdict(self) -> dict[str, Any]:
        return verdict(self.graph, self._trial.entry, self._trial.settings, self._outcome)

    @cached_property
    def _whole(self) -> Any:
        return self._trial.result(self._outcome)


for _field in fields(Result):
    setattr(LazyResult, _field.name, _Field(_field.name))


def lazy_result(trial: Trial, outcome: Outcome) -> Result:
    if trial.is_policy:
        return trial.result(outcome)
    trial.warn_of_unread(outcome)
    result = object.__new__(LazyResult)
    vars(result).update(_trial=trial, _outcome=outcome)
    return result
