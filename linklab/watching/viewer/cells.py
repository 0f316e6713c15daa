"""A shown value or a payload in the form in which a page stores it."""

from typing import Any

from linklab.display.cells import shown

LONGEST_TEXT = 200
MOST_NUMBERS = 32
"""How many of a list's or a mapping's numbers are kept for a plot."""


def cell(value: Any) -> Any:
    """A number that JavaScript can hold, or else a short string."""
    if type(value) is float:
        return float(f"{value:.6g}")
    if type(value) is int and abs(value) < 2**53:
        return value
    text = shown(value)
    return text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - 1] + "…"


def shown_cell(name: str, value: Any) -> Any:
    """As `cell`, but what the page can plot stays data.

    A list of numbers is {"n": numbers}, and a mapping to numbers has its keys as "k" too. "more" counts those
    that are left out. Pairs of numbers under the name `schedule` are {"spans": [start, end, ...]}.
    """
    if type(value) is list and name == "schedule" and all(_are_numbers(it) and len(it) == 2 for it in value):
        return {"spans": [cell(time) for span in value for time in span]}
    numbers = list(value.values()) if type(value) is dict else value
    if not (_are_numbers(numbers) and numbers):
        return cell(value)
    data: dict[str, Any] = {"n": [cell(number) for number in numbers[:MOST_NUMBERS]]}
    data |= {"k": [cell(key) for key in value][:MOST_NUMBERS]} if type(value) is dict else {}
    return data | ({"more": len(numbers) - MOST_NUMBERS} if len(numbers) > MOST_NUMBERS else {})


def _are_numbers(items: Any) -> bool:
    return type(items) is list and all(
        type(it) is float or (type(it) is int and abs(it) < 2**53) for it in items
    )
