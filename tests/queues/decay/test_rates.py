"""Decay rates against reference values, mpmath, identities and each other."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from support import assert_digits, assert_reference_case, reference_cases

import sojourn as sj
from numerics.models import build_queue
from numerics.precision import ends
from numerics.queues.decay.renewal import RenewalDecayRate

LIGHT = [
    "exp({r})",
    "det({m})",
    "erlang(3, {r3})",
    "gamma(1/2, {r2})",
    "uniform(0, {m2})",
    "hyperexp([3/4, 1/4], [{r3}, {third}])",
]


def law(template, mean):
    rate = 1 / mean
    return template.format(m=mean, m2=2 * mean, r=rate, r2=rate / 2, r3=3 * rate, third=rate / 3)


def rate(model, size=None, variable="sojourn", **options):
    return RenewalDecayRate(build_queue(model, options), variable, size)


def is_rate(case):
    return case["measure"] == "decay-rate"


@pytest.mark.parametrize(
    "case",
    reference_cases("decay", is_rate) + reference_cases("ps", lambda c: c["model"] != "ps"),
)
def test_reference_values(case):
    assert_reference_case(case)


@given(
    st.sampled_from(LIGHT),
    st.sampled_from(LIGHT).filter(lambda template: "det" not in template),
    st.sampled_from(["1/100", "1/2", "999/1000"]),
    st.sampled_from([-6, 0, 6]),
    st.sampled_from(["fcfs", "lcfs", "srpt", "fb"]),
)
def test_search_agrees_with_quadrature(gaps, jobs, load, exponent, model):
    mean = Fraction(10) ** exponent
    size = mean * Fraction(3, 2) if model in ("srpt", "fb") else None
    variable = rate(
        model, size, interarrival=law(gaps, mean / Fraction(load)), service=law(jobs, mean)
    )
    first = variable.decay_rate(digits=20)
    if variable.case.kind == "infinite":
        assert first.value == mpmath.inf
    else:
        assert_digits(variable.decay_rate(digits=20, method="quadrature"), first, 20)


@pytest.mark.parametrize("gaps", ["exp(1/2)", "det(2)", "gamma(3/2, 3/4)"])
@pytest.mark.parametrize("jobs", ["exp(1)", "gamma(5/2, 2)"])
def test_closed_forms_agree_with_the_search(gaps, jobs):
    check = rate("lcfs", interarrival=gaps, service=jobs).cross_check("decay-rate", digits=60)
    assert (check.first.method, check.second.method, check.agrees) == (
        "closed-form",
        "cumulant",
        True,
    )


def test_a_rational_rate_is_exact():
    found = rate("lcfs", arrival_rate="1/4", service="exp(1)").decay_rate()
    assert (found.enclosure, found.assurance) == (Fraction(1, 4), "exact")


def test_a_phase_type_law_with_complex_poles_cut_at_a_size():
    service = "ph([1, 0, 0], [[-6, 6, 0], [0, -6, 6], [3, 0, -6]])"
    assert rate("fb", 1, arrival_rate="1/2", service=service).cross_check("decay-rate").agrees


def test_a_root_too_near_the_pole_to_separate_is_still_enclosed():
    # Φ_B = (1 − s)^(−1/1000) must reach 10⁶, at 1 − s = 1e-6000.
    found = rate("fcfs", arrival_rate="1e-6", service="gamma(1/1000, 1)").decay_rate(digits=40)
    assert_digits(found, 1, 40)


def test_the_boundary_case_takes_the_abscissa():
    # P(B > t) = exp(−t)/(1 + t)³ has Φ(1) = 3/2 and Φ′(1) = 1, so γ = 1 − λ/2 for λ ≤ 1.
    service = sj.CustomLaw(
        density=lambda t: sp.exp(-t) / (1 + t) ** 3 + 3 * sp.exp(-t) / (1 + t) ** 4, mgf_abscissa=1
    )
    assert_digits(rate("ps", arrival_rate="1/2", service=service).decay_rate(digits=30), 0.75, 30)
    assert_digits(rate("fcfs", arrival_rate="1/2", service=service).decay_rate(digits=30), 1, 30)
    assert rate("ps", arrival_rate=2, service=service).cross_check("decay-rate", digits=10).agrees


@pytest.mark.parametrize("model", ["ps", "fcfs", "lcfs", "ros", "srpt", "fb"])
def test_a_heavy_tail_has_rate_zero(model):
    assert rate(model, interarrival="det(2)", service="lomax(3, 2)").decay_rate().enclosure == 0


@pytest.mark.parametrize(
    ("model", "size", "gaps", "jobs"),
    [
        ("fcfs", None, "det(2)", "uniform(0, 2)"),
        ("ps", None, "uniform(2, 3)", "det(1)"),
        ("lcfs", 1, "det(2)", "lomax(3, 2)"),
        ("fb", 2, "det(2)", "exp(1)"),
        ("srpt", "1/2", "exp(1/2)", "pareto(5/2, 3/5)"),
    ],
)
def test_no_long_delay_gives_an_infinite_rate(model, size, gaps, jobs):
    assert rate(model, size, interarrival=gaps, service=jobs).decay_rate().value == mpmath.inf


def test_bounded_service_under_ps_does_not_get_the_busy_rate():
    with pytest.raises(sj.UnsupportedError, match=r"Assumption 3\.2"):
        sj.ProcessorSharing(interarrival="erlang(2, 1)", service="det(1)").sojourn().decay_rate()


def test_srpt_with_one_size_is_fcfs():
    options = {"interarrival": "erlang(2, 3/2)", "service": "det(1)"}
    first_come = rate("fcfs", **options).decay_rate()
    assert_digits(rate("srpt", **options).decay_rate(), first_come, 15)
    assert rate("srpt", 2, **options).decay_rate().value < first_come.value


def test_the_ros_rate_says_when_it_is_unproved():
    def notes(service):
        return " ".join(rate("ros", interarrival="det(2)", service=service).decay_rate().notes)

    assert "conjectured" in notes("erlang(2, 2)")
    assert not notes("exp(1)")


def test_heavy_traffic_rate_is_the_leading_term():
    variable = rate("lcfs", interarrival="uniform(0, 2)", service="erlang(3, 3.000003)")
    assert_digits(variable.evaluate("heavy-traffic-rate"), variable.decay_rate(), 6)


def test_the_tail_bound_of_mm1():
    with mpmath.workdps(30):
        root = mpmath.sqrt(mpmath.mpf(4) / 5)
        bound = (1 + root) / root * mpmath.exp(-120 * (1 - root) ** 2)
    variable = rate("ps", arrival_rate="4/5", service="exp(1)")
    assert_digits(variable.evaluate("tail-bound", 120, digits=25), bound, 25)


def test_the_yule_bound_lies_above_the_tail():
    options = {"arrival_rate": "1/4", "service": "det(2)"}
    bound = rate("ps", **options).evaluate("yule-bound", 21)
    assert_digits(bound, (1 - mpmath.exp(-0.5) / 2) ** 10, 12)
    assert sj.ProcessorSharing(**options).sojourn(2).sf(21, digits=5).value < bound.value


def test_other_measures_name_poisson_arrivals(cli):
    status, _, err = cli("eval srpt sojourn mean --interarrival det(2) --service exp(1)")
    assert status == 2
    assert "needs Poisson arrivals" in err


def test_the_work_of_a_mixture_is_that_of_its_parts():
    def rate(law):
        return sj.ShortestRemainingTime("1/2", law).sojourn("3/2").decay_rate(digits=12)

    mixed, plain = rate("mix([1/2, 1/2], [uniform(0, 1), uniform(1, 2)])"), rate("uniform(0, 2)")
    assert (mixed.assurance, plain.assurance) == ("enclosed", "enclosed")
    assert_digits(mixed, plain, 12)


def test_a_transform_by_quadrature_gives_an_estimated_rate():
    check = sj.RandomOrder("1/2", "weibull(2, 1)").waiting()
    assert check.decay_rate().assurance == "estimated"
    assert_digits(check.decay_rate(), check.decay_rate(method="quadrature"), 15)


@pytest.mark.parametrize("size", ["1/1000", "1", "40"])
def test_half_the_bits_of_the_twist_enclose_the_rate(size):
    """The tangent bounds the gain, so the ball must hold the maximum that mpmath finds."""
    found = rate("fb", size, arrival_rate="1/2", service="exp(1)").rates
    low, high = ends(found.busy_rate(100))
    with mpmath.workdps(80):

        def gain(v):
            return v - ((1 - v * mpmath.exp((v - 1) * mpmath.mpf(size))) / (1 - v) - 1) / 2

        start = mpmath.mpf(float(found.twist(20)[0]))
        best = gain(mpmath.findroot(lambda v: mpmath.diff(gain, v), (start, start * 1.0001)))
        assert low <= Fraction(str(best)) <= high < low + low / 2**99
