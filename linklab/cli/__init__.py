"""The command line: a thin layer over the functions of `linklab`. It imports them only when one is run."""

from collections.abc import Callable

import typer

from linklab.cli import graphs, runs
from linklab.cli.command import Reply, command

__all__ = ["main"]

app = typer.Typer(
    help="Run distributed link-scheduling algorithms as real message passing, and count what they cost.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

COMMANDS: dict[str, Callable[..., Reply]] = {
    "list": graphs.list_,
    "graph": graphs.graph,
    "run": runs.run,
    "compare": runs.compare,
    "optimum": graphs.optimum,
}
for name, function in COMMANDS.items():
    app.command(name)(command(function))


def main() -> None:
    app(prog_name="linklab")
