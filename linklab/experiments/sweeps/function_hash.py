"""The fingerprint of an in-memory function: a hash of its code and of every value that it uses.

Hashing a pickle would not work. A pickle holds a cell's file name, line numbers, a random number for each
class, and sets in the order of this process's string hashes. All of those change when a notebook restarts.
"""

import dis
import hashlib
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from types import CodeType, FunctionType, ModuleType
from typing import Any, ForwardRef, ParamSpec, TypeVar

import cloudpickle

from linklab.usercode.annotations import annotations_of, readable_annotations
from linklab.usercode.pickling import is_own, reduced

_HEAP_TYPE = 1 << 9
"""CPython's `Py_TPFLAGS_HEAPTYPE`, which marks a class that was created at run time."""
_CODE = (
    "co_name", "co_code", "co_consts", "co_names", "co_varnames", "co_freevars", "co_cellvars", "co_flags",
    "co_argcount", "co_posonlyargcount", "co_kwonlyargcount", "co_exceptiontable",
)  # fmt: skip
_INCIDENTAL = {
    "__builtins__", "__cached__", "__file__", "__loader__", "__name__", "__package__", "__path__", "__spec__",
    "__dict__", "__doc__", "__firstlineno__", "__module__", "__slotnames__", "__weakref__", "_abc_impl",
    "__warningregistry__",
}  # fmt: skip
"""Attributes that Python adds to a module or class for its own use. The hash ignores them."""
_LAZY = {"__annotate_func__", "__annotate__", "__annotations_cache__", "__classdictcell__"}
"""Where Python 3.14 keeps annotations. Reading them changes these, so the hash takes the annotations."""
_FORMER_MODULES = {
    "linklab.checking.api": "linklab.checking.checker",
    "linklab.checking.result": "linklab.checking.report",
    "linklab.experiments.papers.api": "linklab.experiments.reproducing.report",
    "linklab.experiments.sweeps.api": "linklab.experiments.sweeping.sweeper",
    "linklab.experiments.sweeps.result": "linklab.experiments.sweeping.outcome",
    "linklab.live.api": "linklab.lab.opening",
    "linklab.names": "linklab.contents",
    "linklab.planning.api": "linklab.planning.planner",
    "linklab.planning.result": "linklab.planning.plans",
    "linklab.queueing.api": "linklab.queueing.scheduling",
    "linklab.queueing.result": "linklab.queueing.outcome",
    "linklab.running.api": "linklab.running.runner",
    "linklab.running.compare": "linklab.running.comparison",
    "linklab.running.compare_policies": "linklab.running.policies",
    "linklab.running.describe": "linklab.running.description",
    "linklab.trials.graph_input": "linklab.trials.inputs",
    "linklab.watching.stepper.api": "linklab.watching.stepping.stepper",
    "linklab.watching.viewer.api": "linklab.watching.viewer.page",
    "protocols.simplex_output": "protocols.simplex",
}
"""Where public names lived when sweep format 2 was released. Stored fingerprints contain those modules."""


@dataclass
class Digest:
    """A hasher of Python objects, which also collects the source files and imports of their functions."""

    sources: set[str] = field(default_factory=set)
    """The files, or cells, in which the code was written."""
    imports: set[tuple[str, str]] = field(default_factory=set)
    """(folder, dotted name) for each import statement inside a function."""
    as_stored: bool = False
    """Whether to hash `_LAZY` attributes and forward references as they are, which version 0.1.0 did."""
    _seen: dict[int, tuple[int, object]] = field(default_factory=dict)
    """(visit number, object) by id. Holding the object keeps its id from being reused."""

    def of(self, thing: Any) -> str:
        return hashlib.sha256(self._described(thing)).hexdigest()

    def _described(self, thing: Any) -> bytes:
        kind = type(thing)
        if kind is bytes:
            return b"bytes " + bytes(thing)
        if thing is None or kind in (bool, int, float, complex, str, TypeVar, ParamSpec):
            return f"{kind.__name__} {hex(thing) if kind is int else ascii(thing)}".encode()
        if name := _library_name(thing):
            return f"library {name}".encode()
        if kind is ForwardRef and sys.version_info >= (3, 14) and not self.as_stored:
            return f"text {thing.__forward_arg__}".encode()  # it also holds all of its module's variables
        if kind not in (tuple, frozenset, CodeType):  # the compiler may or may not share equal ones
            if id(thing) in self._seen:
                return f"again {self._seen[id(thing)][0]}".encode()
            self._seen[id(thing)] = len(self._seen), thing
        return " ".join([kind.__name__, *map(self.of, self._parts(thing))]).encode()

    def _parts(self, thing: Any) -> Any:
        kind = type(thing)
        if kind in (tuple, list):
            return thing
        if kind is dict:
            return thing.items()
        if kind in (set, frozenset):
            return sorted(replace(self, _seen=dict(self._seen)).of(item) for item in thing)
        if kind is CodeType:
            return [getattr(thing, name) for name in _CODE]
        if kind is FunctionType:
            return self._function(thing)
        if isinstance(thing, type | ModuleType):
            names = dict(vars(thing))
            if sys.version_info >= (3, 14) and not self.as_stored:
                names = {name: it for name, it in names.items() if name not in _LAZY}
                names["__annotations__"] = annotations_of(thing)
            members = sorted(item for item in names.items() if item[0] not in _INCIDENTAL)
            return [thing.__name__, thing.__bases__, *members] if isinstance(thing, type) else members
        reducer = cloudpickle.Pickler.dispatch_table.get(kind)
        recipe = reduced(thing) or (reducer(thing) if reducer else thing.__reduce_ex__(4))
        if isinstance(recipe, str):
            return [getattr(thing, "__module__", None), recipe]
        parts = [list(part) if isinstance(part, Iterator) else part for part in recipe]
        if parts[2:] and type(state := parts[2]) is dict:  # skip cached properties, such as a graph's views
            parts[2] = {
                k: v for k, v in state.items() if type(getattr(kind, str(k), 0)) is not cached_property
            }
        return parts

    def _function(self, function: FunctionType) -> list[Any]:
        self.sources.add(function.__code__.co_filename)
        folder, names, module = os.path.dirname(function.__globals__.get("__file__") or ""), set(), ""
        for step in _instructions(function.__code__):
            if step.opname == "IMPORT_NAME":
                self.imports.add((folder, module := step.argval))
            elif step.opname == "IMPORT_FROM":
                self.imports.add((folder, f"{module}.{step.argval}"))
            elif "GLOBAL" in step.opname or step.opname == "LOAD_NAME":
                names.add(step.argval)  # no attributes: `node.weight` is not the notebook's `weight`
        used = [(name, function.__globals__[name]) for name in sorted(names & function.__globals__.keys())]
        defaults = function.__defaults__, function.__kwdefaults__
        return [
            function.__code__,
            *defaults,
            function.__closure__,
            readable_annotations(function),
            vars(function),
            used,
        ]


def _library_name(thing: Any) -> str | None:
    """The importable name of a library's module, class or function. None for any other object."""
    if isinstance(thing, ModuleType):
        return thing.__name__ if thing.__name__ in sys.modules and not is_own(thing) else None
    if not isinstance(thing, type | FunctionType):
        return None
    if isinstance(thing, type) and not thing.__flags__ & _HEAP_TYPE:
        return f"{thing.__module__}:{thing.__qualname__}"  # its module may not have it under that name
    home = sys.modules.get(thing.__module__)
    found = reduce(lambda outer, name: getattr(outer, name, None), thing.__qualname__.split("."), home)
    if found is not thing or is_own(home):
        return None
    return f"{_FORMER_MODULES.get(thing.__module__, thing.__module__)}:{thing.__qualname__}"


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
