"""`linklab run`: one protocol on one input."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, Unpack

from emulator.emulation import Emulation
from emulator.limits import MAX_ROUNDS
from linklab import catalog
from linklab.inputs import Reading, Source, load
from linklab.progress import showing_progress
from linklab.result import Result, verdict
from linklab.settings import configure
from linklab.yardsticks.mwis import check_time_limit, solve


def run(
    protocol: str | catalog.Protocol,
    source: Source,
    settings: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
    exact: bool = False,
    time_limit: float | None = None,
    max_rounds: int = MAX_ROUNDS,
    max_time: float | None = None,
    progress: bool = False,
    **reading: Unpack[Reading],
) -> Result:
    """Run a protocol, with one SimPy process for each node of the input's conflict graph.

    `protocol` is a name from the catalog, "file.py:function" or a function. `exact` adds the optimum, found
    centrally within `time_limit` seconds. An exception in the protocol comes back as a `ProtocolError`.
    """
    entry = catalog.find(protocol)
    chosen = configure(entry.name, entry.function, settings or {})
    check_time_limit(time_limit)
    graph = load(source, seed=seed, **reading)
    emulation = Emulation(graph, entry.function, chosen, seed=seed, max_rounds=max_rounds, max_time=max_time)

    def report() -> tuple[str, float | None]:
        round, ended = emulation.progress()
        line = f"{entry.name}: round {round:,}, {ended:,} of {len(graph):,} nodes done"
        return line, ended / len(graph) or None

    with showing_progress(report, progress and len(graph) > 0):
        outcome = emulation.run()
    return Result(
        protocol=entry.name,
        settings=chosen,
        seed=seed,
        status=outcome.status,
        graph=graph,
        known=emulation.known,
        phases=outcome.phases,
        outputs=outcome.outputs,
        waiting=outcome.waiting,
        notes=outcome.notes,
        exact=solve(graph, time_limit, progress) if exact else None,
        _outcome=outcome,
        **asdict(outcome.counters),
        **verdict(graph, entry, outcome),
    )
