"""The raw links, which carry what event-driven programs send."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import simpy

from emulator.clock import Turn, call_later
from emulator.node import Message

if TYPE_CHECKING:
    from emulator.process import Process


class Links:
    """Delivers each message one unit of time after it was sent."""

    def __init__(self, env: simpy.Environment) -> None:
        self._env = env

    def send(self, receivers: Sequence[Process], message: Message) -> None:
        call_later(self._env, 1, Turn.ARRIVAL, self._arrive, receivers, message)

    def _arrive(self, receivers: Sequence[Process], message: Message) -> None:
        for receiver in receivers:
            receiver.deliver(message)
