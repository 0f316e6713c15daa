"""Spans of time, such as those in which a link is cut. A list of them is in order, and none overlap."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import TypeAlias

Span: TypeAlias = tuple[float, float]
"""Its start, which belongs to it, and its end, which does not."""

_END = itemgetter(1)


def merged(spans: Iterable[Span]) -> list[Span]:
    """The spans in order, with those that overlap or touch made one."""
    found: list[Span] = []
    for at, end in sorted(spans):
        if found and at <= found[-1][1]:
            found[-1] = found[-1][0], max(end, found[-1][1])
        else:
            found.append((at, end))
    return found


def span_at(spans: Sequence[Span], time: float, until: float | None = None) -> Span | None:
    """The span that holds `time`, or the first that holds any moment from then to `until`."""
    index = bisect_right(spans, time, key=_END)
    return spans[index] if index < len(spans) and spans[index][0] <= (until or time) else None
