"""Numbers and closed tails follow the defining equations, of which there is one copy."""

import mpmath
import pytest
from support import assert_digits, forget

import sojourn as sj
from derivations.queues import fcfs
from derivations.symbols import lam, s


@pytest.fixture(autouse=True)
def nothing_kept():
    forget()
    yield
    forget()


def answers(rate):
    first_come = sj.FirstComeFirstServed(rate, "gamma(3/2, 3/2)").busy_period()
    last_come = sj.LastComeFirstServed(rate, "gamma(3/2, 3/2)").sojourn(2)
    numbers = [str(v) for time in (first_come, last_come) for v in (time.mean(), time.lst(1))]
    return [*numbers, first_come.derive("moment", 3).expression]


def test_busy_periods_and_last_come_times_follow_one_equation(monkeypatch):
    halved = answers("1/4")
    monkeypatch.setattr(fcfs, "stretched", lambda work, busy: work.lst(s + lam * (1 - busy) / 2))
    forget()
    assert answers("1/2") == halved


def test_the_wait_follows_the_level_crossing_equation(monkeypatch):
    balance = fcfs.level_crossing

    def delayed(service, workload, idle):
        return balance(service, workload, idle / (1 + s / (2 * lam)))

    monkeypatch.setattr(fcfs, "level_crossing", delayed)
    wait = sj.FirstComeFirstServed("1/2", "exp(1)").waiting()
    with mpmath.workdps(20):  # the wait and an exponential time: the sojourn time
        assert_digits(wait.sf(3), mpmath.exp(-1.5), 15)
        assert wait.derive("variance").expression == 4
        assert_digits(wait.derive("sf").evaluator()(3), mpmath.exp(-1.5), 15)
