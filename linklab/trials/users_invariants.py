"""A user's function as an invariant: what its answer means, and its name among others."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

from emulator.errors import SetupError
from linklab.solvers.independent_sets import is_bool
from linklab.usercode.annotations import signature
from linklab.usercode.loader import UserCodeError

T = TypeVar("T")
Wanted = str | Callable[[Any], Any] | Sequence[str | Callable[[Any], Any]]
Warn = Callable[[str], None]
COMPLAINTS_SHOWN = 3


def listed(wanted: Wanted) -> Sequence[str | Callable[[Any], Any]]:
    return [wanted] if isinstance(wanted, str) or callable(wanted) else wanted


def by_name(wanted: Iterable[Any], find: Callable[[Any], tuple[str, T]]) -> dict[str, T]:
    """Each invariant under its name. A second function of one name, such as a lambda, gets a number."""
    found: dict[str, T] = {}
    seen: list[Any] = []
    for item in wanted:
        if item not in seen:
            seen.append(item)
            name, test = find(item)
            unique, number = name, 1
            while unique in found:
                unique = f"{name} ({(number := number + 1)})"
            found[unique] = test
    return found


def users_test(name: str, function: Callable[[Any], Any], takes: str) -> Callable[[Any, Warn], str | None]:
    """Wrap a user's function as a test that returns a description of the violation, or None.

    The function signals a violation by returning False, a complaint or a list of them, or by a failed
    `assert`. `takes` describes its argument for an error message.
    """
    try:
        signature(function).bind(None)
    except TypeError:
        raise SetupError(f"the invariant {name} must take one argument, {takes}") from None

    def invariant(argument: Any, warn: Warn) -> str | None:
        try:
            answer = function(argument)
            answer = list(answer) if isinstance(answer, Iterator) else answer
            reason, is_clear = _meaning(answer)
        except AssertionError as error:
            return str(error) or "an assertion fails"
        except Exception as error:
            raise UserCodeError(f"the invariant {name} failed: {type(error).__name__}: {error}") from error
        if not is_clear:
            warn(
                f"the invariant {name} returns a value of type {type(answer).__name__}, which is taken to "
                f"mean that it {'is broken' if reason else 'holds'}; return True, False, None or a complaint"
            )
        return reason

    return invariant


def _meaning(answer: Any) -> tuple[str | None, bool]:
    """The violation that an answer tells of, or None, and whether the answer is clear."""
    if isinstance(answer, str):
        return answer or None, True
    if isinstance(answer, list | tuple | set | frozenset):
        if complaints := [item for item in answer if isinstance(item, str) and item]:
            complaints = complaints if isinstance(answer, list | tuple) else sorted(complaints)
            more = len(complaints) - COMPLAINTS_SHOWN
            return "; ".join(complaints[:COMPLAINTS_SHOWN]) + f"; and {more:,} more" * (more > 0), True
        if any(is_bool(item) and not item for item in answer):
            return "it returns False among its answers", True
        return None, all(item is None or isinstance(item, str) or is_bool(item) for item in answer)
    return None if answer is None or answer else "it returns False", answer is None or is_bool(answer)
