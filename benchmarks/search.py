"""How many schedules a CPU second `check` covers, exhaustively and by sampling. The best of five."""

import time

import linklab

CASES = {
    "`greedy`, `grid:4x4`, 2 losses": ("greedy", "grid:4x4", {"vary": "loss"}, 2),
    "the same with random weights": ("greedy", "grid:4x4", {"vary": "loss", "weights": "uniform:1,9"}, 2),
    "`flood-set`, `complete:5`, 3 crashes": ("flood-set", "complete:5", {"vary": "crash"}, 3),
    "`greedy`, `path:5`, 2 losses, under `alpha`": ("greedy", "path:5", {"vary": "loss", "sync": "alpha"}, 2),
    "`echo`, `grid:3x3`, 2 late messages": ("echo", "grid:3x3", {"vary": "order"}, 2),
}


def rate(protocol, source, **options):
    start = time.process_time()
    report = linklab.check(
        protocol, source, expect="terminates", **options
    )  # or it would stop at a violation
    assert report.ok
    return report.runs / (time.process_time() - start), report.runs


if __name__ == "__main__":
    print("| Search | Schedules | Exhaustive | Sampled | Ratio |\n" + "|---" * 5 + "|")
    for name, (protocol, source, options, most) in CASES.items():
        covered, schedules = max(rate(protocol, source, exhaustive=most, **options) for _ in range(5))
        sampled, _ = max(rate(protocol, source, runs=300, **options) for _ in range(5))
        print(f"| {name} | {schedules:,} | {covered:,.0f} | {sampled:,.0f} | {covered / sampled:.1f} |")
