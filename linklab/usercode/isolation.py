"""`--strict`: each node has its own copy of the variables that the user's code would share.

The nodes take turns, so a node's values are put in place for its step, and taken out after it. The code and
the classes stay shared, so that a node knows the type of another's message.
"""

import copy
from collections.abc import Callable, Generator, Sequence
from functools import lru_cache, wraps
from typing import Any

from linklab.usercode.reachable_state import CACHED, Variable


class _OwnValues:
    """One node's values of the variables. They are in place inside a `with` block."""

    def __init__(self, variables: Sequence[Variable], settings: dict[str, Any]) -> None:
        self._variables, self._shared = variables, [variable.read() for variable in variables]
        copies: dict[int, Any] = {}
        self._own = [_copied(value, copies) for value in self._shared]
        self.settings = {key: _copied(value, copies) for key, value in settings.items()}

    def __enter__(self) -> None:
        self._put(self._own, self._shared)

    def __exit__(self, *_: object) -> None:
        self._own = [variable.read() for variable in self._variables]
        self._put(self._shared, self._own)

    def _put(self, values: Sequence[Any], present: Sequence[Any]) -> None:
        for variable, value, old in zip(self._variables, values, present, strict=True):
            if value is not old:
                variable.write(value)


def _copied(value: Any, copies: dict[int, Any]) -> Any:
    if isinstance(value, CACHED):
        return lru_cache(**value.cache_parameters())(value.__wrapped__)
    try:
        return copy.deepcopy(value, copies)
    except Exception:  # a module, a lock or an open file
        return value


def isolated(program: Callable[..., Any], variables: Sequence[Variable]) -> Callable[..., Any]:
    """The program with fresh copies of `variables`, and of its settings, each time that a node starts it."""

    @wraps(program)
    def start(*given: Any, **settings: Any) -> Any:
        with (own := _OwnValues(variables, settings)):
            running = program(*given, **own.settings)
        return _steps(running, own) if isinstance(running, Generator) else running

    return start


def _steps(running: Generator[Any, Any, Any], own: _OwnValues) -> Generator[Any, Any, Any]:
    answer = None
    try:
        while True:
            with own:
                try:
                    request = running.send(answer)
                except StopIteration as stop:
                    return stop.value
            answer = yield request
    finally:
        with own:
            running.close()
