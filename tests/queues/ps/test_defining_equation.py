"""Change equation (3.9), and every number, closed form and step must follow."""

import json
import subprocess
import sys

import pytest
from support import assert_digits

import sojourn as sj

# The change goes into a new process, before anything is derived from the equation.
SCRIPT = """
import json, sys
import sojourn as sj
from derivations.queues import ps
from derivations.symbols import lam, q

right = ps.defining_equation
ps.defining_equation = lambda service: {change}
found = []
for service, size, measure, at in json.loads(sys.argv[1]):
    variable = sj.ProcessorSharing(arrival_rate="1/2", service=service).sojourn(size)
    row = dict(number=str(variable.evaluate(measure, at, digits=10)))
    if measure == "lst" and size:
        formula = variable.derive("lst")
        row |= dict(closed=str(formula.evaluator()(at).real), steps=formula.latex(steps=True))
    found.append(row)
print(json.dumps(found))
"""
HALF_THE_ARRIVALS = "right(service).xreplace({lam: lam / 2})"


def changed(change, requests):
    command = [sys.executable, "-c", SCRIPT.format(change=change), json.dumps(requests)]
    return subprocess.run(command, capture_output=True, text=True)


def sojourn(service, size, rate):
    return sj.ProcessorSharing(arrival_rate=rate, service=service).sojourn(size)


def assert_all_follow(requests):
    done = changed(HALF_THE_ARRIVALS, requests)
    assert not done.returncode, done.stderr
    for (service, size, measure, at), row in zip(requests, json.loads(done.stdout), strict=True):
        before, halved = (sojourn(service, size, rate) for rate in ("1/2", "1/4"))
        wanted = halved.evaluate(measure, at, digits=12)
        assert_digits(row["number"], wanted, 10)
        assert abs(float(before.evaluate(measure, at, digits=4)) / float(wanted) - 1) > 0.01
        if "closed" in row:
            assert_digits(row["closed"], wanted, 10)
            assert row["steps"] != before.derive("lst").latex(steps=True)


def test_numbers_closed_forms_and_steps_follow_the_equation():
    measures = [("lst", 1), ("sf", 4), ("pmf", 3), ("variance", None), ("decay-rate", None)]
    assert_all_follow(
        [
            (service, "3/2", *measure)
            for service in ("exp(1)", "erlang(2,2)")
            for measure in measures
        ]
    )


@pytest.mark.slow
def test_every_kernel_and_a_job_of_any_size_follow_the_equation():
    given = ("det(1)", "det(3/2)", "gamma(1/2,1/2)")
    averaged = ("exp(1)", "erlang(2,2)", "uniform(0,2)", "uniform(1/2,3/2)")
    assert_all_follow(
        [(service, "3/2", *measure) for service in given for measure in [("lst", 1), ("sf", 4)]]
        + [(law, None, *measure) for law in averaged for measure in [("variance", None), ("sf", 3)]]
        + [("gamma(1/2,1/2)", None, "lst", 1), ("pareto(9/2,7/9)", None, "moment", 2)]
    )


@pytest.mark.slow
def test_an_equation_that_loses_probability_is_refused():
    done = changed("right(service) + ps.psi_tilde", [("erlang(2,2)", 1, "sf", 4)])
    assert "UnsupportedError: the defining equation" in done.stderr
