"""Lines as rows of cells, for edge lists, matrices, position tables and weights."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, dropwhile, islice, zip_longest
from typing import NamedTuple

from topologies.errors import quoted, refusal
from topologies.files.numerals import decimal_marks, is_numeric, localized, may_be_grouped

_TRAILING_COMMENT = re.compile(r"\s#(?:\s.*)?$")
# NetworkX ends each line of an edge list with a dict, whose commas and spaces separate no cells.
_ATTRIBUTES = re.compile(r"[\s,;](\{(?:['\"].*)?\})$")
_QUOTED = re.compile(r'"[^"]*"')
_SEPARATING_COMMA = re.compile(r"(?<![0-9]),|,(?![0-9])")
_EXCEL_HINT = re.compile(r'"?sep=([,;|\t ])"?[,;\s]*', re.IGNORECASE)
_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|REF!|NAME\?|VALUE!|DIV/0!|NUM!|NULL!)[,;\t]")
_SUMMARY = re.compile(r"(?:grand|sub)?totals?|sum|summe|gesamt|average|mean")
_FORMULA = re.compile(r"'*[\s]*[=+\-@]|'*[\t\r]")
_UNIT = re.compile(
    r"\s*[(\[].*|(?:[\W_]+(?:in|per|[kmg]?(?:bps|bits?|hz)|pps|pkts?|packets?|slots?|[kmnuμ]?[sm]|secs?|seconds?"
    r"|meters?|dbm?))+$"
)
PREAMBLE = 12
"""The most rows that a title and its details may take."""


class Row(NamedTuple):
    line: int
    cells: list[str]


def split(source: str, lines: Sequence[str]) -> list[Row]:
    return list(each_row(source, enumerate(lines, 1)))


def each_row(source: str, lines: Iterable[tuple[int, str]]) -> Iterator[Row]:
    """Cut lines at semicolons, commas, tabs or spaces. Comments and empty rows are left out."""
    records = _records(source, lines)
    first = list(islice(records, 1000))
    if first and (named := _EXCEL_HINT.fullmatch(first[0][1])):
        separator, first = named[1].strip(" ") or None, first[1:]
    else:
        separator = _separator([_QUOTED.sub("_", line) for _, line, _ in first])
    table = [_cells(source, number, line, separator) for number, line, _ in first]
    marks = decimal_marks(chain.from_iterable(table))
    if not marks and separator == ";":
        has_commas = any("," in line for _, line, _ in first)
        marks = {","} if has_commas or any(map(may_be_grouped, zip_longest(*table, fillvalue=""))) else marks
    for number, line, attributes in chain(first, records):
        cells = _cells(source, number, line, separator)
        if "," in marks or '"' in line or (separator != "," and "," in line):
            cells = _localized(source, number, cells, marks)
        if attributes:
            cells.append(attributes)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(number, cells)


def column_name(cell: str) -> str:
    """A header cell without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", cell.casefold())


def unit_apart(cell: str) -> tuple[str, str]:
    """A header cell's name and its unit, as ("servicerate", "pps") for `Service rate (pps)`."""
    words = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", cell[:80]).casefold()
    at = unit.start() if (unit := _UNIT.search(words, 1)) else len(words)
    return column_name(words[:at]), re.sub(r"^[\s_(\[]*(?:in\W)?|[\s)\]]*$", "", words[at:])


def header_index(rows: Sequence[Row], is_header: Callable[[list[str]], object]) -> int | None:
    """Where the header is: in the first row, or below a title, which no row of data resembles."""
    for at, (line, cells) in enumerate(rows[:PREAMBLE]):
        if is_header(cells):
            above = [row.cells for row in rows[:at]]
            apart = at > 0 and line > rows[at - 1].line + 1
            alike = any(len(row) == len(cells) and is_numeric(row[-1]) for row in above)
            plain_pairs = len(cells) == 2 and any(len(row) == 2 for row in above)
            numbers = any(len(row) > 1 and all(map(is_numeric, row)) for row in above)
            return None if numbers or ((alike or plain_pairs) and not apart) else at
    return None


def title_note(rows: Sequence[Row], header: int) -> list[str]:
    above = quoted(" ".join(cell for row in rows[:header] for cell in row.cells if cell))
    return [f"skipped the title above line {rows[header].line}: {above}"] if header else []


def refuse_summary(source: str, last: Row) -> None:
    """A spreadsheet's row of totals would pass for one more node."""
    label, *others = [cell for cell in last.cells if cell]
    if _SUMMARY.fullmatch(column_name(label)) and others and all(map(is_numeric, others)):
        cause = f"{quoted(label)} looks like a row of totals; delete it, or move it up if it is a node"
        raise refusal(source, cause, last.line)


def _records(source: str, lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str, str]]:
    for number, line in lines:
        bare = line.strip()
        if not bare or bare[0] in "#%":
            if _SPREADSHEET_ERROR.match(bare):
                raise refusal(source, f"a spreadsheet's error in place of a label: {quoted(bare)}", number)
            continue
        if "#" in line and '"' not in line:
            line = _TRAILING_COMMENT.sub("", line)
        if "}" in line and (found := _ATTRIBUTES.search(line.rstrip() if "}" in line.rstrip()[-1:] else "")):
            yield number, line[: found.start()], found[1]
        else:
            yield number, line, ""


def _separator(lines: list[str]) -> str | None:
    """None stands for any run of white space. A title may have other punctuation than its table."""
    if _has_tabs(lines):
        return "\t"
    for mark in ";,":
        having = [at for at, line in enumerate(lines) if mark in line]
        if not having or (having[-1] < PREAMBLE and len(lines) - having[-1] > 3 * len(having)):
            continue
        if mark == ";" and 2 * len(having) < len(lines) and all("," in line for line in lines[-2:]):
            continue
        if mark == ";" and _lists_in_cells(lines, having):
            continue
        # In "a b 1,5" the comma is a decimal mark. Cutting there would make up two labels.
        decimal = all(len(line.split()) > 1 and not _SEPARATING_COMMA.search(line) for line in lines)
        return None if mark == "," and decimal else mark
    return None


def _lists_in_cells(lines: list[str], semicolons: list[int]) -> bool:
    """Whether commas make the columns, from a header on, and semicolons stand only in later cells."""
    headed = any(re.search(r",\S|^\w+, [^\W\d]+$", line) for line in lines[: semicolons[0]])
    return headed and all("," in lines[at].partition(";")[0] for at in semicolons)


def _has_tabs(lines: list[str]) -> bool:
    table = list(dropwhile(lambda line: "\t" not in line, lines))
    title = len(lines) - len(table)
    if len({line.count("\t") for line in table}) != 1 or title > PREAMBLE:
        # Rows may leave out their last cells, but splitting at white space would close up an inner gap.
        return bool(table) and not title and _has_gaps(table)
    if title and (len(table) < 2 or len({len(line.split()) for line in lines}) == 1):
        return False
    cells = (cell.split() for line in table for cell in line.split("\t"))
    aligned = any(len(words) > 1 and all(map(is_numeric, words)) for words in cells)
    return not aligned and not any(line.partition("\t")[0].endswith((",", ";")) for line in table)


def _has_gaps(table: list[str]) -> bool:
    header = table[0].rstrip().split("\t")
    named = len(header) > 2 and all(header[1:]) and not any(map(is_numeric, header))
    return named and all("\t" in line and line.rstrip().count("\t") < len(header) for line in table)


def _cells(source: str, number: int, line: str, separator: str | None) -> list[str]:
    if separator and not line.isascii():
        line = line.replace("\xa0", " ").replace("\u202f", " ")
    if '"' not in line:
        cells = line.split() if separator is None else [cell.strip() for cell in line.split(separator)]
    else:
        text = line.replace("\t", " ").strip() if separator is None else line.rstrip()
        try:
            reader = csv.reader([text], delimiter=separator or " ", skipinitialspace=True, strict=True)
            cells = [cell.strip() for cell in next(reader)]
        except csv.Error:
            raise refusal(source, "a quoted cell must end at a separator, on the same line", number) from None
    return list(map(unguarded, cells)) if "'" in line else cells


def _localized(source: str, number: int, cells: list[str], marks: set[str]) -> list[str]:
    try:
        return [localized(cell, marks) for cell in cells]
    except ValueError as error:
        cause = f"in {quoted(error)} the mark may be a decimal one or separate thousands"
        raise refusal(source, f"{cause}; write numbers as 1234 or 1.2340", number) from None


def guarded(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(cell: str) -> str:
    """Undo `guarded`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell
