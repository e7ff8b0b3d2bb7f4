"""Random order against the reference cases, and against routes that do not use Le Gall."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from support import assert_digits, assert_reference_case, reference_cases

import sojourn as sj


def queue(service, rate="1/2"):
    return sj.RandomOrder(arrival_rate=rate, service=service)


def needs_inversion(case):
    law = case["params"]["service"].partition("(")[0]
    return case["measure"] in ("sf", "quantile") and law in ("gamma", "pareto", "lomax")


@pytest.mark.parametrize(
    "case",
    reference_cases("ros", lambda case: case["model"] == "ros" and not needs_inversion(case))
    + reference_cases("decay", lambda case: case["model"] == "ros"),
)
def test_reference_case(case):
    assert_reference_case(case)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", reference_cases("ros", lambda case: case["model"] == "ros" and needs_inversion(case))
)
def test_reference_case_by_inversion(case):
    assert_reference_case(case | {"digits": 6})


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", reference_cases("ros", lambda c: c["id"] in ("ros-026", "ros-027", "ros-031"))
)
def test_thirty_digits_between_kinks_and_in_a_heavy_tail(case):
    assert_reference_case(case)


def chain_lst(rate, shape, s, size=160):
    """For gamma service with mean 1, by solving the chain of the number of competitors."""
    counts = np.arange(size)

    def arrivals(at):
        """E[exp(−at·B); n arrivals during B]."""
        ratio = rate / (shape + rate + at)
        factors = np.cumprod([1, *((shape + n) / (n + 1) * ratio for n in counts[:-1])])
        return (shape / (shape + rate + at)) ** shape * factors

    moves = np.zeros((size, size), complex)
    for n in counts[1:]:
        moves[n, n - 1 :] = n / (n + 1) * arrivals(s)[: size - n + 1]
    wait = np.linalg.solve(np.eye(size) - moves, 1 / (counts + 1))
    # Those left waiting at the start of a service, by balancing the steps down and up.
    plain = arrivals(0)
    beyond, left = 1 - np.cumsum(plain), [(1 - rate) / plain[0]]
    for n in counts[1:]:
        left.append(np.dot(left, beyond[n:0:-1]) / plain[0])
    return 1 - rate + np.convolve(left, rate * (plain - arrivals(s)) / s)[:size] @ wait


@settings(max_examples=8)
@given(
    st.sampled_from([0.01, 0.3, 0.6]),
    st.sampled_from([0.75, 1, 2, 12.5]),
    st.integers(1, 40),
    st.integers(-80, 80),
)
def test_le_gall_against_the_chain_of_competitors(rate, shape, real, imag):
    s = complex(real / 8, imag / 8)
    got = complex(queue(f"gamma({shape}, {shape})", rate).waiting().lst(s).value)
    assert got == pytest.approx(chain_lst(rate, shape, s), rel=1e-11)


@pytest.mark.parametrize(
    "service, variable, measure, x",
    [
        ("erlang(2, 2)", "waiting", "sf", 150),
        ("hyperexp([3/4, 1/4], [3, 1/3])", "sojourn", "pdf", "0.7"),
        ("ph([1, 0, 0], [[-9, 9, 0], [0, -9, 9], [6, 0, -9]])", "sojourn", "sf", 4),
        pytest.param("erlang(25, 25)", "waiting", "pdf", 9, marks=pytest.mark.slow),
    ],
)
def test_inverted_le_gall_against_the_uniformised_chain(service, variable, measure, x):
    time = queue(service).variable(variable)
    enclosed = time.evaluate(measure, x, digits=14, method="competitors")
    assert enclosed.assurance == "enclosed"
    assert_digits(time.evaluate(measure, x, digits=12, method="bromwich"), enclosed, 12)


@pytest.mark.parametrize("x", ["0.4", 3, "7.5", pytest.param(200, marks=pytest.mark.slow)])
def test_constant_service_by_burke_and_by_le_gall(x):
    waiting = queue("det(1)", "0.7").waiting()
    burke = waiting.sf(x, digits=14, method="burke")
    assert_digits(waiting.sf(x, digits=12, method="lattice"), burke, 12)


@settings(max_examples=10)
@given(
    st.sampled_from(["det(1)", "uniform(0, 2)", "gamma(1/3, 1/3)", "lomax(10, 9)"]),
    st.fractions(Fraction(1, 1000), Fraction(999, 1000), max_denominator=1000),
    st.integers(1, 8),
)
def test_moments_from_le_gall_are_those_of_takacs(service, rate, order):
    time = queue(service, rate).sojourn()
    first, second = (time.moment(order, 60, name) for name in ("le-gall-series", "takacs"))
    assert first.assurance == "exact" and str(first) == str(second)


def test_high_moments_in_ball_arithmetic():
    assert queue("erlang(2, 2)").waiting().cross_check("moment", 26, digits=20).agrees


@pytest.mark.parametrize("rate, x", [("1/2", 3), ("9/10", 25)])
def test_the_wait_of_those_who_wait_is_the_sojourn_time_under_processor_sharing(rate, x):
    shared = sj.ProcessorSharing(arrival_rate=rate, service="exp(1)").sojourn().sf(x, digits=14)
    waiting = queue("exp(1)", rate).waiting().sf(x, digits=12, method="bromwich")
    assert float(waiting) == pytest.approx(float(Fraction(rate)) * float(shared), rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "service, variable, measure, x",
    [("pareto(3/2, 1/3)", "waiting", "sf", 1), ("uniform(1/2, 3/2)", "sojourn", "cdf", "2.25")],
)
def test_draw_by_draw_against_le_gall(service, variable, measure, x):
    found = queue(service, "0.9").variable(variable)
    methods = "by-services", "bromwich", "fourier-series"
    first, *others = (found.evaluate(measure, x, digits=6, method=name) for name in methods)
    for other in others:
        assert_digits(first, other, 6)


def test_the_constant_of_theorem_4_1_from_le_galls_transform():
    assert queue("lomax(5/2, 3/2)").waiting().cross_check("tail-constant", digits=6).agrees


@pytest.mark.slow
def test_a_curve_equals_its_points():
    points = ["0.5", 2, 3, 7, 11]
    curve = queue("gamma(3/2, 3/2)").waiting().sf(points, digits=8)
    for x, value in zip(points[::2], list(curve)[::2], strict=True):
        assert_digits(value, queue("gamma(3/2, 3/2)").waiting().sf(x, digits=9), 8)


@pytest.mark.slow
def test_on_the_first_kink_of_pareto_service():
    """Up to the least service time only the first draw counts, so the density is constant."""
    waiting = queue("pareto(3/2, 1)", "1/6").waiting()
    with mpmath.workdps(30):
        want = 0.5 - waiting.pdf(0, digits=15).value
    assert_digits(waiting.sf(1, digits=10), want, 10)


@pytest.mark.parametrize("service, s", [("lomax(3, 2)", "1+30i"), ("uniform(0, 2)", "-0.05+1i")])
def test_sinc_and_nested_quadrature_agree(service, s):
    assert queue(service).sojourn().cross_check("lst", s, digits=12).agrees


@pytest.mark.parametrize(
    "service", ["lomax(3/2, 1/2)", pytest.param("pareto(5/2, 3/5)", marks=pytest.mark.slow)]
)
def test_theorem_4_1_at_1e12(service):
    waiting = queue(service, "0.9").waiting()
    assert_digits(waiting.sf(10**12, digits=6), waiting.asymptote(10**12, digits=6), 5)


@pytest.mark.parametrize("variable", ["waiting", pytest.param("sojourn", marks=pytest.mark.slow)])
def test_flattos_formula_has_an_error_that_falls_as_the_cube_root(variable):
    time = queue("exp(2)", "0.2").variable(variable)
    ratios = [time.sf(x, digits=8).value / time.asymptote(x).value - 1 for x in (500, 4000)]
    assert abs(ratios[0]) < 0.5 and ratios[0] / ratios[1] == pytest.approx(2, rel=0.25)


@pytest.mark.parametrize(
    "service, rate", [("lomax(11/10, 1)", "0.0999"), ("pareto(7/2, 1)", "0.1")]
)
def test_h_in_closed_form_and_as_an_integral(service, rate):
    assert queue(service, rate).waiting().cross_check("h", digits=30).agrees


@pytest.mark.parametrize(
    "service, law", [("lomax(5/2, 1)", stats.lomax(2.5)), ("pareto(5/2, 1)", stats.pareto(2.5))]
)
def test_theorem_3_2_from_its_double_integrals(service, law):
    gap, x, load, shift = 4, 1.25, law.mean() / 4, 1 - law.support()[0]
    start, turn = law.support()[0], (1 - load) * x / (gap * load)

    def given_age(v):
        def survival(z):
            in_service = (x + v * gap - z) * (1 - load) / (load * z)
            share = in_service if z > v * gap else x * (1 - load) / (z - v * gap * (1 - load))
            return 2.5 * (z + shift) ** -3.5 * max(1 - share, 0) ** (1 / (1 - load))

        cuts = [max(z, start) for z in ((v * gap + x) * (1 - load), v * gap + x)]
        middle = min(max(v * gap, cuts[0]), cuts[1])
        return sum(
            integrate.quad(survival, *ends)[0] for ends in ((cuts[0], middle), (middle, cuts[1]))
        )

    ages = (
        integrate.quad(given_age, 0, 3, points=[turn])[0] + integrate.quad(given_age, 3, np.inf)[0]
    )
    want = integrate.quad(law.sf, x, np.inf)[0] / gap + ages
    waiting = sj.RandomOrder(interarrival="det(4)", service=service).waiting()
    assert float(waiting.evaluate("four-term-asymptote", x)) == pytest.approx(want, rel=1e-6)


@pytest.mark.parametrize(
    "service", ["erlang(2, 2)", pytest.param("lomax(3/2, 1/2)", marks=pytest.mark.slow)]
)
def test_the_heavy_traffic_limit(service):
    waiting = queue(service, "1-1e-7").waiting()
    scale = Fraction(str(waiting.evaluate("heavy-traffic-scale", digits=5)))
    for measure, at in (("sf", 2 / scale), ("lst", scale)):
        limit = waiting.evaluate(f"heavy-traffic-{measure}", at, digits=7)
        assert_digits(waiting.evaluate(measure, at, digits=7), limit, 6)


def test_what_is_not_known_is_refused(cli):
    done = cli("eval ros waiting asymptote --at 9 --arrival-rate 1/2 --service 'det(1)'")
    assert done.status == 2 and "exp, pareto and lomax" in done.err
    done = cli("eval ros waiting h --arrival-rate 1/2 --service 'det(1)'")
    assert done.status == 2 and "power tail" in done.err


def test_a_law_that_is_given_by_its_density():
    custom = queue(sj.CustomLaw(density=lambda t: 4 * t * sp.exp(-2 * t))).sojourn()
    assert_digits(custom.sf(3, digits=6), queue("erlang(2, 2)").sojourn().sf(3), 6)


@pytest.mark.slow
def test_a_shifted_law_has_kinks_and_poles():
    shifted = sj.CustomLaw(lst=lambda s: sp.exp(-s / 4) * (8 / (8 + s)) ** 4)
    assert queue(shifted).waiting().cross_check("sf", "9/8", digits=4).agrees


TWO_VALUES = "discrete([1/2, 2], [2/3, 1/3])"


@pytest.mark.parametrize(
    ("name", "measure", "at"),
    [("waiting", "sf", "2.3"), ("sojourn", "sf", "1.8"), ("sojourn", "pdf", 2)],
)
def test_the_lattice_and_the_draws_agree_for_a_discrete_law(name, measure, at):
    found = sj.RandomOrder("1/2", TWO_VALUES).variable(name)
    lattice, draws = (
        found.evaluate(measure, at, digits=8, method=method)
        for method in ("lattice", "by-services")
    )
    assert_digits(lattice, draws, 8)


def test_the_sojourn_time_has_the_atoms_of_a_job_that_does_not_wait():
    sojourn = sj.RandomOrder("1/2", TWO_VALUES).sojourn()
    assert [mass.enclosure for mass in sojourn.pmf([1, 2])] == [0, Fraction(1, 6)]
    assert sojourn.quantile("0.7", digits=5).enclosure == 2


def test_the_draws_take_a_shifted_law():
    check = (
        sj.RandomOrder("1/2", "shift(1/2, exp(2))")
        .sojourn()
        .cross_check("sf", 2.3, digits=4, method="by-services")
    )
    assert check.first.method == "by-services"
    assert check.agrees


@pytest.mark.parametrize("service", ["weibull(2, 1)", "lognormal(-1, 1)"])
def test_an_irrational_mean_gives_the_mean_wait_of_any_order(service):
    waits = (kind("1/2", service).waiting() for kind in (sj.RandomOrder, sj.FirstComeFirstServed))
    assert_digits(*(wait.mean() for wait in waits), 15)


def test_the_heavy_traffic_limit_takes_an_irrational_variance():
    wait = sj.RandomOrder("9/10", "lognormal(-1/2, 1)").waiting()
    with mpmath.workdps(30):
        scale = mpmath.mpf("0.18") / (1 + mpmath.mpf("0.81") * mpmath.expm1(1))
        assert_digits(wait.evaluate("heavy-traffic-scale"), scale, 15)
