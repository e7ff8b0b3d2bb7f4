"""What one value may cost: CPU time, precision and memory, behind each route's own bounds."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from derivations.exact import exact_integer

SETTING = "SOJOURN_SECONDS"
DEFAULT_SECONDS = 100
_CALLS_PER_LOOK = 64  # reading the clock costs as much as a small formula
Key = TypeVar("Key", bound=Hashable)
Kept = TypeVar("Kept")


class OutOfTime(Exception):
    """Not a `Decline`, which a route might remember as a fact about the input."""


class Budget(threading.local):
    """Each thread has its own clock."""

    most_bits = 60_000
    most_kept = 24  # entries in one cache of lines, contours or the like
    _end: float | None = None
    _calls = 0

    @property
    def seconds(self) -> int:
        given = os.environ.get(SETTING)
        return exact_integer(given, SETTING, 1, 10**7) if given else DEFAULT_SECONDS

    @property
    def seconds_left(self) -> float:
        return self.seconds if self._end is None else self._end - time.thread_time()

    @contextmanager
    def limit(self, seconds: float) -> Iterator[None]:
        """Within it, `check` raises once the time is spent. An outer limit stays in force."""
        outer = self._end
        self._end = time.thread_time() + seconds if outer is None else outer
        try:
            yield
        finally:
            self._end = outer

    @contextmanager
    def sparing(self, seconds: float) -> Iterator[None]:
        """The time runs out so much sooner, which leaves that for something else."""
        outer = self._end
        self._end = outer and outer - seconds
        try:
            yield
        finally:
            self._end = outer

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """For code that never looks at the clock, as sympy. Only the main thread gets signals."""
        is_main = threading.current_thread() is threading.main_thread()
        if (
            not (is_main and hasattr(signal, "setitimer"))
            or signal.getitimer(signal.ITIMER_PROF)[0]
        ):
            yield
            return

        before = signal.signal(signal.SIGPROF, lambda *_: self.check())
        signal.setitimer(signal.ITIMER_PROF, max(self.seconds_left, 0) + 1, 1)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
            signal.signal(signal.SIGPROF, before)

    def check(self) -> None:
        if self._end and time.thread_time() > self._end:
            raise OutOfTime

    def affords(self, seconds: float) -> bool:
        """Whether work of this estimated cost should end in time, if the estimate is low by half.

        Under a short limit the clock decides, since an estimate may also be too high.
        """
        return 2.2 * seconds < self.seconds_left + max(0, DEFAULT_SECONDS - self.seconds)

    def tick(self, weight: int = 1) -> None:
        """`check`, for inner loops."""
        self._calls = calls = self._calls + weight
        if calls >= _CALLS_PER_LOOK:
            self._calls = 0
            self.check()

    def kept(
        self, cache: dict[Key, Kept], key: Key, make: Callable[[], Kept], most: int = 0
    ) -> Kept:
        """The entry for `key`, made if need be; the least recently used one makes room.

        `most` replaces `most_kept`, for entries that are very large or very small.
        """
        cache[key] = value = cache.pop(key) if key in cache else make()
        if len(cache) > (most or self.most_kept):
            del cache[next(iter(cache))]
        return value


budget = Budget()
