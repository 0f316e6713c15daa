"""The statistics that experiments take of their runs."""

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import Any

from linklab.experiments.papers.findings import Estimate, estimate
from linklab.trials.summary import SHARES, Row, grouped


def where(rows: Sequence[Row], **wanted: Any) -> list[Row]:
    return [row for row in rows if all(row[key] == value for key, value in wanted.items())]


def mean(rows: Sequence[Row], figure: str, **wanted: Any) -> float:
    return statistics.fmean(row[figure] for row in where(rows, **wanted))


def average(rows: Sequence[Row], figure: str, **wanted: Any) -> Estimate:
    """The mean of a figure that is never negative."""
    most = 1 if figure in SHARES else math.inf
    return estimate(where(rows, **wanted), lambda part: mean(part, figure)).within(0, most)


def percentage(rows: Sequence[Row], share: str) -> Estimate:
    """The mean of a share, in percent."""
    return estimate(rows, lambda part: 100 * mean(part, share)).within(0, 100)


def by_seed(rows: Sequence[Row], keys: Sequence[str], figure: str) -> list[Row]:
    """One mean for each seed and each value of the keys, since the runs of a seed are not independent."""
    return [case[0] | {figure: mean(case, figure)} for case in grouped(rows, [*keys, "seed"])]


def ratio(rows: Sequence[Row], figure: str, key: str, top: Any, bottom: Any) -> Estimate:
    """The mean of the runs whose `key` is `top`, over that of those where it is `bottom`."""
    return estimate(
        [row for row in rows if row[key] in (top, bottom)],
        lambda part: mean(part, figure, **{key: top}) / mean(part, figure, **{key: bottom}),
        logarithmic=True,
    )


def quotient(rows: Sequence[Row], top: str, bottom: str) -> Estimate:
    """The mean of one figure over the mean of another."""
    return estimate(rows, lambda part: mean(part, top) / mean(part, bottom), logarithmic=True)


def growth(rows: Sequence[Row]) -> Estimate:
    """The mean queue of the last quarter over that of the second."""
    return quotient(rows, "last_quarter", "second_quarter")


def exponent(rows: Sequence[Row], across: str, figure: str) -> Estimate:
    """The slope of a straight line through the means that a plot shows, on logarithmic axes."""

    def slope(part: Sequence[Row]) -> float:
        points = [(case[0][across], mean(case, figure)) for case in grouped(part, [across])]
        logs = [(math.log(x), math.log(y)) for x, y in points if x > 0 and y > 0]
        return statistics.linear_regression([x for x, _ in logs], [y for _, y in logs]).slope

    return estimate(rows, slope)


def quarters(history: Sequence[Sequence[float]]) -> Mapping[str, float]:
    """From a schedule's `history`, which has the mean queue of each span with the span's last slot."""
    ends = [end for end, _ in history]

    def between(first: float, last: float) -> float:
        spans = zip([0, *ends], history, strict=False)
        total = sum(queue * max(0, min(end, last) - max(start, first)) for start, (end, queue) in spans)
        return total / (last - first)

    slots = ends[-1]
    return {"second_quarter": between(slots / 4, slots / 2), "last_quarter": between(0.75 * slots, slots)}
