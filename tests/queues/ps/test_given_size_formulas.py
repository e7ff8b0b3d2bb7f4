import mpmath
import pytest
import sympy as sp
from support import assert_compiles, assert_digits

import sojourn as sj
from derivations.nodes import SumOverRoots

SETTINGS = [("erlang(2, 2)", "3/2"), ("det(1)", "1"), ("det(1)", "5/2"), ("pareto(3, 2/3)", "1/2")]


def variable(service, size, name="sojourn", rate="3/5"):
    return sj.ProcessorSharing(arrival_rate=rate, service=service).variable(name, size)


def at_s(formula, value):
    return str(sp.re(sp.N(formula.xreplace({sp.Symbol("s"): sp.Float(value, 40)}).doit(), 20)))


def run(derivation, *arguments):
    names = {}
    exec(derivation.python("formula"), names)
    return names["formula"](*arguments)


@pytest.mark.parametrize(("service", "size"), SETTINGS)
@pytest.mark.parametrize("name", ["sojourn", "other-delay"])
def test_the_printed_formulas_give_the_evaluated_numbers(service, size, name):
    found = variable(service, size, name)
    assert_digits(at_s(found.derive("lst").expression, sp.S.One), found.lst(1), 15)
    rate = sp.Rational(str(found.decay_rate(digits=25)))
    assert_digits(at_s(found.derive("tail-constant").expression, rate), found.tail_constant(), 15)
    equation = found.derive("decay-equation").expression
    assert abs(complex(sp.S(at_s(equation.lhs - equation.rhs, rate)))) < 1e-15


@pytest.mark.parametrize(("service", "size"), SETTINGS)
def test_stand_alone_code_gives_the_evaluated_numbers(service, size):
    found = variable(service, size)
    assert_digits(run(found.derive("lst"), 1), found.lst(1), 14)
    assert_digits(run(found.derive("variance")), found.variance(), 14)


@pytest.mark.slow
def test_stand_alone_code_finds_the_decay_rate_of_a_root_sum():
    found = variable("erlang(2, 2)", "3/2")
    assert_digits(run(found.derive("tail-constant")), found.tail_constant(), 14)


def test_a_root_sum_differentiates_with_its_roots_moving():
    s, root = sp.symbols("s theta")
    total = SumOverRoots(root**2 - s, sp.exp(root), root)  # 2·cosh √s
    assert_digits(at_s(total.diff(s), sp.S(4)), mpmath.sinh(2) / 2, 14)


def test_a_root_sum_reads_back_from_its_text():
    formula = variable("erlang(2, 2)", 1).derive("lst").expression
    assert_digits(at_s(sp.sympify(str(formula)), sp.S.One), at_s(formula, sp.S.One), 12)


def test_yashkovs_constant_is_derived():
    lam, s = sp.symbols("lam s")
    derived = variable("det(1)", None, rate="lam").derive("tail-constant").expression
    assert (
        sp.cancel(derived - (1 - lam) * (lam - s) / (2 * lam * (1 - lam) - s * lam * (2 - lam)))
        == 0
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("service", "size"),
    [
        ("erlang(3, mu)", "tau"),
        ("det(D)", None),
        ("gamma(a, b)", "tau"),
        ("exp(mu)", None),
        (None, None),
    ],
)
def test_every_formula_compiles(service, size, tmp_path):
    found = variable(service, size, rate="lam")
    names = [name for name in found.derivations() if name not in ("cdf", "pdf")]
    formulas = [found.derive(name, 3 if name == "moment" else None) for name in names]
    assert_compiles("\n\n".join(formula.latex() for formula in formulas), tmp_path)
