"""FCFS with renewal arrivals, many servers, a finite room, vacations and batches: the numbers."""

import pytest
from support import assert_reference_case, reference_cases


@pytest.mark.parametrize("case", reference_cases("stations"))
def test_reference(case):
    assert_reference_case(case)
