"""`linklab plan`: the optimal schedule of a mesh."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal, Unpack

import numpy as np
from annotated_types import Ge

from emulator import log
from emulator.errors import SetupError
from linklab.planning.frames import rounded
from linklab.planning.problem_input import Task, read_task
from linklab.planning.protocol_pricing import ProtocolPricing
from linklab.planning.result import Plan
from linklab.run_warnings import warn
from linklab.scenario import parsers
from linklab.solvers.columns.generation import Generation, Proposer
from linklab.solvers.columns.initial import at_random, from_demand
from linklab.solvers.columns.max_min import MaxMin
from linklab.solvers.columns.pricing import greedy_columns
from linklab.solvers.columns.problem import Column, Master, Point, Problem, Vector
from linklab.solvers.columns.proportional import Proportional
from linklab.solvers.mwis import check_time_limit
from linklab.trials.defaults import PLAN_TIME_LIMIT
from linklab.trials.graph_input import File, Reading, Source
from linklab.trials.output_files import Outputs
from linklab.trials.settings import configure
from topologies.errors import hint
from topologies.radio.settings import MEANINGS, pairs

OBJECTIVES: Mapping[str, Any] = {"max-min": MaxMin, "proportional": Proportional}
SMALL = 40
"""Up to this many links the default is the exact optimum. Above, it is a gap of `GAPS`."""
GAPS = {"max-min": 0.01, "proportional": 0.15}


def plan_settings(
    method: Annotated[Literal["fast", "paper"], "ours, or Algorithms 1 and 2 of Wang and Bohacek"] = "fast",
    pricing: Annotated[str | None, "a protocol that proposes the columns"] = None,
    interference: Annotated[Literal["summed", "pairs"], "what a slot must withstand"] = "summed",
    csma: Annotated[int, Ge(0), "compare with idealized CSMA, in runs of so many slots"] = 0,
    cliques: Annotated[Literal["greedy", "all"], "the cliques that an integer program is given"] = "greedy",
) -> None:
    """The optimal schedule of a mesh. It also takes the radio's settings."""


def plan(
    source: Source,
    settings: Mapping[str, Any] | None = None,
    *,
    objective: str = "max-min",
    gap: float | None = None,
    time_limit: float | None = PLAN_TIME_LIMIT,
    frame: int | None = None,
    output: File | None = None,
    plot: File | None = None,
    seed: int = 0,
    progress: bool = False,
    **reading: Unpack[Reading],
) -> Plan:
    """The best schedule for a mesh's flows, to within `gap`. At the time limit or Ctrl-C, the best so far.

    `weights` are the flows'. `frame` also rounds the schedule to that many equal slots.
    """
    if objective not in OBJECTIVES:
        raise SetupError(f'there is no objective "{objective}": {hint(objective, OBJECTIVES)}')
    given = dict(settings or {})
    reading["radio"] = pairs(reading.get("radio")) | {key: given.pop(key) for key in MEANINGS if key in given}
    chosen = configure("plan", plan_settings, given, supplied=0)
    _check(gap, time_limit, frame)
    outputs = Outputs(output, plot=plot, inputs=[source, reading, settings])
    task = read_task(source, seed, reading)
    problem = task.problem if chosen["interference"] == "summed" else replace(task.problem, strain=None)
    if gap is None:
        gap = GAPS[objective] if len(problem.rates) > SMALL else 0

    deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
    master: Master = OBJECTIVES[objective](problem)
    rng = np.random.default_rng(seed % 2**64)
    protocol = (
        None if chosen["pricing"] is None else ProtocolPricing(problem, chosen["pricing"], seed, time_limit)
    )
    greedy: Proposer = lambda prices, known: greedy_columns(problem, prices, known, rng)  # noqa: E731
    propose = protocol or (greedy if chosen["method"] == "fast" else None)
    loop = Generation(problem, master, propose, time_limit, all_cliques=chosen["cliques"] == "all")
    if chosen["cliques"] == "all" and problem.all_cliques is None:
        warn("there are too many maximal cliques for cliques=all, so a greedy cover takes their place")

    def start() -> list[Column]:
        if chosen["method"] == "paper":
            return at_random(problem, rng)
        relaxed, needs = master.relax()
        loop.bound = min(loop.bound, relaxed)
        # The central start is so good that it would leave a protocol nothing to propose.
        return at_random(problem, rng) if protocol else from_demand(problem, needs)

    status = loop.run(start, gap, progress)
    found = _plan_of(task, problem, loop, objective, status, chosen)
    assert loop.best is not None
    if protocol:
        found = replace(found, **{key: protocol.costs[key] for key in ("rounds", "messages", "bits")})  # type: ignore[arg-type]
    if frame is not None:
        found = replace(found, frame=_frame(problem, loop.best, frame, master))
    if chosen["csma"] and status != "interrupted":
        try:
            found = replace(
                found, csma=_contention(problem, loop.best, chosen["csma"], seed, deadline, progress)
            )
        except KeyboardInterrupt:
            log.warning("the comparison with CSMA was interrupted, and is left out")
    if output is not None:
        with outputs.writing():
            found.save(output)
    if plot is not None:
        from linklab.planning.plot import draw_plan

        with outputs.writing():
            draw_plan(plot, found)
    return outputs.deliver(found)


def _check(gap: Any, time_limit: Any, frame: Any) -> None:
    check_time_limit(time_limit)
    for option, value, read in (("--gap", gap, parsers.duration), ("--frame", frame, parsers.ordinal)):
        with parsers.at(option):
            if value is not None and read(value) > 10**6:
                raise SetupError("must be at most 1,000,000")


def _plan_of(
    task: Task, problem: Problem, loop: Generation, objective: str, status: str, chosen: Any
) -> Plan:
    point = loop.best
    assert point is not None
    slots = sorted(point.shares.items(), key=lambda item: -item[1])
    failing = sum(bool(task.signals.failing(column)) for column, _ in slots) if task.signals else 0
    if any(not problem.adjacent[x].isdisjoint(c) for c, _ in slots for x in c) or (
        failing and problem.strain is not None
    ):
        raise RuntimeError("the audit found a slot that is not feasible")
    bound = max(point.value, loop.bound)
    return Plan(
        input=task.input,
        objective=objective,
        status=status,
        value=point.value,
        bound=bound,
        gap=bound / point.value - 1,
        settings=chosen,
        iterations=loop.iterations,
        cuts=len(loop.exact.cuts),
        integer_programs=loop.solves,
        seconds=loop.history[-1].seconds,
        pricing_seconds=loop.solving,
        cover_seconds=loop.exact.covering,
        conflict_degree=sum(map(len, problem.adjacent)) / len(problem.adjacent),
        links=[
            {"source": str(u), "target": str(v), "rate": rate}
            for (u, v), rate in zip(task.ends, problem.rates.tolist(), strict=True)
        ],
        flows=_flows(problem, point.flows),
        slots=[{"share": share, "links": list(column)} for column, share in slots],
        devices=task.devices,
        history=[list(moment) for moment in loop.history],
        infeasible_slots=failing,
    )


def _flows(problem: Problem, rates: Vector) -> list[dict[str, Any]]:
    return [
        {"links": list(path), "rate": rate, "weight": weight}
        for path, rate, weight in zip(problem.flows, rates.tolist(), problem.weights.tolist(), strict=True)
    ]


def _frame(problem: Problem, point: Point, size: int, master: Master) -> dict[str, Any]:
    counts, rates = rounded(problem, point, size, master.value)
    value = master.value(rates)
    slots = [list(column) for column in counts.elements()]
    return {
        "size": size,
        "value": value,
        "loss": max(0.0, 1 - value / point.value),
        "rates": rates.tolist(),
        "slots": slots,
    }


def _contention(
    problem: Problem, point: Point, slots: int, seed: int, deadline: float, progress: bool
) -> dict[str, Any]:
    from linklab.planning.csma_baseline import sustained_share

    share, finished = sustained_share(problem, point.flows, slots, seed, deadline, progress)
    if not finished:
        warn("the time limit cut the comparison with CSMA short, so it has no gain; raise --time-limit")
    return {
        "slots": slots,
        "value": share * point.value,
        "gain": 1 / share if share and finished else None,
        "status": "finished" if finished else "limit",
    }
