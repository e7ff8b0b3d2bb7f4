"""Event loops of the single-server queue.

`jobs` has a row per job present. The clock restarts whenever the queue empties, which begins a
new regeneration cycle and keeps rounding small. `state` carries a path from call to call.
"""

from __future__ import annotations

from numerics.simulation.jit import kernel
from numerics.simulation.sampling import Array

PS, SRPT, FB, LCFS = range(4)

# The key orders the heap. Under PS it is the level of attained service at which the job leaves,
# under FB its size, and otherwise its remaining work. Under FB the last two columns hold a stack
# of the groups of jobs that have attained the same service, with the youngest on top.
KEY, ARRIVAL, AGE, MEMBERS = range(4)
PRESENT, GROUPS, LEVEL, CLOCK, CYCLE, WRITTEN = range(6)

_OLDER, _TAGGED = -2.0, -1.0  # stand for arrival times in a copy of the queue
_SIMULTANEOUS = 1 + 1e-13  # a departure goes before an arrival at the same instant


@kernel
def _push(jobs: Array, n: int, key: float, arrival: float) -> None:
    while n > 0:
        parent = (n - 1) >> 1
        if jobs[parent, KEY] <= key:
            break
        jobs[n, KEY], jobs[n, ARRIVAL] = jobs[parent, KEY], jobs[parent, ARRIVAL]
        n = parent
    jobs[n, KEY], jobs[n, ARRIVAL] = key, arrival


@kernel
def _pop(jobs: Array, n: int) -> None:
    """Remove the least key, leaving n jobs. Equal keys leave in order of arrival."""
    key, arrival = jobs[n, KEY], jobs[n, ARRIVAL]
    hole, child = 0, 1
    while child < n:
        if child + 1 < n:
            left, right = jobs[child, KEY], jobs[child + 1, KEY]
            if left == right:
                left, right = jobs[child, ARRIVAL], jobs[child + 1, ARRIVAL]
            child += right < left
        least = jobs[child, KEY]
        if key < least or (key == least and arrival <= jobs[child, ARRIVAL]):
            break
        jobs[hole, KEY], jobs[hole, ARRIVAL] = least, jobs[child, ARRIVAL]
        hole, child = child, 2 * child + 1
    jobs[hole, KEY], jobs[hole, ARRIVAL] = key, arrival


@kernel
def _admit(rule: int, jobs: Array, state: Array, size: float, arrival: float) -> None:
    n, groups = int(state[PRESENT]), int(state[GROUPS])
    state[PRESENT] += 1
    if rule == LCFS:
        jobs[n, KEY], jobs[n, ARRIVAL] = size, arrival
    else:
        _push(jobs, n, state[LEVEL] + size, arrival)
    if rule == FB:
        jobs[groups, AGE], jobs[groups, MEMBERS] = 0.0, 1.0
        state[GROUPS] += 1


@kernel
def _serve(rule: int, jobs: Array, state: Array, until: float) -> tuple[bool, float]:
    """Serve up to the next departure, if it comes by `until`: say so, and when that job arrived."""
    n = int(state[PRESENT])
    first = n - 1 if rule == LCFS else 0
    while n > 0:
        top, target = int(state[GROUPS]) - 1, jobs[first, KEY]
        attained, sharing = state[LEVEL], float(n) if rule == PS else 1.0
        if rule == FB:
            attained, sharing = jobs[top, AGE], jobs[top, MEMBERS]
            if top > 0:
                target = min(target, jobs[top - 1, AGE])
        end = state[CLOCK] + (target - attained) * sharing
        if end > until * _SIMULTANEOUS:
            served = max(until - state[CLOCK], 0.0) / sharing
            if rule == PS:
                state[LEVEL] += served
            elif rule == FB:
                jobs[top, AGE] += served
            else:
                jobs[first, KEY] -= served
            break
        state[CLOCK] = end
        if target < jobs[first, KEY]:  # the youngest group has caught up with the next
            jobs[top - 1, MEMBERS] += sharing
            state[GROUPS] -= 1
            continue
        if rule == PS:
            state[LEVEL] = target
        elif rule == FB:
            jobs[top, AGE], jobs[top, MEMBERS] = target, sharing - 1
            state[GROUPS] -= sharing == 1
        arrival = jobs[first, ARRIVAL]
        state[PRESENT] -= 1
        if rule != LCFS:
            _pop(jobs, n - 1)
        return True, arrival
    state[CLOCK] = until
    return False, 0.0


@kernel
def _record(state: Array, values: Array, cycles: Array, value: float) -> None:
    written = int(state[WRITTEN])
    values[written], cycles[written] = value, int(state[CYCLE])
    state[WRITTEN] += 1


@kernel
def preemptive_path(
    rule: int,
    jobs: Array,
    state: Array,
    sizes: Array,
    gaps: Array,
    first: int,
    last: int,
    values: Array,
    cycles: Array,
) -> None:
    """Admit the jobs from `first` up to `last`, each followed by its gap; record sojourn times."""
    for job in range(first, last):
        _admit(rule, jobs, state, sizes[job], state[CLOCK])
        until, departed = state[CLOCK] + gaps[job], True
        while departed:
            departed, arrival = _serve(rule, jobs, state, until)
            if departed:
                _record(state, values, cycles, state[CLOCK] - arrival)
        if state[PRESENT] == 0:
            state[LEVEL] = state[CLOCK] = 0.0
            state[CYCLE] += 1


@kernel
def found_by_arrivals(
    rule: int, jobs: Array, state: Array, sizes: Array, gaps: Array, values: Array, cycles: Array
) -> None:
    """Record the number of jobs present just before each arrival."""
    for job in range(len(sizes)):
        _record(state, values, cycles, state[PRESENT])
        _admit(rule, jobs, state, sizes[job], state[CLOCK])
        until = state[CLOCK] + gaps[job]
        while _serve(rule, jobs, state, until)[0]:
            pass
        if state[PRESENT] == 0:
            state[LEVEL] = state[CLOCK] = 0.0
            state[CYCLE] += 1


@kernel
def tagged_jobs(
    rule: int,
    jobs: Array,
    state: Array,
    sizes: Array,
    gaps: Array,
    size: float,
    marks: Array,
    first: int,
    future_sizes: Array,
    future_gaps: Array,
    copy: Array,
    scratch: Array,
    ignored_cycles: Array,
    values: Array,
    cycles: Array,
) -> tuple[int, int]:
    """Before each marked arrival, follow a job of the given size through a copy of the queue.

    The copy has a future of its own, so the path is undisturbed and its cycles stay independent.
    """
    used, twin = 0, state.copy()
    for run in range(first, len(values)):
        n = 0 if rule == LCFS else int(state[PRESENT])
        for row in range(n):
            copy[row, KEY], copy[row, ARRIVAL] = jobs[row, KEY] - state[LEVEL], _OLDER
            copy[row, AGE], copy[row, MEMBERS] = jobs[row, AGE], jobs[row, MEMBERS]
        twin[PRESENT], twin[GROUPS], twin[LEVEL], twin[CLOCK] = n, state[GROUPS], 0.0, 0.0
        position, next_size, arrival, left = used, size, _TAGGED, False
        while not left:
            if position == len(future_gaps):
                return run, used
            _admit(rule, copy, twin, next_size, arrival)
            until, departed = twin[CLOCK] + future_gaps[position], True
            while departed and not left:
                departed, arrival = _serve(rule, copy, twin, until)
                left = departed and arrival == _TAGGED
            next_size, arrival = future_sizes[position], until
            position += 1
        used = position
        values[run], cycles[run] = twin[CLOCK], int(state[CYCLE])
        state[WRITTEN] = 0
        preemptive_path(
            rule, jobs, state, sizes, gaps, marks[run], marks[run + 1], scratch, ignored_cycles
        )
    return len(values), used


@kernel
def fcfs_path(
    state: Array, sizes: Array, gaps: Array, waits: Array, cycles: Array, busy_periods: Array
) -> int:
    """Lindley's recursion. Returns the number of busy periods that ended."""
    work, busy, cycle, ended = state[LEVEL], state[CLOCK], int(state[CYCLE]), 0
    for job in range(len(sizes)):
        waits[job], cycles[job] = work, cycle
        work, busy = work + sizes[job], busy + sizes[job]
        if work <= gaps[job] * _SIMULTANEOUS:
            busy_periods[ended] = busy
            work, busy, cycle, ended = 0.0, 0.0, cycle + 1, ended + 1
        else:
            work -= gaps[job]
    state[LEVEL], state[CLOCK], state[CYCLE] = work, busy, cycle
    return ended


@kernel
def random_order_path(
    jobs: Array,
    state: Array,
    sizes: Array,
    gaps: Array,
    picks: Array,
    with_service: bool,
    values: Array,
    cycles: Array,
) -> None:
    """Record each job as its service starts. `picks` are uniform on [0, 1)."""
    n, free_at, now = int(state[PRESENT]), state[LEVEL], state[CLOCK]
    for job in range(len(sizes)):
        jobs[n, KEY], jobs[n, ARRIVAL] = sizes[job], now
        n, now = n + 1, now + gaps[job]
        while n > 0 and free_at <= now * _SIMULTANEOUS:
            chosen = int(picks[int(state[WRITTEN])] * n)
            size, wait = jobs[chosen, KEY], free_at - jobs[chosen, ARRIVAL]
            _record(state, values, cycles, wait + size if with_service else wait)
            n, free_at = n - 1, free_at + size
            jobs[chosen, KEY], jobs[chosen, ARRIVAL] = jobs[n, KEY], jobs[n, ARRIVAL]
        if n == 0 and free_at <= now * _SIMULTANEOUS:
            free_at = now = 0.0
            state[CYCLE] += 1
    state[PRESENT], state[LEVEL], state[CLOCK] = n, free_at, now


@kernel
def shared_service(
    horizons: Array,
    own_sizes: Array,
    offsets: Array,
    residuals: Array,
    first: int,
    sizes: Array,
    gaps: Array,
    jobs: Array,
    seen: Array,
) -> tuple[int, int]:
    """Follow tagged jobs under PS, each from its own stretch of `residuals`.

    At each horizon that the job survives, `seen` gets its attained service, the work brought by
    others so far, and the number of others present.
    """
    used = 0
    for run in range(first, len(own_sizes)):
        n, brought, level, now, position, own = 0, 0.0, 0.0, 0.0, used, own_sizes[run]
        for found in range(offsets[run], offsets[run + 1]):
            _push(jobs, n, residuals[found], 0.0)
            n, brought = n + 1, brought + residuals[found]
        if position == len(gaps):
            return run, used
        arrival, point = gaps[position], 0
        while point < len(horizons):
            until = min(arrival, horizons[point])
            while n > 0:
                end = now + (jobs[0, KEY] - level) * (n + 1)
                if end > until:
                    break
                now, level, n = end, jobs[0, KEY], n - 1
                _pop(jobs, n)
            level, now = level + (until - now) / (n + 1), until
            if level >= own:
                break
            if arrival > until:
                seen[0, run, point], seen[1, run, point], seen[2, run, point] = level, brought, n
                point += 1
            else:
                _push(jobs, n, level + sizes[position], now)
                n, brought, position = n + 1, brought + sizes[position], position + 1
                if position == len(gaps):
                    return run, used
                arrival += gaps[position]
        used = position + 1
    return len(own_sizes), used
