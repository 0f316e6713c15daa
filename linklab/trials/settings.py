"""A protocol's keyword parameters are its settings. Their annotations convert and check the values."""

import contextlib
import inspect
import math
import numbers
import operator
import sys
import types
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from emulator.errors import SetupError
from emulator.node import NodeId
from linklab.usercode.annotations import signature
from topologies.errors import hint

REQUIRED: Any = inspect.Parameter.empty

_BOOLEANS = dict.fromkeys(["true", "yes", "on", "1"], True) | dict.fromkeys(
    ["false", "no", "off", "0"], False
)
_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text", type(None): "none"}
# The attributes of the bounds in `annotated_types`.
_BOUNDS = {
    "ge": ("at least", operator.ge),
    "gt": ("above", operator.gt),
    "le": ("at most", operator.le),
    "lt": ("below", operator.lt),
}


class Label(str):
    """A node's label as the value of a `NodeId` setting. The trial replaces it with the node's id."""

    __slots__ = ()


@dataclass(frozen=True)
class Setting:
    name: str
    kind: Any
    default: Any
    marks: tuple[Any, ...]
    """What `Annotated` adds: bounds, and a string that explains the setting."""

    @property
    def meaning(self) -> str:
        return next((mark for mark in self.marks if isinstance(mark, str)), "")

    @property
    def accepts(self) -> str:
        bounds = " and ".join(f"{words} {limit}" for words, _, limit in self._bounds())
        return f"{_in_words(self.kind)}, {bounds}" if bounds else _in_words(self.kind)

    def convert(self, given: Any) -> Any:
        with contextlib.suppress(ValueError, OverflowError):
            value = _convert(self.kind, given)
            words = value is None or str(value) in _union_choices(self.kind)
            if words or type(value) is Label or all(holds(value, n) for _, holds, n in self._bounds()):
                return value
        if choices := _choices(self.kind):
            raise SetupError(f'the setting {self.name} cannot be "{given}": {hint(str(given), choices)}')
        raise SetupError(f'the setting {self.name} must be {self.accepts}, not "{given}"')

    def _bounds(self) -> Iterator[tuple[str, Callable[[Any, Any], bool], Any]]:
        for mark in self.marks:
            for name, (words, holds) in _BOUNDS.items():
                if (limit := getattr(mark, name, None)) is not None:
                    yield words, holds, limit


def settings_of(function: Callable[..., Any], supplied: int = 1) -> dict[str, Setting]:
    """A function's settings: its parameters after the first `supplied` (the node, and a policy's link)."""
    settings = {}
    for parameter in list(signature(function).parameters.values())[supplied:]:
        if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY):
            kind = _annotation(function, parameter)
            kind, *marks = get_args(kind) if get_origin(kind) is Annotated else (kind,)
            settings[parameter.name] = Setting(parameter.name, kind, parameter.default, tuple(marks))
    return settings


def configure(
    name: str,
    function: Callable[..., Any],
    values: Mapping[str, Any],
    supplied: int = 1,
    ready: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The values of all of a function's settings. `values` override `ready`, which overrides the defaults.

    Only `values` are converted and checked.
    """
    parameters = signature(function).parameters.values()
    _check_leading(name, list(parameters), supplied)
    settings = settings_of(function, supplied)
    chosen = {setting.name: setting.default for setting in settings.values()} | dict(ready or {})
    for key, value in values.items():
        if (key := key.replace("-", "_")) in settings:
            chosen[key] = settings[key].convert(value)
        elif any(p.kind is p.VAR_KEYWORD for p in parameters):
            chosen[key] = _convert(Any, value)
        else:
            raise SetupError(
                f'{name} has no setting "{key}": {hint(key, settings) if settings else "it has none"}'
            )
    for key, value in chosen.items():
        if value is REQUIRED and key == "link":
            raise SetupError(f"{name} takes a link, so it is a policy: use `linklab schedule`, or --slots N")
        if value is REQUIRED:
            raise SetupError(f"{name} needs a value for its setting {key}, as in --set {key}=...")
    return chosen


def _check_leading(name: str, parameters: list[inspect.Parameter], supplied: int) -> None:
    """Raise `SetupError` unless the first parameters can take the node, and a policy's link."""
    if any(p.kind is p.VAR_POSITIONAL for p in parameters) or not supplied:
        return
    if not parameters:
        raise SetupError(f"{name} must take {'the node' if supplied == 1 else 'the node and its link'} first")
    if supplied == 2 and (len(parameters) == 1 or isinstance(parameters[1].default, int | float | str)):
        raise SetupError(
            f"{name} must take the node and its link first. It takes no link, so it is a protocol: "
            "use `linklab run`, or leave out --slots"
        )


def _annotation(function: Callable[..., Any], parameter: inspect.Parameter) -> Any:
    kind = parameter.annotation
    if isinstance(kind, str):
        # Evaluate only this annotation: another may name a type that only a type checker imports.
        module = sys.modules.get(getattr(function, "__module__", ""))
        try:
            kind = eval(
                kind, getattr(inspect.unwrap(function), "__globals__", vars(module) if module else {})
            )
        except Exception:
            kind = REQUIRED
    if kind is REQUIRED:
        return type(parameter.default) if type(parameter.default) in (bool, str) else Any
    return kind


def _choices(kind: Any) -> dict[str, Any]:
    if get_origin(kind) is Literal:
        return {str(choice): choice for choice in get_args(kind)}
    return dict(kind.__members__) if isinstance(kind, type) and issubclass(kind, Enum) else {}


def _union_choices(kind: Any) -> list[str]:
    """The literal and enum choices in a union, such as "auto" in `int | Literal["auto"]`."""
    return [word for member in _alternatives(kind) for word in _choices(member)]


def _alternatives(kind: Any) -> list[Any]:
    """The members of a union, with `str` and `NodeId` last since they accept any text."""
    members = get_args(kind) if get_origin(kind) in (Union, types.UnionType) else ()
    return sorted(members, key=lambda member: member in (str, NodeId))


def _in_words(kind: Any) -> str:
    members = _alternatives(kind)
    options = [word for m in members for word in _choices(m) or [_in_words(m)]] or list(_choices(kind))
    if len(options) > 1:
        return f"{', '.join(options[:-1])} or {options[-1]}"
    return options[0] if options else "a node" if kind is NodeId else _WORDS.get(kind, "any value")


def _convert(kind: Any, value: Any) -> Any:
    """Convert a value, or its text form, to the type `kind`. Raises ValueError if that is impossible."""
    if choices := _choices(kind):
        if str(value) not in choices and value not in choices.values():
            raise ValueError(value)
        return choices.get(str(value), value)
    if kind is NodeId and value is not None:
        return value if type(value) is NodeId else Label(value)
    if kind in _WORDS:
        return _scalar(kind, _parsed(kind, value) if isinstance(value, str) else value)
    if alternatives := _alternatives(kind):
        for member in alternatives:
            with contextlib.suppress(ValueError):
                return _convert(member, value)
        raise ValueError(value)
    if not isinstance(value, str):
        return value
    if (container := get_origin(kind) or kind) in (tuple, list, frozenset, set):
        item = next(iter(get_args(kind)), Any)
        return container(_convert(item, part) for part in value.split(",") if part)
    return _convert(int | float | bool | None | str, value)


def _parsed(kind: type, text: str) -> Any:
    if kind is bool:
        return _BOOLEANS.get(text.lower(), text)
    if kind is type(None):
        return None if text.lower() == "none" else text
    if kind is int and "e" in text.lower():
        return float(text)
    return kind(text)


def _scalar(kind: Any, value: Any) -> Any:
    if kind in (int, float) and isinstance(value, numbers.Real) and not isinstance(value, bool):
        if not math.isnan(value) and (kind is float or float(value).is_integer()):
            return kind(value)
    elif type(value) is kind:
        return value
    raise ValueError(value)
