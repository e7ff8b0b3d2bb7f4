import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest

import sojourn as sj
from benchmarks.stress.trial import FAULTS, consistent, trial
from numerics.models import build_variable

QUEUE = {"arrival_rate": "0.7", "service": "erlang(2, 2)"}
FLUID = {"arrival_rate": "0.4", "flow_rate": "1", "capacity": "1", "max_flows": "4"}
REQUESTS = [
    ("ps", "sojourn", QUEUE | {"service": "exp(1)", "size": "2"}),
    ("ps", "sojourn", QUEUE | {"size": "2"}),
    ("fcfs", "busy-period", QUEUE),
    ("lcfs", "sojourn", QUEUE | {"size": "2"}),
    ("fluid", "workload", FLUID),
]


@pytest.mark.slow
def test_a_slice_of_the_stress_run(monkeypatch):
    monkeypatch.setenv("SOJOURN_SECONDS", "2")
    trials = [trial(seed, seconds_to_check=1) for seed in range(40)]
    assert [one for one in trials if one.status in FAULTS] == []
    assert sum(one.status == "agrees" for one in trials) >= 12


def test_the_stress_run_would_notice_a_wrong_last_digit():
    def result(text, digits):
        return sj.Result(Fraction(text), digits, "exact", "test")

    assert consistent(result("0.1235", 4), result("0.12345678", 8))
    assert not consistent(result("0.1234", 4), result("0.12345678", 8))


def test_threads_give_the_answers_of_one_thread():
    cases = [(index, digits) for index in range(len(REQUESTS)) for digits in (8, 22)]
    shared, start = (
        [build_variable(*request) for request in REQUESTS],
        threading.Barrier(len(cases)),
    )

    def in_a_thread(case):
        start.wait()
        return str(shared[case[0]].sf(7, digits=case[1]))

    with ThreadPoolExecutor(len(cases)) as pool:
        together = list(pool.map(in_a_thread, cases))
    assert together == [str(build_variable(*REQUESTS[i]).sf(7, digits=d)) for i, d in cases]


def test_a_value_that_takes_too_long_is_refused_and_leaves_the_variable_usable(monkeypatch):
    variable = build_variable("ros", "waiting", QUEUE)
    monkeypatch.setattr("numerics.budget.Budget.seconds", 1e-9)
    with pytest.raises(sj.AccuracyError, match="SOJOURN_SECONDS"):
        variable.sf(30, digits=40)
    monkeypatch.undo()
    assert str(variable.sf(3, digits=8)) == str(
        build_variable("ros", "waiting", QUEUE).sf(3, digits=8)
    )
