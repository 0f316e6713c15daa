"""`linklab run`: one protocol on one input."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from emulator import log
from linklab import catalog
from linklab.inputs import Source
from linklab.result import Result
from linklab.scenario.records import write_fault
from linklab.trial import Options, prepare
from linklab.yardsticks.mwis import check_time_limit, solve


def run(
    protocol: str | catalog.Protocol,
    source: Source,
    settings: Mapping[str, Any] | None = None,
    *,
    exact: bool = False,
    time_limit: float | None = None,
    progress: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Run a protocol, with one SimPy process for each node of the input's conflict graph.

    `protocol` is a name from the catalog, "file.py:function" or a function. `exact` adds the optimum, found
    centrally within `time_limit` seconds. An exception in the protocol comes back as a `ProtocolError`.
    """
    check_time_limit(time_limit)
    trial = prepare(catalog.find(protocol), source, settings, options)
    result = trial.run(progress)
    for fault in result._outcome.unused_faults:
        log.warning("a fault names a message that was never sent", fault=write_fault(fault, trial.labels))
    return replace(result, exact=solve(trial.graph, time_limit, progress)) if exact else result
