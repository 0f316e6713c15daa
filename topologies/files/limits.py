"""How large an input may be: all that one `load` reads, with its side tables, and two sizes of a run."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeAlias

from topologies.errors import InputError, hint, quoted, refusal
from topologies.files.numerals import finite

Changes: TypeAlias = str | Sequence[str] | Mapping[str, Any]

VARIABLE = "LINKLAB_LIMITS"
DEFAULTS: Mapping[str, int] = {
    "nodes": 15_000_000,
    "edges": 25_000_000,
    "devices": 10_000,
    "bytes": 1_000_000_000,
    "expansion": 500,
    "nesting": 100,
    "steps": 100_000,
    "ahead": 100_000,
}

_changed: ContextVar[Mapping[str, int] | None] = ContextVar("limits", default=None)


def limit(key: str) -> int:
    return _current()[key]


@contextmanager
def limited(changes: Changes | None) -> Iterator[None]:
    """Put other limits in force inside the block."""
    token = _changed.set({**_current(), **_parsed(changes or (), "--limit")})
    try:
        yield
    finally:
        _changed.reset(token)


def check(source: str, key: str, count: int, what: str = "", line: int | None = None) -> None:
    """Refuse a `count` above the limit. `what` words it, with `{}` for the count."""
    if count > limit(key):
        figure = f"{count:,}" if count < 10**18 else "over 10^18"
        raise exceeded(source, key, (what or f"{{}} {key}").format(figure), line)


def exceeded(source: str, key: str, what: str, line: int | None = None) -> InputError:
    advice = f"raise it with --limit {key}=N or {VARIABLE}"
    return refusal(source, f"{what}, which is past the limit of {limit(key):,}; {advice}", line)


def _current() -> Mapping[str, int]:
    return _changed.get() or {**DEFAULTS, **_parsed(os.environ.get(VARIABLE, ""), VARIABLE)}


def _parsed(changes: Changes, origin: str) -> dict[str, int]:
    if not isinstance(changes, Mapping):
        text = ",".join(map(str, changes)) if isinstance(changes, list | tuple) else str(changes)
        items = [item.partition("=") for item in text.split(",") if item.strip()]
        if bare := [key for key, equals, _ in items if not equals]:
            raise InputError(f"{origin} takes KEY=N, as in edges=1e8, not {quoted(bare[0])}")
        changes = {key.strip().lower(): value for key, _, value in items}
    parsed = {}
    for key, value in changes.items():
        if key not in DEFAULTS:
            raise InputError(f"{origin}: there is no limit {quoted(key)}; {hint(str(key), DEFAULTS)}")
        if (number := finite(value)) is None or number < 1:
            raise InputError(f"{origin}: {key} must be a number, 1 or more, not {quoted(value)}")
        parsed[key] = int(number)
    return parsed
