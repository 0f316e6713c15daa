"""The pieces that all tables are made of."""

import io
import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.segment import Segment
from rich.table import Table
from rich.text import Text

PIPE_WIDTH = 100
LISTED = 200
"""The most items that a table spells out. The JSON has all of them."""


def printable(value: object) -> str:
    """Text that cannot steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(value))


def text(value: object, style: str = "") -> Text:
    return Text(printable(value), style)


class Verbatim:
    """A line that is to be copied, and so is never wrapped."""

    def __init__(self, value: object) -> None:
        self._line = printable(value)

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        yield Segment(self._line + "\n")


def number(value: float) -> str:
    if isinstance(value, int) or (value.is_integer() and abs(value) < 1e15):
        return f"{int(value):,}"
    return f"{value:,.2f}" if 1e4 <= abs(value) < 1e15 else f"{value:,.6g}"


def share(part: float, whole: float) -> str:
    """A percentage that reads 100% only when it is."""
    if part >= whole or abs(part - whole) <= 1e-12 * abs(whole):
        return "100%" if part <= whole * (1 + 1e-12) or whole <= 0 else f"{part / whole:.1%}"
    return f"{min(part / whole, 0.999):.1%}" if whole > 0 else ""


def shown(value: Any) -> str:
    """A value of JSON's types, in short."""
    if isinstance(value, dict):
        return ", ".join(f"{key}={_nested(item)}" for key, item in value.items())
    if isinstance(value, list):
        return f"[{', '.join(map(_nested, value))}]"
    if isinstance(value, float):
        return f"{value:.6g}"
    return value if isinstance(value, str) else "none" if value is None else json.dumps(value)


def _nested(value: Any) -> str:
    return f"({shown(value)})" if isinstance(value, dict) else shown(value)


def listed(items: Sequence[object], limit: int = LISTED) -> str:
    more = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(map(str, items[:limit])) + more if items else "none"


def facts(rows: Iterable[tuple[str, RenderableType]]) -> Table:
    """Names on the left, and what there is to say on the right."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for name, value in rows:
        table.add_row(text(name), text(value) if isinstance(value, str) else value)
    return table


def columns(headers: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> Table:
    """A table whose first `words` columns hold words, and the others figures."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, header in enumerate(headers):
        table.add_column(text(header), justify="left" if place < words else "right", overflow="fold")
    for row in rows:
        table.add_row(*map(text, row))
    return table


def as_text(table: RenderableType) -> str:
    """The table without colors, the same wherever it is printed."""
    console = Console(file=io.StringIO(), width=PIPE_WIDTH, color_system=None, force_jupyter=False)
    return _rendered(table, console)


def for_stdout(table: RenderableType) -> str:
    """The table as wide and as colorful as standard output allows, with no character that it cannot take."""
    console = Console(width=None if sys.stdout.isatty() else PIPE_WIDTH)
    return _rendered(table, console).encode(console.encoding, "backslashreplace").decode(console.encoding)


def _rendered(table: RenderableType, console: Console) -> str:
    with console.capture() as capture:
        console.print(table, highlight=False, crop=False)
    return "\n".join(line.rstrip() for line in capture.get().splitlines())
