"""What the kernel raises."""

import inspect
import os
import traceback
from collections.abc import Hashable, Iterable, Sequence
from itertools import takewhile
from types import FrameType
from typing import Any


class SetupError(ValueError):
    """A run was asked for in a way that cannot work. Raised before it starts, or as soon as it shows."""


class NoRadio(SetupError):
    """A program beeps on a network that has no radio channel."""


class RuleError(Exception):
    """A program broke a rule of the model, such as sending to a node that is not its neighbor."""


class ProtocolError(Exception):
    """A node's program raised an exception, which is this one's `__cause__`.

    `round` is the one that it would have begun next, or 0 for a program that is driven by events.
    """

    def __init__(self, node: Hashable, round: int, time: float, cause: BaseException) -> None:
        super().__init__(node, round, time, cause)
        self.node = node
        """The label of the node that failed."""
        self.round = round
        """The round that it would have begun next, or 0."""
        self.time = time
        """The simulated time of the failure."""

    def __str__(self) -> str:
        cause = self.args[-1]
        what = str(cause) if isinstance(cause, RuleError) else f"{type(cause).__name__}: {cause}"
        when = f"in round {self.round}" if self.round else "outside any round"
        after = f", having completed {self.round - 1}" if self.round > 1 else ""
        return f"node {self.node} failed {when}{after}, at time {self.time:g}: {what}"


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, while a node's program was running. The text says which, and at which line."""

    def __init__(self, text: str, frames: Sequence[tuple[FrameType, int]] = ()) -> None:
        super().__init__(text)
        self.lines = traceback.StackSummary.extract(iter(frames))
        """The program's stack at that moment."""


def program_frames(program: Any, error: BaseException) -> list[tuple[FrameType, int]]:
    """A program's frames, from the outermost: where it waits, or else where `error` has passed through it."""
    frames = []
    while frame := getattr(program, "gi_frame", None):
        frames.append((frame, frame.f_lineno))
        program = program.gi_yieldfrom
    passed = list(traceback.walk_tb(error.__traceback__))
    generators = [k for k, (frame, _) in enumerate(passed) if frame.f_code.co_flags & inspect.CO_GENERATOR]
    if frames or not generators:
        return frames
    # What the program calls counts up to the kernel, which in turn may call an observer.
    inner = takewhile(lambda entry: place_of([entry]), passed[generators[-1] + 1 :])
    return [*passed[: generators[-1] + 1], *inner]


class Flooded(BaseException):
    """Too many messages wait. It ends the run from inside a program, which must not catch it."""


def place_of(frames: Iterable[tuple[FrameType, int]]) -> str | None:
    """The file and line of the first of these frames that is outside the kernel."""
    kernel = os.path.dirname(__file__)
    places = ((frame.f_code.co_filename, line) for frame, line in frames)
    return next((f"{file}, line {line}" for file, line in places if not file.startswith(kernel)), None)


class Crashed(BaseException):
    """A node has crashed inside a call of `send`. It unwinds the program, which must not catch it."""
