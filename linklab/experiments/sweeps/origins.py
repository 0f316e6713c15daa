"""Which linklab made a sweep's row: its version, and a fingerprint of the built-in code that the run used.

The fingerprint is a hash of source text without comments and docstrings, so it is the same on every Python.
"""

import ast
import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from linklab.trials import catalog
from linklab.trials.summary import Row, grouped
from linklab.version import __version__

ORIGIN = VERSION, CODE = "linklab_version", "linklab_code"
UNKNOWN = "unknown"

_TOP = Path(__file__).resolve().parents[3]
_PROSE = re.compile(r'^ *(?:"""(?s:.*?)"""|#.*)?\n|  # .*', re.MULTILINE)


def origin_of(command: str, run: Mapping[str, Any]) -> Row:
    """The origin of a run that this process makes. A user's program, or a traitor, may call any protocol."""
    name = run.get("policy", run.get("protocol"))
    entry = (catalog.POLICIES if command == "schedule" else catalog.PROTOCOLS).get(str(name))
    roots = [str(entry.target).partition(":")[0]] if entry else []
    if not entry or run.get("traitor") or run.get("scenario"):
        roots += ["protocols", *["linklab.planning", "linklab.solvers"] * (command == "plan")]
    return {VERSION: __version__, CODE: _fingerprint(*roots)}


def stored_origin(figures: Row) -> Row:
    """The origin of a stored run. Releases that recorded none were all 0.1.0, and counted no `air_bits`."""
    version = "0.1.0" if "bits" in figures and "air_bits" not in figures else UNKNOWN
    return {VERSION: figures.get(VERSION, version), CODE: figures.get(CODE, UNKNOWN)}


def origin_name(row: Row) -> str:
    """As in `0.3.0+1a2b3c4d`."""
    version, code = row.get(VERSION), row.get(CODE)
    return "an unknown version" if version == UNKNOWN else str(version) + f"+{code}" * (code != UNKNOWN)


def by_origin(rows: Iterable[Row]) -> list[list[Row]]:
    """The rows that have figures, in a list for each origin."""
    return grouped((row for row in rows if "error" not in row), ORIGIN)


def made_by(rows: Iterable[Row]) -> str:
    """As in `3 by 0.1.0, 2 by 0.3.0+1a2b3c4d`."""
    return ", ".join(f"{count:,} by {name}" for name, count in Counter(map(origin_name, rows)).most_common())


@cache
def _fingerprint(*roots: str) -> str:
    """A hash of whole packages, and of modules with what they import from the same package."""
    folders = [folder for root in roots if (folder := _TOP.joinpath(*root.split("."))).is_dir()]
    files = {file for folder in folders for file in folder.rglob("*.py")}
    queue = [(name, name.rpartition(".")[0] if name.startswith("linklab") else "protocols") for name in roots]
    for name, package in queue:
        file = _TOP.joinpath(*name.split(".")).with_suffix(".py")
        if name.startswith(package) and file not in files and file.is_file():
            files.add(file)
            for node in ast.walk(ast.parse(file.read_bytes())):
                if isinstance(node, ast.ImportFrom):
                    queue += (
                        (f"{node.module}{end}", package)
                        for end in ("", *(f".{it.name}" for it in node.names))
                    )
    texts = sorted(_PROSE.sub("", file.read_text("utf-8")) for file in files)
    return "f" + hashlib.sha256("".join(texts).encode()).hexdigest()[:7]  # a spreadsheet keeps it as text
