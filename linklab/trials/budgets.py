"""Budgets: invariants that are expressions, such as "rounds <= 3*n". Nothing in one is run as code."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import fields
from typing import Any

from emulator.counters import Counters
from emulator.diameter import diameter
from emulator.errors import SetupError
from linklab.display.cells import number
from linklab.trials.result import Result
from topologies.errors import hint, quoted
from topologies.graphs import Graph

COUNTERS = [counter.name for counter in fields(Counters)]
_OF_THE_GRAPH: Mapping[str, Callable[[Graph], int]] = {
    "n": len,
    "edges": lambda graph: graph.number_of_edges(),
    "max_degree": lambda graph: max(map(len, graph.adj.values()), default=0),
    "diameter": diameter,
}
_FUNCTIONS: Mapping[str, Callable[..., Any]] = {
    "min": min, "max": max, "abs": abs, "ceil": math.ceil, "floor": math.floor, "sqrt": math.sqrt,
    "log": math.log, "log2": math.log2, "log10": math.log10,
}  # fmt: skip
_OPERATORS: Mapping[type, Callable[..., Any]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod, ast.Pow: math.pow, ast.USub: operator.neg,
    ast.UAdd: operator.pos, ast.Not: operator.not_, ast.Lt: operator.lt, ast.LtE: operator.le,
    ast.Gt: operator.gt, ast.GtE: operator.ge, ast.Eq: operator.eq, ast.NotEq: operator.ne,
}  # fmt: skip
_SYNTAX = (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.And, ast.Or, ast.Compare, ast.Name, ast.Load, *_OPERATORS)


def is_budget(text: str) -> bool:
    return any(sign in text for sign in "<>=")


class Budget:
    """An invariant over a run's counters, the measures of its starting graph, and the protocol's settings."""

    def __init__(self, text: str) -> None:
        self._text = text
        try:
            self._tree = ast.parse(text.strip(), mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            raise self._error(
                'it is no expression; write it as "rounds <= 3*n", with == for equality'
            ) from None
        called = [part.func for part in ast.walk(self._tree) if isinstance(part, ast.Call)]
        for part in ast.walk(self._tree):
            if isinstance(part, ast.Call):
                if (name := ast.unparse(part.func)) not in _FUNCTIONS:
                    raise self._error(f"there is no function {quoted(name)}; {hint(name, _FUNCTIONS)}")
            elif not (isinstance(part, _SYNTAX) or type(getattr(part, "value", None)) in (int, float)):
                power = "; write a power as n**2" * isinstance(part, ast.BitXor)
                raise self._error(f"it may hold only numbers, names, arithmetic and comparisons{power}")
        if not _is_condition(self._tree):
            raise self._error("it must be a comparison, or several that are joined by `and` or `or`")
        names = (part for part in ast.walk(self._tree) if isinstance(part, ast.Name) and part not in called)
        self._names = list(dict.fromkeys(part.id for part in sorted(names, key=lambda it: it.col_offset)))
        self._measures: tuple[Graph | None, dict[str, int]] = None, {}

    def __call__(self, result: Result, _: Result) -> str | None:
        values = {name: self._value(name, result) for name in self._names}
        try:
            holds = _evaluated(self._tree, values)
        except (ArithmeticError, ValueError, TypeError, RecursionError) as error:
            raise self._error(f"it cannot be worked out for {_in_words(values)}: {error}") from None
        return (
            None if holds else f"{self._text.strip()} is false" + f", with {_in_words(values)}" * bool(values)
        )

    def _value(self, name: str, result: Result) -> Any:
        """A counter goes before a setting of the same name, so that `rounds` is what the run took."""
        if name in COUNTERS:
            return getattr(result, name)
        if name in _OF_THE_GRAPH:
            if self._measures[0] is not result._trial.graph:
                self._measures = result._trial.graph, {}
            if name not in (measures := self._measures[1]):
                measures[name] = _OF_THE_GRAPH[name](result._trial.graph)
            return measures[name]
        if name not in result.settings:
            known = [*COUNTERS, *_OF_THE_GRAPH, *result.settings]
            raise self._error(f"there is no counter or setting {quoted(name)}; {hint(name, known)}")
        if not isinstance(value := result.settings[name], int | float):
            raise self._error(f"the setting {name} is {quoted(value)}, which is no number")
        return value

    def _error(self, cause: str) -> SetupError:
        return SetupError(f"the budget {quoted(self._text)}: {cause}")


def _is_condition(tree: ast.expr) -> bool:
    if isinstance(tree, ast.BoolOp):
        return all(map(_is_condition, tree.values))
    if isinstance(tree, ast.UnaryOp) and isinstance(tree.op, ast.Not):
        return _is_condition(tree.operand)
    return isinstance(tree, ast.Compare)


def _evaluated(tree: ast.expr, values: Mapping[str, Any]) -> Any:
    match tree:
        case ast.Name(name):
            return values[name]
        case ast.BinOp(left, sign, right):
            return _OPERATORS[type(sign)](_evaluated(left, values), _evaluated(right, values))
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](_evaluated(operand, values))
        case ast.BoolOp(word, parts):
            return (all if isinstance(word, ast.And) else any)(_evaluated(part, values) for part in parts)
        case ast.Compare(first, signs, others):
            sides = [_evaluated(side, values) for side in (first, *others)]
            return all(_OPERATORS[type(sign)](*sides[k : k + 2]) for k, sign in enumerate(signs))
        case ast.Call(function, arguments):
            return _FUNCTIONS[ast.unparse(function)](*(_evaluated(part, values) for part in arguments))
    return ast.literal_eval(tree)


def _in_words(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {number(value)}" for name, value in values.items())
