"""The event loops against a naive simulator in exact arithmetic, on the same arrivals."""

from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from numerics.simulation import queue_kernels as kernels
from numerics.simulation.sampling import Stream
from numerics.simulation.single_server import RULES

# Small whole numbers make ties of every kind common.
traces = st.lists(st.tuples(st.integers(1, 6), st.integers(1, 6)), min_size=2, max_size=25)


def naive_sojourns(discipline, sizes, gaps):
    arrivals = [0, *accumulate(gaps)][: len(sizes)]
    attained, left, now = [Fraction(0)] * len(sizes), {}, Fraction(0)
    priority = {
        "ps": lambda job: 0,
        "fcfs": lambda job: job,
        "lcfs": lambda job: -job,
        "srpt": lambda job: (sizes[job] - attained[job], job),
        "fb": lambda job: attained[job],
    }[discipline]
    while len(left) < len(sizes):
        present = [job for job, at in enumerate(arrivals) if at <= now and job not in left]
        best = min(map(priority, present), default=None)
        served = [job for job in present if priority(job) == best]
        steps = [at - now for at in arrivals if at > now]
        steps += [(sizes[job] - attained[job]) * len(served) for job in served]
        if discipline == "fb":
            steps += [(attained[job] - best) * len(served) for job in present if job not in served]
        step = Fraction(min(steps))
        now += step
        for job in served:
            attained[job] += step / len(served)
            if attained[job] == sizes[job]:
                left[job] = now
    return [float(left[job] - at) for job, at in enumerate(arrivals)]


def arrays(trace):
    """The last gap is long enough to empty the queue."""
    sizes, gaps = map(list, zip(*trace, strict=True))
    gaps[-1] = 1000
    return sizes, gaps, np.array(sizes, float), np.array(gaps, float)


def outputs(count):
    return np.empty(count), np.empty(count, np.int64)


@pytest.mark.parametrize("discipline", RULES)
@given(traces)
def test_preemptive_paths_match_and_resume(discipline, trace):
    sizes, gaps, *drawn = arrays(trace)
    count = len(trace)
    jobs, state, (values, cycles) = np.empty((count, 4)), np.zeros(6), outputs(count)
    for stretch in ((0, count // 2), (count // 2, count)):
        kernels.preemptive_path(RULES[discipline], jobs, state, *drawn, *stretch, values, cycles)
    assert sorted(values) == pytest.approx(sorted(naive_sojourns(discipline, sizes, gaps)))


@pytest.mark.parametrize("discipline", RULES)
@given(traces, traces, st.integers(1, 6))
def test_a_tagged_job_fares_as_if_it_were_in_the_path(discipline, past, future, size):
    past_sizes, past_gaps = map(list, zip(*past, strict=True))
    sizes, gaps, *later = arrays(future)
    count = len(past)
    path = RULES[discipline], np.empty((count, 4)), np.zeros(6)
    path += np.array(past_sizes, float), np.array(past_gaps, float)
    kernels.preemptive_path(*path, 0, count, *outputs(count))
    marks, copy, found = np.array([count, count]), np.empty((60, 4)), outputs(1)
    kernels.tagged_jobs(*path, float(size), marks, 0, *later, copy, *outputs(count), *found)
    whole = naive_sojourns(discipline, [*past_sizes, size, *sizes[:-1]], past_gaps + gaps)
    assert found[0][0] == pytest.approx(whole[count])


@given(traces)
def test_fcfs_matches_and_random_order_has_its_busy_periods(trace):
    sizes, gaps, *drawn = arrays(trace)
    count = len(trace)
    (waits, cycles), busy = outputs(count), np.empty(count)
    ended = kernels.fcfs_path(np.zeros(6), *drawn, waits, cycles, busy)
    assert list(waits + sizes) == naive_sojourns("fcfs", sizes, gaps)
    assert list(busy[:ended]) == list(np.bincount(cycles, sizes))

    picks, (values, others) = np.random.default_rng(1).random(count), outputs(count)
    path = np.empty((count, 4)), np.zeros(6), *drawn
    kernels.random_order_path(*path, picks, False, values, others)
    assert list(others) == list(cycles)
    assert values.min() == 0


def test_a_run_that_outlasts_the_stream_is_repeated_with_the_same_numbers():
    counter = iter(range(10**6))
    stream, seen = Stream(lambda count: np.fromiter(counter, float, count)), []

    def resume(first):
        if len(stream) < 100_000:
            return first, 0
        seen.extend(stream.arrays[0][:100_000])
        return first + 1, 100_000

    assert stream.feed(2, resume) == 200_000
    assert seen == list(range(200_000))
