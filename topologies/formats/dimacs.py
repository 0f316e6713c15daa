"""DIMACS: `p edge NODES EDGES`, then `e U V` for each edge and `n NODE WEIGHT` for each weight."""

import re
from collections.abc import Iterator
from typing import Any

import networkx as nx

from topologies.draft import NOTHING, Draft
from topologies.errors import counted, quoted
from topologies.formats.format import Fit, Format
from topologies.formats.numbered import label_comments, node_number, numbering
from topologies.numerals import natural
from topologies.text import Text

_PROBLEMS = ("edge", "edges", "col")
_HEADER = re.compile(r"^[ \t]*p[ \t]+(?:(?:edges?|col)\b|[a-z]+[ \t]+\d+[ \t]+\d+)", re.I | re.M)
_EDGE = re.compile(r"^[ \t]*e[ \t]+\d+[ \t]+\d+[ \t]*$", re.I | re.M)


def _fit(text: Text) -> Fit:
    if _HEADER.search(text.content):
        return Fit.SURE
    # A body that has lost its header would pass for the edges of a node named "e".
    headless = _EDGE.search(text.content) and all(words[0] in ("p", "e", "n") for _, words in _records(text))
    return Fit.SURE if headless else Fit.NO


def _records(text: Text) -> Iterator[tuple[int, list[str]]]:
    for line, content in enumerate(text.lines, 1):
        words = content.split()
        if words and words[0][0] not in "cC%#":
            yield line, [words[0].lower(), *words[1:]]


def _read(text: Text, draft: Draft) -> None:
    records = _records(text)
    start, header = next(records, (None, []))
    counts = [count for word in header[2:] if (count := natural(word)) is not None]
    if header[:1] != ["p"] or len(header) != 4 or len(counts) != 2:
        raise text.error('expected the DIMACS header, "p edge NODES EDGES"', start)
    if header[1].lower() not in _PROBLEMS:
        raise text.error(f'the DIMACS problem must be "edge" or "col", not {quoted(header[1])}', start)
    n, promised = counts
    edges = []
    for line, words in records:
        match words:
            case ["e", u, v, *weight] if len(weight) <= 1:
                ends = node_number(draft, u, n, line), node_number(draft, v, n, line)
                edges.append((*ends, {"weight": weight[0]} if weight else NOTHING, line))
            case ["n", node, value]:
                draft.add_node(node_number(draft, node, n, line), {"weight": value}, line)
            case _:
                raise text.error(f'expected "e U V" or "n NODE WEIGHT", not {quoted(" ".join(words))}', line)
    draft.nodes = {node: draft.nodes.get(node, {}) for node in range(1, n + 1)}
    for edge in edges:
        draft.add_edge(*edge)
    _check_count(draft, promised, start)


def _check_count(draft: Draft, promised: int, line: int | None) -> None:
    """Files in use count their edge lines, their distinct edges, or both directions of each."""
    found = len(draft.edges)
    if promised == found:
        return
    distinct = len({frozenset((u, v)) for u, v, _ in draft.edges if u != v})
    mismatch = f"the header counts {counted(promised, 'edge')}, but the file lists {found:,}"
    if promised == 2 * found == 2 * distinct:
        draft.warnings.append(f"{mismatch}: either it counts both directions, or half of the file is missing")
    elif promised > found:
        raise draft.error(f"{mismatch}; is it cut short?", line)
    elif promised != distinct:
        draft.warnings.append(f"{mismatch}; read them all")


def _write(graph: "nx.Graph[Any]") -> Iterator[str]:
    number = numbering(graph)
    yield from label_comments(graph, "c")
    yield f"p edge {len(graph)} {graph.number_of_edges()}"
    weights = nx.get_node_attributes(graph, "weight")
    if any(weight != 1 for weight in weights.values()):
        yield from (f"n {number[label]} {weight}" for label, weight in weights.items())
    yield from (f"e {number[u]} {number[v]}" for u, v in graph.edges)


FORMAT = Format(
    ".dimacs .col .clq",
    "DIMACS graph, with weights on n lines",
    (".dimacs", ".col", ".clq"),
    _fit,
    _read,
    _write,
)
