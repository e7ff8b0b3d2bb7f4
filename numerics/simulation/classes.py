"""One server that takes one job at a time, from classes in order of priority.

The path is simulated in whole busy periods. The jobs of an unfinished one wait for the next call.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from derivations.errors import UnsupportedError
from derivations.laws import Exponential
from numerics.queues.priority import Priority
from numerics.simulation.jit import kernel
from numerics.simulation.laws import variate
from numerics.simulation.sampling import LONGEST_RUN, Array, Block, too_long
from numerics.simulation.variates import Variate, as_float

WAIT, STAY, FOUND = range(3)
_ROWS = {"waiting": WAIT, "sojourn": STAY, "number": FOUND}
_NOBODY = -1
_SIMULTANEOUS = 1 + 1e-13  # a departure goes before an arrival at the same instant


@kernel
def _busy_periods(
    classes: Array,
    sizes: Array,
    gaps: Array,
    watched: int,
    newest_first: bool,
    preempts: bool,
    seen: Array,
    cycles: Array,
) -> int:
    """Fill `seen` and `cycles` for the jobs of whole busy periods, and return their number.

    Each class is a linked list from `first` to `last`. A job leaves it when its service starts,
    and returns to its front if it is interrupted.
    """
    first = np.full(classes.max() + 1, _NOBODY)
    last, following = first.copy(), np.empty(len(sizes), np.int64)
    arrived, left = np.empty(len(sizes)), sizes.copy()
    serving, clock, present, done, cycle = _NOBODY, 0.0, 0, 0, 0
    for job in range(len(sizes)):
        own = classes[job]
        arrived[job], cycles[job], following[job] = clock, cycle, _NOBODY
        seen[WAIT, job], seen[FOUND, job] = -1.0, present
        present += own == watched
        if first[own] == _NOBODY:
            first[own] = last[own] = job
        elif newest_first:
            following[job], first[own] = first[own], job
        else:
            following[last[own]] = job
            last[own] = job
        if preempts and serving != _NOBODY and own < classes[serving]:
            lower = classes[serving]
            if first[lower] == _NOBODY:
                last[lower] = serving
            following[serving], first[lower], serving = first[lower], serving, _NOBODY
        until = clock + gaps[job]
        while True:
            if serving == _NOBODY:
                rank = 0
                while rank < len(first) and first[rank] == _NOBODY:
                    rank += 1
                if rank == len(first):
                    until, done, cycle = 0.0, job + 1, cycle + 1
                    break
                serving = first[rank]
                first[rank] = following[serving]
                if seen[WAIT, serving] < 0:
                    seen[WAIT, serving] = max(clock - arrived[serving], 0.0)
            if clock + left[serving] > until * _SIMULTANEOUS:
                left[serving] -= until - clock
                break
            clock += left[serving]
            seen[STAY, serving] = clock - arrived[serving]
            present -= classes[serving] == watched
            serving = _NOBODY
        clock = until
    return done


class ClassPath:
    """`shares` are the classes' parts of the arrivals, and `watched` is the index of one."""

    def __init__(
        self,
        interarrival: Variate,
        services: Sequence[Variate],
        rng: np.random.Generator,
        shares: Sequence[float] = (1.0,),
        watched: int = 0,
        newest_first: bool = False,
        preempts: bool = False,
    ) -> None:
        self._interarrival, self._services, self._shares = interarrival, services, shares
        self._rng, self._watched, self._rule = rng, watched, (newest_first, preempts)
        self._unfinished = [np.empty(0, np.int64), np.empty(0), np.empty(0)]
        self._cycles = 0

    def _more_jobs(self, count: int) -> list[Array]:
        classes = self._rng.choice(len(self._shares), count, p=self._shares)
        sizes = np.empty(count)
        for rank, service in enumerate(self._services):
            chosen = classes == rank
            sizes[chosen] = service.draw(self._rng, int(chosen.sum()))
        drawn = classes, sizes, self._interarrival.draw(self._rng, count)
        return [np.concatenate(pair) for pair in zip(self._unfinished, drawn, strict=True)]

    def sample(self, variable: str, count: int) -> Block:
        """`number` is what arrivals find, which is the time average if they are Poisson."""
        if len(self._unfinished[0]) > LONGEST_RUN:
            raise too_long()
        jobs = self._more_jobs(max(count, len(self._unfinished[0])))
        work = len(jobs[0])
        seen, cycles = np.empty((3, work)), np.empty(work, np.int64)
        done = _busy_periods(*jobs, self._watched, *self._rule, seen, cycles)
        self._unfinished = [array[done:] for array in jobs]
        if variable == "served":
            return Block(np.bincount(cycles[:done]).astype(float), None, work)
        cycles = cycles[:done] + self._cycles
        self._cycles = int(cycles[-1]) + 1 if done else self._cycles
        kept = slice(None) if variable == "number" else jobs[0][:done] == self._watched
        return Block(seen[_ROWS[variable], :done][kept], cycles[kept], work)


def priority_path(queue: Priority, rng: np.random.Generator) -> ClassPath:
    """Classes that overload the server are left out, if they cannot delay the one watched."""
    count = len(queue.services) if queue.load < 1 else queue.job_class
    if queue.load >= 1 and not queue._preempts:
        raise UnsupportedError("an overloaded server never idles, so it has no cycles; use eval")
    rates = [as_float(rate, "an arrival rate") for rate in queue.arrival_rates[:count]]
    return ClassPath(
        variate(Exponential(sum(queue.arrival_rates[:count]))),
        [variate(law) for law in queue.services[:count]],
        rng,
        shares=[rate / sum(rates) for rate in rates],
        watched=queue.job_class - 1,
        preempts=queue._preempts,
    )
