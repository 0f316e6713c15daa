"""`linklab compare`: several protocols, or several policies, on one input."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack, cast, overload

from emulator.errors import SetupError
from linklab.display.cells import (
    Shown,
    columns,
    facts,
    number,
    stacked,
)
from linklab.display.tables import HasTable
from linklab.run_warnings import warn
from linklab.running.contenders import Contenders, shared_facts
from linklab.running.curves import read_cost
from linklab.running.preparation import prepare
from linklab.running.seed_comparison import SeedComparison
from linklab.solvers.mwis import Optimum, check_time_limit, solve
from linklab.solvers.status import Unfinished
from linklab.trials import catalog
from linklab.trials.defaults import COMPARE_TIME_LIMIT
from linklab.trials.graph_input import File, Source
from linklab.trials.new_trial import Options
from linklab.trials.output_files import Outputs
from linklab.trials.result import Result
from linklab.trials.rows import data_frame, row_of, status_of
from linklab.trials.seeds import Seeds, check_jobs, for_each_seed, read_seeds, repeatable
from linklab.trials.tables import (
    compared_costs,
    cost_cell,
    is_faulty,
    optimum_in_words,
    with_time,
)

if TYPE_CHECKING:
    import pandas

    from linklab.queueing.result import Schedule
    from linklab.running.compare_policies import PolicyComparison

USUAL_POLICIES = ("greedy", "promise", "clique", "simplex", "q-csma")
AIRTIME_POLICIES = ("countdown", "backoff", "tdma", "greedy", "clique", "q-csma")
MADE_FOR = {"fading": "drain", "flows": "backpressure"}
"""The policies that join them under these options."""


@dataclass(frozen=True)
class Comparison(HasTable):
    """A run of each protocol, on the same graph and with the same seed."""

    runs: list[Result]
    """The result of each protocol."""
    exact: Optimum | None
    """The central solver's answer, if it was asked for."""

    def _table(self) -> Shown:
        exact, about = self.exact, list(shared_facts(self.runs[0].graph, self.runs))
        if exact:
            about.append(("optimum", optimum_in_words(exact) + self.runs[0]._with_absent))
        costs = compared_costs(is_faulty(self.runs[0].network))
        costs = costs if all(run.rounds for run in self.runs) else with_time(costs)
        weights = ["weight", *["usable_weight"] * any(run.independent is False for run in self.runs)]
        rows = [
            [
                result.protocol,
                status_of(result.as_dict()) if result.independent is not False else "collides",
                *("" if result.weight is None else number(getattr(result, name)) for name in weights),
                *([result._quality(exact.bound)] if exact else []),
                *(cost_cell(result, name, result._has_rounds) for name in costs),
            ]
            for result in self.runs
        ]
        quality = ["of optimum" if exact.proved else "of bound"] if exact else []
        headers = [
            "protocol",
            "status",
            *(it.removesuffix("_weight") for it in weights),
            *quality,
            *costs.values(),
        ]
        return stacked(facts(about), "", columns(headers, rows, words=2))

    @property
    def ok(self) -> bool:
        """Whether every run is `ok`."""
        return all(result.ok for result in self.runs)

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        runs = [result.as_dict() for result in self.runs]
        shared = ("input", "nodes", "edges", "seed", "network", "optimum", "optimum_between")
        return {"format": 1, **{key: runs[0][key] for key in shared if key in runs[0]}, "runs": runs}

    def to_pandas(self) -> "pandas.DataFrame":
        """A row for each run, with the columns of a sweep's `results.csv`. It needs pandas."""
        return data_frame([row_of(run) for run in self.as_dict()["runs"]])


_Programs = Sequence[str | catalog.Protocol]
_Settings = Mapping[str, Any] | None


@overload
def compare(
    source: Source, protocols: _Programs = (), settings: _Settings = None, *, slots: None = None,
    exact: bool = True, time_limit: float | None = COMPARE_TIME_LIMIT, progress: bool = False,
    **options: Unpack[Options],
) -> Comparison: ...  # fmt: skip
@overload
def compare(
    source: Source, protocols: _Programs = (), settings: _Settings = None, *, seeds: Seeds, **options: Any,
) -> SeedComparison: ...  # fmt: skip
@overload
def compare(
    source: Source, protocols: _Programs = (), settings: _Settings = None, *, against: str, **options: Any,
) -> SeedComparison: ...  # fmt: skip
@overload
def compare(
    source: Source, protocols: _Programs = (), settings: _Settings = None, *, slots: int, seeds: None = None,
    against: None = None, **options: Any,
) -> "PolicyComparison": ...  # fmt: skip
def compare(
    source: Source,
    protocols: Sequence[str | catalog.Protocol] = (),
    settings: Mapping[str, Any] | None = None,
    *,
    slots: int | None = None,
    against: str | None = None,
    seeds: Seeds | None = None,
    jobs: int | None = None,
    plot: File | None = None,
    exact: bool = True,
    time_limit: float | None = COMPARE_TIME_LIMIT,
    progress: bool = False,
    **options: Any,
) -> "Comparison | PolicyComparison | SeedComparison":
    """Run several protocols side by side: by default, all round-based ones that select a set.

    With `slots` they are policies, which meet the same arrivals. It then takes the options of `schedule`
    that describe the traffic, and finds no optimum. Each setting goes to the protocols that have it.

    `seeds`, such as "1..20" or a range, repeats all runs for each seed, on `jobs` processes. `against` adds
    each protocol's quality as a curve against "rounds", "air_bits" or "time", which `plot` draws to a file.
    With either, the result is a `SeedComparison`.
    """
    wanted = [protocols] if isinstance(protocols, str) or callable(protocols) else protocols
    if slots is None:
        check_time_limit(time_limit)
        usual = [name for name, it in catalog.PROTOCOLS.items() if "maximal" in it.promises and it.compared]
    else:
        usual = [
            *(AIRTIME_POLICIES if options.get("airtime") else USUAL_POLICIES),
            *(name for key, name in MADE_FOR.items() if options.get(key)),
        ]
        options, exact = options | {"slots": slots}, False
    against = None if against is None else read_cost(against)
    _check_together(against, seeds, jobs, plot, exact, options)
    if seeds is not None or against:
        outputs = Outputs(plot=plot, inputs=[options, wanted, source])
        chosen = [options.get("seed", 0)] if seeds is None else read_seeds(seeds)
        source, is_one = repeatable(source, options, chosen), len(chosen) == 1
        runner = Contenders(
            wanted or usual, source, settings, options, against, exact, time_limit, progress and is_one
        )
        summarize = partial(SeedComparison.of, against=against)
        try:
            comparison = for_each_seed(runner.record, chosen, jobs or 1, progress and not is_one, summarize)
        except Unfinished as stop:
            _draw(stop.answer, plot, outputs)
            raise
        _draw(comparison, plot, outputs)
        return outputs.deliver(comparison)
    runs = [trial.run(progress) for trial in prepare(wanted or usual, source, settings, options, progress)]
    if slots is None:
        return _beside_the_optimum(runs, exact, time_limit, progress)
    from linklab.running.compare_policies import PolicyComparison

    return PolicyComparison(cast("list[Schedule]", runs))


def _draw(comparison: SeedComparison, plot: File | None, outputs: Outputs) -> None:
    if plot is not None:
        from linklab.display.figures import save

        with outputs.writing():
            save(comparison.plot(), plot)


def _check_together(
    against: str | None,
    seeds: Seeds | None,
    jobs: int | None,
    plot: File | None,
    exact: bool,
    options: Mapping[str, Any],
) -> None:
    if against and "slots" in options:
        raise SetupError("--against follows one set as it grows, so it cannot go with --slots; --seeds can")
    if against and not exact:
        raise SetupError(
            "--against needs the optimum, so it cannot go with --no-exact; try a short --time-limit"
        )
    if plot is not None and not against:
        raise SetupError("--plot draws quality against cost, so it needs --against rounds, air_bits or time")
    if seeds is not None and options.get("seed"):
        raise SetupError("give --seed or --seeds, not both")
    check_jobs(jobs)
    if seeds is None and (jobs or 1) > 1:
        warn("--jobs spreads the seeds of --seeds; one seed runs in this process")


def _beside_the_optimum(
    runs: list[Result], exact: bool, time_limit: float | None, progress: bool
) -> Comparison:
    if exact and any(run._outcome.changed_edges != runs[0]._outcome.changed_edges for run in runs):
        warn("the runs end at different times, and so on different graphs, which have no one optimum")
        exact = False

    def beside(best: Optimum | None) -> Comparison:
        return Comparison([replace(result, exact=best) for result in runs], best)

    try:
        return beside(solve(runs[0].graph, time_limit, progress) if exact else None)
    except Unfinished as stop:
        raise Unfinished(beside(stop.answer)) from None
