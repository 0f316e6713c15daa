"""A request from the lab's page."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from emulator.errors import SetupError
from linklab.scenario import parsers
from topologies.errors import quoted


class Request:
    """A request from the page. Each accessor validates or converts its field."""

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self._fields = fields

    def number(self, key: str, read: Callable[[object], float] = parsers.duration) -> float:
        with parsers.at(key):
            if type(value := self._fields.get(key)) not in (int, float):
                raise SetupError(f"must be a number, not {quoted(value)}")
            return read(value)

    def whole(self, key: str, below: float = math.inf) -> int:
        if (value := self.number(key)) % 1 or value >= below:
            raise SetupError(f"there is no {key} {value:g}")
        return int(value)

    def word(self, key: str, choices: Sequence[str]) -> str:
        if (value := self._fields.get(key)) not in choices:
            raise SetupError(f"there is no {key} {quoted(value)}")
        return str(value)

    def text(self, key: str) -> str:
        return str(self._fields.get(key, ""))

    def flag(self, key: str) -> bool:
        return self._fields.get(key) is True

    def has(self, key: str) -> bool:
        return self._fields.get(key) is not None
