"""The reader of every table that goes with a graph: weights, rates, inputs, edge weights, fading, powers.

It finds the header below any title, and decides what each column is. The caller judges the values.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise, takewhile
from typing import Any, Literal, NamedTuple

from topologies.errors import counted, listed, quoted
from topologies.files.numerals import finite, is_numeric
from topologies.files.tables import (
    PREAMBLE,
    Row,
    column_name,
    header_index,
    refuse_summary,
    split,
    unit_apart,
)
from topologies.files.text import Text

Warn = Callable[[str], object]


class Column(NamedTuple):
    """A column that a table must or may have."""

    what: str
    names: Sequence[str]
    """Patterns for its header cell: the exact name, and then synonyms, the likeliest first."""
    of_equals: Literal["first", "last", "refuse"] = "last"
    """Which of two equal candidates is read. Tables differ in this, since users' results must not change."""
    odd_units: str = "(?!)"
    """A pattern for the units that such a value cannot have."""

    def fit(self, cell: str) -> int:
        """How well a header cell names this column. 0 is not at all."""
        forms = column_name(cell), unit_apart(cell)[0]
        fits = (at for at, name in enumerate(self.names) if any(re.fullmatch(name, form) for form in forms))
        return len(self.names) - next(fits, len(self.names))


class Record(NamedTuple):
    """A row's labels, and its other cells by `Column.what`. An error about it starts with `place`."""

    place: str
    labels: Sequence[str]
    values: dict[str, Any]


class Placed(dict[Any, Any]):
    """A mapping from a file. `places` has the file and the line of each key, and under None of the whole."""

    places: dict[Any, str]


def place_of(mapping: object, key: object, otherwise: str) -> str:
    return mapping.places[key] if isinstance(mapping, Placed) else otherwise


LABEL = [Column("label", ["(node|link|vertex|router)(id|label|name)?|label", "id|name"], "first")]
ENDS = [
    Column(
        "first end", ["(node)?(source|src|from|sender|tx|transmitter|u)(id|node)?|(node|link)[1a]|firstend"]
    ),
    Column(
        "second end",
        ["(node)?(target|dst|dest|destination|to|receiver|rx|v)(id|node)?|(node|link)[2b]|secondend"],
    ),
]
_INDEX = Column("index", ["|unnamed0|index|id|no|nr|row"])
_SLOT = Column("slot", ["slots?|t|time(slot|step|stamp)?|step", *_INDEX.names])


def read_records(
    text: Text, labels: Collection[str], keys: Sequence[Column], columns: Sequence[Column], warn: Warn
) -> Iterator[Record]:
    """The rows of a table with `keys` that hold labels, and `columns`, of which only the first is required.

    With no header, they come in that order. The records of a table with one column have no labels.
    """
    header, rows = _under_header(text, labels, keys, columns)
    width = max((len(row.cells) for row in rows), default=0)
    if keys is LABEL and width < 2 and len(header) < 2 and not _names(header, keys):
        yield from (Record(text.place(line), (), {columns[0].what: cells[0]}) for line, cells in rows)
        return
    if len(header) <= len(keys) or (len(header) != width and not _names(header, [*keys, *columns])):
        header = [column.what for column in [*keys, *columns]][: max(width, len(keys) + 1)]  # a title at most
    choice = _Choice(text, header)
    for column in columns:
        choice.by_name(column)
    is_named = columns[0].what in choice.places
    if not header[0] and _names(header, keys) and len(choice.free) > len(keys) + (not is_named):
        choice.free.remove(0)  # the index of pandas or R
    unnamed = 0 if is_named else len(columns) - len(choice.places)
    for at, key in enumerate(keys):
        choice.by_labels(key, rows, labels, is_spare=len(choice.free) > len(keys) - at + unnamed)
    if not is_named:
        choice.by_order(columns)
    choice.announce(columns, warn)
    places = choice.places
    for line, cells in rows:
        if len(cells) > len(header) or len(cells) <= max(places[key.what] for key in keys):
            advice = "; a matrix needs labels above and beside it" * (
                keys is ENDS and len(cells) == len(rows)
            )
            raise text.error(
                f"expected {listed(header, 9)}, found {counted(len(cells), 'column')}{advice}", line
            )
        values = {what: cells[at] if at < len(cells) else "" for what, at in places.items()}
        yield Record(text.place(line), [values.pop(key.what) for key in keys], values)


def read_pairs(text: Text, labels: Collection[str], column: Column, warn: Warn) -> Iterator[Record]:
    """A value for each pair of labels, from a list of pairs or from a matrix, where 0 or a blank is none."""

    def is_header(cells: list[str]) -> bool:
        is_corner = not (cells[0] in labels or is_numeric(cells[0]))
        return (
            len(cells) > (2 if is_corner else 3)
            and all(cell in labels for cell in cells[1:])
            and (is_corner or cells is text.rows[0].cells)
        )

    at = header_index(text.rows, is_header)
    header, *rows = [row.cells for row in text.rows[at or 0 :]] or [[]]
    # pandas writes this header above a list of pairs too. A matrix has nothing on its diagonal.
    is_list = header == ["", "0", "1", "2"] and all(len(row) == 4 and row[2] in labels for row in rows)
    if (
        at is None
        or not rows
        or rows[0][0] not in labels
        or (is_list and any(finite(row[1 + n]) for n, row in enumerate(rows[:3])))
    ):
        yield from read_records(text, labels, ENDS, [column], warn)
        return
    for line, (label, *cells) in text.rows[at + 1 :]:
        if len(cells) >= len(header):
            raise text.error(f"expected {len(header)} columns, found {len(cells) + 1}", line)
        for other, cell in zip(header[1:], cells, strict=False):
            if cell and finite(cell) != 0 and other != label:
                yield Record(text.place(line), (label, other), {column.what: cell})


def read_series(text: Text, labels: Collection[str], warn: Warn) -> tuple[list[str], list[Row]]:
    """The header and the rows of a table that has a column for each label, and a row for each slot."""

    def labeled(cells: list[str]) -> list[str]:
        """The cells, without the unit that may follow a label."""
        return [
            it if it in labels or (bare := re.sub(r" *[(\[].*", "", it)) not in labels else bare
            for it in cells
        ]

    def count(cells: list[str]) -> int:
        return len({cell for cell in labeled(cells) if cell in labels})

    most = max((count(row.cells) for row in text.rows[:PREAMBLE]), default=0)
    at = header_index(text.rows, lambda cells: count(cells) == most) or 0
    (line, written), *rows = text.rows[at:] or [Row(1, [])]
    header = labeled(written)
    kept = [at for at, cell in enumerate(header) if cell in labels]
    if not kept or len({header[at] for at in kept}) < len(kept):
        raise text.error("the header must name each link once, and each other row is a slot's rates", line)
    if not all(map(is_numeric, written)):  # files that were joined end to end repeat their header
        rows = [row for row in rows if row.cells != written]
    if rows:
        refuse_summary(text.name, rows[-1])
    if wide := next((row for row in rows if len(row.cells) > len(header)), None):
        raise text.error(f"expected {counted(len(header), 'column')}, found {len(wide.cells)}", wide.line)
    rows = [Row(line, cells + [""] * (len(header) - len(cells))) for line, cells in rows]
    others = {at: cell for at, cell in enumerate(header) if cell not in labels}
    if unused := [cell for cell in others.values() if not _SLOT.fit(cell)]:
        warn(f"ignored {counted(len(unused), 'column')} of {text.name}: {listed(unused)}")
    for at, cell in others.items():
        times = [time for row in rows if (time := finite(row.cells[at])) is not None]
        steps = {later - earlier for earlier, later in pairwise(times)} if cell and _SLOT.fit(cell) else ()
        if any(step <= 0 or (step != 1 and "slot" in cell.lower()) for step in steps):
            warn(f"{text.name}: {quoted(cell)} skips or goes back, but each row is read as the next slot")
    return [header[at] for at in kept], [Row(line, [cells[at] for at in kept]) for line, cells in rows]


def _is_value(cell: str) -> bool:
    return is_numeric(cell) or cell.lower() in ("true", "false") or cell.startswith("{")


def _under_header(
    text: Text, labels: Collection[str], keys: Sequence[Column], columns: Sequence[Column]
) -> tuple[list[str], list[Row]]:
    """The header, which is empty if there is none, and the rows below it."""
    rows, width = text.rows, max((len(row.cells) for row in text.rows[-3:]), default=0)

    def is_data(cells: list[str]) -> bool:
        if not cells[0] and "" not in labels:  # pandas leaves the corner empty, and may number the columns
            return False
        if any(map(_is_value, cells)):
            return _is_value(cells[-1]) or any(cell in labels for cell in cells)
        return cells[0] in labels and not _names(cells, [*keys, *columns])

    start = header_index(rows, lambda cells: _names(cells, [*keys, *columns]) and not is_data(cells)) or 0
    start *= not any(row.cells[0] in labels for row in rows[:start])  # a title names no node
    words = [row.cells for row in takewhile(lambda row: not is_data(row.cells), rows[start:PREAMBLE])]
    if words:
        at = max(range(len(words)), key=lambda at: (len(words[at]) >= width, _names(words[at], columns), at))
        # Files that were joined end to end repeat their header.
        return words[at], [row for row in rows[start + at + 1 :] if row.cells != words[at]]
    above = text.line(rows[0].line - 1).lstrip("#% \t") if rows else ""  # NumPy writes a header as a comment
    for _, cells in split(text.name, [above] * ('"' not in above)):
        if len(cells) == width > 2 and all(_names([cell], [*keys, *columns]) for cell in cells):
            return cells, rows
    return [], rows


def _names(cells: list[str], columns: Sequence[Column]) -> bool:
    return any(column.fit(cell) for column in columns for cell in cells)


class _Choice:
    """The choice of a table's columns: where each one is, and what the user should know about that."""

    def __init__(self, text: Text, header: list[str]) -> None:
        self.text, self.header, self.free = text, header, list(range(len(header)))
        self.places: dict[str, int] = {}
        self.doubts: list[str] = []

    def take(self, column: Column, candidates: list[int]) -> None:
        if candidates[1:]:
            names = listed([self.header[at] or f"column {at + 1}" for at in sorted(candidates)])
            self.doubts.append(f"{names} could each be the {column.what}")
            if column.of_equals == "refuse":
                raise self.text.error(f"{self.doubts[-1]}; give just one of them such a name")
        self.places[column.what] = candidates[0 if column.of_equals == "first" else -1]
        self.free.remove(self.places[column.what])

    def by_name(self, column: Column) -> None:
        if best := max((column.fit(self.header[at]) for at in self.free), default=0):
            self.take(column, [at for at in self.free if column.fit(self.header[at]) == best])

    def by_labels(self, key: Column, rows: list[Row], labels: Collection[str], is_spare: bool) -> None:
        """Take a column that holds labels: one that is named so, or else the first that is no index."""
        if not self.free:
            raise self.text.error(f"the header names no column for the {key.what}: {listed(self.header)}")
        cells = {at: [row.cells[at] if at < len(row.cells) else "" for row in rows] for at in self.free}

        def merit(at: int) -> tuple[bool, int, bool]:
            known = [cell for cell in cells[at] if cell in labels]
            is_whole = len(set(known) if key in LABEL else known) == len(rows)
            return bool(known), key.fit(self.header[at]), is_whole and is_spare

        def is_index(at: int) -> bool:
            counts = (cells[at] == [*map(str, range(start, start + len(rows)))] for start in (0, 1))
            return bool(_INDEX.fit(self.header[at])) and (key not in LABEL or any(counts))

        best = max(map(merit, self.free))
        equals = [at for at in self.free if merit(at) == best]
        first_value = min(self.places.values(), default=len(self.header))
        equals.sort(key=lambda at: is_spare and (at > first_value and key in LABEL, is_index(at)))
        rivals = [at for at in equals if cells[at] != cells[equals[0]] and key in LABEL and best[-1]]
        self.take(key, [equals[0], *rivals])

    def by_order(self, columns: Sequence[Column]) -> None:
        """Take the columns that no name has given, in their order."""
        wanted = [column for column in columns if column.what not in self.places]
        left = [at for at in self.free if not _INDEX.fit(self.header[at])] or self.free[-1:]
        if not left or (len(left) > len(wanted) and wanted[0].of_equals != "first"):
            what = wanted[0].what
            raise self.text.error(f'none of the columns {listed(self.header, 9)} is named "{what}"')
        for column, candidates in zip(wanted, [[at] for at in left] if wanted[1:] else [left], strict=False):
            self.take(column, candidates)

    def announce(self, columns: Sequence[Column], warn: Warn) -> None:
        """Warn of any doubt, and of each column that is ignored, except an index with no name."""
        header, doubts = self.header, self.doubts
        names = [header[self.places[column.what]] for column in columns if column.what in self.places]
        if len(units := {unit_apart(name)[1] for name in names} - {""}) > 1:
            doubts.append(f"the units {listed(sorted(units))} differ, and are not converted")
        if unused := [header[at] or f"column {at + 1}" for at in self.free if at or header[at]]:
            doubts.append(f"ignored {counted(len(unused), 'column')}: {listed(unused)}")
        doubts += [
            f"{quoted(it)} is no unit for that" for it in units if re.fullmatch(columns[0].odd_units, it)
        ]
        # A name is a guess if it fits no column, or if it is the second and could have been the first.
        fits = [[it for it in columns if it.fit(name)] for name in names if names[1:] or not is_numeric(name)]
        if doubts or not all(fits) or (names[1:] and fits[-1][1:]):
            read = [f"{quoted(header[at])} as the {what}" for what, at in self.places.items() if header[at]]
            warn("; ".join([f"{self.text.name}: read {', '.join(read)}", *doubts]))
