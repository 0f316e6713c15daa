"""`linklab sweep`: perform a grid of runs, skipping those that the output folder's journal already has.

`sweep` fingerprints the user's files, checks them against the folder's manifest, sends the missing runs to
workers, and journals each result as it arrives. Each call rebuilds the tables and plots from the journal.
"""

import os
from collections.abc import Mapping
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from emulator import log
from emulator.errors import SetupError
from linklab.display.progress import showing_progress
from linklab.experiments.sweeps import journal
from linklab.experiments.sweeps.csv_files import write_csv
from linklab.experiments.sweeps.dependencies import Dependencies, find_files, located
from linklab.experiments.sweeps.functions import Function
from linklab.experiments.sweeps.grid import SETTING, Grid, program_key, read_grid
from linklab.experiments.sweeps.manifest import Manifest
from linklab.experiments.sweeps.origins import ORIGIN, by_origin, made_by, origin_of, stored_origin
from linklab.experiments.sweeps.result import Sweep
from linklab.experiments.sweeps.staging import FileBundle, StagingDir, marked
from linklab.experiments.sweeps.worker import examine, failure, perform
from linklab.trials.summary import Row, grouped, summarized
from linklab.usercode.loader import names_code
from linklab.workers import dask, pool
from linklab.workers.termination import cleaning_up_first
from topologies.errors import counted


def sweep(
    grid: str | os.PathLike[str] | Mapping[str, Any],
    output: str | os.PathLike[str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    plots: bool = True,
    progress: bool = False,
) -> Sweep:
    """Perform the runs of a TOML file, or of a mapping with its keys, that the folder `output` still lacks.

    In a mapping, a protocol or policy may be a function. The grid may extend the one stored in the folder.
    The runs go to `jobs` local processes, by default one for each core, or to the Dask cluster `scheduler`.
    """
    if jobs is not None and (jobs < 1 or scheduler):
        raise SetupError("give --jobs or --scheduler, not both" if scheduler else "--jobs must be 1 or more")
    requested, folder = read_grid(grid), Path(output)
    dependencies, runs, kind = find_files(requested, folder), list(requested), program_key(requested.command)
    to_stage = replace(dependencies, contents=dict(dependencies.contents))
    functions = {
        name: Function.of(name, function, to_stage) for name, function in requested.functions.items()
    }
    manifest = Manifest(
        requested, dependencies, {name: it.fingerprints for name, it in functions.items()}, folder
    )
    bundle, options = FileBundle.of(to_stage), list(map(requested.options, runs))
    # Resolve the paths now, since a file may be deleted before its run starts.
    tasks = [
        located(run, requested.folder, marked) | ({kind: run[kind]} if run.get(kind) in functions else {})
        for run in options
    ]
    with cleaning_up_first(), ExitStack() as stack:
        staging_dir = stack.enter_context(bundle.stage_locally())
        programs = _examine_programs(staging_dir, functions, kind, tasks)
        # Refuse unknown programs before the manifest records them. A program that the folder already lists
        # need not load unless it has pending runs, which is checked below.
        stored_programs = journal.programs(folder)
        _raise_load_errors(
            programs,
            kind,
            [task for run, task in zip(runs, tasks, strict=True) if run.get(kind) not in stored_programs],
        )
        run_journal, numbers = stack.enter_context(journal.opened(manifest))
        pending = {
            number: (requested.command, run)
            for number, run in zip(numbers, _with_own_settings(programs, kind, tasks), strict=True)
            if number not in run_journal.records
        }
        resumed, outside_grid = len(runs) - len(pending), len(run_journal.records.keys() - numbers)
        _raise_load_errors(programs, kind, [run for _, run in pending.values()])
        stored = [
            (run_journal.records[n]["figures"], run)
            for n, run in zip(numbers, tasks, strict=True)
            if n not in pending
        ]
        earlier = _warn_of_earlier_runs(folder, requested.command, stored, bool(pending))
        if scheduler and pending:
            calls = dask.on_a_cluster(partial(perform, bundle, functions=functions), pending, scheduler)
        else:
            calls = pool.on_this_machine(
                partial(perform, staging_dir, functions=functions), pending, jobs or pool.cores()
            )

        def report() -> tuple[str, float]:
            count = len(run_journal.records) - outside_grid
            return f"{folder.name}: {count:,} of {len(runs):,} runs", count / len(runs)

        with closing(calls), showing_progress(report, progress):
            for number, record in calls:
                if record is not None:
                    run_journal.add(number, record)
        _warn_of_changed_files(to_stage)

        keys = list(dict.fromkeys(key for run in runs for key in run))
        records = [run_journal.records.get(number) or failure(journal.DIED) for number in numbers]
        rows = [
            dict.fromkeys(keys) | _row(requested, run | filled, record["figures"])
            for run, filled, record in zip(runs, options, records, strict=True)
        ]
        histories = [record["history"] for record in records]
        summary = _summary(rows, keys)
        done = Sweep(
            os.fspath(output),
            requested.command,
            keys,
            rows,
            summary,
            histories,
            resumed,
            requested.variables,
            runs,
            earlier,
        )
        warned = ["warnings"] * any("warnings" in row for row in rows)
        write_csv(folder / journal.RESULTS, rows, last=[*ORIGIN, "seconds", *warned, "error"])
        write_csv(folder / journal.SUMMARY, done.summary)
        if plots:
            done._save_plots()
    return done


def _row(grid: Grid, run: Row, figures: Row) -> Row:
    """A run's row of `results.csv`. A figure named like a variable gets the suffix `_measured`."""
    return (
        {f"{key}_measured" if key in grid.variables else key: it for key, it in figures.items()}
        | stored_origin(figures)
        | run
    )


def _summary(rows: list[Row], keys: list[str]) -> list[Row]:
    """The means over the seeds. A line whose runs come from different code lists that under `mixed`."""
    groups = grouped(rows, [key for key in keys if key != "seed"])
    return [
        line | ({"mixed": made_by(row for part in parts for row in part)} if parts[1:] else {})
        for line, parts in zip(summarized(rows, keys), map(by_origin, groups), strict=True)
    ]


def _warn_of_earlier_runs(folder: Path, command: str, stored: list[tuple[Row, Row]], adds: bool) -> str:
    """Warn of stored runs, each its figures and options, that other code made. Returns who made how many."""
    origins = [(stored_origin(figures), origin_of(command, run)) for figures, run in stored]
    if not (earlier := [theirs for theirs, ours in origins if theirs != ours]):
        return ""
    mixing = ", and the new runs will be averaged with them" * adds
    log.warning(
        f"{folder} has runs from an earlier release or other code ({made_by(earlier)}). "
        f"This linklab may give other figures{mixing}; to make all runs with it, choose a new folder"
    )
    return made_by(earlier)


def _examine_programs(
    staging_dir: StagingDir, functions: Mapping[str, Function], kind: str, runs: list[dict[str, Any]]
) -> dict[str, dict[str, Any]]:
    """The result of `examine` for each protocol or policy, by name.

    The user's code is loaded in a worker process, since loading it may kill the process.
    """
    names = list(dict.fromkeys(run[kind] for run in runs if kind in run))
    code = {
        n: (kind, name)
        for n, name in enumerate(names)
        if name in functions or names_code(staging_dir.with_staged_paths(name))
    }
    ask = partial(examine, staging_dir, functions)
    answers = dict(pool.on_this_machine(ask, code, 1)) if code else {}
    return {name: (answers[n] or {}) if n in code else ask(kind, name) for n, name in enumerate(names)}


def _raise_load_errors(programs: Mapping[str, dict[str, Any]], kind: str, runs: list[dict[str, Any]]) -> None:
    for run in runs:
        if kind in run and (error := programs[run[kind]].get("error")):
            raise SetupError(error)


def _with_own_settings(
    programs: Mapping[str, dict[str, Any]], kind: str, runs: list[dict[str, Any]]
) -> list[dict[str, Any]]:
    """The runs, each without the settings that only other protocols or policies of the sweep accept."""
    own = {name: {SETTING + s for s in it["settings"]} for name, it in programs.items() if "settings" in it}
    all_settings = set[str]().union(*own.values())
    foreign = {name: all_settings - settings for name, settings in own.items()}
    return [
        {k: v for k, v in run.items() if k.replace("-", "_") not in foreign.get(run.get(kind, ""), ())}
        for run in runs
    ]


def _warn_of_changed_files(dependencies: Dependencies) -> None:
    if changed := list(dependencies.changed()):
        log.warning(
            f"{counted(len(changed), 'file')} changed during the sweep, which ran from the earlier bytes",
            first=str(changed[0]),
        )
