"""Reads TOML and finds the lines of its keys for error messages, since `tomllib` keeps no positions."""

import os
import re
import tomllib
from typing import Any

from emulator.errors import SetupError
from topologies.errors import quoted
from topologies.files.columns import Placed
from topologies.files.text import read_text


class Document:
    """A TOML file. `values` holds its top-level entries, with keys in lower case and `_` for `-`."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._text = text = read_text(path)
        try:
            parsed = tomllib.loads(text.content)
        except tomllib.TOMLDecodeError as error:
            cause, _, where = str(error).partition(" (at ")
            line = int(found[1]) if (found := re.match(r"line (\d+)", where)) else len(text.lines)
            raise text.error(f"not valid TOML: {cause.lower()}{_advice(text.lines, line)}", line) from None
        except (RecursionError, ValueError):
            raise text.error("not valid TOML: it is nested too deeply, or a number is too long") from None
        self.values: dict[str, Any] = {}
        self._lines: dict[str, tuple[int, list[int]]] = {}
        for key, value in parsed.items():
            if (folded := key.lower().replace("-", "_")) in self.values:
                raise SetupError(f"{self.place(folded)}: {quoted(key)} is given twice")
            self.values[folded] = value

    def check_format(self, newest: int, required: bool) -> None:
        if "format" not in self.values:
            if required:
                raise self._text.error(f"the file must start with format = {newest}", 1)
        elif type(version := self.values["format"]) is not int or not 1 <= version <= newest:
            raise SetupError(
                f"{self.place('format')}: this linklab reads format {newest}, not {quoted(version)}"
            )

    def table(self, key: str) -> Placed:
        """The table under a key."""
        table, place = Placed(self.values[key]), self.place(key)
        start = int(number) if (number := place.rpartition(", line ")[2]).isdigit() else 1
        lines: dict[str, int] = {}
        for at, line in enumerate(self._text.lines[start:], start + 1):
            if found := re.match(r"""\s*(?:"([^"]*)"|'([^']*)'|([\w-]+))\s*[=.]""", line):
                lines.setdefault(found[found.lastindex or 0], at)
        table.places = {name: self._text.place(lines[name]) if name in lines else place for name in table}
        table.places[None] = place
        return table

    def place(self, key: str, index: int | None = None) -> str:
        """The file and the line of a key, or of one item of its list."""
        if key not in self._lines:
            self._lines[key] = self._find(key)
        first, items = self._lines[key]
        number = items[index] if index is not None and index < len(items) else first
        return self._text.place(number) if number else self._text.name

    def _find(self, key: str) -> tuple[int, list[int]]:
        """The line of a key, or 0, and the lines of its items, as far as they can be found."""
        name, lines = rf"""["']?{re.escape(key).replace("_", "[-_]")}["']?""", self._text.lines
        table, entry = re.compile(rf"\s*\[\[?\s*{name}\s*[\].]", re.I), re.compile(rf"\s*{name}\s*[=.]", re.I)
        if tables := [n for n, line in enumerate(lines, 1) if table.match(line)]:
            return tables[0], tables
        first = number = next((n for n, line in enumerate(lines, 1) if entry.match(line)), 0)
        items, content, at = [], self._text.content, sum(len(line) + 1 for line in lines[: max(0, first - 1)])
        for item in self.values[key] if first and isinstance(self.values.get(key), list) else ():
            if not isinstance(item, str) or (found := content.find(item, at)) < 0:
                break
            number, at = number + content.count("\n", at, found), found
            items.append(number)
        return first, items


def _advice(lines: list[str], number: int) -> str:
    line = lines[min(number, len(lines)) - 1]
    if re.search("[\xa0\u202f\u200b\u3000]", line):
        return "; replace the no-break or invisible space with a plain one"
    if re.search(r"=\s*-?\d+,\d", line):
        return "; write a decimal point, not a comma"
    if found := re.search(r"[=\[,]\s*(-?\d+\s*\.\.\.?\s*\d+|\d+-\d+)\s*(?:[,\]#]|$)", line):
        ends = "..".join(re.findall(r"^-?\d+|\d+", found[1]))
        return f'; a sweep takes a range in quotes, as "{ends}"'
    if found := re.search(r"[=\[,]\s*([-+]?(?:\.\d+|\d+\.(?![\d.])))", line):
        return f"; a point needs a digit on both sides, as in {float(found[1])}"
    if re.search("[“”‘’]", line):
        return '; write straight quotes (")'
    if re.search(r"=\s*(True|TRUE|False|FALSE)\b", line):
        return "; write true and false in lower case"
    return "; put text in quotes" if re.search(r"=\s*[A-Za-z]", line) else ""
