"""Parsing JSON within the limits, and finding the line of a record, which `json` does not keep."""

import json
import re
from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from typing import Any

from topologies.errors import quoted, refusal
from topologies.files import limits

_STEPS = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}
_FILLING = bytes(set(range(256)) - set(b'[]{}"'))
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]')
_GAP = re.compile(r"[\s,]*")


_UNREAD = ("plugins", "config")
"""olsrd repeats keys in these parts of its output, and no reader looks there."""


class _Repeating(dict[str, Any]):
    """An object that has two values for `key`."""

    key: str


def parse_json(name: str, content: str, line: int = 1) -> dict[str, Any]:
    """`line` is where the content starts in its file."""
    _check_nesting(name, content)
    repeating: list[_Repeating] = []
    try:
        document: dict[str, Any] = json.loads(content, object_pairs_hook=partial(_object, repeating))
    except json.JSONDecodeError as error:
        cause = f"not valid JSON at column {error.colno}: {error.msg.removesuffix(' at').lower()}"
        raise refusal(name, cause + _advice(content, error.pos), line - 1 + error.lineno) from None
    except RecursionError:
        raise refusal(name, "the JSON is nested too deeply") from None
    except ValueError:
        raise refusal(name, "the JSON holds a number with too many digits") from None
    if repeating and (key := next(_repeated_keys(document), None)) is not None:
        raise refusal(name, f"a JSON object has two values for {quoted(key)}")
    return document


def line_of_item(content: str, keys: str, index: int) -> int | None:
    """The line of an item in the outermost list under a key that matches `keys`."""
    depth, starts = 0, []
    opening = re.compile(rf'"(?:{keys})"\s*:\s*\[(?!\s*\])', re.IGNORECASE)
    for token in _TOKEN.finditer(content):
        depth += _STEPS.get(ord(token[0][0]), 0)
        if found := opening.match(content, token.start()):
            starts.append((depth, found.end()))
    if not starts:
        return None
    at = end = min(starts)[1]
    try:
        for _ in range(index + 1):
            at = gap.end() if (gap := _GAP.match(content, end)) else end
            end = json.JSONDecoder().raw_decode(content, at)[1]
    except ValueError:
        return None
    return content.count("\n", 0, at) + 1


def _object(repeating: list[_Repeating], pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        for key, value in pairs:
            if value is not members[key] and value != members[key]:
                repeating.append(_Repeating(members))
                repeating[-1].key = key
                return repeating[-1]
    return members


def _repeated_keys(value: Any) -> Iterator[str]:
    if isinstance(value, _Repeating):
        yield value.key
    if isinstance(value, dict):
        value = [member for key, member in value.items() if key not in _UNREAD]
    for item in value if isinstance(value, list) else ():
        yield from _repeated_keys(item)


def _check_nesting(name: str, content: str) -> None:
    marks = content.replace("\\\\", "").replace('\\"', "").encode(errors="replace").translate(None, _FILLING)
    brackets = b"".join(marks.replace(b'""', b"").split(b'"')[::2])
    most, depth = limits.limit("nesting"), 0
    if not any(map(most.__lt__, accumulate(map(_STEPS.__getitem__, brackets)))):
        return
    for token in _TOKEN.finditer(content):
        if (depth := depth + _STEPS.get(ord(token[0][0]), 0)) > most:
            line = content.count("\n", 0, token.start()) + 1
            raise limits.exceeded(name, "nesting", f"the JSON is nested {depth} deep", line)


def _advice(content: str, at: int) -> str:
    before, after = content[:at].rstrip()[-1:], content[at:].lstrip()[:1]
    if not after:
        return "; is the file cut short?"
    if (before == "," and after in "]}") or re.match(r",\s*[\]}]", content[at:]):
        return "; JSON allows no comma after the last item"
    if after in "/#":
        return "; JSON allows no comments"
    return '; write straight double quotes (")' if after in "'“”‘’" else ""
