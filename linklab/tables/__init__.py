"""Results as tables for people. Labels and payloads are users' text, and never become markup."""

from abc import ABC, abstractmethod
from typing import Any


class Tabled(ABC):
    """An answer that shows as its command's table: in `print`, and in a notebook."""

    __slots__ = ()

    @abstractmethod
    def _table(self) -> Any: ...

    def __str__(self) -> str:
        from linklab.tables.cells import as_text

        return as_text(self._table())

    def _repr_html_(self) -> str:
        from linklab.tables.markup import as_html

        return as_html(self._table())
