"""From a file to its text: the one place where bytes are read and decoded."""

import json
import os
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from topologies.errors import InputError, refusal
from topologies.tables import Row, split

_PACKED = {b"\x1f\x8b": "gzip", b"BZh91AY": "bzip2", b"\xfd7zXZ": "xz", b"PK\x03\x04": "zip"}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


@dataclass(frozen=True)
class Text:
    """A file's content, with `\\n` for line ends. Each view of it is worked out once, on first use."""

    name: str
    content: str

    @property
    def extension(self) -> str:
        return Path(self.name).suffix.lower()

    @cached_property
    def lines(self) -> list[str]:
        """Blank lines included, so that `lines[0]` is line 1."""
        return self.content.removesuffix("\n").split("\n")

    @cached_property
    def rows(self) -> list[Row]:
        """The content as a table."""
        return split(self.name, self.lines)

    @cached_property
    def json(self) -> dict[str, Any] | None:
        """The content as a JSON object, or None if it does not start like one."""
        if not re.match(r"\s*\{", self.content):
            return None
        try:
            document: dict[str, Any] = json.loads(self.content)
        except json.JSONDecodeError as error:
            cause = f"not valid JSON at column {error.colno}: {error.msg.removesuffix(' at').lower()}"
            raise self.error(cause, error.lineno) from None
        except RecursionError:
            raise self.error("the JSON is nested too deeply") from None
        except ValueError:
            raise self.error("the JSON holds a number with too many digits") from None
        return document

    def error(self, cause: str, line: int | None = None) -> InputError:
        return refusal(self.name, cause, line)


def read_text(path: str | os.PathLike[str]) -> Text:
    """Read and decode a file that is not empty."""
    name = os.fspath(path)
    try:
        raw = Path(name).read_bytes()
    except FileNotFoundError:
        raise refusal(name, "no such file") from None
    except IsADirectoryError:
        raise refusal(name or '""', "this is a folder, not a file") from None
    except OSError as error:
        raise refusal(name, f"cannot be read: {(error.strerror or str(error)).lower()}") from None
    except ValueError:
        raise refusal(repr(name), "not a possible name for a file") from None
    content = _decode(name, raw).replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(content):
        line = content.count("\n", 0, control.start()) + 1
        raise refusal(name, "a control character: this is not UTF-8 text", line)
    if not content.strip():
        raise refusal(name, "the file is empty")
    return Text(name, content)


def _decode(name: str, raw: bytes) -> str:
    for magic, packing in _PACKED.items():
        if raw.startswith(magic):
            raise refusal(name, f"compressed with {packing}; unpack it first")
    try:
        return raw.decode("utf-8").removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise refusal(name, "not UTF-8 text; save the file as UTF-8", line) from None
