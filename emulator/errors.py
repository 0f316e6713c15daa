"""What the kernel raises."""

from collections.abc import Hashable


class SetupError(ValueError):
    """A run was asked for in a way that cannot work. Raised before it starts, or as soon as it shows."""


class RuleError(Exception):
    """A program broke a rule of the model, such as sending to a node that is not its neighbor."""


class ProtocolError(Exception):
    """A node's program raised an exception, which is this one's `__cause__`.

    `round` is the one that it would have begun next, or 0 for a program that is driven by events.
    """

    def __init__(self, node: Hashable, round: int, time: float, cause: BaseException) -> None:
        super().__init__(node, round, time, cause)
        self.node = node
        self.round = round
        self.time = time

    def __str__(self) -> str:
        cause = self.args[-1]
        what = str(cause) if isinstance(cause, RuleError) else f"{type(cause).__name__}: {cause}"
        when = f"in round {self.round}" if self.round else "outside any round"
        after = f", having completed {self.round - 1}" if self.round > 1 else ""
        return f"node {self.node} failed {when}{after}, at time {self.time:g}: {what}"
