"""Finds the user's functions that a function can reach, and the variables that all nodes would share."""

import dis
import functools
import inspect
import os
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple, cast

from linklab.usercode.annotations import signature
from linklab.usercode.hidden_packages import PACKAGES
from linklab.usercode.lint import find_missing_yields

_LIBRARIES = (
    *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")),
    *(f"{Path(__file__).parents[2] / package}{os.sep}" for package in PACKAGES),
)


def is_users(file: str | None) -> bool:
    """Whether a source file is the user's: not part of Python, an installed package or linklab."""
    return (
        bool(file) and not str(file).startswith((*_LIBRARIES, "<frozen")) and "site-packages" not in str(file)
    )


CACHED = type(functools.cache(len))


class Variable(NamedTuple):
    """A place that all nodes share. `read` gives `UNSET` while it holds nothing, and `write` takes that."""

    read: Callable[[], Any]
    write: Callable[[Any], None]


UNSET = ModuleType("unset")
"""A module, since that is never copied."""


def _entry(namespace: dict[str, Any], name: str) -> Variable:
    def write(value: Any) -> None:
        namespace[name] = value
        if value is UNSET:
            del namespace[name]

    return Variable(functools.partial(namespace.get, name, UNSET), write)


def _attribute(owner: object, name: str) -> Variable:
    def read() -> Any:
        with suppress(AttributeError, ValueError):  # the latter is that of an empty cell
            return getattr(owner, name)
        return UNSET

    return Variable(
        read, lambda value: delattr(owner, name) if value is UNSET else setattr(owner, name, value)
    )


class ReachableState:
    """The user's functions and shared variables that are reachable from `roots`.

    Only names that the code mentions are followed, so a notebook's other variables cost nothing.
    """

    def __init__(self, *roots: object, imports: bool = False) -> None:
        """With `imports`, the user's modules that a function imports in its body are imported now."""
        self._imports = imports
        self.functions: list[FunctionType] = []
        self.variables: dict[str, Callable[[], Any]] = {}
        """A getter for each variable, by a description such as "the global `seen` of mine.py"."""
        self.defaults: list[Any] = []
        """The default values of the parameters of `functions`."""
        self.writable: dict[tuple[int, str], Variable] = {}
        """The shared variables again, each once, by their owner's `id` and their name."""
        self._seen: set[int] = set()
        for root in roots:
            self._visit(root, set())

    @functools.cached_property
    def missing_yields(self) -> list[str]:
        """A warning for each request in `functions` that lacks its `yield`."""
        return [line for function in self.functions for line in find_missing_yields(function)]

    def _visit(self, thing: Any, names: set[str]) -> None:
        if isinstance(thing, functools.partial):
            for part in (thing.func, *thing.args, *thing.keywords.values()):
                self._visit(part, names)
        elif isinstance(thing, CACHED):
            self._visit(thing.__wrapped__, names)
        elif inspect.ismethod(thing):
            self._add("the object of the method", lambda: thing.__self__)
            self._visit(thing.__func__, names)
        elif isinstance(thing, ModuleType) and is_users(vars(thing).get("__file__")):
            self._visit_globals(vars(thing), names, f"of {Path(str(thing.__file__)).name}")
        elif isinstance(thing, type | FunctionType) and id(thing) not in self._seen:
            self._seen.add(id(thing))
            if isinstance(thing, FunctionType):
                self._visit(getattr(thing, "__wrapped__", None), names)
                if is_users(thing.__code__.co_filename):
                    self._visit_function(thing)
            elif is_users_class(thing):
                self._visit_class(thing)

    def _visit_function(self, function: FunctionType) -> None:
        self.functions.append(function)
        code, name = function.__code__, function.__name__
        names = set(_names(code))
        where = f"of {Path(code.co_filename).name}"
        if "globals" in names:
            names |= {name for name in function.__globals__ if not name.startswith("__")}
        for module in _own_imports(function) if self._imports else ():
            self._visit(module, names)
        self._visit_globals(function.__globals__, names, where, set(_operands(code, "STORE_GLOBAL")))
        self._add(f"an attribute of the function {name}", lambda: vars(function))
        self._add_attributes(function, "__dict__", "__defaults__", "__kwdefaults__")
        for parameter in signature(function, follow_wrapped=False).parameters.values():
            self._add(f"the default of `{parameter.name}` in {name}", lambda p=parameter: p.default)
            self.defaults.append(parameter.default)
        for variable, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            self._add(f"the outer variable `{variable}` of {name}", read := functools.partial(_content, cell))
            self._add_attributes(cell, "cell_contents")
            self._visit(read(), names)

    def _visit_class(self, kind: type) -> None:
        for name, value in vars(kind).items():
            if isinstance(function := getattr(value, "__func__", value), FunctionType):
                self._visit(function, set())
            elif not (name.startswith("_") and name.endswith("_")):
                self._add(
                    f"the class attribute `{kind.__name__}.{name}`", functools.partial(vars(kind).get, name)
                )
                if not hasattr(value, "__get__"):
                    self._add_attributes(kind, name)

    def _visit_globals(
        self, namespace: dict[str, Any], names: set[str], where: str, assigned: Iterable[str] = ()
    ) -> None:
        for name in sorted((names & namespace.keys()).union(assigned)):
            self._add(f"the global `{name}` {where}", functools.partial(namespace.get, name))
            self.writable[id(namespace), name] = _entry(namespace, name)
            value = namespace.get(name)
            self._visit(value, names - {name} if inspect.ismodule(value) else names)

    def _add_attributes(self, owner: object, *names: str) -> None:
        self.writable.update({(id(owner), name): _attribute(owner, name) for name in names})

    def _add(self, what: str, read: Callable[..., Any]) -> None:
        self.variables[what] = read


def is_users_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    return kind.__module__ == "__main__" or is_users(getattr(module, "__file__", None))


def _content(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not yet assigned
        return None


def _own_imports(function: FunctionType) -> Iterator[ModuleType]:
    folder = Path(function.__code__.co_filename).parent
    for name in _names(function.__code__):
        if (folder / f"{name}.py").is_file() and name in _operands(function.__code__, "IMPORT_NAME"):
            with suppress(Exception):  # the run itself raises it, with the node and the line
                # mypy knows this attribute only while its cache is empty, so no `type: ignore` fits both.
                yield cast(Any, function).__builtins__["__import__"](name, function.__globals__)


def _operands(code: CodeType, operation: str) -> Iterator[str]:
    yield from (it.argval for it in dis.get_instructions(code) if it.opname == operation)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _operands(constant, operation)


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
