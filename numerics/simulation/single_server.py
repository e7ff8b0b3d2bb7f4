"""Plain simulation of GI/G/1: one long path, cut into cycles wherever the queue empties."""

from __future__ import annotations

from functools import partial

import numpy as np

from numerics.simulation import queue_kernels as kernels
from numerics.simulation.sampling import CHUNK, LONGEST_RUN, Array, Block, Stream, too_long
from numerics.simulation.variates import Variate

RULES = {"ps": kernels.PS, "srpt": kernels.SRPT, "fb": kernels.FB, "lcfs": kernels.LCFS}
_TINY = np.finfo(float).tiny  # a sojourn time is positive, even if it is lost in rounding


class Path:
    """A queue that starts empty. Each method continues it, and is a `Sampler`."""

    def __init__(self, interarrival: Variate, service: Variate, rng: np.random.Generator) -> None:
        self.rng = rng
        self.gaps = partial(interarrival.draw, rng)
        self.sizes = partial(service.draw, rng)
        self.load = service.mean / interarrival.mean
        self.arrival_rate = 1 / interarrival.mean
        self.state = np.zeros(6)
        self.jobs = np.empty((0, 4))
        self.future: Stream | None = None

    def _make_room(self, arrivals: int) -> tuple[Array, Array]:
        """Room for this many more jobs, and arrays that can take all their departures."""
        present = int(self.state[kernels.PRESENT])
        if present > LONGEST_RUN:
            raise too_long()
        if len(self.jobs) < present + arrivals:
            jobs = np.empty((present + arrivals + present // 4, 4))
            jobs[:present] = self.jobs[:present]
            self.jobs = jobs
        self.state[kernels.WRITTEN] = 0
        return np.empty(present + arrivals), np.empty(present + arrivals, np.int64)

    def _written(self, values: Array, cycles: Array, work: int) -> Block:
        written = int(self.state[kernels.WRITTEN])
        return Block(values[:written], cycles[:written], work)

    def first_come(self, variable: str, count: int) -> Block:
        sizes, waits, busy = self.sizes(count), np.empty(count), np.empty(count)
        cycles = np.empty(count, np.int64)
        ended = kernels.fcfs_path(self.state, sizes, self.gaps(count), waits, cycles, busy)
        if variable == "busy-period":
            return Block(busy[:ended], None, count)
        return Block(waits if variable == "waiting" else waits + sizes, cycles, count)

    def random_order(self, variable: str, count: int) -> Block:
        values, cycles = self._make_room(count)
        drawn = self.sizes(count), self.gaps(count), self.rng.random(len(values))
        whole = variable == "sojourn"
        kernels.random_order_path(self.jobs, self.state, *drawn, whole, values, cycles)
        block = self._written(values, cycles, count)
        return block._replace(values=block.values + _TINY) if whole else block

    def preemptive(self, discipline: str, count: int) -> Block:
        values, cycles = self._make_room(count)
        drawn = self.sizes(count), self.gaps(count)
        rule = RULES[discipline]
        kernels.preemptive_path(rule, self.jobs, self.state, *drawn, 0, count, values, cycles)
        block = self._written(values, cycles, count)
        return block._replace(values=np.maximum(block.values, _TINY))

    def number(self, discipline: str, count: int) -> Block:
        """What arrivals find, which is the time average if they are Poisson."""
        values, cycles = self._make_room(count)
        drawn = self.sizes(count), self.gaps(count)
        kernels.found_by_arrivals(RULES[discipline], self.jobs, self.state, *drawn, values, cycles)
        return self._written(values, cycles, count)

    def given_size(self, discipline: str, size: float, count: int) -> Block:
        # Neighbours find much the same queue, so tag only as often as keeps the two costs level.
        spacing = min((1 + self.arrival_rate * size) / (1 - self.load) / 2, 1000.0)
        alone = discipline == "lcfs"  # the jobs found do not matter, so the runs are independent
        spacing = 1.0 if alone else spacing
        count = min(count, int(4 * CHUNK / spacing))
        marks = np.zeros(count + 1, np.int64)
        np.cumsum(self.rng.geometric(min(1.0, 1 / spacing), count), out=marks[1:])
        arrivals = int(marks[-1])
        ignored = self._make_room(arrivals)
        path = RULES[discipline], self.jobs, self.state, self.sizes(arrivals), self.gaps(arrivals)
        future = self.future = self.future or Stream(self.sizes, self.gaps)
        values, cycles = np.empty(count), np.empty(count, np.int64)

        def resume(first: int) -> tuple[int, int]:
            copy = np.empty((len(ignored[0]) + len(future), 4))
            return kernels.tagged_jobs(
                *path, size, marks, first, *future.arrays, copy, *ignored, values, cycles
            )

        work = 2 * (arrivals + future.feed(count, resume))  # copying the queue costs as much again
        return Block(values, None if alone else cycles, work)
