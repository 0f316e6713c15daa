"""Calling one function for many tasks on a Dask cluster, as `pool.py` does on local processes."""

import hashlib
import importlib.metadata
import json
import logging
import pickle
import queue
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from emulator import log
from emulator.errors import SetupError
from linklab.usercode.hidden_packages import PACKAGES
from linklab.workers.pool import Answers, Tasks, call, retrying

LOOK_EVERY = 2.0
"""The seconds between two checks of a cluster's workers."""
_ASK_VERSIONS = "__import__('linklab.workers.dask', fromlist=['versions']).versions()"
"""Text for a worker's `eval`. A function would travel as bytecode, which can crash another Python."""


def on_a_cluster(function: Callable[..., Any], tasks: Tasks, address: str) -> Answers:
    """Call `function` for each task on a Dask cluster. Each worker needs linklab."""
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
        raise SetupError(f"no Dask scheduler answers at {address}: {_one_line(error)}") from None
    with _without_tracebacks(), client:
        try:
            yield from retrying(partial(_remotely, client, address, set(), pickle.dumps(function)), tasks)
        except SetupError:
            raise
        except Exception as error:
            cause = f"{type(error).__name__}: {_one_line(error)}"
            raise SetupError(f"the cluster at {address} failed: {cause}") from None


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask's client logs a traceback for a lost scheduler, beside the error that we report."""
    logger = logging.getLogger("distributed.client")
    logger.addFilter(is_plain := lambda record: not record.exc_info)
    try:
        yield
    finally:
        logger.removeFilter(is_plain)


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())


@cache
def versions() -> dict[str, str]:
    """This process's versions. linklab's includes a hash of its source, since commits share a number."""
    source, top = hashlib.sha256(), Path(__file__).parents[2]
    for package in PACKAGES:
        for path in sorted((top / package).rglob("*.py"), key=Path.as_posix):
            source.update(path.read_bytes().replace(b"\r\n", b"\n"))
    number = "unknown"
    with suppress(importlib.metadata.PackageNotFoundError):
        number = importlib.metadata.version("linklab")
    return {
        "linklab": f"{number}+{source.hexdigest()[:8]}",
        "Python": f"{sys.version_info.major}.{sys.version_info.minor}",
        "Dask": importlib.metadata.version("distributed"),
    }


def _remotely(client: Any, address: str, told: set[str], function: bytes, tasks: Tasks) -> Answers:
    from distributed import KilledWorker

    _check_workers(client, address, told)
    # A task, and not scattered data, which Dask could not make again for a new worker.
    shipped = client.submit(bytes, function, pure=False)
    futures = {client.submit(call, shipped, json.dumps(task), pure=False): n for n, task in tasks.items()}
    done, looked = queue.SimpleQueue[Any](), time.monotonic()
    for future in futures:
        future.add_done_callback(done.put)
    while futures:
        if time.monotonic() - looked > LOOK_EVERY:
            _check_workers(client, address, told)
            looked = time.monotonic()
        try:
            future = done.get(timeout=LOOK_EVERY)
            answer = json.loads(future.result())
        except queue.Empty:
            continue
        except KilledWorker:
            answer = None
        yield futures.pop(future), answer


def _check_workers(client: Any, address: str, told: set[str]) -> None:
    """Warn of an empty cluster, or of new workers with other versions. `told` keeps it from repeating."""
    workers, empty = set(client.nthreads()), f"the cluster at {address} has no workers; waiting for one"
    warnings = [] if workers else [empty]
    if workers:
        told.discard(empty)
    if new := sorted(workers - told):
        for worker, found in client.run(eval, _ASK_VERSIONS, {}, workers=new, on_error="return").items():
            if isinstance(found, OSError):  # it has left, or is asked again
                continue
            told.add(worker)
            if not isinstance(found, dict):
                wanted = versions()["linklab"]
                raise SetupError(
                    f"the worker at {worker} has no linklab, or an older version; install {wanted}"
                )
            warnings += [
                f"a worker has {name} {found.get(name)}, and this machine has {ours}; results may differ"
                for name, ours in versions().items()
                if found.get(name) != ours
            ]
    for warning in warnings:
        if warning not in told:
            told.add(warning)
            log.warning(warning)
