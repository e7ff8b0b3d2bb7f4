"""The lognormal, Weibull and discrete laws, mixtures and shifts, each against its definition."""

import pickle

import mpmath
import pytest
import sympy as sp
from flint import acb
from hypothesis import given, settings
from hypothesis import strategies as st

import sojourn as sj
from derivations.errors import InputError, UnsupportedError
from derivations.laws import LAWS, NAMED_LAWS
from derivations.laws.parse import as_law
from derivations.special import in_standard_functions
from derivations.symbols import s, t
from numerics.compiling.formula import Formula
from numerics.precision import working_precision

NESTED = "mix([1/2, 1/4, 1/4], [shift(1/2, lognormal(0, 1/2)), det(1), uniform(1/4, 2)])"
EXAMPLES = [law.example for law in NAMED_LAWS if law not in LAWS]


def number(formula):
    return mpmath.mpmathify(sp.N(in_standard_functions(formula), 20))


def average(law, weight, start=0):
    """Of weight(B) where B > start, from the stretches and the atoms."""
    total = sum(weight(number(at)) * number(m) for at, m in law.atoms.items() if at > start)
    for low, high, formula in law._stretches:
        density = sp.lambdify(t, formula, "mpmath")
        low, high = max(float(low), start), float(high)
        cuts = [low, *(cut for cut in (low + 1, low + 30) if cut < high), high]
        total += mpmath.quad(lambda y, f=density: weight(y) * f(y), cuts) * (low < high)
    return total


@pytest.mark.parametrize("text", [*EXAMPLES, NESTED])
def test_formulas_match_averages_over_stretches_and_atoms(text):
    law = as_law(text)
    assert as_law(repr(law)) == law == pickle.loads(pickle.dumps(law))
    assert pickle.loads(pickle.dumps(law.lst())) == law.lst()
    pairs = [(law.moment(k), average(law, lambda y, k=k: y**k)) for k in range(3)]
    for at in (sp.Rational(5, 8), sp.Rational(5, 4)):
        pairs += [
            (law.tail(at), average(law, lambda y: 1, float(at))),
            (law.tail(t).subs(t, at), average(law, lambda y: 1, float(at))),
            (law.excess(at), average(law, lambda y, at=at: y - float(at), float(at))),
        ]
    for formula, value in pairs:
        assert abs(number(formula) / value - 1) < 1e-7
    value = complex(Formula(law.lst(), [s])(acb(1, 2)))
    assert abs(value - average(law, lambda y: mpmath.exp(-(1 + 2j) * y))) < 1e-7


@settings(max_examples=25)
@given(st.floats(-12, 12), st.floats(-3.1, 3.1))
def test_weibull_transforms_enclose_their_closed_forms(log_size, angle):
    with working_precision(100):
        z = acb(log_size, angle).exp().mid()
        root, square = (Formula(sj.Weibull(shape, 1).lst(), [s]) for shape in ("1/2", 2))
        found = [root(z), square(z) if abs(z) < 5 or z.real > 0 else None]
    with working_precision(400):
        halves = 1 / (2 * z.sqrt()), z / 2
        scaled = [acb.pi().sqrt() * x * (x * x).exp() * x.erfc() for x in halves]
        for value, exact in zip(found, (scaled[0], 1 - scaled[1]), strict=True):
            assert value is None or (value.overlaps(exact) and value.rad() < 1e-24)


def test_a_mixture_keeps_what_its_parts_share():
    assert as_law("mix([1/2, 1/2], [exp(2), weibull(1, 1/2)])").exponential_rate == 2
    law = as_law("mix(laws=[exp(rate=3), shift(1, det(1)), pareto(2, 5)], probabilities=[.5,.5,0])")
    assert (law.mgf_abscissa, law.atoms, law.breakpoints) == (3, {2: sp.S.Half}, (2,))
    assert as_law("mix([1/2, 1/2], [exp(1), pareto(2, 1)])").moment(2) == sp.oo


def test_repeated_values_add_up():
    law = sj.Discrete([3, 0, 3, 7], ["1/4", "1/2", "1/4", 0])
    assert law.atoms == {0: sp.S.Half, 3: sp.S.Half} and law.support == (0, 3)


def test_only_a_known_density_has_stretches():
    assert sj.CustomLaw(lst=(sp.exp(-s) + sp.exp(-3 * s)) / 2)._stretches == ()
    with pytest.raises(UnsupportedError, match="only its LST"):
        assert sj.CustomLaw(lst=sp.exp(1 - sp.sqrt(1 + 2 * s)))._stretches


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lognormal(0, 0)", "must be positive"),
        ("lognormal(500, 120)", "of the logarithm"),
        ("weibull(0, 1)", "must be positive"),
        ("discrete([1, 2], [1])", "as many probabilities"),
        ("discrete([1, -2], [1/2, 1/2])", "zero or more"),
        ("discrete([0], [1])", "a value above 0"),
        ("discrete([1, 2, 3], [0.33, 0.33, 0.33])", "sum to 0.99"),
        ("mix([1/2, 1/2], [exp(1)])", "as many laws"),
        ("mix([1], [3])", "must look like exp"),
        ("mix([1], [exp(1])", "do not match"),
        ("shift(-1, exp(1))", "zero or more"),
        ("shift(1, " * 20 + "exp(1)" + ")" * 20, "nest too deep"),
    ],
)
def test_an_invalid_law_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        as_law(text)


@pytest.mark.parametrize(
    "tail",
    [1 / (1 + t**8), (sp.exp(-(t**2)) + sp.exp(-((t / 9) ** 6))) / 2],
    ids=["poles near the axis", "two humps"],
)
def test_a_turned_ray_passes_no_feature_of_the_density(tail):
    z, height = mpmath.mpc(0.5, 3), sp.lambdify(t, tail, "mpmath")
    with working_precision(64):
        value = complex(Formula(sj.CustomLaw(tail=tail).lst(), [s])(acb(z)))
    area = mpmath.quad(lambda y: height(y) * mpmath.exp(-z * y), mpmath.linspace(0, 30, 61))
    assert abs(value - (1 - z * area)) < 1e-13


def test_a_tower_of_exponentials_needs_an_end():
    with pytest.raises(InputError, match="support that ends"):
        sj.CustomLaw(tail=sp.exp(1 - sp.exp(t)))
    assert 0.59 < sj.CustomLaw(tail=sp.exp(1 - sp.exp(t)), support=(0, 5)).mean < 0.6
