"""Reading one kind of message from an inbox."""

from typing import TypeVar

from emulator.node import Inbox

__all__ = ["only"]

T = TypeVar("T")


def only(kind: type[T], inbox: Inbox) -> dict[int, T]:
    """The messages of one type, by sender. The others come from neighbors that are in another block."""
    return {sender: message for sender, message in inbox.items() if type(message) is kind}
