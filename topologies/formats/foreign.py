"""Formats that have no reader here, and that could otherwise pass for an edge list."""

import re

from topologies.text import Text

_OPENINGS = {
    "GEXF or HTML": r"<(?:gexf|html)\b",
    "DOT": r"(?:strict\s+)?(?:di)?graph\b[^\n{]*\s?\{",
    "Pajek": r"\*(?:Vertices|Network)\b",
    "TSPLIB": r"NAME\s*:.*\n\s*(?:TYPE|COMMENT)\s*:",
    "UCINET DL": r"dl\s+n\s*=",
    "LEDA": r"LEDA\.GRAPH",
    "SteinLib STP": r"33D32945 |SECTION Graph",
    "a tree decomposition": r"(?:c\b.*\n)*s td \d+ \d+ \d+",
    "rich text": r"\{\\rtf",
    "a JSON array": r"\[\s*[\[{]",
    "a Git LFS pointer": r"version https://git-lfs",
}


def refuse_foreign(text: Text) -> None:
    opening = text.opening[:2000].lstrip()
    for name, pattern in _OPENINGS.items():
        if re.match(pattern, opening, re.IGNORECASE):
            raise text.error(f"this looks like {name}, which is not among the formats that can be read", 1)
