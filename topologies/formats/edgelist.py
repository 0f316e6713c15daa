"""Edge lists: `U V [WEIGHT]` on each line, or the columns that a header names. Labels are text."""

import ast
import re
from collections.abc import Iterator
from typing import Any

import networkx as nx

from topologies.draft import Draft
from topologies.errors import counted, listed, quoted
from topologies.formats.format import CannotHold, Fit, Format
from topologies.numerals import is_numeric, natural
from topologies.tables import Row, column_name
from topologies.text import Text

_ENDS = [
    ("source", "target"),
    ("source", "destination"),
    ("source", "dest"),
    ("src", "dst"),
    ("src", "dest"),
    ("from", "to"),
    ("fromnode", "tonode"),
    ("fromnodeid", "tonodeid"),
    ("sourceid", "targetid"),
    ("node", "neighbor"),
    ("sender", "receiver"),
]
# These could as well be the labels of two nodes.
_WEAK_ENDS = [
    *((f"{noun}1", f"{noun}2") for noun in ("node", "id", "link", "device")),
    ("nodea", "nodeb"),
    ("tx", "rx"),
    ("u", "v"),
]
_OPENING = "# edge list"


def _fit(text: Text) -> Fit:
    rows = text.rows
    if _named_ends(rows):
        return Fit.SURE
    if not any(len(row.cells) > 1 for row in rows) or any(len(row.cells) > 3 for row in rows):
        return Fit.NO
    return Fit.POSSIBLE if doubt(text)[0] else Fit.LIKELY


def doubt(text: Text) -> tuple[str, int | None]:
    """Why a table with no known header may be no edge list, and the line; an empty reason if it is one."""
    rows = text.rows
    table, advice = [row.cells for row in rows], "if it is a plain edge list, use --format edgelist"
    if _opens_with_counts(rows):
        return f"this may count the nodes and edges, in which case delete it; {advice}", rows[0].line
    if [len(cells) for cells in table] == [3] * 3 and all(
        table[i][j] == (table[j][i] if i != j else "0") for i in range(3) for j in range(3)
    ):
        return f"this looks like an adjacency matrix; {advice}", None
    body = rows[1:] if _has_unknown_header(rows) else rows
    fraction = any(is_numeric(cell) and "." in cell for row in body for cell in row.cells[:2])
    named_points = all(len(cells) == 3 and not is_numeric(cells[0]) for _, cells in body)
    if (fraction or named_points) and all(is_numeric(cell) for row in body for cell in row.cells[1:]):
        return f"these look like positions, which need --range METERS; {advice}", None
    lone = [row for row in rows if len(row.cells) == 1]
    if lone and all(natural(cell) is not None for cells in table for cell in cells):
        ends = {cell for cells in table if len(cells) > 1 for cell in cells[:2]}
        if used := [row for row in lone if row.cells[0] in ends]:
            return f"a node alone on its line has edges elsewhere; {advice}", used[0].line
    return "", None


def _opens_with_counts(rows: list[Row]) -> bool:
    if len(rows) < 2 or len(rows[0].cells) != 2 or natural(rows[0].cells[1]) != len(rows) - 1:
        return False
    n = natural(rows[0].cells[0])
    ends = [natural(cell) for row in rows[1:] for cell in row.cells[:2]]
    return n is not None and all(end is not None and end <= n for end in ends) and len(set(ends)) <= n


def _named_ends(rows: list[Row]) -> tuple[int, int] | None:
    """The two columns of labels, if the first row is a header that names them."""
    names = [column_name(cell) for cell in rows[0].cells] if rows else []
    for source, target in _ENDS + _WEAK_ENDS:
        if source in names and target in names:
            ends = names.index(source), names.index(target)
            if (source, target) in _WEAK_ENDS and "weight" not in names and not _stands_out(rows):
                return None
            return ends
    return None


def _stands_out(rows: list[Row]) -> bool:
    """Whether the first row is unlike the others: its labels never return, and no others are like them."""
    first = rows[0].cells
    others = {cell for row in rows[1:] for cell in row.cells[:2]}
    shapes = {_shape(cell) for cell in others}
    return bool(others) and not any(is_numeric(cell) or _shape(cell) in shapes for cell in first)


def _shape(label: str) -> str:
    return (
        "a" if len(label) == 1 and label.isalpha() else re.sub(r"(?:\d+|(?<=[Nn]ode)_?[A-Za-z])$", "0", label)
    )


def _has_unknown_header(rows: list[Row]) -> bool:
    """Whether the first row is all words, above a column of numbers."""
    if len(rows) < 2 or any(is_numeric(cell) or cell.startswith("{") for cell in rows[0].cells):
        return False
    width = len(rows[0].cells)
    columns = slice(0, 2) if width == 2 else slice(2, None)
    below = [cell for row in rows[1:] for cell in row.cells[columns]]
    return width > 1 and bool(below) and all(map(is_numeric, below))


def _read(text: Text, draft: Draft) -> None:
    rows, signed = text.rows, text.lines[0] == _OPENING
    ends = None if signed else _named_ends(rows)
    if ends or (not signed and _has_unknown_header(rows)):
        line, header = rows[0]
        # Files that were joined end to end repeat their header.
        rows = [row for row in rows if row.cells != header]
        names = ["weight" if column_name(cell) in ("weight", "weights", "w") else cell for cell in header]
        (draft.notes if ends else draft.warnings).append(f"read line {line} as a header: {listed(header)}")
        if ends is None and len(header) > 3:
            raise text.error('name the columns of the ends "source" and "target"', line)
    else:
        names = ["source", "target", "weight"]
        _check_widths(text, rows)
        if not signed and _opens_with_counts(rows):
            draft.warnings.append(f"read line {rows[0].line} as an edge, though it may count nodes and edges")
        if not signed and len(rows) > 1 and _may_be_positions(rows):
            draft.warnings.append(
                "read the columns as U V WEIGHT; if they are positions, give --range METERS"
            )
    source, target = ends or (0, 1)
    lone = []
    for line, cells in rows:
        if len(cells) == 1 and source == 0:
            if cells[0] in draft.nodes or len(cells[0].split()) > 1:
                raise text.error(f"expected two labels, found only {quoted(cells[0])}", line)
            draft.add_node(cells[0])
            lone.append(cells[0])
        elif len(cells) > len(names):
            raise text.error(
                f"expected at most {len(names)} columns in an edge list, found {len(cells)}", line
            )
        elif len(cells) <= max(source, target) or not cells[source] or not cells[target]:
            raise text.error("an end of this edge is missing", line)
        else:
            others = {names[at]: cell for at, cell in enumerate(cells) if cell and at not in (source, target)}
            if others.get("weight", "").startswith("{"):
                others = _literal(text, others["weight"], line)
            draft.add_edge(cells[source], cells[target], others, line)
    if lone:
        report = draft.notes if signed else draft.warnings
        report.append(f"read {counted(len(lone), 'line')} with one label as a node: {listed(lone)}")


def _check_widths(text: Text, rows: list[Row]) -> None:
    """Rows of two and of three cells together are as likely lists of neighbors as edges with weights."""
    edges = [row for row in rows if len(row.cells) > 1]
    for line, cells in edges:
        if len(cells) != len(edges[0].cells):
            widths = f"{len(cells)} columns, but line {edges[0].line} has {len(edges[0].cells)}"
            raise text.error(f"{widths}; an edge list has U V on every line, or U V WEIGHT", line)


def _may_be_positions(rows: list[Row]) -> bool:
    """Whether the rows could be `ID X Y`: no two start alike, and most second cells are no one's id."""
    if not all(len(cells) == 3 and all(map(is_numeric, cells[1:])) for _, cells in rows):
        return False
    ids = {cells[0] for _, cells in rows}
    return len(ids) == len(rows) and 2 * sum(cells[1] in ids for _, cells in rows) < len(rows)


def _literal(text: Text, cell: str, line: int) -> dict[str, Any]:
    try:
        attributes = ast.literal_eval(cell)
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        attributes = None
    if not isinstance(attributes, dict):
        raise text.error(f"the attributes {quoted(cell)} are not a dict of plain values", line)
    return {str(key): value for key, value in attributes.items()}


def _write(graph: "nx.Graph[Any]") -> Iterator[str]:
    for label, weight in nx.get_node_attributes(graph, "weight").items():
        if weight != 1:
            raise CannotHold(
                f"an edge list holds no node weights, and node {quoted(label)} weighs {weight}; "
                "write .dimacs or .json, or use --weights unit"
            )
        if not re.fullmatch(r'[^\s,;"#%{][^\s,;"#]*', str(label)) or not str(label).isprintable():
            raise CannotHold(f"an edge list cannot hold the label {quoted(label)}; write .json")
    yield _OPENING
    yield from (f"{u} {v}" for u, v in graph.edges)
    yield from map(str, nx.isolates(graph))


FORMAT = Format(
    ".edgelist .edges .txt .csv",
    "Two labels on each line, and optionally the link's weight",
    (".edgelist", ".edges"),
    _fit,
    _read,
    _write,
    signature=_OPENING,
)
