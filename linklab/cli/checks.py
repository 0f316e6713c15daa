"""The command that looks for faults which break a protocol."""

from dataclasses import dataclass
from typing import Annotated

import typer

import linklab
from linklab.cli.command import Reply
from linklab.cli.options import (
    Input,
    InvariantFlags,
    LimitFlags,
    NetworkFlags,
    ProtocolName,
    ReadingFlags,
    Settings,
    option,
    pairs,
)
from linklab.trials.defaults import CHECK_RUNS, CHECK_TIME_LIMIT, SHRINK_RUNS


@dataclass
class SearchFlags:
    exhaustive: Annotated[int | None, option("K", "Cover every schedule with at most K faults.")] = None
    time_limit: Annotated[
        float | None,
        option("SECONDS", f"How long it may take. An exhaustive search has {CHECK_TIME_LIMIT:g}."),
    ] = None
    runs: Annotated[int, option("N", "How many schedules to sample.")] = CHECK_RUNS
    shrink_runs: Annotated[int, option("N", "The most runs to spend on shrinking.")] = SHRINK_RUNS
    jobs: Annotated[int | None, option("N", "Spread the runs over so many local processes.")] = None
    scheduler: Annotated[str | None, option("ADDRESS", "Sample on this Dask cluster.")] = None
    html: Annotated[str | None, option("FILE", "Write the viewer's page of the violation.")] = None


@dataclass
class TrafficFlags:
    slots: Annotated[int | None, option("N", "Take policies, not protocols, and run so many slots.")] = None
    load: Annotated[float | None, option("X", "With --slots: the share of capacity that arrives.")] = None
    rate: Annotated[str | None, option("R", "With --slots: the packets a slot on each link.")] = None
    rates: Annotated[
        str | None, option("FILE|uniform:A,B|exp:MEAN", "With --slots: each link's own rate.")
    ] = None
    arrivals: Annotated[str | None, option("KIND", "With --slots: as for `schedule`.")] = None
    fading: Annotated[str | None, option("MODEL|FILE", "With --slots: as for `schedule`.")] = None
    flows: Annotated[bool | None, typer.Option("--flows", help="With --slots: as for `schedule`.")] = None
    airtime: Annotated[str | None, option("wifi|KEY=VALUE,...", "With --slots: as for `schedule`.")] = None
    initial_queue: Annotated[int | None, option("N", "With --slots: as for `schedule`.")] = None


def check(
    protocol: ProtocolName,
    source: Input,
    reading: ReadingFlags,
    network: NetworkFlags,
    limits: LimitFlags,
    search: SearchFlags,
    traffic: TrafficFlags,
    invariants: InvariantFlags,
    settings: Settings = None,
    vary: Annotated[
        list[str] | None,
        option("KIND,...", "What may go wrong: loss, order, duplicate, crash, restart, coins, inputs."),
    ] = None,
) -> Reply:
    """Search schedules of faults for one that breaks a protocol, or show that there is none."""
    if search.time_limit is None:
        search.time_limit = CHECK_TIME_LIMIT
    report = linklab.check(
        protocol,
        source,
        pairs(settings),
        vary=vary or (),
        progress=True,
        **vars(reading) | vars(network) | vars(limits) | vars(search) | vars(traffic) | invariants.keywords(),
    )
    return Reply(report.as_dict, report._table, report.ok)
