"""`Report`, the result of `check`, and its table."""

from dataclasses import asdict, dataclass, field
from itertools import zip_longest
from typing import Any

from emulator.values import plain
from linklab.checking.evaluator import Evaluator
from linklab.checking.fault_kinds import NO_FAULTS
from linklab.display.cells import Shown, Verbatim, facts, listed, shown, stacked, text
from linklab.display.tables import HasTable
from linklab.trials.tables import network_facts
from linklab.trials.trial import Trial
from topologies.errors import counted

FAULTS_SHOWN = 20
INTERRUPTED = "interrupted"
ONCE = "in the one run that there is, as nothing varies; try --vary loss,crash"


@dataclass(frozen=True)
class Report(HasTable):
    """What `check` found. The fields from `invariant` on tell of the first violation, if there is one."""

    protocol: str
    """The name of the protocol or policy."""
    input: str
    """The name of the file or generator."""
    invariants: list[str]
    """The names of the invariants that were tested."""
    runs: int
    """The number of sampled runs, or of the schedules that an exhaustive search judged."""
    violations: int
    """The number of runs that broke an invariant."""
    broken: dict[str, int]
    """For each invariant that broke, the number of runs that broke it."""
    unjudged: list[str] = field(default_factory=list, kw_only=True)
    """The invariants that no run gave anything to judge, as when no node ever returned a value."""
    warnings: list[str] = field(default_factory=list, kw_only=True)
    """Signs of mistakes in the protocol, and what the check had to leave out."""
    varied: list[str] = field(default_factory=list, kw_only=True)
    """What differed between the runs."""
    network: dict[str, Any] = field(default_factory=dict, kw_only=True)
    """The network's options."""
    seed: int = field(default=0, kw_only=True)
    """The seed of the graph, the inputs and the nodes' random numbers, which are the same in all runs."""
    given: dict[str, Any] = field(default_factory=dict, kw_only=True)
    """The options that give the nodes something, such as `inputs`, and a policy's `slots` and traffic."""
    inputs: dict[str, Any] | None = field(default=None, kw_only=True)
    """Each node's input, if there are any. Under `vary="inputs"`, only those of a violation."""
    verdict: str = field(default="", kw_only=True)
    """What was shown, in words."""
    schedules: int | None = field(default=None, kw_only=True)
    """In an exhaustive search: the sets of faults that it covered, with the empty one."""
    exhausted: bool | None = field(default=None, kw_only=True)
    """Whether those are all that were asked for. A violation ends the search early."""
    holds_up_to: int | None = field(default=None, kw_only=True)
    """The number of faults up to which all schedules hold."""
    stopped: str | None = field(default=None, kw_only=True)
    """Why the check ended early, if it did: out of time or memory, or "interrupted"."""
    strict: bool | None = field(default=None, kw_only=True)
    """True under `--strict`, where a warning fails the check."""
    invariant: str | None = None
    """The name of the invariant that broke."""
    reason: str | None = None
    """How it broke, in words."""
    faults: list[str] = field(default_factory=list)
    """The faults that break it, after shrinking, as `--fault` takes them."""
    story: list[str] = field(default_factory=list)
    """The same list in words."""
    details: list[str] = field(default_factory=list, kw_only=True)
    """For each fault in `story`: outside rounds, what its message carried and what came first, or else ""."""
    minimal: bool | None = None
    """False if shrinking used up its runs."""
    replay: str | None = None
    """The command that repeats that run."""
    scenario: dict[str, Any] | None = None
    """The network of that replay with its faults, in keywords for `run`."""
    status: str | None = field(default=None, kw_only=True)
    """How that run ends, unless it raises: "finished", "stalled" or "limit"."""
    collision_slot: int | None = field(default=None, kw_only=True)
    """In that run of a policy, the first slot in which two neighbors transmit."""

    @property
    def ok(self) -> bool:
        """Whether nothing broke, each invariant had something to judge, and the check finished."""
        is_unfinished = self.stopped or self.exhausted is False
        return not (self.violations or self.unjudged or is_unfinished or (self.strict and self.warnings))

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {"format": 1} | {key: value for key, value in asdict(self).items() if value is not None}

    def _table(self) -> Shown:
        if not self.violations:
            return findings(self)
        return stacked(findings(self), "", "To replay it:", Verbatim(self.replay))


def findings(report: Report) -> Shown:
    """The report's table, without the command that replays a violation."""
    rows: list[tuple[str, Shown]] = [("protocol", report.protocol), ("input", report.input)]
    rows += [
        (key.replace("_", " "), ", ".join(value) if key == "traitor" else shown(value))
        for key, value in report.given.items()
        if key != "inputs" or report.inputs is None
    ]
    if report.inputs is not None:
        rows.append(
            ("inputs", listed([f"{shown(value)} at {label}" for label, value in report.inputs.items()], 12))
        )
    rows += [("seed", str(report.seed))] * bool(report.seed)
    rows += [
        *network_facts(report.network),
        *[("expected", ", ".join(report.invariants))] * bool(report.invariants),
    ]
    rows.append(("varied", ", ".join(report.varied) or "nothing"))
    if report.unjudged:
        why = "no run gave anything to test, so this check shows nothing"
        rows.append(("not judged", text(f"{', '.join(report.unjudged)}: {why}", "red")))
    if report.schedules is None and report.varied and report.runs:
        runs, kinds = (
            counted(report.runs, "run"),
            (f"{name} broke in {n:,}" for name, n in report.broken.items()),
        )
        found = text(f"{report.violations:,} of {runs}: {', '.join(kinds)}", "red")
        rows.append(("violations", found if report.violations else f"none in {runs}"))
    if (
        report.schedules is not None
        or not report.varied
        or report.stopped
        or not (report.ok or report.violations or report.unjudged)
    ):
        rows.append(("verdict", text(report.verdict, "" if report.ok else "red")))
    if not report.violations:
        return facts(rows)
    told = list(zip_longest(report.story, report.details))[:FAULTS_SHOWN]
    story = [line for fault, detail in told for line in [fault, detail and f"  {detail}"] if line] or [
        "none are needed"
    ]
    if len(report.story) > FAULTS_SHOWN:
        story.append(f"and {len(report.story) - FAULTS_SHOWN:,} more")
    if not report.minimal:
        story.append("(not minimal: see --shrink-runs)")
    rows += [("faults", stacked(*map(text, story))), ("outcome", f"{report.reason}")]
    return facts(rows)


def inputs_of(trial: Trial) -> dict[str, Any] | None:
    inputs = trial.node_setup.inputs
    return plain(dict(zip(trial.labels, inputs, strict=True))) if inputs else None


def stopped_report(trial: Trial, varied: list[str], why: str) -> Report:
    """The report of a check that ran out of time in a single run, and so shows nothing."""
    about = trial.entry.name, trial.graph.graph["source"]
    return Report(*about, [], 0, 0, {}, varied=varied, verdict=why, stopped=why, warnings=trial.warnings)


def blank_report(trial: Trial, evaluator: Evaluator, varied: list[str], verdict: str) -> Report:
    """A report with no runs and no violations, for a search to fill in."""
    about = trial.entry.name, trial.graph.graph["source"], evaluator.names
    network = trial.setup["network"]
    if set(varied) - NO_FAULTS and evaluator.lock_step.rounds:
        network.setdefault("sync", "alpha")  # alpha masks faults, so the report must name it
    inputs = None if "inputs" in varied else inputs_of(trial)
    covered: dict[str, Any] = {
        "seed": trial.seed,
        "given": trial.traffic | trial.node_setup.options,
        "inputs": inputs,
    }
    return Report(*about, 0, 0, {}, varied=varied, network=network, verdict=verdict, **covered)
