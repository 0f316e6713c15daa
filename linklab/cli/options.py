"""The arguments and options that several commands take. Fields are named as the Python keywords are."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from emulator.errors import SetupError
from emulator.limits import MAX_ROUNDS


def option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help)


Input = Annotated[str, typer.Argument(metavar="INPUT", help="A file, or a generator such as grid:8x8.")]
ProtocolName = Annotated[
    str, typer.Argument(metavar="PROTOCOL", help="A name from `linklab list`, or file.py:function.")
]
Settings = Annotated[list[str] | None, option("KEY=VALUE", "A setting. May be repeated.", "--set")]
TimeLimit = Annotated[float | None, option("SECONDS", "How long the exact solver may take.")]


@dataclass
class Reading:
    interference: Annotated[
        str | None, option("MODEL", "Read a network: node-exclusive, two-hop or distance:METERS.")
    ] = None
    range: Annotated[float | None, option("METERS", "Link the devices that are at most this far apart.")] = (
        None
    )
    only: Annotated[list[str] | None, option("KEY=VALUE", "Keep only such links. May be repeated.")] = None
    weights: Annotated[str | None, option("unit|uniform:A,B|FILE", "Replace the input's weights.")] = None
    format: Annotated[str | None, option("NAME", "The input's format, if its content does not tell.")] = None
    seed: Annotated[int, option("N", "Governs all randomness.")] = 0


@dataclass
class Limits:
    max_rounds: Annotated[int, option("N", "End a runaway run after this many rounds.")] = MAX_ROUNDS
    max_time: Annotated[float | None, option("T", "End a run at this simulated time.")] = None


def pairs(settings: list[str] | None) -> dict[str, str]:
    for setting in settings or ():
        if "=" not in setting:
            raise SetupError(f'--set takes KEY=VALUE, not "{setting}"')
    return {key.strip(): value for key, _, value in (setting.partition("=") for setting in settings or ())}
