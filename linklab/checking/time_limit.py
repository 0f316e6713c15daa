"""Stopping a check at its time limit, even inside a program that never yields."""

import ctypes
import inspect
import math
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from typing import TypeVar

from emulator.errors import place_of
from emulator.node import Node
from linklab.usercode.reachable_state import is_users

T = TypeVar("T")
OUT_OF_TIME = "out of time (see --time-limit)"
GRACE = 1.0
"""The seconds that a run may go on past the limit. A check stops by itself when the run ends."""
_LOOKS = 200


class OutOfTime(Exception):
    """A run did not end in time. The text names the node and the line, if a program was running."""


class _Expired(BaseException):
    """Raised inside the thread that is out of time. A program's `except Exception` does not catch it."""


class _Watchdog(threading.Thread):
    """A thread that raises `_Expired` in the one that made it, since a signal reaches only the main one."""

    def __init__(self, seconds: float, labels: Sequence[str]) -> None:
        super().__init__(daemon=True)
        self._seconds, self._labels, self._watched = seconds, labels, threading.get_ident()
        self._is_over, self._lock = threading.Event(), threading.Lock()
        self.place = ""

    def run(self) -> None:
        if self._is_over.wait(min(self._seconds, threading.TIMEOUT_MAX)):
            return
        for _ in range(_LOOKS):  # a program that does yield is running only part of the time
            self.place = self._look()
            if self.place or self._is_over.wait(0.001):
                break
        while True:
            with self._lock:
                if self._is_over.is_set():
                    return
                thread, kind = ctypes.c_ulong(self._watched), ctypes.py_object(_Expired)
                ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, kind)
            self._is_over.wait(0.5)

    def stop(self) -> None:
        """End the watch. An exception that is on its way is raised in here.

        It is not withdrawn: on Python 3.11 that slows all later calls, and hangs a profiler or a debugger.
        """
        with self._lock:
            self._is_over.set()

    def _look(self) -> str:
        """The node whose program is running and its line, or "" if none is."""
        stack = list(traceback.walk_stack(sys._current_frames()[self._watched]))
        for depth, (frame, _) in enumerate(stack):
            code = frame.f_code
            is_program = code.co_argcount and (
                code.co_flags & inspect.CO_GENERATOR or is_users(code.co_filename)
            )
            if is_program and type(node := frame.f_locals.get(code.co_varnames[0])) is Node:
                inner = stack[: depth + 1]
                own = [entry for entry in inner if is_users(entry[0].f_code.co_filename)]
                return f": node {self._labels[node.id]} stood at {place_of(own or inner)}"
        return ""


def within(seconds: float, labels: Sequence[str], work: Callable[[], T]) -> T:
    """The result of `work`, or `OutOfTime` if it is still running `GRACE` seconds after its time is up."""
    if seconds == math.inf:
        return work()
    watchdog = _Watchdog(max(0, seconds) + GRACE, labels)
    try:
        try:
            watchdog.start()
            return work()
        finally:
            watchdog.stop()
    except _Expired:
        watchdog.stop()
        raise OutOfTime(OUT_OF_TIME + watchdog.place) from None
