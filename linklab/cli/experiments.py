"""The commands that perform many runs."""

from dataclasses import dataclass
from typing import Annotated

import typer

import linklab
from linklab.cli.command import Reply
from linklab.cli.options import completing, option

Folder = Annotated[
    str, option("DIR", "Where the results go. The runs that it has are not repeated.", "--output", "-o")
]


@dataclass
class WorkerFlags:
    jobs: Annotated[int | None, option("N", "Local processes.  [default: one for each core]")] = None
    scheduler: Annotated[str | None, option("ADDRESS", "Use this Dask cluster instead.")] = None


def sweep(
    file: Annotated[str, typer.Argument(metavar="FILE.toml", help="The grid: each list is an axis.")],
    folder: Folder,
    workers: WorkerFlags,
) -> Reply:
    """Perform a grid of runs, and summarize them."""
    done = linklab.sweep(file, folder, progress=True, **vars(workers))
    return Reply(done.as_dict, done._table, not done.errors)


def reproduce(
    folder: Folder,
    workers: WorkerFlags,
    names: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="NAME",
            help="From `linklab list`; by default all.",
            autocompletion=completing("experiments"),
        ),
    ] = None,
    full: Annotated[
        bool,
        typer.Option("--full", help="At full size, which most claims need. It takes some 85 CPU minutes."),
    ] = False,
) -> Reply:
    """Test the papers' headline claims, and draw their figures again."""
    done = linklab.reproduce(names or (), folder, full=full, progress=True, **vars(workers))
    return Reply(done.as_dict, done._table)
