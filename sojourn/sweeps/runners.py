"""Evaluate batches of cases here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import json
import os
import queue
import subprocess
import sys
import threading
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path

from derivations.errors import InputError, quoted
from sojourn import __version__
from sojourn.sweeps.cases import STOPPED, Case, evaluate_batch, failure

# A batch's index and its results, in the order of finishing.
Finished = Generator[tuple[int, list[Case]], None, None]


def in_this_process(batches: list[list[Case]]) -> Finished:
    for index, batch in enumerate(batches):
        yield index, evaluate_batch(batch)


def in_local_processes(batches: list[list[Case]], jobs: int) -> Finished:
    """Fresh interpreters, which unlike `multiprocessing` do not run the user's script again."""
    waiting = iter(list(enumerate(batches)))
    finished: queue.SimpleQueue[tuple[int, list[Case]]] = queue.SimpleQueue()
    started: list[subprocess.Popen[str]] = []
    stopping = threading.Event()

    def drive() -> None:
        worker = None
        for index, batch in waiting:
            if stopping.is_set():
                break
            try:
                if worker is None:
                    started.append(worker := _start_worker())
                assert worker.stdin and worker.stdout
                print(json.dumps(batch), file=worker.stdin, flush=True)
                results = json.loads(worker.stdout.readline())
            except (OSError, ValueError):
                worker, results = None, [failure(STOPPED) for _ in batch]
            finished.put((index, results))

    for _ in range(min(jobs, len(batches))):
        threading.Thread(target=drive, daemon=True).start()
    try:
        for _ in batches:
            yield finished.get()
    finally:
        stopping.set()
        for worker in started:
            with suppress(OSError), worker:
                worker.kill()


def _start_worker() -> subprocess.Popen[str]:
    packages = [*filter(None, sys.path), str(Path(__file__).parents[2])]
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(packages)},
    )


def serve() -> None:
    """A worker's life: it ends when its parent closes the pipe, or is killed."""
    for line in sys.stdin:
        print(json.dumps(evaluate_batch(json.loads(line))), flush=True)


def on_cluster(batches: list[list[Case]], address: str) -> Finished:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask; install sojourn with the extra cluster") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, RuntimeError):
        raise InputError(
            f"no Dask scheduler answers at {quoted(address)}; give a running one as tcp://HOST:PORT"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
            versions = set(client.run(_version).values())
        except (OSError, ImportError):
            versions = set()
        if versions != {__version__}:
            raise InputError(f"the cluster needs workers with sojourn {__version__}; start some")
        futures = client.map(evaluate_batch, batches, pure=False)
        indices = {future.key: index for index, future in enumerate(futures)}
        for future in as_completed(futures, loop=client.loop, raise_errors=False):
            index = indices[future.key]
            try:
                results = future.result()
            except Exception:  # a lost worker or scheduler comes as one of many types
                results = [failure(STOPPED) for _ in batches[index]]
            yield index, results


def _version() -> str:
    return __version__
