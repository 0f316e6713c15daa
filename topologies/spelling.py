"""The nearest right name for a wrong one."""

import difflib
from collections.abc import Iterable


def hint(word: str, choices: Iterable[str], most: int = 30) -> str:
    """`did you mean "grid"?` if a choice is close to `word`, or else `choose from a, b, c`."""
    names = list(choices)
    folded = {name.casefold(): name for name in names}
    if close := difflib.get_close_matches(word.casefold(), folded, n=1):
        return f'did you mean "{folded[close[0]]}"?'
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return f"choose from {', '.join(names[:most])}{more}" if names else "there are none to choose from"
