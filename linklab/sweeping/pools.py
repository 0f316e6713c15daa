"""Where a sweep's runs are performed. Each pool gives the records back as they are done."""

import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Generator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

from emulator.errors import SetupError
from linklab.sweeping.worker import failure, perform_shipped

Runs: TypeAlias = Mapping[int, Mapping[str, Any]]
Records: TypeAlias = Generator[tuple[int, dict[str, Any]], None, None]

_DIED = "its worker died"


def on_this_machine(command: str, runs: Runs, jobs: int) -> Records:
    """Each worker has one run at a time, so a run that kills its worker takes no other with it.

    They are plain subprocesses: `multiprocessing` would run the caller's script again, and leave its workers
    running if the sweep is killed.
    """
    waiting, done = iter(runs.items()), queue.SimpleQueue[Any]()
    workers: list[subprocess.Popen[str]] = []
    taking, over = threading.Lock(), threading.Event()

    def feed() -> None:
        worker = None
        while True:
            with taking:
                if over.is_set() or (task := next(waiting, None)) is None:
                    return
                if worker is None or worker.poll() is not None:
                    workers.append(worker := _new_worker())
            done.put((task[0], _ask(worker, command, task[1])))

    def guarded() -> None:
        try:
            feed()
        except OSError as error:
            done.put(SetupError(f"a worker cannot be started: {error.strerror}"))

    for _ in range(min(jobs, len(runs))):
        threading.Thread(target=guarded, daemon=True).start()
    try:
        for _ in runs:
            if isinstance(answer := done.get(), Exception):
                raise answer
            yield answer
    finally:
        with taking:
            over.set()
        for worker in workers:
            worker.kill()
            worker.wait()


def on_a_cluster(command: str, runs: Runs, address: str, files: Mapping[Path, bytes]) -> Records:
    """Dask repeats the runs of a worker that is lost. The workers need linklab, and no shared disk."""
    try:
        import distributed
    except ImportError:
        raise SetupError(
            "--scheduler needs the extra `cluster`: install linklab's folder with [cluster]"
        ) from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SetupError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        # A task, and not scattered data, which Dask could not make again for a new worker.
        shipped = client.submit(dict, {str(path): content for path, content in files.items()}, pure=False)
        futures = {
            client.submit(perform_shipped, command, dict(run), shipped, pure=False): index
            for index, run in runs.items()
        }
        for future in dask.as_completed(futures, loop=client.loop):
            try:
                yield futures[future], future.result()
            except dask.KilledWorker:
                yield futures[future], failure(_DIED)
            except Exception as error:
                raise SetupError(
                    f"the cluster at {address} failed: {type(error).__name__}: {error}"
                ) from None


def _new_worker() -> "subprocess.Popen[str]":
    # -P keeps the user's folder off the path, where a file could shadow a module.
    words = [sys.executable, "-P", "-m", "linklab.sweeping.worker"]
    environment = {"OMP_NUM_THREADS": "1", **os.environ}
    return subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment)


def _ask(worker: "subprocess.Popen[str]", command: str, run: Mapping[str, Any]) -> dict[str, Any]:
    assert worker.stdout is not None
    with suppress(OSError, ValueError):
        print(json.dumps([command, run]), file=worker.stdin, flush=True)
        return dict(json.loads(worker.stdout.readline()))
    worker.kill()
    worker.wait()
    return failure(_DIED)
