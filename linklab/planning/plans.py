"""A plan, and its file."""

import json
import os
from dataclasses import dataclass, field, fields
from typing import Any, Self

from linklab.tables import Tabled
from topologies.atomic import replacing
from topologies.errors import quoted
from topologies.text import read_text

FORMAT = 1


@dataclass(frozen=True)
class Plan(Tabled):
    """A feasible schedule for a mesh's flows, and how far from the best it can be. Rates are in Mbps."""

    input: str
    objective: str
    status: str
    """ "optimal", "within-gap", "limit" or "interrupted"."""
    value: float
    """The least rate of a flow for its weight, or the weighted geometric mean of the rates."""
    bound: float
    gap: float
    settings: dict[str, Any]
    iterations: int
    cuts: int
    integer_programs: int
    seconds: float
    pricing_seconds: float
    """Of those, the ones that the integer programs took."""
    cover_seconds: float
    conflict_degree: float
    """The mean, over the links."""
    links: list[dict[str, Any]] = field(repr=False)
    flows: list[dict[str, Any]] = field(repr=False)
    slots: list[dict[str, Any]] = field(repr=False)
    devices: list[dict[str, Any]] = field(repr=False)
    history: list[list[float]] = field(repr=False)
    """The seconds, the value and the bound after each iteration."""
    infeasible_slots: int = 0
    """Those that fail under summed interference, which only a plan for pairs can have."""
    rounds: int | None = None
    messages: int | None = None
    bits: int | None = None
    """With the two before it, what the pricing protocol's runs took."""
    frame: dict[str, Any] | None = field(default=None, repr=False)
    csma: dict[str, Any] | None = None

    @property
    def ok(self) -> bool:
        return self.status in ("optimal", "within-gap")

    def as_dict(self) -> dict[str, Any]:
        """The object that `--json` prints, and that `save` writes."""
        return {"format": FORMAT} | {key: value for key, value in vars(self).items() if value is not None}

    def save(self, path: str | os.PathLike[str]) -> None:
        with replacing(path) as temporary:
            temporary.write_text(json.dumps(self.as_dict(), allow_nan=False) + "\n", "utf-8")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        text = read_text(path)
        document = text.json or {}
        if document.get("format", FORMAT) != FORMAT:
            raise text.error(f"this linklab reads format {FORMAT}, not {quoted(document['format'])}")
        try:
            return cls(**{f.name: document[f.name] for f in fields(cls) if f.name in document})
        except TypeError:
            raise text.error("this is not a saved plan") from None

    def _table(self) -> Any:
        from linklab.tables.plans import plan_table

        return plan_table(self)
