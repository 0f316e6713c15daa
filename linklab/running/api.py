"""`linklab run`: one protocol on one input."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from linklab.solvers.mwis import check_time_limit, solve
from linklab.solvers.schedule_audit import gamma_of
from linklab.solvers.status import Unfinished
from linklab.trials import catalog
from linklab.trials.graph_input import File, Source
from linklab.trials.new_trial import new_trial
from linklab.trials.result import Result
from linklab.trials.users_invariants import Wanted
from linklab.watching.recording import RunOptions, run_recorded, take_recording
from topologies.graphs import Graph


def run(
    protocol: str | catalog.Protocol,
    source: Source,
    settings: Mapping[str, Any] | None = None,
    *,
    exact: bool = False,
    time_limit: float | None = None,
    plot: File | None = None,
    expect: Wanted = (),
    always: Wanted = (),
    strict: bool = False,
    progress: bool = False,
    **options: Unpack[RunOptions],
) -> Result:
    """Run a protocol, with one SimPy process for each node of the input's conflict graph.

    `protocol` is a name from the catalog, "file.py:function" or a function. `exact` adds the optimum, or for
    `simplex` the capacity, found centrally within `time_limit` seconds. An exception in the protocol comes
    back as a `ProtocolError`. If a file cannot be written, the `InputError` has the result as its `answer`.
    `expect` and `always` are invariants, as in `check`. The result lists them with the protocol's promises.
    With `strict`, the nodes share no variable, and a warning breaks the invariant `no-warnings`.
    """
    check_time_limit(time_limit)
    recording, outputs = take_recording(options, plot, [protocol, source, expect, always])
    trial = new_trial(catalog.find(protocol), source, settings, options).expecting(expect, always, strict)
    result = run_recorded(trial, recording, outputs, progress)
    if plot is not None:
        with outputs.writing():
            _draw(result, plot)
    if exact and "serves" in trial.entry.promises:
        result = replace(result, capacity=(least := _capacity(result.graph, time_limit, progress)))
        if least["status"] == "interrupted":
            raise Unfinished(result)
    elif exact:
        try:
            result = replace(result, exact=solve(result.graph, time_limit, progress))
        except Unfinished as stop:
            raise Unfinished(replace(result, exact=stop.answer)) from None
    return outputs.deliver(result)


def _capacity(graph: Graph, time_limit: float | None, progress: bool) -> dict[str, Any]:
    from linklab.solvers.load import least_load

    least = least_load(
        graph, [max(0, about["weight"]) for about in graph.nodes.values()], time_limit, progress
    )
    proof = {"proved": least.proved, "bound": least.bound, "status": least.status}
    return {"load": least.load, "gamma": gamma_of(least.load), **proof}


def _draw(result: Result, path: File) -> None:
    from linklab.running.plot import draw_result

    draw_result(path, result)
