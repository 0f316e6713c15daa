"""A sweep's grid: the values of each key, read from TOML or a mapping. Each combination is one run."""

import datetime
import itertools
import math
import os
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from emulator.counters import Counters
from emulator.errors import SetupError
from emulator.values import plain
from linklab.queueing.options import TRAFFIC
from linklab.scenario import parsers
from linklab.scenario.toml_lines import Document
from linklab.trials import catalog
from linklab.trials.graph_input import Reading
from linklab.trials.new_trial import Options
from topologies.errors import hint, quoted

FORMAT = 1
MOST_RUNS = 10**6
SETTING = "set."

KEYS = {
    "run": ["protocol", "input", *Options.__annotations__, "exact", "time_limit"],
    "schedule": ["policy", "input", *Options.__annotations__, *TRAFFIC],
    "plan": ["input", *Reading.__annotations__, "seed", "objective", "gap", "time_limit", "frame"],
}
MAIN_FIGURES = {
    "run": ("weight", "share", "value", "recovery_rounds", "rounds", "messages", "bits"),
    "schedule": ("mean_queue", "mean_delay", "throughput", "collisions", "messages_per_slot"),
    "plan": ("value", "gap_reached", "iterations", "seconds"),
}
_NUMBERS = {
    "seed": int,
    "max_rounds": int,
    "max_waiting": int,
    "frame": int,
    "initial_queue": int,
} | dict.fromkeys(["max_time", "time_limit", "gap"], float)
_OPTIONS = {"set", *itertools.chain(*KEYS.values())}
_LATER_NAMES = {"header", "air_bits", "airtime", "initial_queue"}
"""Options and columns that an earlier release did not have. A grid may still use them as variables."""
_COLUMNS = {
    "status", "error", "errors", "warnings", "warned", "runs", "stalled", "at_limit", "promises_broken",
    *(counter.name for counter in fields(Counters)), *itertools.chain(*MAIN_FIGURES.values()),
} - _LATER_NAMES  # fmt: skip
_PLACEHOLDER = re.compile(r"\{([^\W\d]\w*)\}")


@dataclass(frozen=True)
class Grid:
    command: str
    axes: dict[str, list[Any]]
    """The values of each key. Settings are `set.NAME`, unless a list of tables gives them as `set`."""
    folder: Path
    """The folder in which relative paths are looked up first."""
    files: tuple[str, ...] = ()
    """Extra files, folders or globs that the runs depend on."""
    functions: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    """The protocols or policies that were given as functions. The axes have their names."""

    @cached_property
    def variables(self) -> list[str]:
        """The keys that are not options but placeholders in other values, such as n in `path:{n}`."""
        options = _OPTIONS - (_LATER_NAMES & _placeholders(self.axes))
        return [key for key in self.axes if key not in options and not key.startswith(SETTING)]

    @cached_property
    def values(self) -> dict[str, list[Any]]:
        """The axes of the options, with the variables filled in."""
        bindings = list(_product({key: self.axes[key] for key in self.variables}))
        names = {key.lower() for key in self.variables}
        return {
            key: [
                _filled(value, binding)
                for value in axis
                for binding in (bindings if _placeholders(value) & names else [{}])
            ]
            for key, axis in self.axes.items()
            if key not in self.variables
        }

    @cached_property
    def programs(self) -> list[str]:
        return list(dict.fromkeys(self.values.get(program_key(self.command), ())))

    def __iter__(self) -> Iterator[dict[str, Any]]:
        """The runs as they are written, with their variables not yet filled in."""
        for run in _product(self.axes):
            settings = run.pop("set", {})
            yield run | {SETTING + name: value for name, value in settings.items()}

    def options(self, run: Mapping[str, Any]) -> dict[str, Any]:
        """The options of one run, with its variables filled in."""
        binding = {key: run[key] for key in self.variables}
        return {key: _filled(value, binding) for key, value in run.items() if key not in binding}


def program_key(command: str) -> str:
    return "policy" if command == "schedule" else "protocol"


def _product(axes: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
    return (dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values()))


def _placeholders(value: Any) -> set[str]:
    """The names in braces within a value, in lower case like the keys of a TOML file."""
    if isinstance(value, list | tuple | Mapping):
        return set[str]().union(*map(_placeholders, value.values() if isinstance(value, Mapping) else value))
    text = os.fspath(value) if isinstance(value, os.PathLike) else value
    return {name.lower() for name in _PLACEHOLDER.findall(text)} if isinstance(text, str) else set()


def _filled(value: Any, variables: Mapping[str, Any]) -> Any:
    """The value with its variables substituted. A string that is only `{n}` takes the type of n."""
    if isinstance(value, list):
        return [_filled(item, variables) for item in value]
    if isinstance(value, dict):
        return {key: _filled(item, variables) for key, item in value.items()}
    if not variables or not isinstance(value, str):
        return value
    known = {key.lower(): item for key, item in variables.items()}
    if whole := _PLACEHOLDER.fullmatch(value):
        return known.get(whole[1].lower(), value)
    return _PLACEHOLDER.sub(lambda place: str(known.get(place[1].lower(), place[0])), value)


def read_grid(source: str | os.PathLike[str] | Mapping[str, Any]) -> Grid:
    """Read a grid from a TOML file, or from a mapping with the same keys."""
    if isinstance(source, Mapping):
        given = {key.replace("-", "_"): value for key, value in source.items()}
        return _grid(given, lambda key: "the sweep", Path())
    document = Document(source)
    if isinstance(document.values.get("format"), int):
        document.check_format(FORMAT, required=False)
    return _grid(dict(document.values), document.place, Path(source).parent)


def _grid(given: dict[str, Any], place: Callable[[str], str], folder: Path) -> Grid:
    if isinstance(given.get("format"), int):  # the sweep file's version; a string is the input's format
        del given["format"]
    command = str(given.pop("command", "run")).lower()
    if command not in KEYS:
        raise SetupError(f"{place('command')}: there is no command {quoted(command)}; {hint(command, KEYS)}")
    files = given.pop("files", [])
    files = files if isinstance(files, list | tuple) else [files]
    if not all(isinstance(name, str | os.PathLike) and name for name in files):
        raise SetupError(f"{place('files')}: files takes a list of files, folders or globs, as text")
    axes: dict[str, list[Any]] = {}
    functions: dict[str, Callable[..., Any]] = {}
    placed = _placeholders([value for key, value in given.items() if key in _OPTIONS])
    for key, value in given.items():
        name = "policy" if (command, key) == ("schedule", "protocol") else key
        try:
            if name == "set":
                axes |= _settings(value)
            elif name not in KEYS[command] or name in _LATER_NAMES & placed:
                axes[name] = _variable(name, value, placed, command)
            elif name == program_key(command):
                axes[name], functions = _programs(name, value)
            else:
                axes[name] = _axis(name, value, ranges=_NUMBERS.get(name) is int)
        except SetupError as error:
            raise SetupError(f"{place(key)}: {error}") from None
    for key in KEYS[command][: KEYS[command].index("input") + 1]:
        if key not in axes:
            raise SetupError(f"{place(key)}: {key} is missing")
    axes["seed"] = axes.pop("seed", [0])  # last, so that a setting's seeds stand together
    grid = Grid(command, axes, folder, tuple(map(os.fspath, files)), functions)
    if math.prod(map(len, grid.axes.values())) > MOST_RUNS:
        raise SetupError(f"{place('')}: the grid has more than {MOST_RUNS:,} runs")
    for key, values in grid.values.items():
        try:
            for value in values:
                _check(key, value, folder)
        except SetupError as error:
            raise SetupError(f"{place(key.partition('.')[0])}: {error}") from None
    return grid


def _variable(key: str, value: Any, placed: set[str], command: str) -> list[Any]:
    if key.lower() in _OPTIONS - _LATER_NAMES or key.lower() not in placed:
        advice = hint(key, [*KEYS[command], "set", "files"])
        if key.lower() not in _OPTIONS and not advice.endswith("?"):
            advice = f"as a variable, it must stand in some option as {{{key}}}; or {advice}"
        raise SetupError(f"{command} has no option {quoted(key)}; {advice}")
    if key in _COLUMNS:
        raise SetupError(f"the results have a column {key}, so the variable needs another name")
    values = _axis(key, value, ranges=True)
    if wrong := [item for item in values if type(item) not in (int, float, str)]:
        raise SetupError(f"the variable {key} takes numbers or texts, not {quoted(wrong[0])}")
    return values


def _programs(key: str, value: Any) -> tuple[list[Any], dict[str, Callable[..., Any]]]:
    """The axis, with a name for each function, and the functions that are not built in."""
    names, functions = [], {}
    for item in value if isinstance(value, list | tuple) else [value]:
        if callable(item):
            entry = catalog.find(item, catalog.POLICIES if key == "policy" else catalog.PROTOCOLS, key)
            if not entry.is_built_in:
                functions[catalog.name_of(item)] = item
            item = entry.name if entry.is_built_in else catalog.name_of(item)
        if item in names and isinstance(item, str) and item in functions:
            raise SetupError(f"{key} has the name {quoted(item)} twice; give one function another __name__")
        names.append(item)
    return _axis(key, names), functions


def _axis(key: str, value: Any, ranges: bool = False) -> list[Any]:
    """The list of a key's values. With `ranges`, a string such as `1..20` expands, both ends included."""
    if getattr(value, "ndim", 0) == 1 and key not in ("input", "inputs", "weights", "rates"):
        value = value.tolist()  # NumPy's arange and linspace
    values: list[Any] = []
    for item in value if isinstance(value, list | tuple) else [value]:
        span = parsers.whole_range(item) if ranges and isinstance(item, str) else None
        if span is not None and not (item := span):
            raise SetupError(f"the range of {key} is empty; write {span.stop - 1}..{span.start}")
        if callable(item) or isinstance(item, datetime.date | datetime.time):
            raise SetupError(f"{key} must be text, a number or true or false, not {quoted(item)}")
        if key in ("protocol", "policy", "input") and not isinstance(item, str | os.PathLike):
            raise SetupError(f"{key} must be text, not {quoted(item)}")
        if isinstance(item, range) and (ranges or item is value):
            if item[MOST_RUNS:] or len(values) > MOST_RUNS:
                raise SetupError(f"the grid has more than {MOST_RUNS:,} runs")
            values += item
        else:
            values.append(plain(item))
    if not values:
        raise SetupError(f"{key} is an empty list, so there would be no runs")
    if len({repr(item) for item in values}) < len(values):
        raise SetupError(f"{key} has a value twice")
    return values


def _check(key: str, item: Any, folder: Path) -> None:
    """Raise `SetupError` if `item`, with its variables filled in, is not a valid value of the option."""
    if key in _NUMBERS and type(item) not in (int, _NUMBERS[key]):
        what = 'whole number, or a range such as "1..20"' if _NUMBERS[key] is int else "number"
        raise SetupError(f"{key} must be a {what}, not {quoted(item)}")
    if key in ("protocol", "policy", "input") and not isinstance(item, str):
        raise SetupError(f"{key} must be text, not {quoted(item)}")
    if (
        key == "input"
        and (left := _placeholders(item))
        and not any(map(os.path.isfile, (folder / item, item)))
    ):
        name = min(left)
        advice = "is an option, and a variable needs a name of its own" if name in _OPTIONS else "is missing"
        raise SetupError(f"input has {{{name}}}, but the key {name} {advice}")
    if isinstance(item, str) and item == "-":
        raise SetupError(f"{key} cannot be standard input in a sweep, which reads it many times")
    if key in ("exact", "flows") and not isinstance(item, bool):
        raise SetupError(f"{key} must be true or false, not {quoted(item)}")


def _settings(value: Any) -> dict[str, list[Any]]:
    """The axes of the `set` key: one per setting for a table, or a single axis for a list.

    The items of a list are tables or `KEY=VALUE` strings.
    """
    if isinstance(value, Mapping):
        return {SETTING + name: _axis(SETTING + name, item) for name, item in value.items()}
    tables = []
    for item in _axis("set", value):
        words = [] if isinstance(item, dict) else item if isinstance(item, list) else [item]
        if not all(isinstance(word, str) and "=" in word for word in words):
            raise SetupError(f"set takes a table, or texts such as KEY=VALUE, not {quoted(item)}")
        tables.append(item if isinstance(item, dict) else dict(word.split("=", 1) for word in words))
    return {"set": tables}
