"""Comparing a run's outcome with that of the baseline: the same run on the given network, with no faults."""

import json
from typing import Any, NamedTuple

from linklab.display.cells import shown
from linklab.trials.result import Result
from linklab.trials.tables import cost_cell

OUTPUTS_SHOWN, LONGEST_OUTPUT = 50, 200
_SETTING = ("protocol", "policy", "input", "network", "known", "arrivals")
_ALWAYS = ("status", "set", "promise", "rounds", "messages", "air bits")
_NAMES = {name: name for name in ("rounds", "time", "messages")}
_NAMES |= {"control_messages": "control messages", "air_bits": "air bits"}


class Summary(NamedTuple):
    facts: dict[tuple[str, int], tuple[str, bool]]
    """(text, whether it is bad) for each result row, by (name, number of earlier rows of that name)."""
    outputs: dict[str, Any]
    """Each node's output in JSON's types, or else why it has none."""
    has_outputs: bool = False
    """False if no node has returned a value, as under a policy or a protocol that never ends."""


FAILED = Summary({("status", 0): ("failed", True)}, {})


def summary(result: Result) -> Summary:
    facts: dict[tuple[str, int], tuple[str, bool]] = {}
    given = [key.replace("_", " ") for key in result.given]
    counts = [(_NAMES[name], cost_cell(result, name, result._has_rounds)) for name in _NAMES]
    for name, value in (*result._facts(), *counts):
        if name not in (*_SETTING, *given):
            key = name, sum(other == name for other, _ in facts)
            facts[key] = str(value), getattr(value, "style", "") == "red"
    outputs = dict.fromkeys(map(str, result.graph), "no output") | dict.fromkeys(
        map(str, result.crashed), "crashed"
    )
    returned = result._outcome.plain_outputs()
    return Summary(facts, outputs | returned, any(value is not None for value in returned.values()))


def compared(now: Summary, baseline: Summary | None) -> dict[str, Any]:
    """The comparison for the page. Its rows are [name, baseline text, this run's text, whether bad]."""
    if baseline is None:
        return {"rows": [[name, None, *fact] for (name, _), fact in now.facts.items()], "changed": None}
    none = "none", False
    rows = [
        [key[0], baseline.facts.get(key, none)[0], *now.facts.get(key, none)]
        for key in now.facts | baseline.facts
        if key in now.facts or now.outputs
        if key[0] in _ALWAYS or now.facts.get(key) != baseline.facts.get(key)
    ]
    rows.sort(key=lambda row: not row[3])
    changed = [
        (label, was, output)
        for label, output in now.outputs.items()
        if not _is_same(was := baseline.outputs.get(label, output), output)
    ]
    count = (
        len(changed)
        if now.outputs and baseline.outputs and (now.has_outputs or baseline.has_outputs)
        else None
    )
    outputs = [[label, *_differences(was, output)] for label, was, output in changed[:OUTPUTS_SHOWN]]
    return {"rows": rows, "outputs": outputs, "changed": count}


def _is_same(one: Any, other: Any) -> bool:
    """Equality, except that True is not 1."""
    if type(one) is dict and type(other) is dict:
        return one.keys() == other.keys() and all(_is_same(one[key], other[key]) for key in one)
    if type(one) is list and type(other) is list:
        return len(one) == len(other) and all(map(_is_same, one, other))
    return bool(one == other) and (type(one) is bool) == (type(other) is bool)


def _differences(one: Any, other: Any, where: str = "") -> list[str]:
    """Two values that differ, as short texts that differ too."""
    if type(one) is dict and type(other) is dict and one.keys() == other.keys():
        keys = [key for key in one if not _is_same(one[key], other[key])]
        one, other = ({key: it[key] for key in keys} for it in (one, other))
    texts = [where + shown(it)[:LONGEST_OUTPUT] for it in (one, other)]
    if texts[0] != texts[1]:
        return texts
    if type(one) is type(other) is dict and one.keys() == other.keys():
        return _differences(one[key := next(iter(one))], other[key], f"{where}{key}=")
    if type(one) is type(other) is list:
        index = next((k for k, pair in enumerate(zip(one, other)) if not _is_same(*pair)), None)  # noqa: B905
        if index is None:
            return [f"{where}{len(it):,} items" for it in (one, other)]
        return _differences(one[index], other[index], f"{where}[{index}]=")
    exact = [json.dumps(it) for it in (one, other)]
    first = next((k for k, (a, b) in enumerate(zip(*exact, strict=False)) if a != b), min(map(len, exact)))
    start = max(0, first - LONGEST_OUTPUT // 2)
    return [where + "…" * bool(start) + it[start : start + LONGEST_OUTPUT] for it in exact]
