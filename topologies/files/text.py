"""From a file to its text: the one way by which any input is read."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice
from pathlib import Path
from typing import Any

from topologies.errors import InputError, quoted, refusal
from topologies.files.decoding import decode
from topologies.files.json_text import parse_json
from topologies.files.streams import ARRAYS, plain_name, read_bytes
from topologies.files.tables import Row, each_row

SAMPLE = 2000
_BLOCK = 1 << 18


@dataclass(frozen=True)
class Text:
    """A file's content, with `\\n` for line ends. Each view of it is worked out once, on first use."""

    name: str
    content: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    arrays: bytes = b""
    """A file of MATLAB or NumPy has these bytes, and no content."""

    @property
    def extension(self) -> str:
        return Path(plain_name(self.name)[0]).suffix.lower()

    @cached_property
    def opening(self) -> str:
        """Enough of the content to tell its format."""
        return self.content[:_BLOCK]

    @cached_property
    def lines(self) -> list[str]:
        """Blank lines included, so that `lines[0]` is line 1."""
        return self.content.removesuffix("\n").split("\n")

    def each_line(self) -> Iterator[tuple[int, str]]:
        """The lines with their numbers, without holding them all."""
        return enumerate(chain.from_iterable(self._blocks()), 1)

    def line(self, number: int) -> str:
        return next(islice(self.each_line(), number - 1, None), (0, ""))[1] if number > 0 else ""

    @cached_property
    def rows(self) -> list[Row]:
        """The content as a table."""
        return list(self.each_row())

    def each_row(self) -> Iterator[Row]:
        return each_row(self.name, self.each_line())

    @cached_property
    def sample(self) -> list[Row]:
        """The first rows, from which to tell what kind of table this is."""
        return list(islice(self.each_row(), SAMPLE))

    @cached_property
    def json(self) -> dict[str, Any] | None:
        """The content as a JSON object, or None if it does not start like one."""
        starts = re.match(r"\s*+(?://.*+\s*+)*+\{", self.content)
        return parse_json(self.name, self.content) if starts else None

    def doubtful_comments(self) -> list[str]:
        """A warning if a comment within a table could as well be a row whose label starts with # or %."""
        rows = self.sample
        for found in islice(re.finditer(r"\n([#%][^\s#%\"][^\"\n]*+)$", self.content, re.MULTILINE), 100):
            line, cells = self.content.count("\n", 0, found.start(1)) + 1, re.split(r"[\s,;]+", found[1])
            if rows and line > rows[0].line and len(cells) == len(rows[-1].cells):
                return [f"read line {line} as a comment; if {quoted(cells[0])} is a label, put it in quotes"]
        return []

    def place(self, line: int) -> str:
        """What an error about that line starts with."""
        return f"{self.name}, line {line}"

    def error(self, cause: str, line: int | None = None) -> InputError:
        return refusal(self.name, cause, line)

    def _blocks(self) -> Iterator[list[str]]:
        start, size = 0, len(self.content) - self.content.endswith("\n")
        while (end := self.content.find("\n", start + _BLOCK, size)) >= 0:
            yield self.content[start:end].split("\n")
            start = end + 1
        yield self.content[start:size].split("\n")


def read_text(path: str | os.PathLike[str], encoding: str | None = None, arrays: bool = False) -> Text:
    """Read, unpack and decode a file that is not empty, or standard input for `-`.

    Only with `arrays` may it be a file of MATLAB or NumPy.
    """
    name, raw, packing = read_bytes(path)
    notes = (f"unpacked it with {packing}",) if packing else ()
    if ARRAYS.match(raw):
        if not arrays:
            raise refusal(name, "this is a binary file of MATLAB or NumPy, and text is needed here")
        return Text(name, "", notes, arrays=raw)
    content, warnings = decode(name, raw, encoding)
    if not content or content.isspace():
        raise refusal(name, "the file is empty")
    return Text(name, content, notes, tuple(warnings))
