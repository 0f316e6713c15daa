"""What DIMACS and METIS share: nodes that are numbered 1..n."""

import json
from collections.abc import Iterator
from typing import Any

import networkx as nx

from topologies.draft import Draft
from topologies.errors import quoted
from topologies.numerals import natural


def node_number(draft: Draft, word: str, n: int, line: int) -> int:
    number = natural(word)
    if number is None or not 1 <= number <= n:
        raise draft.error(f"{quoted(word)} is no node: {draft.format.upper()} numbers them 1 to {n}", line)
    return number


def numbering(graph: "nx.Graph[Any]") -> dict[Any, int]:
    return {label: number for number, label in enumerate(graph, 1)}


def label_comments(graph: "nx.Graph[Any]", mark: str) -> Iterator[str]:
    """A comment for each node whose label is not its number."""
    for label, number in numbering(graph).items():
        if str(label) != str(number):
            yield f"{mark} node {number} is {json.dumps(str(label))}"
