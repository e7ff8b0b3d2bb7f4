"""Run a sampler until its intervals are narrow enough, or its budget is spent."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from derivations.errors import AccuracyError
from numerics.simulation.intervals import ENOUGH_EFFECTIVE, Interval
from numerics.simulation.jit import COMPILED
from numerics.simulation.sampling import CHUNK, Sampler
from numerics.simulation.tallies import Tally

# The budget when no number of runs is given. It is not a time, so that a seed fixes the result.
MOST_EVENTS = 150_000_000 if COMPILED else 3_000_000
_FIRST_LOOK = 4000  # runs; with fewer, a narrow interval is too often luck
_BLOCK_EVENTS = 4 * CHUNK


class Budget(NamedTuple):
    runs: float
    events: float
    relative_error: float  # 0 for none


def run(
    sampler: Sampler,
    tally: Tally,
    budget: Budget,
    premature: Callable[[float, int, Interval], bool],
    report: Callable[[float], None],
) -> list[Interval]:
    """`premature(point, runs, interval)` vetoes an interval; `report` gets the share done."""

    def intervals() -> list[Interval]:
        return [
            found._replace(effective=0.0) if premature(point, tally.runs, found) else found
            for point, found in zip(tally.points, tally.intervals(), strict=False)
        ]

    most_runs = min(budget.runs, tally.most_runs)
    events = asked = 0
    next_look, expected = _FIRST_LOOK, math.inf
    while tally.runs < most_runs and events < budget.events:
        # Blocks start small, since the cost of a run is unknown, and end up the size of a cache.
        count = _BLOCK_EVENTS * asked // events if asked else 16
        count = max(1, min(count, 3 * asked + 16, CHUNK, 16 * CHUNK // len(tally.points)))
        block = sampler(count)
        kept = int(min(len(block.values), most_runs - tally.runs))
        tally.add(block.values[:kept], None if block.cycles is None else block.cycles[:kept])
        asked += count
        events += block.work + int(kept * tally.cost)
        if not tally.runs and events > MOST_EVENTS:
            break
        if budget.relative_error and tally.runs >= next_look:
            shortfall = max(_shortfall(one, budget.relative_error) for one in intervals())
            if shortfall <= 1:
                break
            expected = tally.runs * shortfall
            next_look = int(min(max(expected, 1.1 * tally.runs), 2 * tally.runs))
        report(min(1.0, max(tally.runs / min(most_runs, expected), events / budget.events)))
    if not tally.runs:
        raise AccuracyError(f"no run ended in {events:,} events; use eval")
    return intervals()


def _shortfall(found: Interval, target: float) -> float:
    """By what factor the runs must grow."""
    if not found.effective:
        return math.inf
    return max(ENOUGH_EFFECTIVE / found.effective, min(found.relative_error / target, 1e100) ** 2)
