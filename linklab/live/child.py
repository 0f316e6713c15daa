"""A child process of the lab. It runs one job at a time, and abandons a job when a newer one arrives."""

import signal
import sys
import threading
import time
from typing import Any

from linklab.live.jobs import Jobs, explained
from linklab.usercode.pickling import unpacked
from linklab.workers.process import ParentProcess

PROGRESS_SECONDS = 0.25


class Child:
    def __init__(self) -> None:
        _allow_stop(False)
        self._parent = ParentProcess(silent=True)  # each fault would repeat the protocol's prints
        self._inbox, self._sending = self._parent.inbox, threading.Lock()
        self._number: int | None = None
        """The number of the job that is running."""

    def serve(self) -> None:
        path, loader = self._inbox.get()
        sys.path += path
        jobs = Jobs(unpacked(loader))
        threading.Thread(target=self._report_progress, args=[jobs], daemon=True).start()
        while True:
            number, order = self._inbox.get()
            if self._inbox.empty():
                self._send(number, {"began": True})
                self._number = number
                try:
                    self._run_job(jobs, number, *unpacked(order))
                except KeyboardInterrupt as interrupt:
                    told = jobs.running[0]().explained(interrupt) if jobs.running else interrupt
                    self._send(number, {"error": explained(told)})
                except (Exception, SystemExit) as error:
                    self._send(number, {"error": explained(error)})
                self._number, jobs.running = None, None
                self._send(number, {"done": True, "files": jobs.loader.files})

    def _run_job(self, jobs: Jobs, number: int, name: str, arguments: tuple[Any, ...]) -> None:
        try:
            _allow_stop(True)
            for answer in getattr(jobs, name)(*arguments):
                if not self._inbox.empty():
                    return
                if answer is not None:
                    _allow_stop(False)  # not in the middle of an answer
                    self._send(number, answer)
                    _allow_stop(True)
        finally:
            _allow_stop(False)

    def _send(self, number: int, answer: dict[str, Any]) -> None:
        with self._sending:
            self._parent.send((number, answer))

    def _report_progress(self, jobs: Jobs) -> None:
        while True:
            number = self._number
            time.sleep(PROGRESS_SECONDS)
            if number is not None and number == self._number and (progress := jobs.progress()):
                self._send(number, {"progress": progress})


def _allow_stop(allowed: bool) -> None:
    signal.signal(signal.SIGINT, signal.default_int_handler if allowed else signal.SIG_IGN)


if __name__ == "__main__":
    Child().serve()
