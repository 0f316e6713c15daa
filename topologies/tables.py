"""Lines as rows of cells, for edge lists, position tables and weights."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from topologies.errors import refusal
from topologies.numerals import is_numeric

_TRAILING_COMMENT = re.compile(r"\s#(?:\s.*)?$")
# NetworkX ends each line of an edge list with a dict, whose commas and spaces separate no cells.
_ATTRIBUTES = re.compile(r"[\s,;](\{(?:['\"].*)?\})$")
_QUOTED = re.compile(r'"[^"]*"')
_SEPARATING_COMMA = re.compile(r"(?<![0-9]),|,(?![0-9])")


class Row(NamedTuple):
    line: int
    cells: list[str]


def split(source: str, lines: Sequence[str]) -> list[Row]:
    """Cut lines at semicolons, commas, tabs or spaces. Comments and empty rows are left out."""
    records: list[tuple[int, str, list[str]]] = []
    for number, line in enumerate(lines, 1):
        if not line.strip() or line.lstrip().startswith(("#", "%")):
            continue
        if "#" in line and '"' not in line:
            line = _TRAILING_COMMENT.sub("", line)
        if line.rstrip().endswith("}") and (found := _ATTRIBUTES.search(line.rstrip())):
            records.append((number, line[: found.start()], [found[1]]))
        else:
            records.append((number, line, []))
    separator = _separator([_QUOTED.sub("_", line) for _, line, _ in records[:1000]])
    rows = []
    for number, line, attributes in records:
        try:
            cells = _cells(line, separator) + attributes
        except csv.Error:
            raise refusal(source, "a quoted cell must end at a separator, on the same line", number) from None
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(Row(number, cells))
    return rows


def column_name(cell: str) -> str:
    """A header cell without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", cell.casefold())


def _separator(lines: Sequence[str]) -> str | None:
    """None stands for any run of white space."""
    if all("\t" in line for line in lines) and len({line.count("\t") for line in lines}) == 1:
        cells = [cell.split() for line in lines for cell in line.split("\t")]
        aligned = any(len(words) > 1 and all(map(is_numeric, words)) for words in cells)
        if not aligned and not any(line.partition("\t")[0].endswith((",", ";")) for line in lines):
            return "\t"
    if any(";" in line for line in lines):
        return ";"
    if any("," in line for line in lines):
        # In "a b 1,5" the comma is a decimal mark. Cutting there would make up two labels.
        decimal = all(len(line.split()) > 1 and not _SEPARATING_COMMA.search(line) for line in lines)
        return None if decimal else ","
    return None


def _cells(line: str, separator: str | None) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(separator)]
    if separator is None:
        line, separator = line.replace("\t", " ").strip(), " "
    cells = next(csv.reader([line.rstrip()], delimiter=separator, skipinitialspace=True, strict=True))
    return [cell.strip() for cell in cells]
