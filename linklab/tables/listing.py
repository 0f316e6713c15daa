"""The tables of `list`."""

from typing import Any

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.text import Text

from linklab.tables.cells import facts, shown, text


def listing_tables(listing: dict[str, Any]) -> RenderableType:
    sections = {
        "Protocols (or your own, as file.py:function)": [
            (name, _protocol(about)) for name, about in listing["protocols"].items()
        ],
        "Generators": [(about["usage"], text(about["summary"])) for about in listing["generators"].values()],
        "Interference": [
            (about["usage"], text(about["summary"])) for about in listing["interference"].values()
        ],
        "Formats": [(name, text(f"{a['summary']} ({a['usage']})")) for name, a in listing["formats"].items()],
    }
    parts: list[RenderableType] = []
    for title, rows in sections.items():
        parts += ["", text(title, "bold underline"), Padding.indent(facts(rows), 2)]
    return Group(*parts[1:])


def _protocol(about: dict[str, Any]) -> Text:
    lines = [text(about["summary"] + "".join(f" Needs {fact}." for fact in about["needs"]))]
    for name, setting in about["settings"].items():
        explanation = text(f"  {setting['meaning']} ({setting['accepts']})", "dim")
        lines.append(Text.assemble(text(f"  {name}={shown(setting['default'])}", "cyan"), explanation))
    return Text("\n").join(lines)
