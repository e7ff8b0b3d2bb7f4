"""The printer of mpmath code, on formulas whose values are known in closed form."""

import subprocess
import sys
from fractions import Fraction

import pytest
import sympy as sp
from mpmath import mp
from support import assert_digits

import sojourn as sj
from derivations.nodes import (
    continued_log,
    first_zero,
    fixed_point,
    rising_root,
    where,
    zero_near,
)
from derivations.steps import Label, Step

s, x, a, v, u, k = sp.symbols("s x a v u k")
R, L, oo, exp = sp.Rational, sp.Lambda, sp.oo, sp.exp


def derivation(formula, **fields):
    return sj.Derivation((Step(Label("f", "f"), formula, ""),), **fields)


def busy(at):
    """M/M/1 with rate 1. Its branch point is at −1/4, and it is 2 there."""
    return fixed_point(L(v, 1 / (1 + at + (1 - v) / 4)), 0)


def closed_busy(at):
    return 2 * (at + R(5, 4) - sp.sqrt(at + R(1, 4)) * sp.sqrt(at + R(9, 4)))


NEAR_BRANCH = R(1, 10**20) - R(1, 4)
CASES = [
    *((busy(s), closed_busy(s), at) for at in (1, 0, NEAR_BRANCH, R(-1, 4), 3 + 40 * sp.I)),
    (busy(s), closed_busy(s), NEAR_BRANCH + sp.I / 10**12),
    (
        fixed_point(L(u, (busy(s + u) + u) / 2 - closed_busy(s + u) / 2 + s), 0),
        2 * s,
        1 + sp.I,
    ),
    (busy(s).diff(s), closed_busy(s).diff(s), R(1, 3)),
    (sp.Subs(sp.Derivative(busy(u), (u, 2)), u, s), closed_busy(s).diff(s, 2), 0),
    (rising_root(L(v, v**3 - s), oo), s ** R(1, 3), R(1, 10**30)),
    (zero_near(L(v, v**2 + s), 1 + sp.I), sp.I * sp.sqrt(s), 2),
    (first_zero(L(v, sp.I * v * (v - s) / (v - s - R(1, 10**9)))), s, 7),
    (first_zero(L(v, v * (sp.sqrt(s - v) - R(1, 1000)))), s - R(1, 10**6), 2),
    (first_zero(L(v, (v - s) ** 2 * (v - 3))), s, 2),
    (first_zero(L(v, (v - s) * (v - s - R(1, 10**6)))), s, 2),
    (exp(continued_log(L(v, exp(-v) / (1 + v) ** 3), 0, s) / 3), exp(-s / 3) / (1 + s), 40 * sp.I),
    (continued_log(L(v, exp(-v)), 0, s), -s, 1 - 40 * sp.I),
    (sp.Integral(exp(-v) / sp.sqrt(v), (v, s, oo)), sp.uppergamma(R(1, 2), s), 1 + 2 * sp.I),
    (sp.Integral(exp(v), (v, sp.I, s)), exp(s) - exp(sp.I), 2),
    (sp.Integral(exp(-s * v**2), (v, -oo, oo)), sp.sqrt(sp.pi / s), 3),
    (sp.Integral(exp(s * v**2), (v, -sp.I * oo, sp.I * oo)), sp.I * sp.sqrt(sp.pi / s), 3),
    (sp.Integral(v ** -R(3, 2), (v, s, oo)), 2 / sp.sqrt(s), 3),
    (sp.Integral(exp(-s * v), (v, 0, oo)), 1 / s, 10**12),
    (sp.Integral(exp(-v) * sp.Heaviside(v - s), (v, 0, oo)), exp(-s), R(7, 3)),
    (sp.Integral(abs(v - s), (v, 0, 1)), (s**2 + (1 - s) ** 2) / 2, R(1, 3)),
    (sp.Sum(sp.binomial(5, k), (k, 0, sp.floor(s / R(1, 10)))), 26, R(3, 10)),
    (sp.Sum(sp.binomial(5, k), (k, 0, sp.floor(10 * s))), 16, R(3, 10) - R(1, 10**200)),
    (sp.Sum(s**k / sp.factorial(k), (k, 0, oo)), exp(s), -30),
    (sp.Heaviside(3 * s - 1) + 2 * sp.KroneckerDelta(3 * s, 1), 3, R(1, 3)),
    (sp.Heaviside(s - 1 - R(1, 10**200)) / (s - 1), 0, 1),
    (where(sp.Heaviside(v - 1), v, 3 * s), 1, R(1, 3)),
    (sp.Piecewise((1 / s, s > 0), (sp.re(s) + 5, True)), 5, 0),
    (sp.RootSum(v**3 + v + 1, L(v, exp(v * s))), 3, 0),
    (s * sp.CRootOf(v**3 - 2, 0) ** 3, 2 * s, 5),
    (
        sp.hyper([1, 1], [2], s) + sp.LambertW(s, -1),
        sp.LambertW(s, -1) - sp.log(1 - s) / s,
        -R(1, 4),
    ),
    *(((1 - exp(-s)) / s, 1, at) for at in (0, R(1, 10**200))),
    ((sp.sin(s - R(3, 10)) - s + R(3, 10)) / (s - R(3, 10)) ** 3 + 1, R(5, 6), R(3, 10)),
    (1 - sp.erf(s), sp.erfc(s), 25),
    (sp.sin(sp.pi * s), 0, 3),
    (sp.sin(sp.pi * s), sp.sin(sp.pi * s), 3 + R(1, 10**300)),
]


@pytest.mark.parametrize(("formula", "known", "at"), CASES, ids=lambda value: str(value)[:30])
def test_every_kind_of_formula_gives_its_digits(formula, known, at):
    want = sp.N(sp.S(known).subs(s, at), 40)
    with mp.workdps(20):
        got = derivation(formula).evaluator()(sp.S(at))
        assert mp.dps == 20
    with mp.workdps(40):
        assert_digits(got, mp.mpc(*map(str, want.as_real_imag())), 20)


@pytest.mark.parametrize(
    ("formula", "at", "error"),
    [
        (1 / (s - 2), 2, sj.InputError),
        (busy(s), -1, sj.AccuracyError),
        (sp.Integral(1 / v, (v, 0, s)), 1, sj.AccuracyError),
        (sp.Sum(s**k, (k, 0, 10**7)), 1, sj.AccuracyError),
        (1 - sp.erf(s), 1000, sj.AccuracyError),
        (sp.Piecewise((1, s > 0)), -1, sj.InputError),
        (sp.Heaviside(s) + sp.Max(s, 1), 1j, sj.InputError),
        (s, "nan", sj.InputError),
        (s, "1e999999999", sj.InputError),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_has_no_value_raises(formula, at, error):
    with pytest.raises(error):
        derivation(formula).evaluator()(at)
    assert mp.dps == 15


@pytest.mark.parametrize("given", [0.9, "0.9", "9/10", Fraction(9, 10), R(9, 10), "0.9+0j"])
def test_inputs_are_exact(given):
    with mp.workdps(50):
        assert derivation(10 * s).evaluator()(given) == 9


def test_conditions_are_shown_and_checked_exactly():
    found = derivation(1 / (1 - a * x), _conditions=(a * x < 1, sp.true))
    assert found.text().endswith("Conditions: a*x < 1.") and "$a x < 1$" in found.latex()
    assert "Conditions" not in found.with_values({a: R(1, 2), x: sp.S.One}).text()
    assert_digits(found.evaluator()(3, a=Fraction(1, 3) - Fraction(1, 3 * 10**90)), 10**90, 15)
    with pytest.raises(sj.InputError, match=r"needs a\*x < 1"):
        found.evaluator()(49, a="1/49")


def test_the_guard_comes_first():
    def guard(values):
        raise sj.InputError(f"not {values}")

    with pytest.raises(sj.InputError, match=r"not \{'s': 1, 'a': '2'\}"):
        derivation(s * a, _guard=guard).with_values({}).evaluator()(1, a="2")


def test_names_stay_names():
    names = ["lambda", "mp", "settled", "part0", "min", 'a"""b\n', "a___b_", "__debug__", "gamma"]
    total = sum(2**n * sp.Symbol(name) for n, name in enumerate(names))
    found = derivation(sp.Min(total, total**2), _conditions=(total > 0,))
    assert found.evaluator()(**dict.fromkeys(names, 1)) == 2 ** len(names) - 1
    with pytest.raises(sj.InputError, match="needs a value for"):
        found.evaluator()(gamma=1)


def test_the_printed_source_needs_mpmath_alone():
    source = sj.RandomOrder("lam", "exp(2)").waiting().derive("mean").python("mean")
    script = f"""import sys; sys.modules["sympy"] = sys.modules["sojourn"] = None\n{source}
try:
    mean(4)
except ValueError as error:
    print(mean(1), error)"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout == "0.5 this formula needs lam/2 < 1\n"
