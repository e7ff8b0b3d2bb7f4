"""A limit on the CPU time for one value, behind each route's own bound on its work."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from derivations.exact import exact_integer

SETTING = "SOJOURN_SECONDS"
DEFAULT_SECONDS = 100
_CALLS_PER_LOOK = 64  # reading the clock costs as much as a small formula


class OutOfTime(Exception):
    """Not a `Decline`, which a route might remember as a fact about the input."""


class _Clock(threading.local):
    end: float | None = None
    calls = 0


_clock = _Clock()


def allowed_seconds() -> int:
    given = os.environ.get(SETTING)
    return exact_integer(given, SETTING, 1, 10**7) if given else DEFAULT_SECONDS


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Within it, `check` raises once the time is spent. An outer limit stays in force."""
    outer = _clock.end
    _clock.end = time.thread_time() + seconds if outer is None else outer
    try:
        yield
    finally:
        _clock.end = outer


def tick() -> None:
    """`check`, for inner loops."""
    _clock.calls = calls = _clock.calls + 1
    if not calls % _CALLS_PER_LOOK:
        check()


def check() -> None:
    if _clock.end and time.thread_time() > _clock.end:
        raise OutOfTime
