"""The tables of `list`."""

from typing import Any

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table

from linklab.tables.cells import facts, shown, text


def listing_tables(listing: dict[str, Any]) -> RenderableType:
    sections: dict[str, list[tuple[str, RenderableType]]] = {
        "Protocols (or your own, as file.py:function)": [
            (name, _protocol(about)) for name, about in listing["protocols"].items()
        ],
        "Policies (for schedule)": [(name, _protocol(about)) for name, about in listing["policies"].items()],
        "Central solvers": [(name, _protocol(about)) for name, about in listing["solvers"].items()],
        "Generators": [(about["usage"], text(about["summary"])) for about in listing["generators"].values()],
        "Interference": [
            (about["usage"], text(about["summary"])) for about in listing["interference"].values()
        ],
        "Radio (--radio KEY=VALUE, or mesh:N,KEY=VALUE)": [
            (f"{key}={shown(about['default'])}", text(about["meaning"]))
            for key, about in listing["radio"].items()
        ],
        "Formats": [(name, text(f"{a['summary']} ({a['usage']})")) for name, a in listing["formats"].items()],
        "Other names": [
            (kind, text("  ".join(listing[kind])))
            for kind in ("delays", "losses", "faults", "invariants", "experiments")
        ],
    }
    parts: list[RenderableType] = []
    for title, rows in sections.items():
        parts += ["", text(title, "bold underline"), Padding.indent(facts(rows), 2)]
    return Group(*parts[1:])


def _protocol(about: dict[str, Any]) -> RenderableType:
    summary = text(about["summary"] + "".join(f" Needs {fact}." for fact in about["needs"]))
    settings = Table.grid(padding=(0, 2))
    settings.add_column(style="cyan", no_wrap=True)
    settings.add_column(overflow="fold")
    for name, setting in about["settings"].items():
        settings.add_row(text(f"{name}={shown(setting['default'])}"), text(setting["meaning"]))
        settings.add_row("", text(f"({setting['accepts']})", "dim"))
    return Group(summary, settings) if about["settings"] else summary
