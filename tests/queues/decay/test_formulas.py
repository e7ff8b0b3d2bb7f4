"""The derived decay rates: against textbook forms, and run as stand-alone code."""

import json

import mpmath
import pytest
import sympy as sp
from support import assert_compiles, assert_digits

from derivations.laws.parse import as_law
from derivations.queues.decay import cumulant, partial
from derivations.special import in_standard_functions
from derivations.symbols import s, t
from numerics.models import build_queue
from numerics.queues.decay.renewal import RenewalDecayRate

lam, mu, a = sp.symbols("lam mu a")


def variable(model, size=None, **options):
    return RenewalDecayRate(build_queue(model, options), "sojourn", size)


@pytest.mark.parametrize(
    ("model", "options", "want"),
    [
        ("ps", {"service": "exp(mu)"}, (sp.sqrt(mu) - sp.sqrt(lam)) ** 2),
        ("lcfs", {"service": "det(1)"}, -sp.log(lam) - 1 + lam),
        ("fcfs", {"service": "exp(mu)"}, mu - lam),
        ("ros", {"interarrival": "det(a)", "service": "exp(1)"}, 1 - (1 + sp.log(a)) / a),
    ],
)
def test_closed_forms(model, options, want):
    assert sp.expand(variable(model, **options).derive("decay-rate").expression - want) == 0


def test_the_curvature_is_a_sum_of_variances():
    series = cumulant.heavy_traffic()
    gaps = cumulant.second_a - cumulant.mean_a**2
    jobs = cumulant.second_b - cumulant.mean_b**2
    assert sp.cancel(series.curvature - (jobs + series.load**2 * gaps) / cumulant.mean_a) == 0


@pytest.mark.parametrize(
    "text",
    ["erlang(3, 2)", "gamma(1/2, 1)", "uniform(1/2, 2)", "pareto(2, 1/2)", "lomax(5/2, 1)",
     "ph([1, 0], [[-2, 1/2], [0, -1/2]])"],
)  # fmt: skip
def test_partial_expectations_against_quadrature(text):
    law, size = as_law(text), sp.Rational(3, 2)
    density = sp.lambdify(t, partial.density(law), "mpmath")
    ends = [float(law.support[0]), 1.5]

    def value(formula):
        return float(in_standard_functions(formula.xreplace({s: sp.Rational(3, 4)})).evalf(20))

    damped = mpmath.quad(lambda y: density(y) * mpmath.exp(-0.75 * y), ends)
    for plain in (True, False):
        assert_digits(value(partial.lst_below(law, size, plain)), damped, 8)
    second = mpmath.quad(lambda y: density(y) * y * y, ends)
    assert_digits(value(partial.moment_below(law, 2, size)), second, 8)


CASES = [
    ("fcfs", None, {"arrival_rate": "1/5", "service": "ph([1, 0], [[-2, 1/2], [1/3, -1/2]])"}),
    ("ps", None, {"arrival_rate": "1/5", "service": "hyperexp([1/2, 1/2], [1, 2])"}),
    ("srpt", 1, {"arrival_rate": 1, "service": "exp(2)"}),
    ("fb", 1, {"interarrival": "erlang(2, 1)", "service": "uniform(0, 2)"}),
    ("ros", None, {"interarrival": "hyperexp([1/2, 1/2], [1/3, 1])", "service": "det(1)"}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("model", "size", "options"), CASES)
def test_generated_code_gives_the_numbers(model, size, options):
    rate = variable(model, size, **options)
    for name in {"decay-rate", "twist", "tail-bound"} & set(rate.derivations()):
        space, at = {}, [3] * (name == "tail-bound")
        exec(rate.derive(name).python("formula"), space)
        with mpmath.workdps(8):
            got = space["formula"](*at)
        assert_digits(got, rate.evaluate(name, *at), 7)


def test_json_names_the_root(cli):
    record = json.loads(cli("derive fb sojourn decay-rate --service exp(mu) --format json").out)
    values = {"lam": 1, "mu": 2, "tau": 1}
    root = sp.nsolve(sp.sympify(record["root"]["function"]).subs(values), 1.2)
    got = sp.sympify(record["expression"]).subs(values).subs("s", root)
    assert_digits(float(got), variable("fb", 1, arrival_rate=1, service="exp(2)").decay_rate(), 10)


@pytest.mark.slow
def test_latex_compiles(tmp_path):
    variables = [variable(model, size, **options) for model, size, options in CASES]
    variables += [variable("ps"), variable("ps", service="exp(mu)"), variable("srpt", "tau")]
    bodies = [v.derive(name).latex(steps=True) for v in variables for name in v.derivations()]
    bodies.append(variable("ps", service="det(D)").derive("yule-bound").latex(steps=True))
    assert_compiles("\n\n".join(bodies), tmp_path)
