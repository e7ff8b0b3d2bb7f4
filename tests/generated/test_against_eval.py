"""Generated functions give what `eval` gives, or raise: inside their domains and outside."""

import inspect
import json
import re
from fractions import Fraction
from functools import cache

import pytest
import sympy as sp
from hypothesis import example, given, settings
from hypothesis import strategies as st
from mpmath import mp
from support import assert_digits

import sojourn as sj
from numerics.models import build_queue

# The model, the variable, the measure and the law, in the parameters a and b.
FORMULAS = [
    ("fcfs", "waiting", "mean", "pareto({a}, {b})"),
    ("fcfs", "waiting", "lst", "gamma({a}, {b})"),
    ("fcfs", "sojourn", "mgf", "uniform({a}, {b})"),
    ("fcfs", "waiting", "sf", "det({a})"),
    ("fcfs", "busy-period", "lst", "exp({a})"),
    ("fcfs", "busy-period", "lst", "gamma({a}, {b})"),
    ("fcfs", "busy-period", "variance", "lomax({a}, {b})"),
    ("ros", "sojourn", "variance", "pareto({a}, {b})"),
    ("ros", "waiting", "lst", "exp({a})"),
    ("ps", "sojourn", "mgf", "exp({a})"),
    ("ps", "other-delay", "lst", "det({a})"),
    ("ps", "own-delay", "variance", "hyperexp([1/4, 3/4], [{a}, {b}])"),
    ("ps", "sojourn", "tail-constant", "exp({a})"),
    ("lcfs", "sojourn", "variance", "pareto({a}, {b})"),
    ("lcfs", "sojourn", "mgf", "exp({a})"),
    ("fb", "sojourn", "mean", "uniform({a}, {b})"),
    ("fb", "sojourn", "lst", "exp({a})"),
    ("srpt", "sojourn", "mean", "pareto({a}, {b})"),
    ("srpt", "sojourn", "decay-rate", "uniform({a}, {b})"),
]
NAMES = {"lam": "lam", "a": "a", "b": "b", "tau": "tau"}


def variable(model, name, law, lam, a, b, tau):
    queue = build_queue(model, {"arrival_rate": lam, "service": law.format(a=a, b=b)})
    return queue.variable(name, tau if queue.takes_size(name) else None)


@cache
def function(model, name, measure, law):
    return variable(model, name, law, **NAMES).derive(measure).evaluator()


def hold(evaluator, values, point, truth, excuse="$^"):
    """Where `truth` is refused or infinite, so is the evaluator; elsewhere it needs an excuse."""
    parameters = inspect.signature(evaluator).parameters
    at = [point] * bool({"s", "x"} & parameters.keys())
    try:
        want = truth(*at).value
    except sj.InputError:
        want = mp.inf
    try:
        got = evaluator(*at, **{name: v for name, v in values.items() if name in parameters})
    except sj.InputError as error:
        assert want == mp.inf or re.search(excuse, str(error)), error
    else:
        assert_digits(got, want, 14)


def eighths(low, high):
    return st.integers(low, high).map(lambda n: Fraction(n, 8))


@pytest.mark.slow
@pytest.mark.parametrize(("model", "name", "measure", "law"), FORMULAS)
@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(eighths(1, 6), eighths(-1, 36), eighths(1, 24), eighths(1, 24), eighths(-6, 12))
@example(*map(Fraction, ("1/8", "7/2", "4", "15/4", "1/64")))
@example(*map(Fraction, ("1/8", "7/2", "1", "2", "0")))
@example(*map(Fraction, ("4", "7/2", "4", "15/4", "1")))
def test_a_single_server(model, name, measure, law, lam, a, b, tau, point):
    values = {"lam": lam, "a": a, "b": b, "tau": tau}

    def truth(*at):
        return variable(model, name, law, **values).evaluate(measure, *at)

    hold(function(model, name, measure, law), values, point, truth, "needs (tau [<>] [ab]|x >= 0)")


@cache
def fluid_function(name, kind, policy):
    return sj.FluidQueue("lam", 2, 3, **{kind: "N"}, policy_m=policy).variable(name).derive("lst")


@pytest.mark.slow
@pytest.mark.parametrize("name", sj.FluidQueue.variables[1:])
@settings(max_examples=10, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from(["max_flows", "sources"]),
    st.integers(0, 2),
    eighths(0, 40),
    st.integers(1, 5),
    st.sampled_from(["0", "3/2", "1/2+2j", "-1/50", "-9"]),
)
def test_the_fluid_recursions_for_any_limit(name, kind, policy, lam, limit, point):
    def truth(at):
        return sj.FluidQueue(lam, 2, 3, **{kind: limit}, policy_m=policy).variable(name).lst(at)

    hold(fluid_function(name, kind, policy).evaluator(), {"lam": lam, "N": limit}, point, truth)


def test_the_fluid_queue_without_a_limit():
    found = sj.FluidQueue(max_flows="inf").transfer().derive("lst").evaluator()
    want = sj.FluidQueue("1/4", 1, 2, "inf").transfer().lst(3)
    assert_digits(found(3, lam=0.25, mu=1, c=2), want, 14)


def test_what_was_once_wrong_now_raises():
    wait = sj.FirstComeFirstServed("lam", "exp(mu)").waiting().derive("mean")
    heavy = sj.FirstComeFirstServed("1/10", "pareto(nu, 1)").waiting().derive("mean")
    queue = sj.ForegroundBackground("1/2", "uniform(1, 2)")
    for found, values, condition in (
        (wait, {"lam": 2, "mu": 1}, "lam/mu < 1"),
        (heavy, {"nu": 1.5}, "nu > 2"),
        (queue.sojourn("tau").derive("mean"), {"tau": "1/2"}, "tau > 1"),
    ):
        assert condition in found.text()
        with pytest.raises(sj.InputError, match=condition):
            found.evaluator()(**values)
    assert_digits(queue.sojourn("1/2").derive("mean").evaluator()(), mp.mpf(7) / 9, 15)


@pytest.mark.parametrize("law", ["uniform(0, 1)", "uniform(1/4, 1)", "gamma(1/2, 1)", "det(1/2)"])
def test_the_inversion_in_the_size_at_a_kink(law):
    delay = sj.ProcessorSharing(1, law).own_delay(1)
    assert_digits(delay.derive("delta").evaluator()("1+2j"), delay.lst("1+2j"), 14)


def test_an_inverse_left_standing_calls_sojourn():
    found = sj.FirstComeFirstServed("lam", "gamma(1/2, mu)").sojourn().derive("sf")
    assert "calls sojourn" in found.evaluator().__doc__
    want = sj.FirstComeFirstServed("0.9", "gamma(1/2, 2)").sojourn().sf(4, 40)
    with mp.workdps(40):
        assert_digits(found.evaluator()(4, lam=0.9, mu=2), want, 39)
        assert_digits(
            found.with_values({sp.Symbol("mu"): sp.S(2)}).evaluator()(4, lam=0.9), want, 39
        )
    with pytest.raises(sj.InputError, match="unstable"):
        found.evaluator()(4, lam=9, mu=2)


def test_a_custom_law_is_rebuilt():
    law = sj.CustomLaw(density=lambda t: 6 * t * (1 - t), support=(0, 1))
    time = sj.ProcessorSharing("1/4", law).sojourn(2)
    found = time.derive("lst")
    assert "sojourn.CustomLaw(" in found.python()
    assert_digits(found.evaluator()(3), time.lst(3), 14)


def test_an_equation_is_its_left_side_minus_its_right():
    time = sj.ProcessorSharing("1/2", "erlang(2, 2)").sojourn(2)
    equation = time.derive("decay-equation").evaluator()
    assert equation(0) == -1 and abs(equation(time.decay_rate(digits=30))) < 1e-25


@pytest.mark.parametrize("measure", ["lst", "sf", "decay-rate"])
def test_an_unspecified_law_has_no_function(measure, cli):
    done = cli(f"derive ps sojourn {measure} --format python")
    assert done.status == 2 and "needs a service law" in done.err


@pytest.mark.parametrize(
    ("model", "name", "measure"),
    [
        ("fcfs", "waiting", "tail-constant"),
        ("fcfs", "busy-period", "tail-constant"),
        ("fcfs", "busy-period", "lst"),
        ("lcfs", "sojourn", "lst"),
    ],
)
def test_json_gives_the_root_that_the_expression_rests_on(model, name, measure, cli):
    size = "--size 2" * (model == "lcfs")
    options = f"--arrival-rate 1/2 --service erlang(2,2) {size} --format json"
    record = json.loads(cli(f"derive {model} {name} {measure} {options}").out)
    assert record["roots"] == [record["root"]]
    symbol = sp.Symbol(record["root"]["symbol"])
    function, formula = (
        sp.sympify(text).subs("s", 1) for text in (record["root"]["function"], record["expression"])
    )
    root = sp.nsolve(function, symbol, -0.5 if symbol.name == "theta" else 0.7)
    time = variable(model, name, "erlang(2, 2)", "1/2", None, None, 2)
    want = time.evaluate(measure, 1 if measure == "lst" else None)
    assert_digits(float(formula.subs(symbol, root)), want, 10)
