"""METIS: `NODES EDGES [FMT [NCON]]`, then a line for each node that lists its neighbors.

The three digits of FMT say whether a line starts with a size, whether NCON weights come next, and whether a
weight follows each neighbor. A blank line is a node with no neighbors.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import networkx as nx

from topologies.draft import NOTHING, Draft
from topologies.errors import InputError, counted, quoted
from topologies.formats.format import CannotHold, Fit, Format
from topologies.formats.numbered import label_comments, node_number, numbering
from topologies.numerals import is_numeric, natural
from topologies.tables import Row
from topologies.text import Text


class _Header(NamedTuple):
    line: int
    nodes: int
    edges: int
    sizes: int
    """How many numbers of this kind start each line; likewise `weights`."""
    weights: int
    edge_weights: bool


def _parts(text: Text) -> tuple[_Header, list[Row]]:
    rows = (Row(line, content.split()) for line, content in enumerate(text.lines, 1))
    records = (row for row in rows if not row.cells or not row.cells[0].startswith("%"))
    line, words = next((row for row in records if row.cells), Row(1, []))
    counts = [count for word in words if (count := natural(word)) is not None]
    if not 2 <= len(counts) == len(words) <= 4:
        raise text.error('expected the METIS header, "NODES EDGES [FMT [NCON]]"', line)
    fmt = f"{counts[2]:03}" if len(counts) > 2 else "000"
    if not re.fullmatch("[01]{3}", fmt):
        raise text.error(f"FMT in a METIS header is up to three digits 0 or 1, not {quoted(words[2])}", line)
    sizes, weighted, edge_weights = map(int, fmt)
    ncon = counts[3] if len(counts) > 3 else 0
    if ncon > 1 and not weighted:
        raise text.error("the METIS header has NCON, but its FMT says that nodes have no weights", line)
    body = list(records)
    while len(body) > counts[0] and not body[-1].cells:
        body.pop()
    return _Header(line, counts[0], counts[1], sizes, weighted * (ncon or 1), bool(edge_weights)), body


def _fit(text: Text) -> Fit:
    try:
        header, body = _parts(text)
    except InputError:
        return Fit.NO
    n, words = header.nodes, [word for row in body for word in row.cells]
    if not all(map(is_numeric, words)):
        return Fit.NO
    widths = {len(row.cells) for row in text.rows}
    rectangular = len(widths) == 1
    if len(body) == n and _is_sound(text):
        return Fit.LIKELY if rectangular or widths == {1, 2} else Fit.SURE
    plain = not (header.sizes or header.weights or header.edge_weights)
    in_range = not plain or all(1 <= (natural(word) or 0) <= n for word in words)
    if header.edges > n * (n - 1) or not (in_range or len(body) == n):
        return Fit.NO
    # Broken, then. Rows of one length are more likely an edge list than a regular graph.
    return Fit.POSSIBLE if rectangular else Fit.LIKELY


def _is_sound(text: Text) -> bool:
    trial = Draft(text.name, "metis")
    try:
        _read(text, trial)
    except InputError:
        return False
    return True


def _read(text: Text, draft: Draft) -> None:
    header, body = _parts(text)
    n, skip, step = header.nodes, header.sizes + header.weights, 1 + header.edge_weights
    if len(body) > n:
        extra = next(row.line for row in body[n:] if row.cells)
        raise text.error(f"the METIS header counts {counted(n, 'node')}, and this line is one more", extra)
    short = f"the METIS header counts {counted(n, 'node')}, but the file has lines for {len(body):,}"
    arcs: dict[tuple[int, int], tuple[str | None, int]] = {}
    repeats = 0
    for u, (line, words) in enumerate(body, 1):
        if len(words) < skip or (len(words) - skip) % step:
            raise text.error(f"node {u} lacks a weight that the METIS header's FMT calls for", line)
        draft.add_node(u, {"weight": words[header.sizes]} if header.weights else NOTHING, line)
        for at in range(skip, len(words), step):
            arc = u, node_number(draft, words[at], n, line)
            repeats += arc in arcs
            arcs.setdefault(arc, (words[at + 1] if header.edge_weights else None, line))
    for (u, v), (weight, line) in arcs.items():
        if v > len(body):
            raise text.error(f"{short}; is it cut short?", header.line)
        if (v, u) not in arcs:
            raise text.error(f"node {u} lists {v}, but {v} does not list {u}, as METIS requires", line)
        if u <= v or weight != arcs[v, u][0]:
            draft.add_edge(u, v, NOTHING if weight is None else {"weight": weight}, line)
    loops = sum(u == v for u, v in arcs)
    found = (len(arcs) - loops) // 2
    mismatch = f"the METIS header counts {counted(header.edges, 'edge')}, but the file lists {found:,}"
    if len(body) < n:
        # Editors strip blank lines from the end of a file, and those are nodes with no neighbors.
        if skip or header.edges != found:
            raise text.error(f"{short}; is it cut short?", header.line)
        draft.warnings.append(f"{short}; read the rest as nodes with no neighbors")
        draft.nodes.update((u, {}) for u in range(len(body) + 1, n + 1))
    elif not found <= header.edges <= found + loops + repeats // 2:
        # Each edge was confirmed from both ends, so it is the header that is wrong.
        draft.warnings.append(mismatch)
    if repeats:
        draft.notes.append(f"merged {counted(repeats, 'repeated neighbor')}")
    if header.weights > 1:
        draft.warnings.append(f"kept the first of each node's {header.weights} weights")


def _write(graph: "nx.Graph[Any]") -> Iterator[str]:
    number, weights = numbering(graph), nx.get_node_attributes(graph, "weight")
    for label, weight in weights.items():
        if weight < 0 or weight != int(weight):
            raise CannotHold(
                f"METIS holds only whole weights of 0 or more, and node {quoted(label)} weighs {weight}; "
                "write .dimacs or .json"
            )
    weighted = any(weight != 1 for weight in weights.values())
    yield from label_comments(graph, "%")
    yield f"{len(graph)} {graph.number_of_edges()}{' 10' if weighted else ''}"
    for label, neighbors in graph.adj.items():
        start = [int(weights[label])] if weighted else []
        yield " ".join(map(str, start + [number[other] for other in neighbors]))


FORMAT = Format(
    ".graph .metis", "METIS adjacency lists, with whole weights", (".graph", ".metis"), _fit, _read, _write
)
