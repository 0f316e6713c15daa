"""Cleaning up when the process is told to end, as by `kill` or a closed terminal."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Terminated(BaseException):
    pass


@contextmanager
def cleaning_up_first() -> Iterator[None]:
    """SIGTERM or SIGHUP unwinds the block, and only then ends the process. A second one ends it at once.

    A signal that the application handles or ignores is left alone.
    """
    is_main = threading.current_thread() is threading.main_thread()
    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    usual, received = [it for it in known if is_main and signal.getsignal(it) == signal.SIG_DFL], []

    def unwind(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        received.append(number)
        raise _Terminated

    for number in usual:
        signal.signal(number, unwind)
    try:
        yield
    finally:
        for number in usual:
            signal.signal(number, signal.SIG_DFL)
        if received:
            os.kill(os.getpid(), received[0])
