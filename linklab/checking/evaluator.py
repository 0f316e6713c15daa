"""Runs one fault schedule in the kernel, and reports which invariants it breaks."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from emulator.emulation import Emulation
from emulator.errors import ProtocolError
from emulator.network.faults import Fault
from emulator.observe.events import Observer
from emulator.outcome import Outcome
from linklab.checking.lazy_result import lazy_result
from linklab.trials.invariants import Invariant, is_applicable
from linklab.trials.result import Result
from linklab.trials.state_invariants import Always
from linklab.trials.trial import Trial, in_lock_step

NO_EXCEPTION = "raises-nothing"
"""The name of the implicit invariant that the protocol raises no exception."""


@dataclass
class Evaluator:
    """Tests `invariants` at the end of a run, and `always` throughout. `lock_step` is the fault-free run."""

    invariants: dict[str, Invariant]
    always: dict[str, Always]
    lock_step: Result
    last: Result | None = None
    """The result of the latest run, or None if that run raised."""
    judged: set[str] = field(default_factory=set)
    """The invariants that were applicable to at least one run, and so did not just hold vacuously."""
    doing: tuple[str, float | None] = ("check", None)
    """The text of the progress bar, and the fraction done if it is known."""

    @property
    def names(self) -> list[str]:
        return [*self.invariants, *self.always]

    def run(
        self, trial: Trial, drawn: list[Fault] | None = None, observers: Sequence[Observer] = ()
    ) -> dict[str, str]:
        """Run a trial, and return the reason for each broken invariant, by name.

        The faults that the network draws at random are appended to `drawn`, if it is given.
        """
        monitors = trial.monitors(self.always)
        try:
            self.last = lazy_result(trial, _outcome(trial, [*monitors, *observers], drawn))
        except ProtocolError as error:
            self.last = None
            return {NO_EXCEPTION: str(error)}
        broken = self.result(self.last)
        for monitor in monitors:
            self.judged.update(monitor.verdicts())
            broken = monitor.broken | broken
        return broken

    def observe(self, trial: Trial, observer: Observer) -> Outcome | None:
        """Run a trial with an observer, and judge nothing. Returns None if the protocol raises."""
        with suppress(ProtocolError):
            return _outcome(trial, [observer])
        return None

    def result(self, result: Result) -> dict[str, str]:
        """The reason for each invariant that a run's result breaks, by name."""
        self.judged.update(
            name for name in self.invariants.keys() - self.judged if is_applicable(name, result)
        )
        if "same-as-lock-step" in self.invariants and result.inputs != self.lock_step.inputs:
            self.lock_step = in_lock_step(result._trial, lambda it: it.replay([]))
        reasons = {name: invariant(result, self.lock_step) for name, invariant in self.invariants.items()}
        return {name: reason for name, reason in reasons.items() if reason is not None}


def _outcome(trial: Trial, observers: Sequence[Observer], drawn: list[Fault] | None = None) -> Outcome:
    emulation = trial.emulation(Emulation, drawn=drawn, observers=observers)
    with trial.audited():
        return emulation.run()
