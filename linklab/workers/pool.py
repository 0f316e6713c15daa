"""Calling one function for many tasks on local processes, with the answers as they come.

Run as a program, this module is one of those processes. The function must be one that pickle can send, such
as a `functools.partial` that holds what all tasks share.
"""

import json
import os
import pickle
import queue
import threading
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from functools import lru_cache, partial
from typing import Any, TypeAlias

from emulator.errors import SetupError
from linklab.workers.process import ChildProcess, News, ParentProcess

Tasks: TypeAlias = Mapping[int, Sequence[Any]]
"""The arguments of each call, in JSON's types."""
Answers: TypeAlias = Generator[tuple[int, Any], None, None]
"""Each task's number with what the function returned, or with None if it died even when run alone."""


def on_this_machine(
    function: Callable[..., Any], tasks: Tasks, jobs: int, on_news: Callable[[str], None] = lambda _: None
) -> Answers:
    """Call `function` for each task, on `jobs` processes. `on_news` gets what it passes to `tell_parent`."""
    return retrying(partial(_once, Pool(function, jobs, on_news)), tasks)


def retrying(attempt: Callable[[Tasks], Answers], tasks: Tasks) -> Answers:
    """Attempt all tasks. One whose worker died may not be the cause, so it is tried again alone."""
    died = []
    with closing(attempt(tasks)) as answers:
        for index, answer in answers:
            if answer is None:
                died.append(index)
            else:
                yield index, answer
    for index in sorted(died):
        yield from attempt({index: tasks[index]})


def call(function: bytes, task: str) -> str:
    """Call a pickled function on a worker. Its arguments and its answer are JSON."""
    return json.dumps(_unpickled(function)(*json.loads(task)))


_unpickled = lru_cache(maxsize=1)(pickle.loads)


class Pool:
    """Up to `jobs` processes that call one function. They start when needed, and stay until `close`."""

    def __init__(
        self, function: Callable[..., Any], jobs: int, on_news: Callable[[str], None] = lambda _: None
    ) -> None:
        self._function, self._jobs, self._on_news = pickle.dumps(function), jobs, on_news
        self._workers: list[ChildProcess] = []
        self._idle: list[ChildProcess] = []

    def attempt(self, tasks: Tasks) -> Answers:
        """Give each worker one task at a time, so that a task which kills its worker takes no other along."""
        waiting, done = iter(tasks.items()), queue.SimpleQueue[Any]()
        taking, over = threading.Lock(), threading.Event()

        def feed() -> None:
            while True:
                with taking:
                    if over.is_set() or (task := next(waiting, None)) is None:
                        return None
                    try:
                        worker = idle.pop() if idle else self._new_worker()
                    except OSError as error:
                        return done.put(SetupError(f"a worker cannot be started: {error.strerror}"))
                worker.send(json.dumps(task[1]))
                try:
                    while isinstance(message := worker.receive(), News):
                        self._on_news(message.text)
                    idle.append(worker)
                    done.put((task[0], json.loads(message)))
                except EOFError:
                    worker.kill()
                    done.put((task[0], None))

        idle = self._idle
        for _ in range(min(self._jobs, len(tasks))):
            threading.Thread(target=feed, daemon=True).start()
        try:
            for _ in tasks:
                if isinstance(answer := done.get(), Exception):
                    raise answer
                yield answer
        finally:
            with taking:
                over.set()

    def close(self) -> None:
        workers, self._workers, self._idle = self._workers, [], []
        for worker in workers:
            worker.kill()

    def _new_worker(self) -> ChildProcess:
        self._workers.append(worker := ChildProcess(__name__))
        worker.send(self._function)
        return worker


def _once(pool: Pool, tasks: Tasks) -> Answers:
    with closing(pool):
        yield from pool.attempt(tasks)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _serve() -> None:
    parent = ParentProcess()
    function = parent.inbox.get()
    while True:
        parent.send(call(function, parent.inbox.get()))


if __name__ == "__main__":
    _serve()
