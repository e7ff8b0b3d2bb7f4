"""The table of rates, and the sizes at which they cross."""

import json

import mpmath
import pytest
from support import assert_compiles, assert_digits

import sojourn as sj


def test_ps_leads_for_middling_jobs_in_light_traffic():
    leaders = [sj.compare_decay_rates("1/5", "exp(2)", size).fastest for size in ("1/2", "3/2", 3)]
    assert leaders == [["srpt"], ["ps"], ["fcfs"]]


def test_every_rate_of_a_job_of_any_size_is_the_busy_rate_but_that_of_fcfs():
    rates = sj.compare_decay_rates("1/4", "exp(1)")
    assert {name: float(rate) for name, rate in rates.items()} == {
        "ps": 0.25, "fcfs": 0.75, "lcfs": 0.25, "ros": 0.25, "srpt": 0.25, "fb": 0.25,
    }  # fmt: skip


def test_a_missing_rate_is_explained():
    rates = sj.compare_decay_rates(service="exp(1)", size=1, interarrival="det(2)")
    assert "ps" not in rates
    assert "Poisson" in rates.missing["ps"]


@pytest.mark.parametrize("rate", ["1/100", "1/2", "99/100"])
def test_ps_meets_fcfs_at_the_size_in_closed_form(rate):
    (crossing,) = sj.crossing_sizes("fcfs", "ps", rate, "exp(1)", digits=25)
    with mpmath.workdps(40):
        load = mpmath.mpmathify(rate)
        want = mpmath.atan(mpmath.sqrt((1 - load) / load)) / mpmath.sqrt(load * (1 - load))
    assert_digits(crossing.size, want, 25)
    assert (crossing.below, crossing.above) == ("ps", "fcfs")


def test_the_rates_are_equal_at_a_crossing():
    (crossing,) = sj.crossing_sizes("srpt", "ps", "1/5", "exp(2)", between=("1/2", 2))
    rates = sj.compare_decay_rates("1/5", "exp(2)", str(crossing.size))
    assert_digits(rates["srpt"], rates["ps"], 13)
    assert crossing.below == "srpt"


@pytest.mark.parametrize(
    ("first", "second", "service"),
    [("srpt", "fb", "exp(1)"), ("srpt", "fcfs", "lomax(3, 2)"), ("ps", "fcfs", "det(1)")],
)
def test_rates_that_never_cross(first, second, service):
    assert sj.crossing_sizes(first, second, "1/2", service) == []


def test_the_command_prints_each_format(cli, tmp_path):
    line = "compare --arrival-rate 0.2 --service exp(2) --size 0.5 --size 1.5 --digits 6"
    assert cli(line).out.splitlines()[-1].split() == ["largest", "srpt", "ps"]
    assert cli(f"{line} --format csv").out.splitlines()[2] == "fcfs,1.80000,1.80000"
    results = json.loads(cli(f"{line} --format json").out)["results"]
    assert [(r["discipline"], r["size"]) for r in results if r["fastest"]] == [
        ("srpt", "0.5"), ("ps", "1.5"),
    ]  # fmt: skip
    assert_compiles(cli(f"{line} --format latex").out, tmp_path)


def test_the_command_lists_crossings_in_order(cli):
    line = "compare --arrival-rate 0.2 --service exp(2) --crossings --between 1 3 --digits 4"
    found = json.loads(cli(f"{line} --format json").out)["crossings"]
    assert [(c["below"], c["above"]) for c in found] == [
        ("fb", "fcfs"), ("srpt", "fcfs"), ("ps", "fcfs"),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--service exp(1)", "--arrival-rate"),
        ("--arrival-rate 2 --service exp(1)", "unstable"),
        ("--arrival-rate lam --service exp(1)", "needs a value for lam"),
        ("--arrival-rate .5 --service exp(1) --size 0", "positive"),
        ("--arrival-rate .5 --service exp(1) --size 1 --crossings", "not both"),
        ("--arrival-rate .5 --service exp(1) --crossings --between 2 1", "must rise"),
        ("--arrival-rate .5 --service exp(1) --digits 0", "digits"),
    ],
)
def test_bad_input_gets_one_line(cli, options, cause):
    status, out, err = cli(f"compare {options}")
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert cause in err


def test_the_search_for_crossings_keeps_to_the_time_limit(monkeypatch):
    monkeypatch.setattr("numerics.budget.Budget.seconds", 1e-9)
    with pytest.raises(sj.AccuracyError, match="SOJOURN_SECONDS"):
        sj.crossing_sizes("srpt", "fcfs", "0.2", "exp(2)")
