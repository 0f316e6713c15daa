"""Which protocol survives which fault under which synchronizer, by `linklab check`."""

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import linklab

RUNS = 15
INPUTS = ["er:10,0.3", "grid:3x3"]
SHORT = {"iterations": 10, "halvings": 2}
HARSH = {"delay": "exp:2", "loss": 0.3, "duplicate": 0.1, "drift": 0.05, "stagger": 3}
TIMEOUT = {"sync": "timeout:2"}
NETWORKS = {
    "`alpha`: delay, loss, copies, drift": HARSH,
    "`alpha`: a partition that heals": {"delay": "exp:1", "fault": "partition 1 4 at=1 until=50"},
    "`alpha`: a crash": {"delay": "exp:1", "crash": "4@1"},
    "`alpha`: a crash, detected": {"delay": "exp:1", "crash": "4@3", "detect": 5},
    "`alpha`: a lasting partition, detected": {"delay": "exp:1", "fault": "partition 1 4 at=1", "detect": 5},
    "`timeout`: short delays, copies": {**TIMEOUT, "delay": "uniform:0,2", "duplicate": 0.3},
    "`timeout`: loss": {**TIMEOUT, "loss": 0.2},
    "`timeout`: long delays": {**TIMEOUT, "delay": "exp:1"},
    "`timeout`: drift, staggered starts": {**TIMEOUT, "drift": 0.1, "stagger": 3},
    "`timeout`: a restart": {**TIMEOUT, "crash": "4@3,7"},
}
WORDS = {
    "independent": "collides",
    "maximal": "gaps",
    "proper": "clashes",
    "agreement": "disagrees",
    "terminates": "stalls",
    "raises-nothing": "RAISES",
}
PROTOCOLS = {
    "competition": {},
    "election": {},
    "coloring": {},
    "greedy": {},
    "luby": {},
    "two-phase": SHORT,
    "portfolio": {"rounds": 60},
    "primal-dual": {"iterations": 10},
    "belief": {"iterations": 10},
    "swaps": {"steps": 2},
    "max-product": {"iterations": 10},
    "two-phase-async": SHORT | {"patience": 50, "quiet": 15},
}


def verdict(case):
    protocol, network = case
    options = {"weights": "uniform:1,9", "runs": RUNS, "shrink_runs": 0, **NETWORKS[network]}
    reports = [linklab.check(protocol, source, PROTOCOLS[protocol], **options) for source in INPUTS]
    return ", ".join(sorted({WORDS[name] for report in reports for name in report.broken})) or "yes"


if __name__ == "__main__":
    print("| |", " | ".join(NETWORKS), "|\n" + "|---" * (len(NETWORKS) + 1) + "|")
    with ProcessPoolExecutor() as pool:
        verdicts = pool.map(verdict, product(PROTOCOLS, NETWORKS))
        for protocol in PROTOCOLS:
            print(f"| `{protocol}` | {' | '.join(next(verdicts) for _ in NETWORKS)} |", flush=True)
