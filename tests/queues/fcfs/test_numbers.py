"""FCFS and the busy period against the reference cases, closed forms and identities."""

from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from flint import acb, arb
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_digits, assert_reference_case, reference_cases

import sojourn as sj
from numerics.precision import working_precision
from numerics.queues.busy_root import BusyRoot
from numerics.service import ServiceTransform

LAWS = [
    "exp(1)",
    "det(1)",
    "erlang(3, 3)",
    "hyperexp([3/4, 1/4], [3, 1/3])",
    "ph([1, 0, 0], [[-9, 9, 0], [0, -9, 9], [6, 0, -9]])",
    "gamma(1/2, 1/2)",
    "uniform(1/2, 3/2)",
    "pareto(5/2, 3/5)",
    "lomax(3, 2)",
]


def queue(service, rate="1/2"):
    return sj.FirstComeFirstServed(arrival_rate=rate, service=service)


@pytest.mark.parametrize("case", reference_cases("ros", lambda case: case["model"] == "fcfs"))
def test_reference_case(case):
    assert_reference_case(case)


@pytest.mark.parametrize("service", LAWS)
@pytest.mark.parametrize("variable", ["waiting", "sojourn", "busy-period"])
def test_two_routes_agree(service, variable):
    time = queue(service).variable(variable)
    checks = [time.cross_check("sf", "2.25", digits=6), time.cross_check("moment", 2)]
    assert all(check.agrees for check in checks)


@settings(max_examples=15)
@given(
    st.sampled_from(LAWS),
    st.sampled_from(["0.001", "0.5", "0.999"]),
    st.integers(0, 30),
    st.integers(-300, 300).filter(bool),
)
def test_the_busy_root_is_enclosed_and_in_the_unit_disc(service, rate, real, imag):
    transform = ServiceTransform(queue(service).service)

    def root(bits):
        with working_precision(bits):
            s = acb(arb(real) / 8, arb(imag) / 16)
            return transform(s + BusyRoot(transform.derivatives, Fraction(rate))(s))

    rough, fine = root(70), root(200)
    assert rough.contains(fine) and rough.rel_accuracy_bits() > 30 and abs(fine) < 1


def test_exponential_busy_density_is_a_bessel_function_far_into_the_tail():
    points = ["0.001", 3, 40, 3000]
    with mpmath.workdps(50):
        root = mpmath.sqrt(0.5)
        for x, got in zip(
            points, queue("exp(1)").busy_period().pdf(points, digits=25), strict=True
        ):
            x = mpmath.mpf(x)
            assert_digits(
                got, mpmath.exp(-1.5 * x) * mpmath.besseli(1, 2 * root * x) / (root * x), 25
            )


@pytest.mark.parametrize("x", ["1", "1-1e-9", "0.6"])
def test_on_and_next_to_a_kink(x):
    """Below the least service time the waiting time's density is λ·P(W ≤ x)."""
    with mpmath.workdps(40):
        at = mpmath.mpf(1) - mpmath.mpf("1e-9") if "e" in x else mpmath.mpf(x)
        for service, load in (("pareto(2, 1)", 0.5), ("uniform(1, 2)", 0.375)):
            for method in ("bromwich", "by-services"):
                got = queue(service, "1/4").waiting().cdf(x, digits=20, method=method)
                assert_digits(got, (1 - mpmath.mpf(load)) * mpmath.exp(at / 4), 20)


@pytest.mark.parametrize(
    "service, variable, measure, x",
    [
        ("pareto(2, 1/2)", "sojourn", "pdf", 1),
        ("pareto(5/2, 3/5)", "busy-period", "sf", "1.8+1e-9"),
        ("uniform(0, 2)", "waiting", "pdf", 4),
        ("uniform(0, 2)", "busy-period", "sf", 5),
    ],
)
def test_a_sum_over_services_against_the_line(service, variable, measure, x):
    check = queue(service).variable(variable).cross_check(measure, x, digits=8)
    assert check.agrees and {check.first.method, check.second.method} & {"delay-series", "ballot"}


@pytest.mark.parametrize("x", [1, 2, "2+1e-12", 5])
@pytest.mark.parametrize("measure", ["sf", "pdf"])
def test_inversion_on_the_kinks_of_erlangs_formula(measure, x):
    waiting = queue("det(1)", "4/5").waiting()
    exact = waiting.evaluate(measure, x, digits=25, method="erlang")
    assert_digits(waiting.evaluate(measure, x, digits=18, method="bromwich"), exact, 18)


def test_a_busy_period_of_one_or_two_services_by_takacs_series():
    """For uniform(1, 2) service and x ≤ 3 the density is exp(−λx)(b(x) + λx·b∗b(x)/2)."""
    busy = queue("uniform(1, 2)").busy_period()
    with mpmath.workdps(40):
        for x, one, two in ((1, 1, 0), (1.5, 1, 0), (2.5, 0, 0.5), (3, 0, 1)):
            want = mpmath.exp(-mpmath.mpf(x) / 2) * (one + mpmath.mpf(x) * two / 4)
            assert_digits(busy.pdf(x, digits=16, method="bromwich"), want, 16)
            assert_digits(busy.pdf(x, digits=30), want, 30)


def test_the_busy_density_at_a_jump_and_in_a_gap():
    busy = queue("uniform(1, 3/2)").busy_period()
    before, *after = busy.pdf(["1.5-1e-20", "1.5", "1.75"], digits=10)
    assert_digits(before, 2 * mpmath.exp(-0.75), 10)
    assert [float(value) for value in after] == [0, 0]


def test_the_cdf_far_in_the_tail_and_in_heavy_traffic():
    assert str(queue("uniform(0, 1)", "0.001").waiting().cdf(40, digits=5)) == "1.0000"
    waiting = queue("erlang(2, 2)", "0.9999").waiting()
    assert_digits(waiting.cdf(3, method="bromwich"), waiting.cdf(3, digits=20), 15)


def test_a_left_tail_by_inversion():
    sojourn = queue("erlang(12, 12)").sojourn()
    exact = sojourn.cdf("1e-9", method="matrix-exponential")
    assert_digits(sojourn.cdf("1e-9", method="bromwich"), exact, 15)


def test_ripples_of_a_nearly_constant_law_are_not_missed():
    waiting = queue("erlang(40, 40)", "0.95").waiting()
    exact = waiting.sf(12, digits=30, method="matrix-exponential")
    assert_digits(waiting.sf(12, digits=25, method="bromwich"), exact, 25)


def test_borel_law_against_its_lattice_inversion_for_many_services():
    assert queue("det(1)", "0.99").busy_period().cross_check("sf", 3000, digits=20).agrees


def test_erlangs_sum_on_a_multiple_of_the_service_time():
    """W ≤ 2d has the terms n = 0 and 1: (1 − ρ)(e^(2ρ) − ρe^ρ)."""
    got = queue("det(1/3)", "3/2").waiting().cdf("2/3", method="erlang")
    with mpmath.workdps(30):
        assert_digits(got, (mpmath.e - mpmath.sqrt(mpmath.e) / 2) / 2, 15)


@pytest.mark.parametrize(
    "service", ["det(1)", "gamma(1/2, 1/2)", "uniform(0, 2)", "pareto(2, 1/2)"]
)
def test_the_transform_and_the_atom_have_second_routes(service):
    jobs = queue(service)
    assert jobs.sojourn().cross_check("lst", "1/3+2j", digits=20).agrees
    assert jobs.waiting().cross_check("pmf", 0).agrees


@pytest.mark.parametrize("variable", ["sojourn", "busy-period"])
@pytest.mark.parametrize("service", ["erlang(3, 3)", "lomax(3, 2)", "pareto(13/10, 3/13)"])
def test_the_asymptote_from_the_transforms_singularity(service, variable):
    assert queue(service).variable(variable).cross_check("asymptote", 7, digits=12).agrees


def test_the_atoms_of_a_custom_law_are_not_given_a_mass_of_0():
    jobs = queue(sj.CustomLaw(lst=lambda s: (sp.exp(-s / 2) + sp.exp(-3 * s / 2)) / 2))
    assert float(jobs.waiting().pmf("3/2")) == 0
    assert float(jobs.sojourn().pmf("3/2")) == 0.25  # a long job that does not wait


def test_atoms_and_quantiles():
    waiting, busy = queue("gamma(1/2, 1/2)").waiting(), queue("det(2)", "1/4").busy_period()
    assert float(waiting.pmf(0)) == 0.5 and float(waiting.quantile("1/2")) == 0
    assert_digits(waiting.cdf(str(waiting.quantile("0.9", digits=25)), digits=20), "0.9", 20)
    assert [float(q) for q in busy.quantile(["0.6", "0.61"])] == [2, 4]  # P(Z = 2) = exp(−1/2)
    assert float(busy.pmf(3)) == 0


def test_moments_that_do_not_exist_are_infinite():
    heavy = queue("lomax(5/2, 1)")
    assert float(heavy.waiting().variance()) == float(heavy.busy_period().moment(3)) == float("inf")
    assert float(heavy.waiting().mgf("1e-9")) == float("inf")


def test_the_mgf_at_the_decay_rate():
    light = queue("exp(1)", "1/4")
    assert_digits(light.busy_period().mgf("1/4"), 2, 15)  # 1/√ρ, at the branch point
    assert float(light.waiting().mgf("3/4")) == float("inf")


@pytest.mark.parametrize(
    "service, variable, x",
    [
        ("erlang(3, 3)", "sojourn", 60),
        ("uniform(0, 2)", "waiting", 200),
        ("gamma(1/2, 1/2)", "busy-period", 10**9),
        ("det(1)", "busy-period", "100000000.3"),
        ("lomax(3/2, 1/2)", "busy-period", 10**14),
        ("pareto(5/2, 3/5)", "waiting", 10**9),
    ],
)
def test_the_tail_approaches_its_asymptote(service, variable, x):
    time = queue(service).variable(variable)
    assert_digits(time.sf(x, digits=8), time.asymptote(x, digits=8), 6)


@pytest.mark.parametrize("service", ["gamma(3, 3)", "lomax(3/2, 1/2)"])
def test_the_heavy_traffic_limit(service):
    waiting = queue(service, "1-1e-8").waiting()
    x = 1 / Fraction(str(waiting.evaluate("heavy-traffic-scale", digits=5)))
    assert_digits(waiting.sf(x, digits=8), waiting.evaluate("heavy-traffic-sf", x, digits=8), 7)


def test_renewal_arrivals_get_a_clear_refusal(cli):
    done = cli("eval fcfs waiting sf --at 1 --interarrival 'det(2)' --service 'uniform(0,3)'")
    assert done.status == 2 and "phase type" in done.err and "simulate" in done.err


def test_a_square_root_in_the_law_leaves_the_moments_exact():
    mean = sj.FirstComeFirstServed("1/2", "gamma(1/2, 2/3)").busy_period().mean()
    assert (mean.assurance, mean.enclosure) == ("exact", Fraction(6, 5))


def test_a_small_imaginary_part_shows_its_digits():
    wait = sj.FirstComeFirstServed(100000, "lomax(1.3, 3e-7)").waiting()
    assert str(wait.lst("91900000+11000j", digits=10)) == "0.9009375750-1.075876368e-7j"
