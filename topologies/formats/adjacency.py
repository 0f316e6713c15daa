"""Adjacency matrices as tables, with or without labels. A cell that is 0 or empty is no edge."""

from collections.abc import Hashable, Sequence
from itertools import islice

from topologies.builder import GraphBuilder
from topologies.errors import counted, listed, quoted
from topologies.files.numerals import finite, is_numeric
from topologies.files.tables import Row, header_index, title_note
from topologies.files.text import SAMPLE, Text
from topologies.formats.format import Fit, Format

_WORDS = {"true": 1, "false": 0, "x": 1, "-": 0, "": 0, "0": 0, "1": 1}
_NAMELESS = (["", "0", "1"], ["", "0", "1", "2"])
"""What pandas writes above a narrow table whose columns have no names."""


def _fit(text: Text) -> Fit:
    rows = _first_rows(text)
    if (at := _labeled_header(rows)) is not None:
        header, body = rows[at].cells, rows[at + 1 :]
        if header in _NAMELESS and len(body) >= len(header):
            return Fit.NO
        complete = {row.cells[0] for row in body} in (set(header), set(header[1:]))
        return Fit.SURE if complete or not header[0] or len(header) > 3 else Fit.NO
    table = [row.cells for row in rows]
    if table and _is_header(table[0], len(table)):
        table = table[1:]
    if not table or len(table[0]) < 3 or not all(map(is_numeric, table[0])):
        return Fit.NO
    return Fit.LIKELY if resembles_matrix(table) or len(table[0]) > 4 else Fit.NO


def resembles_matrix(table: list[list[str]]) -> bool:
    """Whether a table is square, and either all 0 and 1, or symmetric with 0 on its diagonal."""
    n = len(table)
    if n < 3 or any(len(cells) != n for cells in table):
        return False
    values = [list(map(finite, cells)) for cells in table]
    return all(value in (0, 1) for row in values for value in row) or all(
        values[i][j] == (values[j][i] if i != j else 0) for i in range(n) for j in range(n)
    )


def heads_matrix(table: list[list[str]]) -> bool:
    """Whether the first row holds labels, and the rest a matrix."""
    return bool(table) and _is_header(table[0], len(table)) and resembles_matrix(table[1:])


def _first_rows(text: Text) -> list[Row]:
    rows = text.sample[:30]
    # R numbers the rows of a matrix with no names, and calls its columns V1, V2 and so on.
    numbers = [str(at) for at in range(1, len(rows[0].cells))] if rows else []
    if (
        numbers[2:]
        and rows[0].cells == ["", *(f"V{at}" for at in numbers)]
        and len(text.sample) == min(SAMPLE, len(numbers) + 1)
    ):
        rows[0] = Row(rows[0].line, ["", *numbers])
    return rows


def _labeled_header(rows: list[Row]) -> int | None:
    """The row of labels above rows that start with them. R and white space leave out its corner."""

    def is_header(cells: list[str]) -> bool:
        at = next(at for at, row in enumerate(rows) if row.cells is cells)
        body = [row.cells for row in rows[at + 1 :]]
        starts = [row[0] for row in body]
        if len(cells) < 2 or not body or len(set(starts)) < len(starts) or len(set(cells)) < len(cells):
            return False
        if len(body[0]) == len(cells) + 1 and starts == cells[: len(starts)]:
            return len(starts) > 1 and all(len(row) == len(body[0]) and _are_values(row[1:]) for row in body)
        named = {cell.casefold() for cell in cells[1:]}
        cornered = len(cells) > 2 and not is_numeric(cells[0])
        return (
            cornered
            and {start.casefold() for start in starts[: len(cells) - 1]} <= named
            and _are_values(body[0][1:])
        )

    return header_index(rows, is_header)


def _are_values(cells: list[str]) -> bool:
    return all(is_numeric(cell) or cell.lower() in _WORDS for cell in cells)


def _is_header(cells: list[str], rows: int) -> bool:
    """Whether this row holds the labels of a matrix whose rows have none."""
    counting = [[str(at + base) for at in range(len(cells))] for base in (0, 1)]
    return not _are_values(cells[:1]) or (rows == len(cells) + 1 and cells in counting)


def _read(text: Text, builder: GraphBuilder) -> None:
    first = _first_rows(text)
    if not first:
        raise text.error("the file holds only comments")
    at, header = _labeled_header(first), first[0].cells
    labels: Sequence[Hashable] = range(len(header))
    skipped = 0
    if at is not None:
        header, skipped = first[at].cells, at + 1
        labels = header if header[0] == first[at + 1].cells[0] else header[1:]
        builder.notes += title_note(first, at)
    elif _is_header(header, sum(1 for _ in text.each_row())):
        labels, skipped = header, 1
    else:
        builder.notes.append("found no labels, and numbered the nodes from 0")
    if len(set(labels)) < len(labels) or "" in labels:
        raise text.error("a label in the matrix's header is empty or repeated", first[0].line)
    for label in labels:
        builder.add_node(label)
    other = "; if each row is an edge, use --format edgelist" * (not skipped)
    left, line, short = dict.fromkeys(labels), first[0].line, []
    for index, (line, cells) in enumerate(islice(text.each_row(), skipped, None)):
        if not left:
            raise text.error(
                f"a matrix of {counted(len(labels), 'column')} has no more rows than that{other}", line
            )
        u, values = (labels[index], cells) if at is None else (cells[0], cells[1:])
        if u not in left:
            u = next((label for label in left if str(label).casefold() == str(u).casefold()), u)
        if u not in left:
            raise text.error(f"the row {quoted(u)} is repeated, or has no column", line)
        del left[u]
        _add_row(builder, u, labels, Row(line, values))
        if len(values) < len(labels):
            short.append(line)
    if left:
        raise text.error(f"the matrix has no row for {listed(left)}, so it may be cut short{other}", line)
    # Rows may stop early in a triangle or where empty cells stand for 0, but not one among full rows.
    if len(short) == 1 and len(labels) > 2 and not text.line(short[0]).endswith((",", ";", "\t")):
        raise text.error(f"this row has fewer than {len(labels)} entries", short[0])
    report_entries(builder)
    if header in _NAMELESS and any(u == v for u, v, _ in builder.edges):
        builder.warnings.append(
            "read a matrix; if its first column only numbers the rows of an edge list, use --format edgelist"
        )


def _add_row(builder: GraphBuilder, u: Hashable, labels: Sequence[Hashable], row: Row) -> None:
    if len(row.cells) > len(labels):
        raise builder.error(f"expected {len(labels)} entries in this row, found {len(row.cells)}", row.line)
    for v, cell in zip(labels, row.cells, strict=False):
        if cell == "0":
            continue
        if (value := _WORDS.get(cell.lower(), finite(cell))) is None:
            raise builder.error(f"an entry must be a finite number, not {quoted(cell)}", row.line)
        if value:
            builder.add_edge(u, v, {} if value == 1 else {"weight": value}, row.line)


def report_entries(builder: GraphBuilder) -> None:
    """Warn of a matrix's entries that may not be meant as edges."""
    weights = {about.get("weight", 1) for u, v, about in builder.edges if u != v}
    if len(weights) > 1 and {weight for weight in weights if weight < 0} == {-1}:
        builder.warnings.append("read each -1 as an edge; if it means that there is none, replace it by 0")
    arcs = {(u, v) for u, v, _ in builder.edges if u != v}
    lone = [f"{u}--{v}" for u, v, _ in builder.edges if u != v and (v, u) not in arcs]
    if 0 < len(lone) < len(arcs):
        builder.warnings.append(
            f"the matrix is not symmetric; read these one-way entries as edges: {listed(lone)}"
        )


FORMAT = Format(".csv .tsv .txt", "An adjacency matrix, with or without labels", (), _fit, _read)
