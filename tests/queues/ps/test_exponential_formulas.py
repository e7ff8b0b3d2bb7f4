import mpmath
import pytest
import sympy as sp
from support import assert_compiles, assert_digits

import sojourn as sj

VARIABLES = ["sojourn", "own-delay", "other-delay"]
POINT = {"lam": sp.Rational(6, 5), "mu": 2, "tau": sp.Rational(7, 10)}


def symbolic(name="sojourn"):
    return sj.ProcessorSharing("lam", "exp(mu)").variable(name, "tau")


def numeric(name="sojourn"):
    return sj.ProcessorSharing("6/5", "exp(2)").variable(name, "7/10")


def value(derivation, **more):
    return sp.N(derivation.expression.subs(POINT | more), 40)


@pytest.mark.slow
@pytest.mark.parametrize("name", VARIABLES)
def test_printed_formulas_give_the_evaluated_numbers(name):
    formulas, numbers, third = symbolic(name), numeric(name), sp.Rational(1, 3)
    rate = sp.Float(str(numbers.decay_rate(digits=50)), 50)
    for formula, measure, at, where in [
        ("lst", "lst", third, {"s": third}),
        ("mgf", "mgf", third, {"s": third}),
        ("mgf-trigonometric", "mgf", third, {"s": third}),
        ("mean", "mean", None, {}),
        ("variance", "variance", None, {}),
        ("pmf", "pmf", "7/10", {"n": 1}),
        ("tail-constant", "tail-constant", None, {"s": rate}),
        ("asymptote", "asymptote", 9, {"s": rate, "x": 9}),
    ]:
        want = numbers.evaluate(measure, at, digits=35)
        assert_digits(value(formulas.derive(formula), **where), want, 30)
    assert_digits(value(formulas.derive("moment", 4)), numbers.moment(4, 35), 30)
    slope = sp.N(formulas.derive("mgf").expression.diff("s").subs(POINT | {"s": third}), 40)
    assert_digits(value(formulas.derive("mgf-derivative"), s=third), slope, 30)
    for equation in ("decay-rate", "decay-equation", "decay-equation-trigonometric"):
        left, right = formulas.derive(equation).expression.args
        assert abs(sp.N((left - right).subs(POINT | {"s": rate}), 40)) < 1e-35


def test_intermediates_satisfy_their_definitions():
    psi, delta, given, phi, v = (
        sp.lambdify(sp.symbols("s x"), symbolic().derive(name).expression.subs(POINT), "mpmath")
        for name in ("ψ", "delta", "phi-given-residual", "phi", "v")
    )
    assert_digits(delta(1, 0), mpmath.exp(-2.2 * 0.7) / psi(1, 0), 12)
    average = mpmath.quad(lambda x: given(1, x) * 2 * mpmath.exp(-2 * x), [0, 0.7])
    assert_digits(phi(1, 0), average + mpmath.exp(-1.4) * delta(1, 0), 12)
    assert_digits(v(1, 0), 0.4 * delta(1, 0) / (1 - 0.6 * phi(1, 0)), 12)


def test_the_threshold_and_the_constant_there():
    variable = sj.ProcessorSharing("1/4", "exp(1)").sojourn("2/3")
    assert variable.derive("τ₀").expression == sp.Rational(2, 3)
    assert variable.derive("tail-constant").expression == 12 * sp.E / 13


@pytest.mark.parametrize("name", VARIABLES)
@pytest.mark.parametrize(
    "point", [("0.9", 1, 2), (0.25, 1, "2/3"), ("1/4", 1, 60), ("0.01", 1, "0.5")]
)
def test_stand_alone_python_gives_every_digit(name, point):
    namespace = {}
    exec(symbolic(name).derive("tail-constant").python("alpha"), namespace)
    want = sj.ProcessorSharing(point[0], "exp(1)").variable(name, point[2]).tail_constant(digits=45)
    with mpmath.workdps(40):
        assert_digits(namespace["alpha"](*point), want, 39)


@pytest.mark.slow
def test_all_latex_compiles_and_fits_the_page(tmp_path):
    blocks = [
        variable.derive(name, 4 if name == "moment" else None).latex(
            steps=name in ("asymptote", "tau0")
        )
        for variable in [*map(symbolic, VARIABLES), numeric()]
        for name in variable.derivations()
    ]
    assert_compiles("\n\n".join(blocks), tmp_path)
