from flint import arb

from numerics.precision import accuracy_bits, working_precision
from numerics.queues.ps.effort import Plans, SpareBits, allowed


def test_the_bits_that_one_point_lost_are_spent_at_once_on_the_next():
    asked, spare = [], SpareBits(8)

    def cancelling(bits):
        asked.append(bits)
        with working_precision(bits):
            return (arb(2) ** -100).exp() - 1

    assert accuracy_bits(spare(cancelling, lambda value: [value], 50, 9)) >= 50
    first = len(asked)
    assert accuracy_bits(spare(cancelling, lambda value: [value], 50, 9)) >= 50
    assert (first > 1, len(asked)) == (True, first + 1)


def test_the_newest_plan_that_serves_is_taken_and_the_oldest_is_dropped():
    plans = Plans(2)
    for reach in (range(9), range(5), range(3)):
        plans.add(reach)
    found = [plans.first(lambda reach, at=at: at in reach) for at in (1, 4, 7)]
    assert found == [range(3), range(5), None]


def test_a_longer_time_limit_allows_more_work(monkeypatch):
    monkeypatch.setenv("SOJOURN_SECONDS", "300")
    assert allowed(10) == 30
