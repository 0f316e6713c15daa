"""Writing the command that repeats a run."""

import os
import re
import shlex
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from emulator import MAX_ROUNDS
from emulator.values import plain
from linklab.scenario.network_options import NODE_KEYS
from linklab.trials.catalog import POLICIES, PROTOCOLS
from linklab.trials.graph_input import Reading, Source
from linklab.trials.node_setup import MAPPED_INPUTS, written_inputs
from linklab.trials.settings import settings_of
from linklab.trials.trial import Trial


def command_line(
    trial: Trial,
    source: Source,
    given: Mapping[str, Any],
    network: Mapping[str, Any],
    expect: Sequence[Any] = (),
    always: Sequence[Any] = (),
) -> str:
    """The shell command that repeats a trial, with `network` as its network options.

    A Python object that a command cannot name becomes a placeholder in capitals, such as INPUT. An
    invariant that no file defines by name, such as a lambda, is left out.
    """
    defaults = settings_of(trial.entry.function)
    traffic = {key: given[key] for key in ("rate", "rates", "load", "arrivals", "slots") if key in given}
    changed = {k: v for k, v in trial.settings.items() if k not in defaults or v != defaults[k].default}
    options = {key: given.get(key) for key in Reading.__annotations__} | {
        **traffic,
        **{
            k: v
            for k, v in trial.node_setup.options.items()
            if "scenario" not in network or k not in NODE_KEYS
        },
        "set": changed,
        "seed": trial.seed or None,
        "max_rounds": None if trial.max_rounds == MAX_ROUNDS else trial.max_rounds,
        "max_time": trial.max_time,
        "max_waiting": trial.max_waiting,
        **network,
        "strict": trial.strict or None,
        "expect": list(_references(expect)),
        "always": list(_references(always)),
    }
    if options.get("inputs") == MAPPED_INPUTS:
        options["inputs"] = written_inputs(trial.labels, trial.node_setup.inputs or ())
    if not isinstance(options["weights"], str | os.PathLike | None):
        options["weights"] = "WEIGHTS"
    place = os.fspath(source) if isinstance(source, str | os.PathLike) else "INPUT"
    words = [
        "linklab",
        "schedule" if traffic else "run",
        _reference(trial),
        f"./{place}" if place[0] == "-" and place != "-" else place,
    ]
    return " ".join(map(_for_windows if sys.platform == "win32" else _for_posix, [*words, *_flags(options)]))


def _for_posix(word: str) -> str:
    """Quote a word for a POSIX shell. Unprintable characters use the `$'...'` form of bash and zsh."""
    if word.isprintable():
        return shlex.quote(word)
    spelled = (
        char
        if char.isprintable() and char not in "'\\"
        else "".join(f"\\x{b:02x}" for b in os.fsencode(char))
        for char in word
    )
    return f"$'{''.join(spelled)}'"


def _for_windows(word: str) -> str:
    """Quote a word with double quotes, which both cmd and PowerShell accept."""
    if re.fullmatch(r"[\w.:/\\=+-]+", word):
        return word
    return '"' + re.sub(r'(\\*)("|$)', lambda found: 2 * found[1] + 2 * found[2], word) + '"'


def _reference(trial: Trial) -> str:
    name = trial.entry.name
    if ":" in name or trial.entry in (PROTOCOLS.get(name), POLICIES.get(name)):
        return name
    file = getattr(getattr(trial.entry.function, "__code__", None), "co_filename", "")
    return f"{file if os.path.isfile(file) else 'FILE.py'}:{name}"


def _references(invariants: Sequence[Any]) -> Iterator[str]:
    for invariant in invariants:
        name, file = (
            getattr(invariant, "__name__", ""),
            getattr(getattr(invariant, "__code__", None), "co_filename", ""),
        )
        if isinstance(invariant, str):
            yield invariant
        elif os.path.isfile(file) and getattr(invariant, "__globals__", {}).get(name) is invariant:
            yield f"{file}:{name}"


def _flags(options: Mapping[str, Any]) -> Iterator[str]:
    for key, value in options.items():
        flag = f"--{key.replace('_', '-')}"
        if isinstance(value, Mapping):
            value = [f"{name}={_text(plain(item))}" for name, item in value.items()]
        if value is True:
            yield flag
        elif value is not None:
            for item in value if isinstance(value, list | tuple) else [value]:
                yield from (flag, str(item))


def _text(value: Any) -> str:
    return ",".join(map(_text, value)) if isinstance(value, list) else str(value)
