"""Means and confidence intervals over the seeds."""

import json
import math
import statistics
from collections.abc import Iterable, Sequence
from typing import Any

from linklab.display.cells import NONE, with_interval

Row = dict[str, Any]
SHARES = ("share", "share_at_least", "fractional", "overhead", "least_flow_share")
"""The figures that lie between 0 and 1."""


def grouped(rows: Iterable[Row], keys: Sequence[str]) -> list[list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(json.dumps([row.get(key) for key in keys]), []).append(row)
    return list(groups.values())


def interval(values: Sequence[float]) -> tuple[float, float | None]:
    """The mean, and the half width of its 95% confidence interval by Student's t."""
    if len(values) < 2:
        return statistics.fmean(values), None
    from scipy.special import stdtrit

    spread = statistics.stdev(map(float, values)) / math.sqrt(len(values))
    return statistics.fmean(values), float(stdtrit(len(values) - 1, 0.975)) * spread


def mishaps(rows: Sequence[Row]) -> dict[str, int]:
    """How many runs failed, stalled, were stopped at a limit, or have warnings."""
    statuses = [row.get("status") for row in rows]
    return {
        "errors": sum("error" in row for row in rows),
        "stalled": statuses.count("stalled"),
        "at_limit": statuses.count("limit"),
        "warned": sum("warnings" in row for row in rows),
    }


def summarized(rows: Sequence[Row], keys: Sequence[str]) -> list[Row]:
    """A row of means for each combination of the keys other than the seed. Booleans count as 1 and 0."""
    shared = [key for key in keys if key != "seed"]
    summary = []
    for group in grouped(rows, shared):
        line = {key: group[0].get(key) for key in shared}
        line |= {"runs": len(group), **mishaps(group)}
        for name in dict.fromkeys(name for row in group for name in row if name not in keys):
            if values := [row[name] for row in group if isinstance(row.get(name), int | float)]:
                line[f"{name}_mean"], line[f"{name}_ci95"] = interval(values)
        summary.append(line)
    return summary


def mean_cell(line: Row, name: str, signed: bool = False) -> str:
    """A figure of a summary's row, as a table shows it. Runs that have no rounds get a dash for them."""
    if (mean := line.get(f"{name}_mean")) is None:
        return ""
    if name in ("rounds", "rounds_per_slot") and not (mean or signed or "rounds_begun_mean" in line):
        return NONE
    return with_interval(mean, line.get(f"{name}_ci95"), signed, is_share=name in ("share", "share_at_least"))
