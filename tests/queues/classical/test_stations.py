"""FCFS with renewal arrivals, many servers, a finite room, vacations and batches: the numbers."""

import pytest
from support import assert_reference_case, reference_cases

import sojourn as sj


@pytest.mark.parametrize("case", reference_cases("stations"))
def test_reference(case):
    assert_reference_case(case)


def test_a_room_of_one_is_a_limit_too():
    queue = sj.FirstComeFirstServed(arrival_rate="1/3", service="exp(1)", room=1)
    assert queue.waiting().mean().value == 0
    assert queue.number().pmf(1).value == 0.25  # Erlang's ρ/(1 + ρ)
