"""Numbers as files and options write them. Python's own parsers also take `1_000`, `nan` and `٣`."""

import math
import re
from decimal import Decimal
from numbers import Integral, Real

Number = int | float

_WHOLE = re.compile(r"[+-]?[0-9]{1,300}")
_DECIMAL = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)", re.IGNORECASE)


def natural(text: str) -> int | None:
    """The count or index that `text` spells, or None."""
    return int(text) if text.isascii() and text.isdigit() and len(text) <= 300 else None


def finite(value: object) -> Number | None:
    """The finite number that `value` is or spells, as a plain int or float, or None."""
    number: Number
    try:
        if isinstance(value, str) and _DECIMAL.fullmatch(text := value.strip()):
            number = int(text) if _WHOLE.fullmatch(text) else float(text)
        elif isinstance(value, Real | Decimal) and not isinstance(value, bool):
            number = int(value) if isinstance(value, Integral) else float(value)
        else:
            return None
        return number if math.isfinite(number) else None
    except (OverflowError, ValueError):
        return None


def is_numeric(text: str) -> bool:
    """Whether `text` is meant as a number, finite or not, and so is no column's name."""
    return bool(_DECIMAL.fullmatch(text) or _NOT_FINITE.fullmatch(text))
