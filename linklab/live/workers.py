"""The server's handles on the lab's child processes. No call blocks, so a stuck child cannot hang the lab."""

import asyncio
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

from linklab.usercode.pickling import packed
from linklab.workers.process import ChildProcess

OnAnswer: TypeAlias = Callable[[dict[str, Any]], None]

KILL_AFTER = 1.5
"""Seconds after which a child is killed if it has not abandoned a stopped or replaced job."""


class Worker:
    """Runs one job at a time in a child process. A job's last answer is `done`, unless it is replaced."""

    def __init__(self, loader: bytes, on_progress: Callable[[], None] = lambda: None) -> None:
        self._loader, self._loop = loader, asyncio.get_running_loop()
        self._child: ChildProcess | None = None
        self._job: tuple[bytes, OnAnswer] | None = None
        self._number, self._on_progress = 0, on_progress
        self.progress: dict[str, Any] | None = None
        """How far the job has come, if it has told."""
        self._running_job: int | None = None
        """The number of the job that the child is running, if any."""

    @property
    def is_busy(self) -> bool:
        return self._job is not None

    def give(self, on_answer: OnAnswer, name: str, *arguments: object) -> None:
        self._number, self.progress = self._number + 1, None
        self._job = packed((name, arguments)), on_answer
        self._send()
        self._kill_if_stuck()

    def stop(self) -> None:
        """Interrupt the job so that it can report where it was. Kill the child if it does not stop."""

        def force_stop(number: int) -> None:
            if self._number == number and self._job:
                self.abandon("stopped")

        if self._child and self._running_job == self._number:
            self._child.interrupt()
            self._loop.call_later(KILL_AFTER, force_stop, self._number)
        else:
            force_stop(self._number)

    def kill(self) -> None:
        """Kill the child, and drop the job without an answer."""
        child, self._child, self._running_job, self._job = self._child, None, None, None
        if child:
            child.kill()

    def abandon(self, why: str) -> None:
        """Kill the child, and let the job fail."""
        job = self._job
        self.kill()
        if job:
            job[1]({"error": {"text": why}})
            job[1]({"done": True})

    def _kill_if_stuck(self) -> None:
        """Replace the child if it is still running an old job after `KILL_AFTER` seconds."""

        def replace(child: object, number: int) -> None:
            if (self._child, self._running_job) == (child, number):
                job = self._job
                self.kill()
                self._job = job
                self._send()

        if self._running_job not in (None, self._number):
            self._loop.call_later(KILL_AFTER, replace, self._child, self._running_job)

    def _send(self) -> None:
        if self._job:
            self._child = self._child or self._start()
            self._child.send((self._number, self._job[0]))

    def _start(self) -> ChildProcess:
        child = ChildProcess("linklab.live.child")
        child.send((sys.path, self._loader))
        threading.Thread(target=self._read, args=(child,), daemon=True).start()
        return child

    def _read(self, child: ChildProcess) -> None:
        with suppress(RuntimeError):  # the server's loop has closed
            with suppress(EOFError):
                while True:
                    self._loop.call_soon_threadsafe(self._on_answer, child, *child.receive())
            self._loop.call_soon_threadsafe(self._died, child, child.wait())

    def _on_answer(self, child: object, number: int, answer: dict[str, Any]) -> None:
        if child is not self._child:
            return
        if "began" in answer:
            self._running_job = number
            self._kill_if_stuck()
            return
        job = self._job if number == self._number else None
        if "done" in answer:
            self._running_job, self._job = None, None if job else self._job
        if job and "progress" in answer:
            self.progress = answer["progress"]
            self._on_progress()
        elif job:
            job[1](answer)

    def _died(self, child: object, status: int) -> None:
        if child is self._child:
            self.abandon(f"the process that ran the protocol ended with status {status}")
