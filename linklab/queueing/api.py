"""`linklab schedule`: a policy against arriving packets."""

import functools
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Literal, Unpack, overload

import numpy as np

from emulator.errors import SetupError
from emulator.network.airtime import Airtime, check_network
from emulator.node import Node, Program
from emulator.outcome import Outcome
from linklab.queueing.airtime import read_airtime, written
from linklab.queueing.arrivals import arrivals as arriving, check_arrivals
from linklab.queueing.fading import Channel, Recorded, faded, read_fading
from linklab.queueing.flows import Relay, Routes, flow_rates, read_routes
from linklab.queueing.options import TrafficOptions
from linklab.queueing.queues import Queues
from linklab.queueing.rates import Rates, read_rates
from linklab.queueing.result import Schedule, measured, timed
from linklab.run_warnings import warn
from linklab.scenario import parsers
from linklab.scenario.network_options import by_the_clock
from linklab.trials import catalog
from linklab.trials.defaults import LOAD, SLOTS
from linklab.trials.graph_input import File, Source
from linklab.trials.new_trial import new_trial
from linklab.trials.trial import E, Trial
from linklab.trials.users_invariants import Wanted
from linklab.watching.recording import RunOptions, run_recorded, take_recording
from linklab.watching.stepper.api import Stepper
from topologies.errors import counted, quoted
from topologies.graphs import Graph, adjacency

CAPACITY_SECONDS = 60
EXACT_UP_TO, CAPACITY_GAP = 64, 0.005
"""On larger random graphs, proving the last digits of the load would take longer than the run."""


@dataclass(frozen=True)
class PolicyTrial(Trial):
    rates: Rates
    arrivals: str
    slots: int
    load: float | None
    channel: Channel | None = None
    routes: Routes | None = None
    """With them, the arrival rates are the flows'."""
    airtime: Airtime | None = None
    initial_queue: int = 0
    queue_limit: float = math.inf
    """The run ends once some link's mean queue over the second half is sure to exceed this."""

    is_policy: ClassVar[bool] = True

    def emulation(self, kind: type[E], equip: Any = None, **more: Any) -> E:
        is_made_for_it = self.beeps or self.entry.clocked or self.entry.central
        if self.network.radio and self.entry.is_built_in and not is_made_for_it:
            self.warn(f"{self.entry.name} assumes that its messages do not collide, as they do on the radio")
        solver = None
        if self.entry.central:
            from linklab.solvers.max_weight import RepeatedSolver

            solver = RepeatedSolver
        packets = arriving(self.arrivals, self.rates.arrival, self.seed)
        fading = faded(self.channel, self.rates.service, self.seed) if self.channel else None
        parts: tuple[Any, ...] = (
            adjacency(self.graph),
            self.rates.service,
            packets,
            self.slots,
            solver,
            fading,
        )
        parts += self.airtime and self.airtime.data, self.initial_queue
        queues = Relay(self.routes, *parts) if self.routes else Queues(*parts)
        queues.late_limit = self.queue_limit * (self.slots - self.slots // 2)
        queues.traitors.update(self.node_setup.traitors)

        def with_link(policy: catalog.Protocol) -> catalog.Protocol:
            @functools.wraps(policy)  # which keeps what it needs to know
            def program(node: Node, /, **settings: Any) -> Program[Any]:
                return policy(node, queues.links[node.id], **settings)

            return program

        rounds_only = self.beeps and not self.node_setup.traitors
        return super().emulation(
            kind, with_link, slot_handler=queues, airtime=self.airtime, rounds_only=rounds_only, **more
        )

    @property
    def traffic(self) -> dict[str, Any]:
        amount = {"rate": self._mean_rate} if self.load is None else {"load": self.load}
        return {"slots": self.slots, "arrivals": self.arrivals, **amount}

    @property
    def _mean_rate(self) -> float:
        return sum(self.rates.arrival) / max(1, len(self.rates.arrival))

    def in_lock_step(self, keeps_channel: bool = False) -> Trial:
        return super().in_lock_step(keeps_channel or self.airtime is not None)

    def result(self, outcome: Outcome) -> Schedule:
        assert isinstance(outcome.slot_handler, Queues)
        return Schedule(
            central=self.entry.central,
            arrivals=self.arrivals,
            rate=self._mean_rate,
            load=self.load,
            flows=outcome.slot_handler.by_flow() if isinstance(outcome.slot_handler, Relay) else None,
            **self._basics(outcome),
            **measured(outcome.slot_handler, list(self.graph)),
            **timed(outcome.slot_handler, outcome),
        )

    def _progress(self, emulation: Any) -> tuple[str, float | None]:
        return f"{self.entry.name}: slot {emulation.slot:,} of {self.slots:,}", emulation.slot / self.slots


class ScheduleOptions(RunOptions, TrafficOptions, total=False):
    plot: File | None
    progress: bool


@overload
def schedule(
    policy: str | catalog.Protocol, source: Source, settings: Mapping[str, Any] | None = None, *,
    step: Literal[False] = False, expect: Wanted = (), always: Wanted = (), strict: bool = False,
    **options: Unpack[ScheduleOptions],
) -> Schedule: ...  # fmt: skip
@overload
def schedule(
    policy: str | catalog.Protocol, source: Source, settings: Mapping[str, Any] | None = None, *,
    step: Literal[True], **options: Unpack[ScheduleOptions],
) -> Stepper: ...  # fmt: skip
def schedule(
    policy: str | catalog.Protocol,
    source: Source,
    settings: Mapping[str, Any] | None = None,
    *,
    step: bool = False,
    expect: Wanted = (),
    always: Wanted = (),
    strict: bool = False,
    **options: Unpack[ScheduleOptions],
) -> Schedule | Stepper:
    """Run a policy for `slots` slots, or with `step` give a stepper that moves slot by slot.

    Packets arrive at `rate` on each link, or at the `rates` of a table. `load` scales either to that share
    of capacity. `fading` gives each link a new service rate in each slot. With `flows`, packets arrive for
    each router of a mesh and follow its route. `max_rounds` holds for each slot. With `airtime`, such as
    "wifi", the rounds take time from the data. Each queue starts with `initial_queue` packets.
    `expect`, `always` and `strict` are as in `run`.
    """
    plot, progress = options.pop("plot", None), options.pop("progress", False)
    recording, outputs = take_recording(options, plot, [policy, source, expect, always])
    if step and (plot or expect or always or strict or any(recording.values())):
        raise SetupError("--step cannot go with --plot, --trace, --html, --strict, --expect or --always")
    trial = new_policy_trial(
        catalog.find(policy, catalog.POLICIES, "policy"), source, settings, options, progress
    )
    if step:
        return Stepper(trial)
    result = run_recorded(trial.expecting(expect, always, strict), recording, outputs, progress)
    assert isinstance(result, Schedule)
    if plot is not None:
        from linklab.queueing.plot import draw_queues

        with outputs.writing():
            draw_queues(plot, result)
    return outputs.deliver(result)


def new_policy_trial(
    entry: catalog.CatalogEntry, source: Source, settings: Any, options: Any, progress: bool
) -> PolicyTrial:
    rate, table, load, fading = (options.pop(key, None) for key in ("rate", "rates", "load", "fading"))
    kind = options.pop("arrivals", "poisson")
    check_arrivals(kind)
    with parsers.at("--flows"):
        has_flows = parsers.switch(options.pop("flows", None) or False)
    with parsers.at("--slots"):
        slots = parsers.ordinal(options.pop("slots", SLOTS))
    with parsers.at("--initial-queue"):
        initial = parsers.whole(options.pop("initial_queue", None) or 0)
    airtime = None if (spec := options.pop("airtime", None)) is None else read_airtime(spec)
    if load is not None and rate is not None:
        raise SetupError("give --rate or --load, not both")
    with parsers.at("--load"):
        load = LOAD if (rate, table, load) == (None, None, None) else load and parsers.duration(load)
    trial = new_trial(entry, source, settings, options, is_policy=True)
    if airtime:
        trial = replace(trial, network=by_the_clock(trial.network, options))
        check_network(trial.network)
    routes = read_routes(trial.graph) if has_flows else None
    if routes:
        rates = flow_rates(trial.graph, routes, rate, table, trial.seed)
    else:
        rates = read_rates(trial.graph, rate, table, trial.seed) or Rates(
            [1] * len(trial.graph), [1] * len(trial.graph)
        )
    channel = None if fading is None else read_fading(fading, trial.graph)
    if isinstance(channel, Recorded) and len(channel.rows) < slots:
        warn(f"the fading has rates for {counted(len(channel.rows), 'slot')}, so they repeat")
    if load is not None:
        usual = routes.on_links(rates) if routes else rates
        usual = _at_the_mean(trial.graph, usual, channel) if channel else usual
        rates = rates.times(load / (_load_of(trial.graph, usual, progress) or 1))
    check_arrivals(kind, rates.arrival)
    shared = {field.name: getattr(trial, field.name) for field in fields(trial)}
    named = fading and ("FADING" if isinstance(fading, Mapping) else os.fspath(fading))
    own = {
        "fading": named,
        "flows": has_flows,
        "airtime": airtime and written(airtime),
        "initial_queue": initial,
    }
    given = {key: value for key, value in own.items() if value}
    shared["node_setup"] = replace(trial.node_setup, options=trial.node_setup.options | given)
    return PolicyTrial(
        **shared,
        rates=rates,
        arrivals=kind,
        slots=slots,
        load=load,
        channel=channel,
        routes=routes,
        airtime=airtime,
        initial_queue=initial,
    )


def _at_the_mean(graph: Graph, rates: Rates, channel: Channel) -> Rates:
    means = (np.array(rates.service) * channel.mean).tolist()
    for label, arrival, mean in zip(graph, rates.arrival, means, strict=True):
        if arrival and mean < 1 / parsers.LARGEST:
            raise SetupError(
                f"under this fading {quoted(label)} has a mean rate of 0, so there is no load; give --rate"
            )
    return Rates(rates.arrival, [mean or 1 for mean in means])


def _load_of(graph: Graph, rates: Rates, progress: bool) -> float:
    from linklab.solvers.load import least_load

    gap = CAPACITY_GAP if len(graph) > EXACT_UP_TO else 0
    found = least_load(graph, rates.demand, CAPACITY_SECONDS, progress, gap)
    if found.status == "interrupted":
        raise KeyboardInterrupt
    if found.status not in ("optimal", "within-gap"):
        warn(
            "capacity was not proved, so the true load may be lower",
            by=f"{1 - found.bound / found.load:.1%}",
        )
    return found.load
