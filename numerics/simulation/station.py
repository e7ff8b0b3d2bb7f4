"""Plain simulation of an FCFS station with any servers, room, vacations, batches and arrivals.

Under FCFS a job's start is known when it arrives: it is the time at which the first server comes
free (Kiefer and Wolfowitz 1955). The places of a finite room are dealt out in the same way. Each
server takes its own vacations, and a batch that does not fit is admitted in part.

A station with many servers or a full room never empties. Its path is cut where an arrival finds a
typical number of jobs, which is a regeneration for exponential service. For other laws the cuts
lie some twenty service times apart, so that little is remembered across them.
"""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from derivations.errors import UnsupportedError
from numerics.queues.classical.station import Station
from numerics.simulation.jit import COMPILED, kernel
from numerics.simulation.laws import variate
from numerics.simulation.sampling import CHUNK, TIE, Array, Block, Stream
from numerics.variable import RandomVariable

_MEMORY = 20  # in mean service times
_LONGEST_WARM_UP = 20_000_000 if COMPILED else 400_000  # events
_MOST_VACATIONS = 10_000  # per arrival


@kernel
def _replace_first(heap: Array, value: float) -> None:
    parent = 0
    while 2 * parent + 1 < len(heap):
        child = 2 * parent + 1
        if child + 1 < len(heap) and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= value:
            break
        heap[parent], parent = heap[child], child
    heap[parent] = value


@kernel
def _schedule(
    times: Array,
    sizes: Array,
    starts: Array,
    servers: Array,
    places: Array,
    tie: float,
    rests: bool,
    vacations: Array,
    first: int,
) -> tuple[int, int]:
    """Fill in the starts, with nan for a refused job, for as long as the vacations last.

    `servers` and `places` are heaps of the times at which each comes free.
    """
    used = 0
    for job in range(first, len(times)):
        now = times[job]
        if len(places) and places[0] > now + tie:
            starts[job] = np.nan
            continue
        while rests and servers[0] < now - tie:
            if used == len(vacations):
                return job, used
            _replace_first(servers, servers[0] + vacations[used])
            used += 1
        starts[job] = servers[0] if servers[0] > now + tie else now
        _replace_first(servers, starts[job] + sizes[job])
        if len(places):
            _replace_first(places, starts[job] + sizes[job])
    return len(times), used


def needs_a_station(variable: RandomVariable) -> bool:
    """The simpler path of GI/G/1 has no options, and sees only the numbers that arrivals find."""
    queue = variable.queue
    return isinstance(queue, Station) and bool(
        queue._options or (variable.name == "number" and not queue.is_poisson)
    )


class _Stretch(NamedTuple):
    """Some batches. `owners` has the batch of each job, and `starts` nan for a refused one."""

    arrivals: Array
    owners: Array
    sizes: Array
    starts: Array
    found: Array  # the jobs that each batch finds
    looks: Array  # random times, and the jobs present at each
    seen: Array
    work: int


class StationPath:
    """A station that starts empty. `sample` continues it."""

    def __init__(self, queue: Station, rng: np.random.Generator) -> None:
        self._rng, self._gaps = rng, variate(queue.interarrival)
        self._service, self._batch = variate(queue.service), np.array(queue.batch, float)
        self._servers, self._places = np.zeros(int(queue.servers)), np.zeros(int(queue.room or 0))
        self._tie = TIE / 10 * min(self._gaps.mean, self._service.mean)
        self._leaving = np.empty(0)  # the departure times of the jobs that are present
        self._period = np.empty((0, 3))  # the start, end and jobs of the busy period under way
        self._count = self._cycles = self._last_found = 0
        self._last_block, self._level = -1, 0.0

        self._vacations, absence, self._cost = None, 0.0, float(len(self._batch))
        if queue.vacation is not None:
            vacation = variate(queue.vacation)
            self._vacations, absence = Stream(partial(vacation.draw, rng)), vacation.mean
            self._cost += len(self._servers) * self._gaps.mean / absence
            if self._cost > _MOST_VACATIONS:
                raise UnsupportedError("the vacations are too short to simulate; leave them out")
        load = float(queue.load)
        empties = len(self._servers) == 1 and load < 1
        memory = math.ceil(_MEMORY * (1 + (self._service.mean + absence) / self._gaps.mean))
        forgets = self._vacations is None and (empties or self._service.is_exponential)
        self._spacing = 1 if forgets else memory
        if not empties:
            filling = len(self._places) / max(load - 1, 1 / (1 + len(self._places))) * (load >= 1)
            self._warm_up(min(1000 + 2 * memory + 4 * filling, _LONGEST_WARM_UP / self._cost))

    def _warm_up(self, count: float) -> None:
        """Run until the start is forgotten, and take the typical number of jobs from the end."""
        parts = max(2, math.ceil(count * self._cost / CHUNK))
        for _ in range(parts):
            found = self._advance(math.ceil(count / parts)).found
        self._level = float(np.sort(found)[len(found) // 2])

    def _advance(self, count: int) -> _Stretch:
        """The clock starts from 0 each time, so that rounding does not grow."""
        rng, arrivals = self._rng, np.cumsum(self._gaps.draw(self._rng, count))
        jobs = 1 + rng.choice(len(self._batch), count, p=self._batch)
        owners = np.repeat(np.arange(count), jobs)
        times, sizes = arrivals[owners], self._service.draw(rng, len(owners))
        starts, stream = np.empty(len(times)), self._vacations
        run = partial(_schedule, times, sizes, starts, self._servers, self._places, self._tie)
        if stream is None:
            used = run(False, np.empty(0), 0)[1]
        else:
            used = stream.feed(len(times), lambda first: run(True, stream.arrays[0], first))

        admitted, before, end = ~np.isnan(starts), len(self._leaving), arrivals[-1]
        entries = times[admitted]
        leaving = np.sort(np.concatenate([self._leaving, (starts + sizes)[admitted]]))

        def present(at: Array) -> Array:
            gone = np.searchsorted(leaving, at + self._tie)
            return np.maximum(before + np.searchsorted(entries, at) - gone, 0)

        looks = np.sort(rng.uniform(0, end, rng.poisson(end / self._gaps.mean)))
        work = 2 * len(times) + used + (before + len(self._places) + len(self._servers)) // 16
        self._leaving = leaving[leaving > end] - end
        self._servers -= end
        self._places -= end
        return _Stretch(
            arrivals, owners, sizes, starts, present(arrivals), looks, present(looks), work
        )

    def _cycles_of(self, found: Array) -> Array:
        """Each batch's cycle, after that of the last batch before them. Cycle 0 is incomplete."""
        earlier = np.concatenate([[self._last_found], found[:-1]])
        passes = (found == self._level) | ((found < self._level) & (earlier > self._level))
        chances = np.flatnonzero(passes)
        blocks = np.concatenate([[self._last_block], (chances + self._count) // self._spacing])
        cuts = np.zeros(len(found) + 1, np.int64)
        cuts[1 + chances[np.diff(blocks) > 0]] = 1
        cycles = self._cycles + np.cumsum(cuts)
        self._last_found, self._last_block = found[-1], blocks[-1]
        self._count, self._cycles = self._count + len(found), cycles[-1]
        return cycles

    def _busy_periods(self, stretch: _Stretch) -> Array:
        """The start, the end and the jobs of each time in which some server is at work."""
        jobs = np.column_stack([stretch.starts, stretch.starts + stretch.sizes, stretch.sizes])
        jobs[:, 2] = 1
        jobs = np.concatenate([self._period, jobs[~np.isnan(stretch.starts)]])
        ends = np.maximum.accumulate(jobs[:, 1])
        firsts = np.flatnonzero(np.concatenate([[True], jobs[1:, 0] > ends[:-1] + self._tie]))
        lasts = np.append(firsts[1:], len(jobs)) - 1
        found = np.column_stack([jobs[firsts, 0], ends[lasts], np.add.reduceat(jobs[:, 2], firsts)])
        self._period = found[-1:] - stretch.arrivals[-1] * np.array([1, 1, 0])
        return found[:-1]

    def sample(self, name: str, count: int) -> Block:
        """`name` is a variable's, or `blocking` for whether each job is refused."""
        stretch = self._advance(max(1, min(count, int(4 * CHUNK / self._cost))))
        if name in ("busy-period", "served"):
            start, end, jobs = self._busy_periods(stretch).T
            return Block(jobs if name == "served" else end - start, None, stretch.work)
        by_batch = self._cycles_of(stretch.found)
        if name == "number":
            values = stretch.seen.astype(float)
            cycles = by_batch[np.searchsorted(stretch.arrivals, stretch.looks)]
        else:
            values = stretch.starts - stretch.arrivals[stretch.owners]
            cycles = by_batch[1 + stretch.owners]
        if name == "sojourn":
            values += stretch.sizes
        if name == "blocking":
            values = np.isnan(values).astype(float)
        kept = (cycles > 0) & ~np.isnan(values)
        return Block(values[kept], cycles[kept], stretch.work)
