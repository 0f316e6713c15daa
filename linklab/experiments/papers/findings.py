"""From runs to a verdict: an estimate with its interval, the rule that it must meet, and the finding."""

import math
import statistics
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from linklab.trials.summary import Row, interval

Statistic: TypeAlias = Callable[[Sequence[Row]], float]
Verdict: TypeAlias = Literal["agrees", "disagrees", "not shown", "not compared"]

FEWEST_SEEDS = 3
FACTOR = 2
"""How a paper's words are read: "about" is within this factor, and "far" is beyond it."""


class Finding(NamedTuple):
    """One figure of ours, beside the paper's."""

    what: str
    """What was measured."""
    paper: str
    """What the paper says."""
    ours: str
    """Our figure, with its 95% interval if it has one."""
    agrees: bool | None
    """True for the verdict "agrees", False for "disagrees", and else None."""
    verdict: Verdict
    """One of "agrees", "disagrees", "not shown" and "not compared"."""
    rule: str
    """The values that would bear the paper's claim out, in words."""
    why: str
    """The reason for a verdict of "not shown"."""
    settings: dict[str, list[Any]]
    """The values of every option that its runs were given. All others had their defaults."""


class Rule(NamedTuple):
    """The values that bear a claim out, ends included."""

    low: float
    high: float
    words: str


def about(value: float, unit: str = "") -> Rule:
    return Rule(value / FACTOR, value * FACTOR, f"within a factor of {FACTOR} of {value:,g}{unit}")


def between(low: float, high: float) -> Rule:
    return Rule(low, high, f"from {low:,g} to {high:,g}")


def at_most(high: float, unit: str = "") -> Rule:
    return Rule(-math.inf, high, f"at most {high:,g}{unit}")


def at_least(low: float) -> Rule:
    return Rule(low, math.inf, f"at least {low:,g}")


def below(high: float) -> Rule:
    return Rule(-math.inf, math.nextafter(high, -math.inf), f"below {high:,g}")


def above(low: float) -> Rule:
    return Rule(math.nextafter(low, math.inf), math.inf, f"above {low:,g}")


class Estimate(NamedTuple):
    """A statistic with its 95% interval, which is not a number if the runs give none."""

    value: float
    low: float
    high: float
    rows: Sequence[Row]

    def within(self, least: float, most: float) -> "Estimate":
        """With the interval cut to the values that are possible."""
        return (
            self
            if math.isnan(self.low)
            else self._replace(low=max(self.low, least), high=min(self.high, most))
        )

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "undefined"
        ends = f" ({_short(self.low)} to {_short(self.high)})" if self.low < self.high else ""
        return _short(self.value) + ends


def estimate(rows: Sequence[Row], statistic: Statistic, logarithmic: bool = False) -> Estimate:
    """The interval is the jackknife's over the seeds, which for a mean is Student's.

    Runs with one seed share their arrivals or their graph, so they are left out together. The interval of a
    ratio is `logarithmic`, so that it is the same whichever side is on top.
    """

    def defined(part: Sequence[Row]) -> float:
        try:
            return statistic(part)
        except (ZeroDivisionError, statistics.StatisticsError):
            return math.nan

    value, seeds = defined(rows), sorted({row["seed"] for row in rows})
    without = [defined([row for row in rows if row["seed"] != seed]) for seed in seeds]
    if len(seeds) < FEWEST_SEEDS or not all(map(math.isfinite, [value, *without])):
        return Estimate(value, math.nan, math.nan, rows)
    logarithmic = logarithmic and min(value, *without) > 0
    width = (len(seeds) - 1) * (interval([math.log(x) for x in without] if logarithmic else without)[1] or 0)
    if logarithmic:
        factor = math.exp(min(width, 100))
        return Estimate(value, value / factor, value * factor, rows)
    return Estimate(value, value - width, value + width, rows)


def judged(what: str, paper: str, rule: Rule, ours: Estimate, *obstacles: str) -> Finding:
    """It agrees if the whole interval meets the rule, and disagrees if none of it does.

    An obstacle is a way in which the runs are not the paper's. Empty ones do not count.
    """
    meets = rule.low <= ours.low and ours.high <= rule.high
    misses = ours.high < rule.low or ours.low > rule.high
    reasons = [obstacle for obstacle in obstacles if obstacle]
    if cut := sum(row.get("status") in ("limit", "stalled") for row in ours.rows):
        reasons.append(f"{cut} of {len(ours.rows)} runs were cut short")
    if not meets and not misses:
        reasons.append(
            "the runs give no interval" if math.isnan(ours.low) else "the interval crosses the rule's limit"
        )
    elif reasons:
        reasons.append(f"as run, it {'meets' if meets else 'misses'} the rule")
    verdict: Verdict = "not shown" if reasons else "agrees" if meets else "disagrees"
    agrees, why = None if reasons else meets, "; ".join(reasons)
    return Finding(what, paper, str(ours), agrees, verdict, rule.words, why, _settings(ours.rows))


def noted(what: str, ours: dict[str, Estimate], paper: str = "") -> Finding:
    """Figures that test no claim, by their names."""
    text = ", ".join(f"{name} {figure}".strip() for name, figure in ours.items())
    rows = [row for figure in ours.values() for row in figure.rows]
    return Finding(what, paper, text, None, "not compared", "none: it tests no claim", "", _settings(rows))


def _settings(rows: Sequence[Row]) -> dict[str, list[Any]]:
    """From the runs themselves, so that none can be forgotten."""
    settings: dict[str, dict[Any, None]] = {}
    for row in rows:
        for key, value in row["given"].items():
            settings.setdefault(key, {})[value] = None
    return {key: list(values) for key, values in settings.items()}


def _short(value: float) -> str:
    """Three digits, and four just below 100, where a percentage needs them."""
    digits = 4 if 99 <= value < 100 else 3
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{round(value, 6) + 0.0:.{digits}g}"
