"""What a seek and a fault cost in the stepper and in the lab, over the plain run up to the same round.

Usage: python benchmarks/seeking.py INPUT. The times are CPU seconds, the best of three.
"""

import sys
import time
from dataclasses import replace

import linklab
from linklab.live.frame_window import Position
from linklab.live.jobs import Jobs
from linklab.live.trial_loader import TrialLoader

NETWORKS = {"perfect": {}, "`--delay exp:1 --loss 0.2`": {"delay": "exp:1", "loss": 0.2}}


def seconds(prepare, work):
    times = []
    for _ in range(int(sys.argv[2]) if sys.argv[2:] else 3):
        prepared = prepare()
        start = time.process_time()
        work(prepared)
        times.append(time.process_time() - start)
    return min(times)


def first_picture(trial, round):
    answers = Jobs(TrialLoader(trial, "INPUT", {}, {})).frames(1, trial.network, Position("round", round))
    return next(filter(None, answers))["frames"]


def row(source, options, round):
    def stepper():
        return linklab.step("two-phase", source, **options)

    there = stepper().goto(round)
    victim = next(label for label, node in there.nodes.items() if node.status == "running")
    sound = there._trial
    there.crash(victim)
    ratios, plains = [], []
    for trial, ready, act in [
        (sound, stepper, lambda it: it.goto(round)),
        (there._trial, lambda: stepper().goto(round), lambda it: it.crash(victim)),
    ]:
        until = there.time
        plains.append(plain := seconds(lambda: replace(trial, max_time=until), lambda it: it.run()))  # noqa: B023
        ratios += (
            seconds(ready, act) / plain,
            seconds(lambda: trial, lambda it: first_picture(it, round)) / plain,
        )
    return " | ".join([*(f"{it:.2f} s" for it in plains), *(f"{it:.2f}" for it in ratios)])


if __name__ == "__main__":
    print(
        "| Network | Round | Plain | With the crash | Stepper: seek | Lab: seek | Stepper: crash | Lab: crash |"
    )
    print("|---" * 8 + "|")
    for name, options in NETWORKS.items():
        rounds = linklab.run("two-phase", sys.argv[1]).rounds
        for round in (rounds // 10, rounds // 2, rounds - 20):
            print(f"| {name} | {round} | {row(sys.argv[1], options, round)} |", flush=True)
