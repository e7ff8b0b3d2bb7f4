"""Laws with pieces or without closed forms, in queues: against references, twins and simulation."""

from fractions import Fraction

import pytest
import sympy as sp
from support import assert_digits, assert_reference_case, reference_cases

import sojourn as sj
from numerics.models import build_queue

HALVES = "mix([1/2, 1/2], [uniform(0, 1), shift(1, uniform(0, 1))])"
MIXED = "mix([1/2, 1/4, 1/4], [shift(1/4, exp(2)), det(1), uniform(1/2, 2)])"
SLOW = pytest.mark.slow


def sojourn(model, service, size=None, rate="3/5"):
    return build_queue(model, {"arrival_rate": rate, "service": service}).variable("sojourn", size)


def is_quick(case):
    return not any(name in case["params"]["service"] for name in ("lognormal", "weibull", "0.051"))


@pytest.mark.parametrize("case", reference_cases("laws", is_quick))
def test_reference_values(case):
    assert_reference_case(case)


@SLOW
@pytest.mark.parametrize(
    "case",
    reference_cases("laws", lambda case: not is_quick(case)),
)
def test_reference_values_by_quadrature(case):
    assert_reference_case(case)


@pytest.mark.parametrize("size", [None, "3/2"])
@pytest.mark.parametrize("model", ["fb", "srpt"])
def test_two_halves_are_the_whole_uniform_law(model, size):
    pieced, whole = (sojourn(model, law, size) for law in (HALVES, "uniform(0, 2)"))
    assert_digits(pieced.moment(2, digits=12), whole.moment(2, digits=14), 12)
    assert_digits(pieced.lst("1/2", digits=12), whole.lst("1/2", digits=14), 12)


@pytest.mark.parametrize("model", ["fb", "srpt"])
@SLOW
def test_quadrature_below_a_size_agrees_with_closed_forms(model):
    hidden = sj.CustomLaw(density=lambda t: 1 / (sp.cosh(t) + sp.sinh(t)), mgf_abscissa=1)
    found, known = (sojourn(model, law, "3/2") for law in (hidden, "exp(1)"))
    assert_digits(found.moment(2, digits=12), known.moment(2, digits=14), 12)
    assert_digits(found.lst(3, digits=12), known.lst(3, digits=14), 12)


@pytest.mark.parametrize("size", ["1", "3/2"])
@pytest.mark.parametrize("model", ["lcfs", "ps", "fb", "srpt"])
def test_jobs_of_size_zero_delay_nobody(model, size):
    measured = sojourn(model, [0, 1, 1, 2], size)
    thinned = sojourn(model, "discrete([1, 2], [2/3, 1/3])", size, rate="9/20")
    assert_digits(measured.variance(digits=12), thinned.variance(digits=14), 12)
    assert_digits(measured.decay_rate(digits=12), thinned.decay_rate(digits=14), 12)


@pytest.mark.parametrize("model", ["ps", "fb", "srpt"])
def test_the_mean_over_sizes_weighs_each_atom(model):
    law = sj.Data([0, "1/2", "1/2", 3])
    given = [sojourn(model, law, size).moment(2, digits=14).value for size in ("1/2", 3)]
    assert_digits(sojourn(model, law).moment(2, digits=12), given[0] / 2 + given[1] / 4, 12)


@pytest.mark.parametrize("share", ["1/100", "1/2"])
def test_the_largest_jobs_under_srpt_are_a_low_class(share):
    share, rate = Fraction(share), Fraction(1, 2)
    law = sj.Discrete([1, 2], [1 - share, share])
    options = {
        "arrival_rates": [rate * (1 - share), rate * share],
        "services": ["det(1)", "det(2)"],
    }
    low = build_queue("priority-pr", options | {"class": 2}).sojourn()
    assert_digits(sojourn("srpt", law, rate=rate).decay_rate(), low.decay_rate(digits=18), 15)


@SLOW
@pytest.mark.parametrize("service", [MIXED, "lognormal(-1/8, 1/2)", "weibull(5/2, 1)"])
@pytest.mark.parametrize("model", ["lcfs", "ros", "fb", "srpt"])
def test_the_mean_and_the_transform_agree_with_simulation(model, service):
    variable = sojourn(model, service)
    for measure, at in (("mean", None), ("lst", 1)):
        estimate = variable.simulate(measure, at, runs=100_000, seed=1)
        value = variable.evaluate(measure, at, digits=6)
        assert abs(float(value) - float(estimate)) < estimate.high - estimate.low


def test_a_density_whose_balls_overflow_far_out_has_its_moments():
    law = sj.CustomLaw(density=lambda t: 2 / (sp.pi * sp.cosh(t)))
    load = 4 * sp.Catalan / sp.pi * sp.Rational(3, 5)
    waiting = sj.FirstComeFirstServed("3/5", law).waiting()
    assert law.mgf_abscissa == 1
    assert_digits(waiting.mean(digits=12), sp.N(3 * sp.pi**2 / (40 * (1 - load)), 20), 12)


def test_a_custom_weibull_law_has_the_decay_rate_of_the_named_one():
    custom = sj.CustomLaw(tail=lambda t: sp.exp(-(t**3)))
    found, known = (sojourn("fcfs", law).decay_rate(digits=12) for law in (custom, "weibull(3, 1)"))
    assert_digits(found, known, 12)


def test_a_lognormal_wait_approaches_its_asymptote():
    asymptote = sj.FirstComeFirstServed("2/5", "lognormal(0, 1)").waiting().asymptote(40000)
    assert 7.428931e-23 / float(asymptote) == pytest.approx(
        1.002, abs=0.001
    )  # the reference's tail


@pytest.mark.parametrize(
    "service", ["lomax(3, 2)", "mix([1/2, 1/2], [exp(1), shift(1, lomax(3, 1))])"]
)
def test_a_long_stay_under_lcfs_is_a_long_busy_period(service):
    variable = sojourn("lcfs", service, rate="1/2")
    assert float(variable.asymptote(5000)) == pytest.approx(
        float(variable.sf(5000, digits=4)), 0.02
    )


def test_only_an_insensitive_tail_gives_the_asymptote_of_ps():
    assert "asymptote" not in sojourn("ps", "weibull(1/2, 1/2)").measures()
    found = sojourn("ps", "weibull(1/3, 1/6)", rate="1/2").asymptote(72)
    assert_digits(found, sp.N(sp.exp(-6), 20), 15)


@pytest.mark.parametrize(("model", "size"), [("lcfs", None), ("fb", 1)])
def test_formulas_with_atoms_give_the_numbers(model, size):
    variable = sojourn(model, MIXED, size)
    assert_digits(variable.mean(digits=12), variable.derive("mean").evaluator()(), 12)


@SLOW
def test_a_mean_that_is_an_integral_enters_the_arrays():
    variable = sojourn("fcfs", sj.CustomLaw(density=lambda t: 2 / (sp.pi * sp.cosh(t))))
    precise = variable.sf(3, digits=8, method="bromwich")
    assert_digits(variable.sf(3, digits=6, method="fourier-series"), precise, 6)
