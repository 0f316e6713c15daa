"""Both ends of the channel to a child process. Each message is a pickle on the child's stdin or stdout.

The children are plain subprocesses. `multiprocessing` would run the caller's script again, and would leave
its workers running if the parent is killed.
"""

import _thread
import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any, NamedTuple

_INTERRUPT = None
"""The message that acts as Ctrl-C in the child."""


class News(NamedTuple):
    """A child's message that only tells how far it is."""

    text: str


def tell_parent(text: str) -> None:
    """In a child, send `News`."""
    if ParentProcess.current:
        ParentProcess.current.send(News(text))


class ChildProcess:
    """The parent's end. It starts `python -m module`, which has to make a `ParentProcess`."""

    def __init__(self, module: str) -> None:
        self._process = subprocess.Popen(
            # -P keeps the user's folder off the path, where a file could shadow a module.
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={"OMP_NUM_THREADS": "1", **os.environ},
            start_new_session=True,  # Ctrl-C is for the parent
        )
        self._outbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._write, daemon=True).start()

    def send(self, message: object) -> None:
        """Queue a message. This does not wait for the child."""
        self._outbox.put(pickle.dumps(message))

    def interrupt(self) -> None:
        """Act as Ctrl-C in the child, after the messages sent so far."""
        self.send(_INTERRUPT)

    def receive(self) -> Any:
        """Wait for the child's next message. Raises `EOFError` if the child has ended."""
        assert self._process.stdout
        try:
            return pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            self._process.stdout.close()
            raise EOFError from None

    def wait(self) -> int:
        """Wait until the child has ended, and return its exit status."""
        status = self._process.wait()
        self._outbox.put(b"")
        return status

    def kill(self) -> None:
        self._process.kill()
        self.wait()

    def _write(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as stream:
            while message := self._outbox.get():
                stream.write(message)
                stream.flush()


class ParentProcess:
    """The child's end. The child exits as soon as its parent has gone, even in the middle of a run.

    The user's code must not reach the channel. So it reads an empty stdin, and its prints go to stderr, or
    with `silent` nowhere.
    """

    current: "ParentProcess | None" = None

    def __init__(self, silent: bool = False) -> None:
        ParentProcess.current = self
        self._incoming, self._outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        nowhere = os.open(os.devnull, os.O_RDWR)
        for stream in (0, 2) if silent else (0,):
            os.dup2(nowhere, stream)
        os.dup2(2, 1)
        self.inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        """The parent's messages."""
        threading.Thread(target=self._read, daemon=True).start()

    def send(self, message: object) -> None:
        try:
            pickle.dump(message, self._outgoing)
            self._outgoing.flush()
        except BrokenPipeError:  # the parent has gone
            os._exit(0)

    def _read(self) -> None:
        try:
            while True:
                if (message := pickle.load(self._incoming)) is _INTERRUPT:
                    _thread.interrupt_main()
                else:
                    self.inbox.put(message)
        finally:
            os._exit(0)
