"""What bad input raises, and the wording that errors, warnings and notes share."""

import json
from collections.abc import Collection
from itertools import islice


class InputError(ValueError):
    """Bad input, told in one line that names the file, the line where there is one, and the cause."""

    cause = ""
    """The message without its place, if that names no line."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.splitlines()))


def refusal(source: str, cause: str, line: int | None = None) -> InputError:
    """The error for a fault in `source`."""
    error = InputError(f"{source}: {cause}" if line is None else f"{source}, line {line}: {cause}")
    error.cause = cause if line is None else ""
    return error


def quoted(value: object) -> str:
    """A piece of the input, short and free of control characters."""
    text = str(value)
    return json.dumps(text if len(text) <= 60 else text[:57] + "...", ensure_ascii=not text.isprintable())


def listed(values: Collection[object], most: int = 5) -> str:
    """The first few of `values`, and how many more there are."""
    shown = ", ".join(quoted(value) for value in islice(values, most))
    return shown if len(values) <= most else f"{shown} and {len(values) - most:,} more"


def counted(count: int, noun: str) -> str:
    """As in "1 link" and "2 links"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
