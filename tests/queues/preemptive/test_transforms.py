"""Transforms and moments under LCFS, SRPT and FB, in numbers and as formulas."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from support import assert_compiles, assert_digits, assert_reference_case, reference_cases

import sojourn as sj
from derivations.laws import LAWS
from numerics.models import build_queue

MODELS = ["lcfs", "srpt", "fb"]


def sojourn(model, service, size=None, rate="1/2"):
    return build_queue(model, {"arrival_rate": rate, "service": service}).sojourn(size)


@pytest.mark.parametrize(
    "case",
    reference_cases("decay", lambda c: c["model"] in MODELS and c["measure"] != "decay-rate"),
)
def test_reference_values(case):
    assert_reference_case(case)


@given(
    st.sampled_from(MODELS),
    st.sampled_from([law.example for law in LAWS]),
    st.sampled_from(["1/100", "1/2", "1", "5/4", "4"]),
    st.sampled_from(["1/1000", "1/2", "99/100"]),
    st.sampled_from([("lst", "1/3"), ("lst", "1+2i"), ("moment", 2)]),
)
def test_two_routes_agree_given_the_size(model, service, size, rate, quantity):
    assert sojourn(model, service, size, rate).cross_check(*quantity, digits=10).agrees


@pytest.mark.parametrize("model", MODELS)
def test_two_routes_agree_for_any_size(model):
    variable = sojourn(model, "uniform(1/2, 3/2)")
    assert variable.cross_check("lst", 1, digits=8).agrees
    assert variable.cross_check("moment", 2, digits=8).agrees


@pytest.mark.parametrize("model", ["lcfs", "fb"])
def test_with_exponential_sizes_a_blind_discipline_has_the_mean_of_fcfs(model):
    assert_digits(sojourn(model, "exp(1)", rate="9/10").mean(digits=30), 10, 30)


def test_the_srpt_mean_by_the_work_integral():
    """E V = ∫ E min(B, y)²/(2y²(1 − ρ_y)) dy, here for an infinite second moment."""

    def integrand(y):  # P(B > y) = y^(−3/2) from 1 on, and the arrival rate is 1/4
        return (4 * mpmath.sqrt(y) - 3) / (2 * y * y * (1 - 0.75 * (1 - 1 / mpmath.sqrt(y))))

    with mpmath.workdps(30):
        want = 0.5 + mpmath.quad(lambda u: integrand(1 / u**2) * 2 / u**3, [0, 1])
    variable = sojourn("srpt", "pareto(3/2, 1)", rate="1/4")
    assert_digits(variable.mean(digits=20), want, 20)
    assert variable.variance().value == mpmath.inf


def test_srpt_with_one_size_has_the_transform_of_fcfs():
    first_come = sj.FirstComeFirstServed("1/2", "det(1)").sojourn()
    for measure, at in [("lst", "7/10"), ("mgf", 1), ("moment", 3)]:
        got = sojourn("srpt", "det(1)").evaluate(measure, at)
        assert_digits(got, first_come.evaluate(measure, at), 15)


def test_the_mgf_is_finite_at_the_decay_rate_and_no_further():
    variable = sojourn("lcfs", "exp(1)", 2, rate="1/4")  # γ = 1/4 and ν* = 1/2
    assert_digits(variable.mgf("1/4"), mpmath.e, 15)
    assert_digits(variable.mgf("1/4-1e-30"), mpmath.e, 14)
    assert variable.mgf("1/4+1e-30").value == mpmath.inf


def test_a_given_size_has_all_moments_under_a_heavy_tail_but_not_under_lcfs():
    assert sojourn("fb", "lomax(3, 2)", 2).moment(6).value < mpmath.inf
    assert sojourn("lcfs", "lomax(3, 2)", 2).moment(3).value == mpmath.inf


@pytest.mark.parametrize("model", MODELS)
def test_time_scales_out(model):
    fine = sojourn(model, "gamma(1/2, 500000)", "2e-6", rate=500000).variance()
    assert_digits(Fraction(str(fine)) * 10**12, sojourn(model, "gamma(1/2, 1/2)", 2).variance(), 14)


@pytest.mark.parametrize("model", MODELS)
def test_the_formula_for_the_mean_of_any_size(model):
    variable, space = sojourn(model, "uniform(1/2, 3/2)"), {}
    exec(variable.derive("mean").python("formula"), space)
    with mpmath.workdps(6):
        assert_digits(space["formula"](), variable.mean(), 5)


def test_the_mean_under_lcfs_for_any_law():
    lam, tau, first = sp.symbols("lam tau beta_1")
    formula = sj.LastComeFirstServed().sojourn("tau").derive("mean").expression
    assert sp.cancel(formula - tau / (1 - lam * first)) == 0


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("service", "size"),
    [("exp(1)", 1), ("det(1)", None), ("det(1)", "1/2"), ("det(1)", 2), ("uniform(1/2, 3/2)", 2)],
)
def test_generated_code_gives_the_numbers(model, service, size):
    variable = sojourn(model, service, size)
    for name, at in [("lst", [0.7]), ("mgf", [0.05]), ("variance", [])]:
        space = {}
        exec(variable.derive(name).python("formula"), space)
        with mpmath.workdps(8):
            got = space["formula"](*at)
        assert_digits(got, variable.evaluate(name, *at), 7)


@pytest.mark.slow
def test_latex_compiles(tmp_path):
    variables = [
        build_queue(model, {"service": service}).sojourn(size)
        for model in MODELS
        for service in (None, "exp(mu)")
        for size in ("tau", None)
    ]
    names = ("lst", "mgf", "sf", "mean", "variance")
    bodies = [v.derive(name).latex(steps=name == "lst") for v in variables for name in names]
    assert_compiles("\n\n".join(bodies), tmp_path)
