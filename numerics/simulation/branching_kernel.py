"""The loop that grows families of jobs; `numerics.simulation.branching` explains the model."""

from __future__ import annotations

import math

from numerics.simulation.jit import kernel
from numerics.simulation.sampling import Array


@kernel
def _interval(rising: Array, value: float, low: int, high: int) -> int:
    """The last index in [low, high) whose entry is at most `value`."""
    while high - low > 1:
        middle = (low + high) >> 1
        if rising[middle] <= value:
            low = middle
        else:
            high = middle
    return low


@kernel
def grow_families(
    births: Array,
    chances: Array,
    log_weights: Array,
    points: Array,
    drops: Array,
    starts: Array,
    rate: float,
    own: bool,
    found: Array,
    log_step: float,
    thresholds: Array,
    first: int,
    waits: Array,
    uniforms: Array,
    places: Array,
    pending: Array,
    totals: Array,
    log_ratios: Array,
) -> tuple[int, int]:
    """Add up the lives of the tagged job's family, if `own`, and of those of `found` others.

    Time is attained service, in cells. `births` is the cumulative birth rate at the cells' edges,
    and `rate` the untwisted one. Row i of `chances` is the cumulative law of the cell that a life
    starting in cell i lasts for; the last row is for a job found. `points`, `drops` (the negated
    tail) and `starts` give the law inside each cell, for a newborn (row 0) and a job found (row 1).

    Each threshold gets the log likelihood ratio as it is after the family that passes it.
    """
    cells, used = len(births) - 1, 0
    for run in range(first, len(found)):
        position, total, log_ratio, passed = used, 0.0, 0.0, 0
        for family in range(0 if own else 1, found[run] + 1):
            pending[0], waiting = 0.0, 1
            row = -1 if family == 0 else cells
            log_ratio += log_step if family else 0.0
            while waiting > 0:
                waiting -= 1
                born, died = pending[waiting], float(cells)
                cell = min(int(born), cells - 1)
                if position == len(waits):
                    return run, used
                if row != -1:
                    kind = 1 if row == cells else 0
                    row = cells if kind else cell
                    span = _interval(chances[row], uniforms[position], 0, cells + 1)
                    log_ratio -= log_weights[row, span]
                    if span < cells:
                        low, high, drop = starts[span], starts[span + 1], drops[kind]
                        level = drop[low] + places[position] * (drop[high] - drop[low])
                        low = _interval(drop, level, low, high)
                        share = (level - drop[low]) / max(drop[low + 1] - drop[low], 1e-308)
                        life = points[low] + share * (points[low + 1] - points[low])
                        died = min(born + life, died)
                    position += 1
                row, last = 0, min(int(died), cells - 1)
                level = births[cell] + (born - cell) * (births[cell + 1] - births[cell])
                limit = births[last] + (died - last) * (births[last + 1] - births[last])
                total += died - born
                log_ratio += limit - level - rate * (died - born)
                while True:
                    if position == len(waits):
                        return run, used
                    level, position = level + waits[position], position + 1
                    if level >= limit:
                        break
                    cell = _interval(births, level, cell, last + 1)
                    pending[waiting] = cell + (level - births[cell]) / (
                        births[cell + 1] - births[cell]
                    )
                    waiting += 1
            while passed < len(thresholds) and total > thresholds[passed]:
                log_ratios[run, passed] = log_ratio
                passed += 1
            if passed == len(thresholds) > 0:
                break
        for missed in range(passed, len(thresholds)):
            log_ratios[run, missed] = -math.inf
        totals[run], used = total, position
    return len(found), used
