import math

import pytest
import sympy as sp

from derivations.errors import InputError
from derivations.laws import Erlang, Gamma, Lomax, Pareto, Uniform
from derivations.special import in_standard_functions
from numerics.laws.custom import CustomLaw

HALF = sp.Rational(1, 2)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"density": lambda t: 4 * t * sp.exp(-2 * t)}, Erlang(2, 2)),
        ({"lst": lambda s: (2 / (2 + s)) ** 2}, Erlang(2, 2)),
        ({"density": lambda t: sp.exp(-t) / sp.sqrt(sp.pi * t)}, Gamma(HALF, 1)),
        ({"lst": lambda s: 1 / sp.sqrt(1 + s)}, Gamma(HALF, 1)),
        ({"tail": lambda t: (1 + t / 2) ** -3}, Lomax(3, 2)),
        ({"density": 0.5, "support": (1, 3)}, Uniform(1, 3)),
        ({"lst": lambda s: (sp.exp(-s) - sp.exp(-3 * s)) / (2 * s)}, Uniform(1, 3)),
        ({"density": lambda t: 3 / t**4, "support": (1, "inf")}, Pareto(3, 1)),
    ],
)
def test_a_custom_law_equals_the_named_law_that_it_spells(options, named):
    law = CustomLaw(**options)
    assert [law.moment(n) for n in range(4)] == [named.moment(n) for n in range(4)]
    assert (law.support, law.breakpoints) == (named.support, named.breakpoints)
    assert law.mgf_abscissa == named.mgf_abscissa
    assert abs(sp.N(in_standard_functions(law.lst(HALF) - named.lst(HALF)))) < 1e-12
    assert law == CustomLaw(**options) and hash(law) == hash(CustomLaw(**options))


def test_atoms_are_read_off_the_delays():
    law = CustomLaw(lst=lambda s: (sp.exp(-s) + sp.exp(-2 * s) + 1 / (1 + s)) / 3)
    assert law.atoms == {1: sp.Rational(1, 3), 2: sp.Rational(1, 3)}
    assert (law.mean, law.breakpoints, law.mgf_abscissa) == (sp.Rational(4, 3), (1, 2), 1)


def test_densities_outside_the_table_keep_their_integrals():
    lognormal = CustomLaw(density=lambda t: sp.exp(-(sp.log(t) ** 2) / 2) / t / sp.sqrt(2 * sp.pi))
    assert abs(sp.N(lognormal.mean) - math.exp(0.5)) < 1e-9
    assert lognormal.mgf_abscissa == 0
    weibull = CustomLaw(density=lambda t: 2 * t * sp.exp(-(t**2)))
    assert (weibull.mean, weibull.mgf_abscissa) == (sp.sqrt(sp.pi) / 2, sp.oo)
    assert CustomLaw(density=lambda t: 3 * sp.exp(-3 * t)).exponential_rate == 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either density= or lst="),
        ({"density": "exp(-t)"}, "sympy expression"),
        ({"density": lambda t: math.exp(-t)}, "not math.exp"),
        ({"density": lambda t: 2 * sp.exp(-t)}, "integrates to 2"),
        ({"density": lambda t: 1 / (1 + t) ** 2}, "infinite mean"),
        ({"density": lambda t: 4 - 6 * t, "support": (0, 1)}, "at least 0"),
        ({"density": lambda t: sp.exp(-t * sp.Symbol("a"))}, "symbols a, t"),
        ({"density": lambda t: 1 - abs(t - 1), "support": (0, 2)}, "one analytic formula"),
        ({"tail": lambda t: 2 * sp.exp(-t)}, "between 0 and 1"),
        ({"tail": lambda t: (1 + 3 * t) * sp.exp(-t)}, "must fall from 1 to 0"),
        ({"tail": lambda t: (1 + sp.exp(-t)) / 2}, "must fall from 1 to 0"),
        ({"tail": lambda t: sp.exp(-t) / 2}, "mass at 0"),
        ({"density": 1, "support": (1, 0)}, "is empty"),
        ({"lst": lambda s: 1 / (2 + s)}, "0.5 at s = 0"),
        ({"lst": lambda s: 1 / (1 + s + s**2)}, "not completely monotone.*density goes negative"),
        ({"lst": lambda s: (1 + 1 / (1 + s)) / 2}, "mass at 0"),
        ({"lst": lambda s: sp.exp(-sp.sqrt(s))}, "infinite mean"),
    ],
)
def test_an_invalid_custom_law_is_refused_with_its_cause(options, message):
    with pytest.raises(InputError, match=message):
        CustomLaw(**options)


def test_a_law_with_another_abscissa_is_another_key_in_a_cache():
    def law(end):
        return CustomLaw(tail=lambda t: 1 / sp.cosh(sp.sqrt(2) * t), mgf_abscissa=end)

    assert len({law(1), law("1.0"), law(2), law(None)}) == 3


def test_an_abscissa_that_contradicts_the_formula_is_refused():
    assert CustomLaw(density=lambda t: sp.exp(-t), mgf_abscissa=1).mgf_abscissa == 1
    with pytest.raises(InputError, match="ends at 1"):
        CustomLaw(density=lambda t: sp.exp(-t), mgf_abscissa=2)
