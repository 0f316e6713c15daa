"""`linklab capacity --policy`: the largest load that a policy sustains, found by running it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, cast

from emulator.errors import SetupError
from emulator.values import plain
from linklab.display.cells import Shown, facts, listed, number, short, text
from linklab.display.tables import HasTable
from linklab.queueing.api import PolicyTrial, new_policy_trial
from linklab.queueing.options import TRAFFIC
from linklab.queueing.result import Schedule
from linklab.run_warnings import warn
from linklab.scenario import parsers
from linklab.trials import catalog
from linklab.trials.defaults import MAX_QUEUE, SUSTAINED_SEEDS
from linklab.trials.graph_input import Reading, Source
from linklab.trials.new_trial import Options
from linklab.trials.seeds import check_jobs, for_each_seed, read_seeds, repeatable
from linklab.trials.summary import interval
from linklab.workers.pool import cores
from topologies.errors import counted

POLICY_OPTIONS = {"seeds", "jobs", "max_queue", *TRAFFIC, *Options.__annotations__} - {
    *Reading.__annotations__
}
"""The options of `capacity` that only a policy takes."""
MOST_LOAD = 1000
PILOT = 10
"""A first search, with runs so many times shorter, tells where to start."""


@dataclass(frozen=True)
class SustainedLoad(HasTable):
    """The largest load at which, from empty queues, no link's mean queue over the second half is too long."""

    policy: str
    """The policy's name."""
    sustained: float
    """That load, as a share of the capacity with free control. It is the mean over the seeds."""
    sustained_low: float | None
    """The low end of its 95% confidence interval, or None with one seed."""
    sustained_high: float | None
    """The high end."""
    seeds: list[int]
    """The seeds. Each draws its own arrivals, and its own graph and rates if those are random."""
    by_seed: list[float]
    """The load that each seed sustains, in steps of 0.01, or of 0.001 below 0.1."""
    slots: int
    """The length of a run."""
    max_queue: float
    """The longest mean queue that counts as sustained."""
    probes: list[dict[str, Any]] = field(repr=False)
    """Each full run: its `seed`, `load`, `max_mean_queue`, `control_us`, and whether it is `sustained`.

    A run stops as soon as it is sure to exceed the limit, so its figures are then those up to there.
    """
    free_barrier: bool
    """Whether some nodes learned of a slot's end only from the barrier, which airtime does not charge."""
    ok: bool
    """False if some run stalled, reached a limit or ended early. Its load counts as not sustained."""
    _setup: dict[str, Any] = field(repr=False)
    _facts: list[tuple[str, str]] = field(repr=False)

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        own = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        if not self.free_barrier:
            del own["free_barrier"]
        return {"format": 1, **self._setup, **plain(own)}

    def _table(self) -> Shown:
        load = short(self.sustained)
        if self.sustained_low is not None and self.sustained_high is not None:
            load += f" (95% interval: {short(self.sustained_low)} to {short(self.sustained_high)})"
        rule = f"no link's mean queue exceeds {number(self.max_queue)}"
        rule += f" in the second half of {counted(self.slots, 'slot')}"
        rows: list[tuple[str, Shown]] = [
            *self._facts,
            ("sustained", f"a load of {load}"),
            (
                "by seed",
                listed([f"{seed}: {it:g}" for seed, it in zip(self.seeds, self.by_seed, strict=True)], 20),
            ),
            (
                "rule",
                rule,
            ),
        ]
        if self.free_barrier:
            rows.append(("barrier", "it ends this policy's slots, and is not charged"))
        if not self.ok:
            rows.append(
                ("status", text("some runs did not reach their last slot, and count as not sustained", "red"))
            )
        return facts(rows)


def sustained_load(
    policy: str | catalog.Protocol,
    source: Source,
    settings: Mapping[str, Any] | None,
    options: dict[str, Any],
    seed: int,
    progress: bool,
) -> SustainedLoad:
    """Search once for each seed. A `seed` other than 0 stands for `seeds`."""
    if seed and "seeds" in options:
        raise SetupError("give --seed or --seeds, not both")
    seeds = [seed] if seed else read_seeds(options.pop("seeds", SUSTAINED_SEEDS))
    check_jobs(jobs := options.pop("jobs", None))
    with parsers.at("--max-queue"):
        max_queue = parsers.duration(options.pop("max_queue", MAX_QUEUE))
    for key in ("load", "initial_queue"):
        if key in options:
            raise SetupError(f"--policy searches for the load from empty queues, so it takes no {key}")
    if options.pop("rate") is not None:
        raise SetupError(
            "--policy scales the rates itself, so it takes no --rate; --rates gives their proportions"
        )
    catalog.find(policy, catalog.POLICIES, "policy")
    work = partial(_search, policy, repeatable(source, options, seeds), settings, options, max_queue)
    return for_each_seed(work, seeds, jobs or cores(), progress, partial(_summary, max_queue=max_queue))


def _search(
    policy: str | catalog.Protocol,
    source: Source,
    settings: Mapping[str, Any] | None,
    options: Mapping[str, Any],
    max_queue: float,
    seed: int,
    tell: Callable[[str], None],
) -> dict[str, Any]:
    entry = catalog.find(policy, catalog.POLICIES, "policy")
    # Bernoulli arrivals are refused above one packet a slot, so the search itself keeps below that.
    given = {**options, "seed": seed, "load": _load(1)}
    lightest = new_policy_trial(entry, source, settings, given, False)
    if not any(lightest.rates.arrival):
        raise SetupError("no packets arrive, so there is no load to find")
    at_capacity = lightest.rates.times(1 / _load(1))
    most = min(MOST_LOAD, 1 / max(at_capacity.arrival)) if lightest.arrivals == "bernoulli" else MOST_LOAD
    probes: list[Schedule] = []

    def sustains(step: int, slots: int) -> bool:
        if (load := _load(step)) > most * (1 + 1e-9):
            return False
        tell(f"seed {seed}: load {load:g} for {slots:,} slots")
        trial = replace(
            lightest, rates=at_capacity.times(load), load=load, slots=slots, queue_limit=max_queue
        )
        run = cast(Schedule, trial.run())
        probes.extend([run] * (slots == lightest.slots))
        return _is_sustained(run, max_queue)

    guess = _largest(partial(sustains, slots=max(1, lightest.slots // PILOT)), _step(0.8), 16)
    load = _load(_largest(partial(sustains, slots=lightest.slots), max(1, guess - 2), 1))
    if _load(_step(load) + 1) > most:
        warn(f"the search ended at a load of {load:g}, since these arrivals cannot bring more")
    elif load > 1.1 and not lightest.channel:  # under fading, a policy can beat the mean rates
        warn("no policy sustains a load above 1 for ever: the runs are too short, so raise --slots")
    return _record(lightest, load, probes, max_queue)


def _is_sustained(run: Schedule, max_queue: float) -> bool:
    return run.ok and (run.max_mean_queue or 0) <= max_queue


def _largest(holds: Callable[[int], bool], guess: int, stride: int) -> int:
    """A step that holds while the next does not. Step 0 counts as holding.

    It strides away from the guess, twice as far each time, and then halves what lies between.
    """
    holds = cache(holds)
    low = high = guess
    while holds(high):
        low, high, stride = high, high + stride, 2 * stride
    while low and not holds(low):
        low, high, stride = max(0, low - stride), low, 2 * stride
    while high - low > 1:
        low, high = (middle, high) if holds(middle := (low + high) // 2) else (low, middle)
    return low


def _load(step: int) -> float:
    """The loads that are tried: thousandths up to 0.1, and hundredths above."""
    return step / 1000 if step <= 100 else (step - 90) / 100


def _step(load: float) -> int:
    return round(load * 1000) if load <= 0.1 else round(load * 100) + 90


def _record(trial: PolicyTrial, load: float, probes: list[Schedule], max_queue: float) -> dict[str, Any]:
    first, own = (
        probes[0],
        ("policy", "input", "network", *(key.replace("_", " ") for key in probes[0].given)),
    )
    return {
        "policy": trial.entry.name,
        "load": load,
        "slots": trial.slots,
        "setup": {
            key: it for key, it in first.as_dict().items() if key in ("input", "settings", "network", "given")
        },
        "facts": [(name, str(fact)) for name, fact in first._facts() if name in own],
        "probes": [
            {key: getattr(run, key) for key in ("seed", "load", "max_mean_queue", "control_us")}
            | {"sustained": _is_sustained(run, max_queue)}
            for run in probes
        ],
        "free_barrier": any(run.free_barrier for run in probes),
        "ok": all(
            run.ok or (run.status == "finished" and (run.max_mean_queue or 0) > max_queue) for run in probes
        ),
    }


def _summary(records: Mapping[int, dict[str, Any]], max_queue: float) -> SustainedLoad:
    first, loads = next(iter(records.values())), [record["load"] for record in records.values()]
    mean, width = interval(loads)
    return SustainedLoad(
        policy=first["policy"],
        sustained=round(mean, 12),
        sustained_low=None if width is None else round(max(0, mean - width), 12),
        sustained_high=None if width is None else round(mean + width, 12),
        seeds=list(records),
        by_seed=loads,
        slots=first["slots"],
        max_queue=max_queue,
        probes=[probe for record in records.values() for probe in record["probes"]],
        free_barrier=any(record["free_barrier"] for record in records.values()),
        ok=all(record["ok"] for record in records.values()),
        _setup=first["setup"],
        _facts=[(name, fact) for name, fact in first["facts"]],
    )
