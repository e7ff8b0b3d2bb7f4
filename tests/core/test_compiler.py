from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from flint import acb, arb, arb_series
from support import assert_digits

from derivations.special import expint, hyp0f1, hyp1f1, in_standard_functions
from derivations.symbols import s
from numerics.compiling.formula import Formula, compile_formula
from numerics.precision import working_precision

THIRD = sp.Rational(1, 3)
FORMULAS = [
    THIRD + s / 7 - 2 / (3 * s**2),
    s**THIRD * sp.sqrt(2) + sp.E / sp.pi - 2**s,
    sp.cosh(s) / sp.sqrt(1 + s) - sp.log(s) * sp.exp(-s) * sp.sinh(s),
    hyp0f1(sp.S.Half, -s) + hyp0f1(3 * sp.S.Half, s) + hyp0f1(THIRD, s),
    hyp1f1(1, 2, -s) + expint(sp.Rational(5, 2), s),
]


@pytest.mark.parametrize("formula", FORMULAS, ids=str)
def test_both_backends_agree_with_evalf_to_100_digits(formula):
    want = sp.N(in_standard_functions(formula).subs(s, sp.Rational(7, 10) + sp.I), 110)
    with working_precision(400), mpmath.workdps(120):
        by_flint = compile_formula(formula, (s,))(acb(arb(7) / 10, 1))
        by_mpmath = compile_formula(formula, (s,), "mpmath")(mpmath.mpc("0.7", 1))
        assert_digits(mpmath.mpc(by_flint.real, by_flint.imag), want, 100)
        assert_digits(by_mpmath, want, 100)


@pytest.mark.parametrize("formula", FORMULAS, ids=str)
def test_power_series_give_derivatives(formula):
    with working_precision(200, series_terms=4):
        series = Formula(formula, [s])(arb_series([2, 1]))
        assert (6 * series[3]).overlaps(Formula(formula.diff(s, 3), [s])(2))
        assert series[3].rel_accuracy_bits() > 150


def test_the_square_of_a_ball_around_zero_is_finite():
    with working_precision(60):
        assert abs(Formula((s - THIRD) ** 2, [s])(Fraction(1, 3))) < 1e-30


def test_floats_are_refused():
    with pytest.raises(ValueError, match="float"):
        compile_formula(0.1 * s, (s,))


def test_symbol_names_never_reach_the_generated_code():
    odd = sp.Symbol("exp; import os")
    assert compile_formula(sp.exp(odd), (odd,), "mpmath")(mpmath.mpf(0)) == 1
