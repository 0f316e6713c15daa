"""Turning what programs return, show and send into what people and JSON can read."""

import dataclasses
import math
import re
from collections.abc import Hashable, Mapping, Sequence
from enum import Enum
from typing import Any

from emulator.node import NodeId

_LONGEST = 14_000
"""Python refuses to write an integer of many more bits in decimal."""


def relabeled(value: Any, labels: Sequence[Hashable]) -> Any:
    """Replace each `NodeId`, also inside the built-in containers, by its node's label."""
    kind = type(value)
    if kind is NodeId:
        return labels[value] if 0 <= value < len(labels) else int(value)
    if kind in (tuple, list, set, frozenset) or _is_named_tuple(value):
        return getattr(kind, "_make", kind)(relabeled(item, labels) for item in value)
    if kind is dict:
        return {relabeled(key, labels): relabeled(item, labels) for key, item in value.items()}
    return value


def plain(value: Any, labels: Sequence[Hashable] = ()) -> Any:
    """Copy any value into strict JSON's types, the same way in every process.

    Records become objects, sets sorted lists, a `NodeId` its label, and what JSON cannot hold a string.
    """
    kind = type(value)
    # The commonest cases first: a watched run comes here with all that is shown.
    if kind is str or (kind is float and value - value == 0):
        return value
    if kind is int:
        return value if value.bit_length() < _LONGEST else hex(value)
    if kind is list:
        return [plain(item, labels) for item in value]
    if kind is dict:
        return {
            key if type(key) is str else str(plain(key, labels)): plain(v, labels) for key, v in value.items()
        }
    if isinstance(value, NodeId) and 0 <= value < len(labels):
        return str(labels[value])
    if isinstance(value, Enum):
        return value.name
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, int):
        return int(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else str(value)
    if _is_named_tuple(value):
        return plain(value._asdict(), labels)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: plain(getattr(value, field.name), labels) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return plain(dict(value), labels)
    if isinstance(value, tuple | list):
        return [plain(item, labels) for item in value]
    if isinstance(value, set | frozenset):
        return sorted((plain(item, labels) for item in value), key=_numbers_first)
    if hasattr(value, "tolist"):
        return plain(value.tolist(), labels)
    # The default text of an object holds its address, which differs from run to run.
    return re.sub(r" at 0x[0-9a-fA-F]+>", ">", str(value))


def _is_named_tuple(value: Any) -> bool:
    return isinstance(value, tuple) and hasattr(value, "_fields")


def _numbers_first(item: Any) -> tuple[bool, Any]:
    return (False, item) if isinstance(item, int | float) else (True, str(item))
