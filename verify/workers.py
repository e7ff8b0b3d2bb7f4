"""Run jobs in processes that can be stopped.

A worker is a fresh interpreter that talks over pipes. Unlike multiprocessing it never imports the
user's script, so it works without a `__main__` guard, in a notebook, and from any thread.
"""

from __future__ import annotations

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Generator, Sequence
from typing import Generic, NamedTuple, TypeVar

from derivations.errors import SojournError
from numerics.budget import SETTING

MOST_MEMORY = 1_500_000_000  # bytes for one worker
MOST_WORKERS = 8
_PATIENCE = 20  # wall seconds allowed per second of CPU time; only a stuck worker needs more
_PARENT = "SOJOURN_PARENT"
_START = "import sys; sys.path[:] = sys.argv[1:]; from verify.workers import serve; serve()"


Answer = TypeVar("Answer", covariant=True)


class Job(NamedTuple, Generic[Answer]):
    work: Callable[[], Answer]  # must pickle
    seconds: float  # of CPU time, after which the worker is stopped


class Failure(NamedTuple):
    """What stands for the result of a job that raised an error, or was stopped."""

    reason: str
    is_input_error: bool = False


class _Worker:
    def __init__(self) -> None:
        # One hash seed makes sympy take the same steps on every run.
        settings = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "PYTHONHASHSEED": "0"}
        settings[_PARENT] = str(os.getpid())
        self.owner, self.time_limit = os.getpid(), os.environ.get(SETTING)
        self.process = subprocess.Popen(
            [sys.executable, "-c", _START, *(os.path.abspath(path) for path in sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | settings,
        )

    def run(self, job: Job[Answer]) -> Answer | Failure:
        assert self.process.stdin
        assert self.process.stdout
        patience = _PATIENCE if os.name == "posix" else 2
        timer = threading.Timer(
            min(job.seconds * patience, threading.TIMEOUT_MAX), self.process.kill
        )
        timer.daemon = True
        timer.start()
        try:
            self.process.stdin.write(pickle.dumps(pickle.dumps(job)))
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except RecursionError:
            return Failure("it nests too deeply")
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.stop()
            return Failure("it was stopped at the limit on time or memory")
        finally:
            timer.cancel()

    def stop(self) -> None:
        if self.owner != os.getpid():
            return
        self.process.kill()
        self.process.wait()
        for stream in (self.process.stdin, self.process.stdout):
            with contextlib.suppress(OSError, ValueError):
                assert stream
                stream.close()


_idle: list[_Worker] = []  # kept between calls, since a worker takes a second to load sympy
_lock = threading.Lock()


def _borrow() -> _Worker:
    with _lock:
        while _idle:
            worker = _idle.pop()
            is_current = (worker.owner, worker.time_limit) == (os.getpid(), os.environ.get(SETTING))
            if is_current and worker.process.poll() is None:
                return worker
            worker.stop()
    return _Worker()


@atexit.register
def _stop_idle() -> None:
    with _lock:
        while _idle:
            _idle.pop().stop()


def cores() -> int:
    found = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return found or 1


def default_workers() -> int:
    return min(cores(), MOST_WORKERS)


def run_jobs(
    jobs: Sequence[Job[Answer]],
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Answer | Failure]:
    """Each job's result, or a `Failure`. `progress` gets the counts, in this thread."""
    report, results = progress or (lambda done, total: None), {}
    report(0, len(jobs))
    with contextlib.closing(as_finished(jobs, workers)) as finished:
        for position, result in finished:
            results[position] = result
            report(len(results), len(jobs))
    return [results[position] for position in range(len(jobs))]


def as_finished(
    jobs: Sequence[Job[Answer]], workers: int | None = None
) -> Generator[tuple[int, Answer | Failure], None, None]:
    """Each job's position and result. Closing the generator stops the jobs that are running."""
    waiting = list(enumerate(jobs))[::-1]
    finished: queue.SimpleQueue[tuple[int, Answer | Failure]] = queue.SimpleQueue()
    busy: set[_Worker] = set()

    def feed() -> None:
        while True:
            try:
                position, job = waiting.pop()
            except IndexError:
                return
            try:
                busy.add(worker := _borrow())
                result = worker.run(job)
                busy.discard(worker)
                with _lock:
                    _idle.append(worker)
            except Exception as error:
                result = Failure(f"no worker could run it: {error}")
            finished.put((position, result))

    for _ in range(min(workers or default_workers(), len(jobs))):
        threading.Thread(target=feed, daemon=True).start()
    try:
        for _ in jobs:
            yield _next(finished)
    finally:
        waiting.clear()
        for worker in list(busy):
            worker.process.kill()


def _next(
    finished: queue.SimpleQueue[tuple[int, Answer | Failure]],
) -> tuple[int, Answer | Failure]:
    while True:
        with contextlib.suppress(queue.Empty):
            return finished.get(timeout=0.5)  # a timeout keeps Ctrl-C working on Windows


def serve() -> None:
    """A worker's whole life. It ends when its parent closes the pipe, or dies."""
    import signal

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a stray print must not get into the answers
    sys.setrecursionlimit(4000)
    if os.name == "posix":
        threading.Thread(target=_end_with_parent, daemon=True).start()
    _limit("RLIMIT_DATA", MOST_MEMORY)
    _limit("RLIMIT_CORE", 0)
    while True:
        try:
            request = pickle.load(requests)
        except EOFError:
            return
        answers.write(_answer(request))
        answers.flush()


def _end_with_parent() -> None:
    """A killed parent cannot stop its workers, and a busy one would not see its pipe close."""
    while os.getppid() == int(os.environ[_PARENT]):
        time.sleep(0.2)
    os._exit(1)


def _answer(request: bytes) -> bytes:
    try:
        job = pickle.loads(request)
        _limit("RLIMIT_CPU", int(time.process_time() + job.seconds) + 1)
        return pickle.dumps(job.work())
    except SojournError as error:
        failure = Failure(str(error), is_input_error=error.exit_status == 2)
    except (MemoryError, RecursionError, OverflowError):
        failure = Failure("it is too large to work with")
    except Exception as error:
        failure = Failure(f"the checker failed on it ({type(error).__name__}: {str(error)[:200]})")
    return pickle.dumps(failure)


def _limit(name: str, value: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        kind = getattr(resource, name)
        resource.setrlimit(kind, (value, resource.getrlimit(kind)[1]))
