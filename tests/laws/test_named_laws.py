import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from derivations.errors import InputError
from derivations.laws import LAWS, Erlang, Exponential, Gamma, HyperExponential, PhaseType
from derivations.laws.parse import as_law
from derivations.special import in_standard_functions
from derivations.symbols import s, t

WITH_DENSITY = [law.example for law in LAWS if law.name not in ("det", "ph")]
RATES = st.fractions("1/8", 8, max_denominator=8)


def number(formula):
    return mpmath.mpmathify(sp.N(in_standard_functions(formula), 20))


def integral(law, weight, start=None):
    density = sp.lambdify(t, law.density(t), "mpmath")
    low, high = (mpmath.inf if end == sp.oo else mpmath.mpmathify(end) for end in law.support)
    low = low if start is None else start
    return mpmath.quad(lambda y: weight(y) * density(y), [low, low + 0.25, min(high, 9), high])


@pytest.mark.parametrize("kind", LAWS)
def test_the_example_has_mean_one_and_reads_back(kind):
    law = as_law(kind.example)
    assert law.mean == 1
    assert as_law(repr(law)) == law and hash(as_law(repr(law))) == hash(law)


@pytest.mark.parametrize("text", WITH_DENSITY)
def test_formulas_match_integrals_of_the_density(text):
    law, at = as_law(text), sp.Rational(5, 4)
    pairs = [
        (law.lst(at), integral(law, lambda y: mpmath.exp(-1.25 * y))),
        (law.moment(2), integral(law, lambda y: y**2)),
        (law.tail(at), integral(law, lambda y: 1, 1.25)),
        (law.excess(at), integral(law, lambda y: y - 1.25, 1.25)),
    ]
    for formula, value in pairs:
        assert abs(number(formula) / value - 1) < 1e-7


@pytest.mark.parametrize("kind", LAWS)
def test_the_delayed_parts_add_up_to_the_lst(kind):
    law = as_law(kind.example)
    total = sum(sp.exp(-delay * s) * part for delay, part in law.delayed_parts.items())
    assert abs(number(total.xreplace({s: 1 + sp.I})) - number(law.lst(1 + sp.I))) < 1e-14


@given(st.integers(1, 4), RATES, RATES)
def test_a_phase_type_law_equals_the_named_law(phases, rate, other):
    for named in (Erlang(phases, rate), HyperExponential(["1/3", "2/3"], [rate, other])):
        start, moves = named.phase_type
        general = PhaseType(list(start), moves)
        assert sp.cancel(general.lst() - named.lst()) == 0
        assert general.moment(3) == named.moment(3)
        assert general.mgf_abscissa == named.mgf_abscissa
        assert general.exponential_rate == named.exponential_rate


def test_an_exponential_law_is_recognised_in_disguise():
    assert as_law("ph([1,0],[[-2,1],[0,-1]])").exponential_rate == 1
    assert as_law("hyperexp([1/2,1/2],[3,3])").exponential_rate == 3
    assert Gamma(1, "mu").exponential_rate == Exponential("mu").rate
    assert Gamma(2, 1).exponential_rate is None


def test_parameters_may_be_symbols():
    p, a, b = sp.symbols("p a b")
    law = PhaseType([1, 0], [[-a, p * a], [0, -b]])
    assert sp.cancel(law.mean - 1 / a - p / b) == 0
    assert law.mgf_abscissa == sp.Min(a, b)
    assert as_law("pareto(a, b)").mean == a * b / (a - 1)


def test_heavy_tails_lose_their_moments_at_the_index():
    assert as_law("lomax(3, 2)").moment(3) == as_law("pareto(3/2, 1)").moment(2) == sp.oo


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hyperexp([1/2,1/3],[1,2])", "sum to 5/6"),
        ("hyperexp([1/2,1/2],[1])", "as many rates"),
        ("hyperexp(1,2)", "square brackets"),
        ("ph([1,0],[[-1,2],[0,-1]])", "no sub-generator"),
        ("ph([1,0],[[-1,1],[1,-1]])", "never lead out"),
        ("ph([1],[[-1,0],[0,-1]])", "must be 1×1"),
        ("pareto(1, 1)", "infinite mean"),
        ("lomax(0.5, 1)", "infinite mean"),
        ("uniform(2, 1)", "needs a < b"),
        ("erlang(1.5, 1)", "whole number"),
        ("det(0)", "must be positive"),
        ("exp(0,5)", "decimal comma"),
        ("exp([1])", "must be a number"),
        ("erlnag(2, 1)", "did you mean 'erlang'"),
        ("erlang(k=2, k=3)", "given twice"),
    ],
)
def test_an_invalid_law_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        as_law(text)
