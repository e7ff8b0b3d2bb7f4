"""Evaluate batches of cases here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import os
from collections.abc import Generator
from contextlib import closing
from functools import partial

from derivations.errors import InputError, quoted
from numerics.budget import SETTING, budget
from sojourn import __version__
from sojourn.sweeps.cases import STOPPED, Case, evaluate_batch, failure
from verify.workers import Failure, Job, as_finished

# A batch's index and its results, in the order of finishing.
Finished = Generator[tuple[int, list[Case]], None, None]


def in_this_process(batches: list[list[Case]]) -> Finished:
    for index, batch in enumerate(batches):
        yield index, evaluate_batch(batch)


def in_local_processes(batches: list[list[Case]], workers: int) -> Finished:
    # A batch with a bad point is tried whole, and then point by point.
    seconds = 3 * budget.seconds
    jobs = [Job(partial(evaluate_batch, batch), seconds * len(batch)) for batch in batches]
    with closing(as_finished(jobs, workers)) as finished:
        for index, results in finished:
            if isinstance(results, Failure):
                results = [failure(STOPPED) for _ in batches[index]]
            yield index, results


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
        futures = client.map(_evaluate_within, batches, seconds=budget.seconds, pure=False)
        indices = {future.key: index for index, future in enumerate(futures)}
        for future in as_completed(futures, loop=client.loop, raise_errors=False):
            index = indices[future.key]
            try:
                results = future.result()
            except Exception:  # a lost worker or scheduler comes as one of many types
                results = [failure(STOPPED) for _ in batches[index]]
            yield index, results


def _evaluate_within(batch: list[Case], seconds: int) -> list[Case]:
    """A cluster's workers outlive a sweep, so each batch brings the caller's time limit."""
    os.environ[SETTING] = str(seconds)
    return evaluate_batch(batch)


def _version() -> str:
    return __version__
