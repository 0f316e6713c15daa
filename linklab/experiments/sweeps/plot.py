"""Plotting one measured column of a sweep against a key or another column, with confidence intervals."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

from emulator.errors import SetupError
from linklab.display.cells import printable, shown
from linklab.display.figures import drawing, logarithmic, plain_ticks
from linklab.experiments.sweeps.grid import SETTING
from linklab.trials.summary import SHARES, Row, grouped, interval, mishaps
from topologies.errors import counted

MOST_SERIES = 12
MOST_TICKS = 9


def draw_sweep(rows: Sequence[Row], across: str, name: str, series: Sequence[str]) -> Figure:
    """Plot column `name` against key `across`, sized for a paper's column and legible in grayscale."""
    lines = len(grouped(rows, series))
    with drawing(5.2, 3.6 + 0.1 * min(lines, MOST_SERIES)) as picture:
        axes = picture.subplots()
        draw_series(axes, rows, across, name, series, legend=False, dashed=True)
        drawn = [row for row in rows if is_number(row.get(name))]
        points = grouped(drawn, [across, *series])
        places = [row[across] for row in drawn]
        is_log = all(map(is_number, places)) and _scale_x(axes, sorted(set(places)))
        _scale_y(axes, [interval([row[name] for row in point])[0] for point in points], is_log)
        axes.set_xlabel(printable(across.removeprefix(SETTING)))
        axes.set_title(_caption(rows, list(map(len, points))), fontsize=8, color="#555e6b", loc="left")
        if series:
            _legend(picture, axes, lines)
    return picture


def draw_measured(
    rows: Sequence[Row], across: str, name: str, series: Sequence[str], along: Sequence[str]
) -> Figure:
    """Plot column `name` against the measured column `across`, with means and intervals in both directions.

    Each line joins the values of the keys `along` in rising order, and its two ends are labeled with them.
    """
    lines = [
        [row for row in line if is_number(row.get(name)) and is_number(row.get(across))]
        for line in grouped(rows, series)
    ]
    if not any(lines):
        raise SetupError(f"no run of the sweep has both {name} and {across}")
    with drawing(5.2, 3.6 + 0.1 * min(len(lines), MOST_SERIES)) as picture:
        axes, xs, ys, sizes = picture.subplots(), list[float](), list[float](), list[int]()
        for index, line in enumerate(lines[:MOST_SERIES]):
            if points := sorted(grouped(line, along), key=lambda point: [point[0][key] for key in along]):
                x, *x_widths = zip(*(_with_bar(it, across) for it in points), strict=True)
                y, *y_widths = zip(*(_with_bar(it, name) for it in points), strict=True)
                axes.errorbar(x, y, y_widths, x_widths, **_style(index, line[0], series, dashed=True))
                xs, ys, sizes = [*xs, *x], [*ys, *y], [*sizes, *map(len, points)]
                for end in {0, len(points) - 1} if (x[0], y[0]) != (x[-1], y[-1]) else ():
                    words = ", ".join(_named(key, points[end][0][key]) for key in along)
                    place: Any = {"xytext": (4, -10), "textcoords": "offset points"}
                    axes.annotate(words, (x[end], y[end]), fontsize=7, color=f"C{index}", **place)
        axes.set(xlabel=across.replace("_", " "), ylabel=name.replace("_", " "))
        axes.margins(0.1)
        axes.grid(alpha=0.25)
        if is_log := 0 < 8 * min(xs) <= max(xs):
            logarithmic(axes, "x")
            axes.set_xlim(left=max(axes.get_xlim()[0], min(xs) / 3))
        else:
            axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
            axes.xaxis.set_major_formatter(plain_ticks)
        _scale_y(axes, ys, is_log)
        axes.set_title(_caption(rows, sizes), fontsize=8, color="#555e6b", loc="left")
        if series:
            _legend(picture, axes, len(lines))
    return picture


def _legend(picture: Figure, axes: Axes, lines: int) -> None:
    """Outside the axes, so that its markers are not mistaken for data. A line fits about 76 characters."""
    title = f"the first {MOST_SERIES} of {lines}" if lines > MOST_SERIES else None
    widest = max(map(len, axes.get_legend_handles_labels()[1]), default=0) + 8
    columns = max(1, min(4, 76 // widest))
    picture.legend(loc="outside lower center", ncols=columns, fontsize=8.5, title=title, handlelength=3)


def _style(index: int, row: Row, series: Sequence[str], dashed: bool) -> dict[str, Any]:
    return {
        "label": " "
        + ", ".join(_named(key, row[key]) for key in series),  # a legend hides what starts with _
        "linestyle": ("-", "--", "-.", ":")[index % 4 * dashed],
        "marker": "osD^v"[index % 5],
        "markersize": 4.5,
        "capsize": 2,
        "elinewidth": 0.8,
        "color": f"C{index}",
    }


def _scale_x(axes: Axes, values: list[float]) -> bool:
    """Make the x axis logarithmic if that spaces the values more evenly. Returns True if it does."""
    is_log = values[0] > 0 and values[-1] >= 4 * values[0] and len(values) > 2
    is_log = is_log and _largest_gap([math.log(value) for value in values]) < _largest_gap(values)
    axes.set_xscale("log" if is_log else "linear")
    places = [math.log(value) for value in values] if is_log else values
    if all(b - a >= (places[-1] - places[0]) / MOST_TICKS for a, b in pairwise(places)):
        axes.set_xticks(values, list(map(plain_ticks, values)))
        axes.xaxis.set_minor_locator(NullLocator())
    elif is_log:
        logarithmic(axes, "x")
    elif all(type(value) is int for value in values):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    return is_log


def _largest_gap(values: list[float]) -> float:
    return max(b - a for a, b in pairwise(values)) / (values[-1] - values[0])


def _scale_y(axes: Axes, means: list[float], is_log: bool) -> None:
    """Make the y axis logarithmic if the means span two decades, or one decade when x is logarithmic."""
    if 0 < (10 if is_log else 100) * min(means) <= max(means):
        logarithmic(axes, "y")
        # An interval that reaches below 0 has no end here, and must not set the scale.
        axes.set_ylim(bottom=max(axes.get_ylim()[0], min(means) / 3))
        return
    if 0 < 2 * min(means) <= max(means):
        axes.set_ylim(bottom=0)
    axes.yaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    if max(means) >= 1000:
        axes.yaxis.set_major_formatter(plain_ticks)


def _caption(rows: Sequence[Row], sizes: list[int]) -> str:
    """The plot's caption: how many seeds a point averages, and how many runs ended badly."""
    seeds = f"{min(sizes)} to " * (min(sizes) < max(sizes)) + counted(max(sizes), "seed")
    bars = ", with 95% confidence intervals" * (max(sizes) > 2)
    words = {"errors": "failed (left out)", "stalled": "stalled", "at_limit": "hit a limit"}
    bad = [f"{counted(n, 'run')} {words[kind]}" for kind, n in mishaps(rows).items() if n and kind in words]
    if colliding := sum(row.get("independent") is False for row in rows):
        bad.append(f"{counted(colliding, 'set')} had collisions")
    first = f"Means over {seeds}{bars}" if max(sizes) > 1 else "One run for each point"
    return "\n".join([first, ", ".join(bad)] if bad else [first])


def draw_series(
    axes: Axes,
    rows: Sequence[Row],
    across: str,
    name: str,
    series: Sequence[str],
    legend: bool = True,
    dashed: bool = False,
) -> None:
    """A line for each setting of the keys `series`. An axis that spans two decades is logarithmic."""
    # Grouped first, so that a series keeps its color in a panel where another has no values.
    lines = [[row for row in line if is_number(row.get(name))] for line in grouped(rows, series)]
    rows = [row for row in rows if is_number(row.get(name))]
    numeric = all(is_number(row[across]) for row in rows)
    places = {text: place for place, text in enumerate(dict.fromkeys(_text(row[across]) for row in rows))}
    means: list[float] = []
    for index, line in enumerate(lines[:MOST_SERIES]):
        if not line:
            continue
        shift = (index - (min(len(lines), MOST_SERIES) - 1) / 2) * 0.05
        points = sorted(
            (
                group[0][across] if numeric else places[_text(group[0][across])] + shift,
                *_with_bar(group, name),
            )
            for group in grouped(line, [across])
        )
        x, y, *widths = zip(*points, strict=True)
        style: Any = _style(index, line[0], series, dashed) | ({} if numeric else {"linestyle": "none"})
        axes.errorbar(x, y, widths, **style)
        means += y
    axes.set(xlabel=printable(across), ylabel=name.replace("_", " "))
    if not numeric:
        axes.set_xticks(range(len(places)), list(places), rotation=25 * (sum(map(len, places)) > 60))
        axes.set_xlim(-0.5, len(places) - 0.5)
    for axis, values in (("x", [row[across] for row in rows] if numeric else []), ("y", means)):
        if values and 0 < (8 if axis == "x" else 100) * min(values) <= max(values):
            logarithmic(axes, axis)
    axes.grid(alpha=0.25)
    if series and lines and legend:
        title = f"the first {MOST_SERIES} of {len(lines)}" if lines[MOST_SERIES:] else None
        beside: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(lines) > 4 else {}
        axes.legend(fontsize=8, title=title, **beside)


def is_number(value: Any) -> bool:
    return type(value) in (int, float)


def _text(value: Any) -> str:
    text = printable(shown(value))
    return text if len(text) <= 30 else "…" + text[-29:]


def _named(key: str, value: Any) -> str:
    return (
        _text(value) if isinstance(value, str) else f"{printable(key.removeprefix(SETTING))} {_text(value)}"
    )


def _with_bar(rows: Sequence[Row], name: str) -> tuple[float, float, float]:
    """A figure's mean, and its error bar below and above.

    A bar ends at 0 if no run's value is negative, and that of a share also ends at all. Two runs get no bar,
    since their interval is wide enough to flatten the plot.
    """
    mean, width = interval([row[name] for row in rows])
    width = width or 0 if len(rows) > 2 else 0
    whole = 1 if name in SHARES else 100 if name.startswith("percent") else None
    if whole is None:
        return mean, width if min(row[name] for row in rows) < 0 else min(width, mean), width
    return mean, max(0, min(width, mean)), max(0, min(width, whole - mean))
