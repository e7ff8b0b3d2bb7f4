"""The printed formulas of random order and FCFS: against the literature and the evaluators."""

import inspect

import mpmath
import pytest
import sympy as sp
from support import assert_compiles, assert_digits

from derivations.symbols import lam
from numerics.models import build_queue


def variable(model, name, service=None, rate=None):
    return build_queue(model, {"service": service, "arrival_rate": rate}).variable(name)


def test_takacs_relations_between_the_moments_of_the_two_disciplines():
    def moments(model):
        return [variable(model, "waiting").derive("moment", n).expression for n in (1, 2, 3)]

    (f1, f2, f3), (r1, r2, r3) = moments("fcfs"), moments("ros")
    load = sp.Symbol("lam") * sp.Symbol("beta_1")
    third = (2 - load) * (6 - load + load**2) * f3 + 3 * (1 - load) * (6 - load) * f1 * f2
    third /= (2 - load) ** 2 * (3 - 2 * load)
    assert [sp.cancel(v) for v in (r1 - f1, r2 - 2 * f2 / (2 - load), r3 - third)] == [0, 0, 0]


def test_the_closed_form_of_psi_solves_its_equation():
    found = variable("ros", "waiting", "erlang(2, 2)", "1/2").derive("psi")
    w, s = sp.symbols("w s")
    roots = sp.Poly(found.conditions[1].function.subs(s, 1), w).nroots(n=30)
    psi = found.expression.subs({s: 1, **dict(zip(sp.symbols("w_1:4"), roots, strict=True))})
    want = mpmath.exp(-mpmath.quad(lambda v: 1 / (0.5 - v - 2 / (3 + v) ** 2), [0, 0.2]))
    assert complex(psi.subs(w, sp.Rational(1, 5)).n(20)) == pytest.approx(complex(want), rel=1e-12)


@pytest.mark.parametrize(
    "model, name, service, formula, measure, at",
    [
        ("ros", "sojourn", "gamma(1/2, 1/2)", "lst", "lst", 1 + 2j),
        pytest.param("ros", "waiting", "exp(1)", "le-gall", "lst", 0.5, marks=pytest.mark.slow),
        ("ros", "waiting", "exp(2)", "sf", "sf", 3),
        ("ros", "sojourn", "exp(2)", "asymptote", "asymptote", 30),
        ("ros", "waiting", "lomax(5/2, 1)", "asymptote", "asymptote", 30),
        ("ros", "waiting", "lomax(5/2, 1)", "h-integral", "h", None),
        ("ros", "waiting", "lomax(5/2, 1)", "four-term-asymptote", "four-term-asymptote", 3),
        ("ros", "waiting", "uniform(0, 1)", "heavy-traffic-sf", "heavy-traffic-sf", 3),
        ("ros", "waiting", "lomax(3/2, 1/2)", "heavy-traffic-lst", "heavy-traffic-lst", 2),
        ("ros", "sojourn", "uniform(0, 1)", "variance", "variance", None),
        ("fcfs", "sojourn", "erlang(2, 3)", "lst", "lst", 1 + 2j),
        ("fcfs", "sojourn", "erlang(2, 3)", "asymptote", "asymptote", 5),
        ("fcfs", "waiting", "exp(2)", "sf", "sf", 5),
        ("fcfs", "busy-period", "det(1)", "lst", "lst", 1 + 2j),
        ("fcfs", "busy-period", "exp(1)", "lst", "lst", 0.01 + 5j),
        ("fcfs", "busy-period", "pareto(5/2, 1/2)", "lst", "lst", 1 + 2j),
        ("fcfs", "busy-period", "det(1)", "pmf", "pmf", 4),
        ("fcfs", "busy-period", "det(1)", "asymptote", "asymptote", 7.5),
        ("fcfs", "busy-period", "exp(1)", "asymptote", "asymptote", 7.5),
    ],
)
def test_generated_code_matches_the_evaluator(model, name, service, formula, measure, at):
    time = variable(model, name, service, "2/5")
    namespace = {}
    exec(time.derive(formula).python("formula"), namespace)
    assert len(inspect.signature(namespace["formula"]).parameters) == (at is not None)
    with mpmath.workdps(12):
        got = namespace["formula"](*[at] * (at is not None))
    assert_digits(got, time.evaluate(measure, at).value, 11)


@pytest.mark.slow
@pytest.mark.parametrize("service", ["exp(mu)", None, "det(d)", "pareto(nu, c)"])
def test_every_derivation_compiles(service, tmp_path):
    pages = []
    for model, name in (("ros", "waiting"), ("fcfs", "sojourn"), ("fcfs", "busy-period")):
        time = variable(model, name, service)
        for formula in time.own_derivations():
            found = time.derive(formula, 3 if formula == "moment" else None)
            assert lam not in found.expression.free_symbols  # the user's own symbol replaces it
            pages.append(found.latex(steps=True))
    assert_compiles("\n\n".join(pages), tmp_path)


def test_the_machine_step_of_the_proof_that_h_decreases():
    _, j, t = sp.field("j t", sp.QQ)
    m, n = 1 + 2 * j + t, j + 3
    r, k = m + j, 1 + j
    c = 1 / (r + 2) + 1 / (r + 3)
    first = 2 / r - c + (k**2 / 2 + 3 * k) / (r * (m - 1))
    second = 1 / r - c + (j**2 / 2 + 2 * j) / (r * m)
    cubic = 1 - n / m + n * (n - 1) / (2 * m**2) - n * (n - 1) * (n - 2) / (6 * m**3)
    bound = (m - 1) / n * 4 / 11 * cubic * first + second
    sides = bound.numer.coeffs(), bound.denom.coeffs()
    assert [len(side) for side in sides] == [33, 35] and min(map(min, sides)) > 0
