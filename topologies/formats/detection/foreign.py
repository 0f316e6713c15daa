"""Formats that have no reader here, and that could otherwise pass for an edge list."""

import re

from topologies.errors import quoted
from topologies.files.text import Text

_OPENINGS = {
    "GEXF or HTML": r"<(?:gexf|html)\b",
    "DOT": r"(?:strict\s+)?(?:di)?graph\b[^\n{]*\s?\{",
    "Pajek": r"\*(?:Vertices|Network)\b",
    "TSPLIB": r"NAME\s*:.*\n\s*(?:TYPE|COMMENT)\s*:",
    "UCINET DL": r"dl\s+n\s*=",
    "LEDA": r"LEDA\.GRAPH",
    "SteinLib STP": r"33D32945 |SECTION Graph",
    "a tree decomposition": r"(?:c\b.*\n)*s td \d+ \d+ \d+",
    "LGL": r"# \S+\n",  # only by its extension, since an edge list with comments looks the same
    "rich text": r"\{\\rtf",
    "a JSON array": r"\[\s*[\[{]",
    "a map from OpenWifiMap": r'\{\s*(?:"JSON":\s*\{\s*)?(?:"\w+":\s*\d+,\s*)*"rows":\s*\[\s*\{\s*"id"',
    "a Git LFS pointer": r"version https://git-lfs",
}
_K7 = re.compile(r"\{.*\}\s*\n.*\bsrc,dst\b")
# The ONE's first line has the ranges of time and space. Rows of TIME ID X Y follow, from the earliest time.
_MOVEMENT = re.compile(
    r"(?=.*[\d.]\d)(\S+)(?: +[-\d.]+){5,7} *\n(?:\1 +\S+(?: +[-\d.]+){2} *\n){2}"
    r"|(?:#.*\n)*\$(?:node_\(\d+\) set|ns_ at) "
)
_COLONS = r"[^\s:,;{]+:(?:\s.*)?"
_NOTATIONS = {
    r"[(\[][^()\[\]]*,[^()\[\]]*[)\]].*": "write each edge as U V with no brackets, or quote its labels",
    r"\S+\s+(?:--?|<?--?>|=>)\s+\S+": "write each edge as U V, with nothing between the labels",
    _COLONS: "if these are lists of neighbors, use --format adjlist",
}


def refuse_foreign(text: Text) -> None:
    opening = text.opening[:2000].lstrip()
    if _K7.match(opening):
        advice = (
            "delete this line and any rows whose pdr is 0, and give --interference, to read the rest as links"
        )
        raise text.error(f"this looks like a K7 connectivity trace; {advice}", 1)
    if _MOVEMENT.match(opening):
        advice = "keep the positions of one moment as rows of ID X Y, and give --range"
        raise text.error(f"this looks like a trace of movement, for the ONE simulator or ns-2; {advice}", 1)
    for name, pattern in _OPENINGS.items():
        if re.match(pattern, opening, re.IGNORECASE) and (name != "LGL" or text.extension == ".lgl"):
            advice = (
                "fetch the file itself with git lfs pull"
                if "LFS" in name
                else "save the graph as GraphML, or as a line U V for each edge"
            )
            raise text.error(
                f"this looks like {name}, which is not among the formats that can be read; {advice}", 1
            )


def refuse_notation(text: Text, colons: bool) -> None:
    """Lines that would pass for a table, and so be read as some other graph."""
    opening = (line.strip()[:200] for line in text.opening.split("\n", 50)[:50])
    lines = [line for line in opening if line and line[0] not in "#%"]
    for pattern, advice in _NOTATIONS.items():
        if (
            lines
            and not (colons and pattern is _COLONS)
            and all(re.fullmatch(pattern, line) for line in lines)
        ):
            raise text.error(f"{quoted(lines[0])} is in no format that can be read; {advice}")
