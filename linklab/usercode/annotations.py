"""Reading the annotations of the user's code, which may name what only a type checker imports.

From Python 3.14 on, an annotation is evaluated when it is read. One that cannot be is given here as text, as
under `from __future__ import annotations`.
"""

import inspect
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any

if sys.version_info >= (3, 14):
    from annotationlib import Format, get_annotations

    def annotations_of(thing: Any) -> dict[str, Any]:
        """The annotations of a function, or those in a class's own body."""
        try:
            return get_annotations(thing)
        except Exception:
            return get_annotations(thing, format=Format.STRING)

    def signature(function: Callable[..., Any], follow_wrapped: bool = True) -> inspect.Signature:
        """As `inspect.signature`."""
        try:
            return inspect.signature(function, follow_wrapped=follow_wrapped)
        except (NameError, AttributeError):
            return inspect.signature(function, follow_wrapped=follow_wrapped, annotation_format=Format.STRING)

else:
    annotations_of, signature = inspect.get_annotations, inspect.signature


def readable_annotations(function: FunctionType) -> dict[str, Any]:
    """A function's own `__annotations__`, which are replaced by text if reading them would fail."""
    try:
        return function.__annotations__
    except Exception:
        function.__annotations__ = annotations_of(function)
        return function.__annotations__
