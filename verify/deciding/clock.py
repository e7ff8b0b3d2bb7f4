"""Limits on CPU time, so that a verdict does not depend on how busy the machine is."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class OutOfTime(BaseException):
    """Not an `Exception`, so that no library's handler swallows it."""


@contextmanager
def cpu_limit(seconds: float) -> Iterator[None]:
    """Leave the block quietly once it has used this much. For the main thread of a worker.

    Without interval timers, as on Windows, the evaluator's own deadline and the parent's remain.
    """
    timed = hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()
    running = True

    def interrupt(*_: object) -> None:
        if running:
            raise OutOfTime

    if timed:
        outer = signal.signal(signal.SIGPROF, interrupt)
        # It goes off again, in case a handler eats it.
        left, start = (
            signal.setitimer(signal.ITIMER_PROF, seconds + 0.05, 0.2)[0],
            time.process_time(),
        )
    try:
        yield
    except OutOfTime:
        pass
    finally:
        running = False
        if timed:
            signal.setitimer(signal.ITIMER_PROF, 0)
            if left:  # a limit round this one runs on
                signal.signal(signal.SIGPROF, outer)
                signal.setitimer(
                    signal.ITIMER_PROF, max(left - time.process_time() + start, 0.1), 0.2
                )
