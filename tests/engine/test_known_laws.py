"""Typed transforms against the closed forms of their laws."""

from fractions import Fraction

import mpmath as m
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_digits

import sojourn as sj

BUSY = ["T(s)=B(s+lam-lam*T(s))", "B(s)=1/(1+s)"]
HALF, TENTH = Fraction(1, 2), Fraction(1, 10)
LAWS = {
    "busy": lambda: sj.from_lst("T(s)", let=[*BUSY, "lam=1/4"]),
    "critical": lambda: sj.from_lst("T(s)", let=[*BUSY, "lam=1"]),
    "shifted": lambda: sj.from_lst("exp(-s)/(1+s)"),
    "irrational-shift": lambda: sj.from_lst("exp(-sqrt(2)*s)/(1+s)"),
    "uniform": lambda: sj.from_lst("(1-exp(-s))/s"),
    "two-atoms": lambda: sj.from_lst("(exp(-s)+exp(-2.5*s))/2"),
    "half-normal": lambda: sj.from_lst("exp(s^2/2)*erfc(s/sqrt(2))"),
    "inverse-gamma": lambda: sj.from_lst(r"2\sqrt{s}K_1(2\sqrt{s})"),
    "exponential-integral": lambda: sj.from_lst("log(1+s)/s"),
    "log-beta": lambda: sj.from_lst(r"\frac{\Gamma(2+s)\Gamma(7/2)}{\Gamma(7/2+s)}"),
    "borel": lambda: sj.from_lst("-2*LambertW(-exp(-1/2-s)/2)"),
    "beta": lambda: sj.from_lst(r"{}_1F_1(2;5;-s)"),
    "brownian-exit": lambda: sj.from_lst("1/cosh(sqrt(2*s))"),
    "levy": lambda: sj.from_lst("exp(-sqrt(s))"),
    "infinite-servers": lambda: sj.from_lst("1+s-(s+1)/(1+exp(-s-1)/s)"),
    "wave": lambda: sj.from_lst("(1/(1+s)+(1+s)/((1+s)^2+1))/(3/2)"),
    "shot-noise": lambda: sj.from_lst(r"\exp(-2\int_0^s (1-1/(1+u))/u du)"),
    "poisson": lambda: sj.from_pgf("exp(30*(z-1))"),
    "binomial": lambda: sj.from_pgf("(0.3+0.7*z)^50"),
    "even": lambda: sj.from_pgf("1/(2-z^2)"),
    "sibuya": lambda: sj.from_pgf("1-(1-z)^(1/2)"),
    "logarithmic": lambda: sj.from_pgf("log(1-z/2)/log(1/2)"),
    "pairs": lambda: sj.from_pgf(
        "(p0*(z^2-1)+p1*(z^2-z))/(z^2/A(z)-1)", let="A(z)=exp((z^2-1)/2)", unknown="p0,p1"
    ),
}
VALUES = [
    ("busy", "pdf", 10**4, lambda: 2 * m.exp(-12500) * m.besseli(1, 10**4) / 10**4),
    ("busy", "decay-rate", None, lambda: 0.25),
    ("critical", "pdf", 50, lambda: m.exp(-100) * m.besseli(1, 100) / 50),
    ("critical", "mean", None, lambda: m.inf),
    ("critical", "tail-constant", None, lambda: 1 / m.sqrt(m.pi)),
    ("shifted", "sf", 3, lambda: m.exp(-2)),
    ("shifted", "pdf", 1, lambda: 1),
    ("shifted", "tail-constant", None, lambda: m.exp(1)),
    ("shifted", "quantile", HALF, lambda: 1 + m.ln(2)),
    ("shifted", "cdf", "1.0000000001", lambda: -m.expm1(-m.mpf("1e-10"))),
    ("irrational-shift", "sf", 3, lambda: m.exp(m.sqrt(2) - 3)),
    ("uniform", "sf", "0.25", lambda: 0.75),
    ("uniform", "sf", 2, lambda: 0),
    ("uniform", "decay-rate", None, lambda: m.inf),
    ("uniform", "mgf", 3, lambda: m.expm1(3) / 3),
    ("two-atoms", "pmf", "2.5", lambda: 0.5),
    ("two-atoms", "pmf", 2, lambda: 0),
    ("two-atoms", "quantile", HALF, lambda: 1),
    ("two-atoms", "quantile", "0.6", lambda: 2.5),
    ("half-normal", "sf", 30, lambda: m.erfc(30 / m.sqrt(2))),
    ("half-normal", "mean", None, lambda: m.sqrt(2 / m.pi)),
    ("inverse-gamma", "cdf", "0.001", lambda: m.exp(-1000)),
    ("inverse-gamma", "tail-constant", None, lambda: 1),
    ("exponential-integral", "pdf", 3, lambda: m.e1(3)),
    ("exponential-integral", "pdf", 0, lambda: m.inf),
    ("log-beta", "sf", 3, lambda: m.betainc(2, 1.5, 0, m.exp(-3), regularized=True)),
    ("log-beta", "tail-constant", None, lambda: 1 / (2 * m.beta(2, 1.5))),
    ("borel", "pmf", 5, lambda: m.exp(-2.5) * 2.5**4 / 120),
    ("borel", "decay-rate", None, lambda: m.ln(2) - 0.5),
    ("beta", "sf", "0.25", lambda: m.betainc(2, 3, 0.25, 1, regularized=True)),
    ("brownian-exit", "tail-constant", None, lambda: 4 / m.pi),
    ("brownian-exit", "cdf", "0.001", lambda: 2 * m.erfc(m.sqrt(500))),
    ("brownian-exit", "sf", 1000, lambda: 4 / m.pi * m.exp(-125 * m.pi**2)),
    ("levy", "cdf", "1e-4", lambda: m.erfc(50)),
    ("levy", "sf", "1e300", lambda: m.erf(m.mpf("1e-150") / 2)),
    ("levy", "quantile", HALF, lambda: 1 / (2 * m.erfinv(0.5)) ** 2),
    ("infinite-servers", "pmf", 1, lambda: m.exp(-1)),
    ("infinite-servers", "mean", None, lambda: m.expm1(1)),
    ("wave", "sf", 3, lambda: m.exp(-3) * (2 + m.cos(3) - m.sin(3)) / 3),
    ("shot-noise", "sf", 3, lambda: 4 * m.exp(-3)),
    ("poisson", "pmf", 200, lambda: m.exp(-30) * 30**200 / m.fac(200)),
    ("poisson", "sf", 5000, lambda: m.gammainc(5001, 0, 30, regularized=True)),
    ("poisson", "variance", None, lambda: 30),
    ("binomial", "pmf", 50, lambda: m.mpf("0.7") ** 50),
    ("binomial", "sf", 50, lambda: 0),
    ("even", "pmf", 7, lambda: 0),
    ("even", "sf", 10**6, lambda: m.ldexp(1, -500001)),
    ("sibuya", "sf", 10**12, lambda: m.ldexp(m.binomial(2 * 10**12, 10**12), -2 * 10**12)),
    ("sibuya", "tail-constant", None, lambda: 1 / m.sqrt(m.pi)),
    ("logarithmic", "pmf", 100, lambda: m.ldexp(1, -100) / 100 / m.ln(2)),
    ("logarithmic", "tail-constant", None, lambda: 1 / m.ln(2)),
    ("pairs", "pmf", 0, lambda: 0.5),
    ("pairs", "mean", None, lambda: 1.5),
]


@pytest.mark.parametrize(
    ("law", "measure", "at", "closed"), VALUES, ids=[f"{v[0]}-{v[1]}" for v in VALUES]
)
def test_value(law, measure, at, closed):
    found = LAWS[law]().evaluate(measure, at, digits=30)
    with m.workdps(70):
        assert_digits(found, closed(), 30)


@pytest.mark.parametrize("law", ["wave", "even"])
def test_a_tail_that_oscillates_has_no_constant(law):
    with pytest.raises(sj.SojournError):
        LAWS[law]().tail_constant()


def test_a_thousand_digits():
    found = sj.from_lst("(1+s)^(-3/2)").sf(240, digits=1000)
    with m.workdps(1030):
        assert_digits(found, m.gammainc(1.5, 240, regularized=True), 1000)


def test_ripples_are_not_smoothed_away():
    """A Poisson number of nearly constant summands, whose density has a peak at each integer."""
    found = sj.from_lst("exp(-20*(1-(400/(400+s))^400))").pdf("20.5", digits=20)
    with m.workdps(50):
        logs = (
            n * m.ln(20) - m.loggamma(n + 1) + (400 * n - 1) * m.ln(8200) - m.loggamma(400 * n)
            for n in range(1, 60)
        )
        assert_digits(found, 400 * m.fsum(m.exp(log - 8220) for log in logs), 20)


tenths = st.integers(1, 60).map(lambda k: k * TENTH)


def real(value):
    return m.mpf(value.numerator) / value.denominator


@given(tenths, tenths, tenths, st.integers(-2, 3))
def test_a_delayed_gamma_law_in_any_unit_of_time(shape, delay, after, decade):
    unit = Fraction(10) ** (3 * decade)
    law = sj.from_lst("exp(-d*s)/(1+u*s)^a", let={"d": delay * unit, "u": unit, "a": shape})
    with m.workdps(40):
        tail = m.gammainc(real(shape), real(after), regularized=True)
        assert_digits(law.sf((delay + after) * unit, digits=20), tail, 20)
        assert_digits(law.mean(digits=20), real((delay + shape) * unit), 20)


@settings(max_examples=10)
@given(tenths, tenths, st.integers(0, 400))
def test_a_negative_binomial_law(shape, odds, count):
    law = sj.from_pgf("(1+q-q*z)^(-a)", let={"q": odds, "a": shape})
    with m.workdps(40):
        a, q = real(shape), real(odds)
        mass = m.rf(a, count) / m.fac(count) * q**count / (1 + q) ** (a + count)
        assert_digits(law.pmf(count, digits=20), mass, 20)
        assert_digits(law.decay_rate(digits=20), m.ln(1 + 1 / q), 20)


@settings(max_examples=10)
@given(tenths, tenths, tenths)
def test_an_inverse_gaussian_law(drift, level, time):
    law = sj.from_lst("exp(a*(v-sqrt(v^2+2*s)))", let={"a": level, "v": drift})
    with m.workdps(40):
        a, v, t = map(real, (level, drift, time))
        density = a * m.exp(-((a - v * t) ** 2) / (2 * t)) / m.sqrt(2 * m.pi * t**3)
        assert_digits(law.pdf(time, digits=20), density, 20)
        assert_digits(
            law.tail_constant(digits=20), 2 * a * m.exp(a * v) / (v**2 * m.sqrt(2 * m.pi)), 20
        )


def test_a_tight_cluster_of_poles():
    """At so low a load, a job that waits finds one job, in service."""
    found = sj.FirstComeFirstServed("1e-400", "erlang(3, 3)").waiting().sf(2)
    with m.workdps(30):
        assert_digits(found, m.mpf("1e-400") * 11 * m.exp(-6), 15)


def test_a_pole_at_an_irrational_constant_is_enclosed():
    """D/M/1 as a paper would give it, against the queue's own roots."""
    let = [r"\sigma=e^{-2(1-\sigma)}"]
    typed = sj.from_lst(r"(1-\sigma)(1+s)/(1-\sigma+s)", let=let).sf(30, digits=40)
    assert (typed.method, typed.assurance) == ("residues", "enclosed")
    queue = sj.FirstComeFirstServed(interarrival="det(2)", service="exp(1)")
    assert str(typed) == str(queue.waiting().sf(30, digits=40))
