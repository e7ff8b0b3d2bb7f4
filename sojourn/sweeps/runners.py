"""Evaluate batches of cases here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import logging
import os
import warnings
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from functools import partial
from typing import TYPE_CHECKING

from derivations.errors import InputError, quoted
from numerics.budget import SETTING, budget
from sojourn import __version__
from sojourn.sweeps.cases import STOPPED, Case, evaluate_batch, failure
from verify.workers import Failure, Job, as_finished

if TYPE_CHECKING:
    from distributed import Client

# A batch's index and its results, in the order of finishing.
Finished = Generator[tuple[int, list[Case]], None, None]


def in_this_process(batches: list[list[Case]]) -> Finished:
    for index, batch in enumerate(batches):
        yield index, evaluate_batch(batch)


def in_local_processes(batches: list[list[Case]], workers: int) -> Finished:
    # A batch with a bad point is tried whole, and then point by point.
    seconds, folder = 3 * budget.seconds, os.curdir
    with suppress(OSError):  # it may have been deleted
        folder = os.getcwd()
    jobs = [Job(partial(_evaluate_in, folder, batch), seconds * len(batch)) for batch in batches]
    with closing(as_finished(jobs, workers)) as finished:
        for index, results in finished:
            if isinstance(results, Failure):
                results = _stopped(batches[index])
            yield index, results


def on_cluster(batches: list[list[Case]], address: str) -> Finished:
    with _without_dasks_log(), _client(address) as client:
        try:
            client.wait_for_workers(1, timeout=60)
            versions = set(client.run(_version).values())
        except (OSError, ImportError):
            versions = set()
        if versions != {__version__}:
            raise InputError(f"the cluster needs workers with sojourn {__version__}; start some")
        waiting = set(range(len(batches)))
        with suppress(Exception):  # a lost scheduler comes as one of many types
            for index, results in _as_they_finish(client, batches):
                waiting.remove(index)
                yield index, results
    if waiting:
        lost = f"the Dask scheduler at {quoted(address)} was lost; run the sweep again to resume"
        warnings.warn(lost, stacklevel=3)
    yield from ((index, _stopped(batches[index])) for index in sorted(waiting))


def _as_they_finish(client: Client, batches: list[list[Case]]) -> Finished:
    from distributed import as_completed

    futures = client.map(_evaluate_within, batches, seconds=budget.seconds, pure=False)
    indices = {future.key: index for index, future in enumerate(futures)}
    for future in as_completed(futures, loop=client.loop, raise_errors=False):
        index = indices[future.key]
        yield index, _stopped(batches[index]) if future.status == "error" else future.result()


def _client(address: str) -> Client:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install sojourn with the extra cluster") from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as cause:
        error = InputError(
            f"no Dask scheduler answers at {quoted(address)}; give a running one as tcp://HOST:PORT"
        )
        error.add_note(f"Dask: {cause}")
        raise error from None


@contextmanager
def _without_dasks_log() -> Iterator[None]:
    """Its client logs a traceback for each attempt to reconnect."""
    log = logging.getLogger("distributed.client")
    before, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = before


def _stopped(batch: list[Case]) -> list[Case]:
    return [failure(STOPPED) for _ in batch]


def _evaluate_in(folder: str, batch: list[Case]) -> list[Case]:
    """Workers outlive a sweep, and `data(FILE)` is relative to where the caller is now."""
    os.chdir(folder)
    return evaluate_batch(batch)


def _evaluate_within(batch: list[Case], seconds: int) -> list[Case]:
    """A cluster's workers outlive a sweep, so each batch brings the caller's time limit."""
    os.environ[SETTING] = str(seconds)
    return evaluate_batch(batch)


def _version() -> str:
    return __version__
