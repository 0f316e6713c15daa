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

REPEATS = 3
NETWORKS = {"perfect": {}, "`--delay exp:1 --loss 0.2`": {"delay": "exp:1", "loss": 0.2}}


def seconds(prepare, work):
    times = []
    for _ in range(REPEATS):
        prepared = prepare()
        start = time.process_time()
        work(prepared)
        times.append(time.process_time() - start)
    return min(times)


def first_picture(trial, round, time):
    """Under random delay the page goes by time."""
    place = Position("round", round) if trial.network.quality.delay.constant else Position("time", time)
    answers = Jobs(TrialLoader(trial, "INPUT", {}, {})).frames(1, trial.network, place)
    return next(filter(None, answers))["frames"]


def ratios(trial, round, until, prepare, act):
    """The plain run up to the time `until`, and what the stepper and the lab take over that."""
    plain = seconds(lambda: replace(trial, max_time=until), lambda it: it.run())
    lab = seconds(lambda: trial, lambda it: first_picture(it, round, until))
    return f"{plain:.2f} s | {seconds(prepare, act) / plain:.2f} | {lab / plain:.2f}"


def row(source, options, round):
    def stepper():
        return linklab.step("two-phase", source, **options)

    there = stepper().goto(round)
    victim = next(label for label, node in there.nodes.items() if node.status == "running")
    seek = ratios(there._trial, round, there.time, stepper, lambda it: it.goto(round))
    there.crash(victim)
    crash = ratios(
        there._trial, round, there.time, lambda: stepper().goto(round), lambda it: it.crash(victim)
    )
    return f"{seek} | {crash}"


if __name__ == "__main__":
    print(
        "| Network | Round | Seek: plain | stepper | lab | Crash: plain | stepper | lab |\n"
        + "|---" * 8
        + "|"
    )
    rounds = linklab.run("two-phase", sys.argv[1]).rounds
    for name, options in NETWORKS.items():
        for round in (rounds // 10, rounds // 2, rounds - 20):
            print(f"| {name} | {round} | {row(sys.argv[1], options, round)} |", flush=True)
