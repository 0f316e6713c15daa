"""What all commands share: groups of options, the two kinds of output, errors and the exit status."""

import contextlib
import dataclasses
import inspect
import json
import sys
import traceback
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, NoReturn

import typer


class Reply(NamedTuple):
    """A command's answer. Only the form that the user asked for is built."""

    as_dict: Callable[[], dict[str, Any]]
    table: Callable[[], Any]
    ok: bool = True


@dataclasses.dataclass
class Output:
    json: Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else.")] = False
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Log to standard error.")] = False


def command(function: Callable[..., Reply]) -> Callable[..., None]:
    """Make a Typer command, in which a parameter that is a dataclass stands for an option for each field."""
    parameters = {
        name: p.replace(kind=p.KEYWORD_ONLY) for name, p in inspect.signature(function).parameters.items()
    }
    groups: dict[str, Any]
    groups = {name: p.annotation for name, p in parameters.items() if dataclasses.is_dataclass(p.annotation)}
    groups["output"] = Output

    def invoke(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(
                **{field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            )
        output = values.pop("output")
        _answer(lambda: function(**values), output)

    flat = [parameter for name, parameter in parameters.items() if name not in groups]
    for group in groups.values():
        flat += [p.replace(kind=p.KEYWORD_ONLY) for p in inspect.signature(group).parameters.values()]
    vars(invoke)["__signature__"] = inspect.Signature(flat)
    invoke.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    invoke.__doc__ = function.__doc__
    return invoke


def _answer(work: Callable[[], Reply], output: Output) -> None:
    from emulator import log
    from emulator.errors import ProtocolError, SetupError
    from linklab.user_code import UserCodeError
    from topologies import InputError

    log.set_verbose(output.verbose)
    try:
        # A protocol's own prints must not get into the JSON.
        with contextlib.redirect_stdout(sys.stderr if output.json else sys.stdout):
            reply = work()
    except (ProtocolError, UserCodeError) as error:
        if error.__cause__ is not None and error.__cause__.__traceback__ is not None:
            traceback.print_exception(error.__cause__)
        _fail(error)
    except (InputError, SetupError) as error:
        _fail(error)
    if output.json:
        print(json.dumps(reply.as_dict(), allow_nan=False))
    else:
        from linklab.tables.cells import show

        show(reply.table())
    raise typer.Exit(0 if reply.ok else 1)


def _fail(error: Exception) -> NoReturn:
    from linklab.tables.cells import printable

    print(f"linklab: {printable(error)}", file=sys.stderr)
    raise typer.Exit(2)
