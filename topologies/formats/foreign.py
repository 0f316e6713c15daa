"""Formats that have no reader here, and that could otherwise pass for an edge list."""

import re

from topologies.text import Text

_OPENINGS = {
    "Matrix Market": r"%%MatrixMarket",
    "XML or HTML": r"<[?!]|<(?:graphml|gexf|html)\b",
    "GML": r'(?:(?:#|Creator\s+"|Version\s)[^\n]*\n\s*)*graph\s*\[',
    "DOT": r"(?:strict\s+)?(?:di)?graph\b[^\n{]*\s?\{",
    "Pajek": r"\*(?:Vertices|Network)\b",
    "graph6 or sparse6": r">>(?:graph|sparse)6<<",
    "a JSON array": r"\[\s*[\[{]",
    "a Git LFS pointer": r"version https://git-lfs",
}


def refuse_foreign(text: Text) -> None:
    opening = text.content[:2000].lstrip()
    for name, pattern in _OPENINGS.items():
        if re.match(pattern, opening, re.IGNORECASE):
            raise text.error(f"this looks like {name}, which is not among the formats that can be read")
