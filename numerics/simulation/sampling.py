"""What every sampler returns, and the supply of random numbers that kernels read."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from derivations.errors import AccuracyError

Array = NDArray[Any]
Draw = Callable[[int], Array]

CHUNK = 1 << 16
LONGEST_RUN = 1 << 23
# Values this close, relatively, are equal: rounding in the clock must not move one off its atom.
TIE = 1e-8


class Block(NamedTuple):
    """Some observations, and the number of events that they took.

    `values` has an entry per observation, or under importance sampling a row of scores, one for
    each point. `cycles` numbers the regeneration cycle of each; None means they are independent.
    """

    values: Array
    cycles: Array | None
    work: int


Sampler = Callable[[int], Block]  # takes roughly the number of observations wanted


def too_long() -> AccuracyError:
    return AccuracyError(
        f"one run needs more than {LONGEST_RUN:,} events, which is too many to simulate; use eval"
    )


class Stream:
    """Parallel arrays of random numbers, for runs whose length is not known beforehand.

    A run that reaches their end is made again from the same numbers, with more behind them.
    Dropping it would favour short runs.
    """

    def __init__(self, *draws: Draw) -> None:
        self._draws = draws
        self.arrays = [draw(CHUNK // 16) for draw in draws]

    def __len__(self) -> int:
        return len(self.arrays[0])

    def feed(self, runs: int, resume: Callable[[int], tuple[int, int]]) -> int:
        """Call `resume(first run) -> (next run, numbers used)` to the end; count the numbers."""
        done = total = 0
        while done < runs:
            done, used = resume(done)
            total += used
            self.arrays = [array[used:] for array in self.arrays]
            if done < runs:
                self._extend()
        return total

    def _extend(self) -> None:
        if len(self) >= LONGEST_RUN:
            raise too_long()
        more = max(CHUNK, len(self))
        self.arrays = [
            np.concatenate([array, draw(more)])
            for array, draw in zip(self.arrays, self._draws, strict=True)
        ]
