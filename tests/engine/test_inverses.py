"""Closed inverses, against the engine's numerical inversion of the same transform."""

import inspect

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_digits

import sojourn as sj
from derivations.calculus.inverse import NO_FORM
from derivations.calculus.residues import rational_coefficient, rational_inverse
from derivations.symbols import s, x
from numerics.models import build_queue

VALUES = {"a": "3/4", "b": "5/4", "c": "5/2", "lam": "1/3", "mu": "3/2", "p": "2/5"}
BUSY = "(lam+mu+s-sqrt((lam+mu+s)^2-4*lam*mu))/(2*lam)"
# A transform, its measures, and what shows that the form is the expected one.
TYPED = [
    ("(a/(a+s))^3*b/(b+s)", "sf pdf", "exp"),
    ("2*a^3/((s+a)*((s+a)^2+a^2))", "sf pdf", "cos"),
    ("(5/(s^2+5*s+5))^2", "sf", "sqrt(5)"),
    ("(1/(s^3+5*s^2+6*s+1))^2", "sf pdf", "RootSum"),
    ("(mu/(mu+s))^c", "sf cdf pdf", "gamma("),
    ("exp(-a*s)*(p*(1+s)^(-1/3)+(1-p)*(1+2*s)^(-c))", "sf pdf", "Heaviside"),
    ("(1+a*s)^(-c)*(1+b*s)^(-1/3)", "pdf", "hyper"),
    ("exp(a*(1-sqrt(1+2*b*s)))", "sf", "erfc"),
    ("2/(1+sqrt(1+2*s))", "sf pdf", "erfc"),
    (f"({BUSY})^3", "pdf sf", "besseli(3"),
    ("1/(1+s+sqrt(s^2+2*s))^2", "pdf", "besseli"),
    ("exp(lam*(z-1))", "pmf sf", "factorial"),
    ("z^2*(p/(1-(1-p)*z))^c", "pmf cdf", "binomial"),
    ("(1+z^2)/(2*(2-z)^2)", "pmf sf", "KroneckerDelta|2"),
    ("1/(5-z-z^2-2*z^3)", "pmf", "RootSum"),
    ("log(1-p*z)/log(1-p)", "pmf sf", "log"),
    ("(1-sqrt(1-8*z/9))/(2*z/3)", "pmf", "binomial"),
]
QUEUES = [
    ("fcfs", "waiting", "erlang(2, {mu})", "sf pdf", "sqrt"),
    ("fcfs", "sojourn", "erlang(3, {mu})", "sf", "RootSum"),
    ("fcfs", "sojourn", "det({a})", "sf pdf", "Sum"),
    ("fcfs", "waiting", "uniform({a}, {b})", "pdf", "Sum"),
    ("fcfs", "busy-period", "exp({mu})", "sf pdf", "besseli"),
    ("fcfs", "busy-period", "gamma({a}, {mu})", "cdf pdf", "Sum"),
    ("fcfs", "busy-period", "det({a})", "sf", "Sum"),
    ("fcfs", "served", "erlang(2, {mu})", "pmf sf", "binomial"),
    ("fcfs", "served", "det({a})", "pmf", "factorial"),
    ("fcfs", "number", "exp({mu})", "pmf sf", "rho**"),
    ("lcfs", "sojourn", "exp({mu})", "sf pdf", "besseli"),
]


def hold(symbolic, numeric, measures, mark):
    for measure in measures.split():
        derived = symbolic.derive(measure)
        assert NO_FORM not in derived.notes
        assert any(word in derived.text() for word in mark.split("|"))
        function = derived.evaluator()
        assert "calls sojourn" not in function.__doc__
        given = {k: v for k, v in VALUES.items() if k in inspect.signature(function).parameters}
        for at in (
            (1, 4)
            if "pmf" in numeric.derivations() and "pgf" in numeric.derivations()
            else ("3.3",)
        ):
            with mpmath.workdps(12):
                assert_digits(function(at, **given), numeric.evaluate(measure, at), 11)


@pytest.mark.slow
@pytest.mark.parametrize(("formula", "measures", "mark"), TYPED)
def test_a_typed_transform(formula, measures, mark):
    build = sj.from_pgf if "z" in formula else sj.from_lst
    symbolic = build(formula)
    let = [f"{name}={VALUES[name.name]}" for name in symbolic._transform.parameters]
    hold(symbolic, build(formula, let=let), measures, mark)


@pytest.mark.slow
@pytest.mark.parametrize(("model", "name", "law", "measures", "mark"), QUEUES)
def test_a_queue(model, name, law, measures, mark):
    def variable(values):
        queue = build_queue(model, {"arrival_rate": values["lam"], "service": law.format(**values)})
        return queue.variable(name, 2 if queue.takes_size(name) else None)

    hold(variable({name: name for name in VALUES}), variable(VALUES), measures, mark)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["waiting", "sojourn"])
def test_a_low_priority_has_a_series_of_bessel_functions(name):
    def variable(a, mu):
        options = {"arrival_rates": [a, "1/5"], "services": [f"exp({mu})"] * 2, "job_class": 2}
        return build_queue("priority", options).variable(name)

    hold(variable("lam", "mu"), variable(VALUES["lam"], VALUES["mu"]), "sf pdf", "besseli(n")


@pytest.mark.slow
def test_processor_sharing_with_constant_service_has_a_finite_sum():
    time = sj.ProcessorSharing("1/3", "det(3/4)").sojourn()
    for measure in ("sf", "pdf"):
        assert_digits(time.derive(measure).evaluator()("2.6"), time.evaluate(measure, "2.6"), 14)


@pytest.mark.parametrize(("name", "flows"), [("workload", 3), ("transfer", 3), ("sojourn", 2)])
def test_the_fluid_queue_has_spectral_sums(name, flows):
    symbolic, numeric = (sj.FluidQueue(rate, 1, 2, flows) for rate in ("lam", VALUES["lam"]))
    hold(symbolic.variable(name), numeric.variable(name), "sf", "exp")


def test_words_say_where_there_is_no_closed_form():
    derived = sj.FirstComeFirstServed("lam", "gamma(1/3, mu)").waiting().derive("sf")
    assert NO_FORM in derived.text() and r"\mathcal{L}^{-1}" in derived.latex()


def test_a_pgf_with_an_implicit_constant_closes():
    count = sj.from_pgf("(1-w)/(1-w*z)", let="w=exp(-mu*(1-w))")
    assert count.derive("sf").text().startswith("P(X > x) = w**(1 + x)\nCond")


@pytest.mark.slow
@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(st.lists(st.lists(st.integers(1, 4), min_size=2, max_size=3), min_size=1, max_size=3))
def test_residues_agree_with_power_series(polynomials):
    """At x = 0 the inverse has the derivatives that the expansion in 1/s says."""
    bottom = sp.Mul(*(sp.Poly(coefficients, s).as_expr() for coefficients in polynomials))
    order = sp.degree(bottom, s)
    inverse = rational_inverse(1 / bottom, s, x, lambda value: int(sp.sign(value)))
    slope = inverse.diff(x, order - 1).subs(x, 0)
    assert complex(slope) == pytest.approx(float(1 / sp.LC(bottom, s)))
    third = (1 / bottom).diff(s, 3).subs(s, 0) / 6
    assert complex(rational_coefficient(1 / bottom, s, x).subs(x, 3)) == pytest.approx(float(third))


def test_a_pgf_may_be_divided_by_z_where_its_root_cancels():
    passage = sj.from_pgf("(1-sqrt(1-z^2))/z")
    assert_digits(passage.pmf(5), "0.0625", 15)
    assert_digits(passage.sf(3), "0.375", 15)
