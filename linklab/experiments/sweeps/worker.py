"""One run of a sweep, as a worker performs it."""

import threading
import time
from collections.abc import Callable, Mapping
from typing import Any

from emulator.errors import ProtocolError, SetupError
from linklab.experiments.sweeps.functions import Function
from linklab.experiments.sweeps.grid import SETTING, program_key
from linklab.experiments.sweeps.origins import origin_of
from linklab.experiments.sweeps.redirect_reads import reading_from
from linklab.experiments.sweeps.staging import FileBundle, StagingDir
from linklab.queueing.api import schedule
from linklab.run_warnings import collecting_warnings
from linklab.running.api import run as run_protocol
from linklab.trials import catalog
from linklab.trials.rows import figures
from linklab.trials.settings import settings_of
from linklab.usercode.imports import isolated_imports
from linklab.usercode.loader import UserCodeError
from topologies import InputError

_RUN_LOCK = threading.Lock()
"""Allows one run at a time in a process. Runs in parallel threads would share modules and CPU time."""


def perform(
    files: StagingDir | FileBundle,
    command: str,
    run: dict[str, Any],
    functions: Mapping[str, Function] | None = None,
) -> dict[str, Any]:
    """Perform one run. Returns its `figures` (measured values, or an `error`) and its `history`."""
    function, kind = _function(command), program_key(command)  # import before the run is timed
    own = (functions or {}).get(run.get(kind, ""))
    with _RUN_LOCK:
        staging_dir = files if isinstance(files, StagingDir) else files.stage_on_worker()
        with isolated_imports() as imported:
            program = {kind: own.loaded(staging_dir)} if own else {}
            with reading_from(staging_dir, bool(own)) as unlisted, collecting_warnings() as warnings:
                record = _record(function, staging_dir.with_staged_paths(run) | program)
    unstaged = [file for file in unlisted if not (own and file in own.sources)]
    unstaged += (file for file in imported if file not in staging_dir.copies.values())
    for name in dict.fromkeys(map(staging_dir.original_path, unstaged)):
        warnings.append(
            f"it imported {name} and not the sweep's copy: build what you add to sys.path from __file__"
            if name in staging_dir.copies
            else f"it read {name}, which is not fingerprinted: list it in the sweep's `files`"
        )
    if "optimum_at_most" in record["figures"]:
        warnings.append("its optimum was not proved, so it is left out of the means of `optimum` and `share`")
    if warnings:
        record["figures"]["warnings"] = list(dict.fromkeys(warnings))
    return record | {"figures": staging_dir.with_original_paths(record["figures"]) | origin_of(command, run)}


def examine(
    staging_dir: StagingDir, functions: Mapping[str, Function], kind: str, name: str
) -> dict[str, Any]:
    """The `settings` of a protocol or policy, or the `error` that says why there is no such function."""
    table, given = (catalog.POLICIES, 2) if kind == "policy" else (catalog.PROTOCOLS, 1)
    try:
        with isolated_imports(), reading_from(staging_dir):
            program = (
                functions[name].loaded(staging_dir)
                if name in functions
                else staging_dir.with_staged_paths(name)
            )
            return {"settings": list(settings_of(catalog.find(program, table, kind).function, given))}
    except UserCodeError:
        return {}  # the runs will report it, and a cluster may have a library that this machine lacks
    except SetupError as error:
        return {"error": staging_dir.with_original_paths(str(error))}


def _record(function: Callable[..., Any], run: Mapping[str, Any]) -> dict[str, Any]:
    options = {key: value for key, value in run.items() if not key.startswith(SETTING)}
    settings = {key.removeprefix(SETTING): value for key, value in run.items() if key not in options}
    leading = [options.pop(key) for key in ("protocol", "policy", "input") if key in options]
    began = time.process_time()
    try:
        report = function(*leading, settings, **options).as_dict()
    except Exception as error:
        known = isinstance(error, SetupError | InputError | ProtocolError)
        return failure(str(error) if known else f"{type(error).__name__}: {error}")
    return {
        "figures": {"seconds": time.process_time() - began} | figures(report),
        "history": report.get("history"),
    }


def failure(cause: str) -> dict[str, Any]:
    return {"figures": {"status": "error", "error": cause}, "history": None}


def _function(command: str) -> Callable[..., Any]:
    """The function that runs a command. `plan` is imported lazily: its solvers take a second to load."""
    if command == "plan":
        from linklab.planning.api import plan

        return plan
    return schedule if command == "schedule" else run_protocol
