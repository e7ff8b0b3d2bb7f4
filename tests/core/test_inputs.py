from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import sojourn as sj
from derivations.exact import ExactComplex, as_text, exact_number
from derivations.laws import LAWS
from derivations.laws.parse import as_law


@pytest.mark.parametrize(
    "typed",
    [0.9, "0.9", "9/10", " .9 ", "9e-1", "1 − 1e-1", Decimal("0.9"), numpy.float32(0.9),
     numpy.float64(0.9), sp.Rational(9, 10), sp.Float(0.9), mpmath.mpf(0.9)],
)  # fmt: skip
def test_every_spelling_of_nine_tenths_is_exact(typed):
    assert exact_number(typed, "x") == Fraction(9, 10)


@pytest.mark.parametrize("typed", ["0.5-2i", "1/2 - 2j", 0.5 - 2j, sp.Rational(1, 2) - 2 * sp.I])
def test_complex_numbers(typed):
    assert exact_number(typed, "s") == ExactComplex(Fraction(1, 2), Fraction(-2))


@pytest.mark.parametrize(
    "typed", ["", "1 2", "10²", "1½", "1/0", "1e99999", "nan", float("inf"), True, sp.sqrt(2), None]
)
def test_what_is_not_one_number_is_refused(typed):
    with pytest.raises(sj.InputError):
        exact_number(typed, "x")


@given(st.fractions(), st.integers(-200, 200))
def test_numbers_print_as_they_read(number, exponent):
    number *= Fraction(10) ** exponent
    assert exact_number(as_text(number), "x") == number


@pytest.mark.parametrize("typed", ["exp(1)", "Exp(1)", "exponential(rate=1)", " EXP( 1.0 ) "])
def test_spellings_of_a_law(typed):
    assert as_law(typed) == sj.Exponential(rate=1)


def test_greek_names_are_symbols():
    assert as_law("exp(μ)") == as_law("exp(µ)") == as_law("exp(mu)")
    assert sj.ProcessorSharing("λ").arrival_rate == sj.ProcessorSharing("lambda").arrival_rate


@pytest.mark.parametrize("kind", LAWS)
def test_laws_print_as_they_read_and_examples_have_mean_one(kind):
    law = as_law(kind.example)
    assert as_law(repr(law)) == law
    assert law.mean == 1


@given(st.text("expdtrlang()[],=.0123456789/- μ", max_size=25))
def test_any_text_is_a_law_or_a_clear_error(text):
    try:
        assert isinstance(as_law(text), sj.Law)
    except sj.InputError as error:
        assert "\n" not in str(error)
