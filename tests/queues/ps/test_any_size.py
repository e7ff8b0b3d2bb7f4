from fractions import Fraction
from itertools import pairwise

import mpmath
import numpy
import pytest
from flint import acb
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_digits, assert_reference_case, reference_cases

import sojourn as sj
from numerics.precision import working_precision
from numerics.queues.ps.any_size.bromwich import AverageTails
from numerics.queues.ps.averaging.banded import BandedAverage
from numerics.queues.ps.averaging.gauss import SizeAverage
from numerics.queues.ps.averaging.uniform import UniformAverage
from numerics.queues.ps.traffic import Traffic


def sojourn(service, rate="1/2", size=None):
    return sj.ProcessorSharing(arrival_rate=rate, service=service).sojourn(size)


@pytest.mark.parametrize(
    "case", reference_cases("decay", lambda case: "decay-029" <= case["id"] <= "decay-058")
)
def test_reference(case):
    assert_reference_case(case)


@settings(max_examples=6)
@given(
    st.sampled_from(["1/1000", "3/10", "9/10", "999/1000"]),
    st.sampled_from(["sf", "cdf", "pdf"]),
    st.fractions("1/100", 20, max_denominator=100),
)
def test_the_mixture_agrees_with_the_rotated_contour(load, measure, at):
    found = sojourn("exp(1)", load)
    second = found.evaluate(measure, at, digits=10, method="rotated-contour")
    assert_digits(found.evaluate(measure, at), second, 10)


def test_three_routes_give_one_moment():
    found = sojourn("exp(2)", "7/5")
    for method in ("spectral", "size-quadrature"):
        assert_digits(found.moment(3, method=method), found.moment(3, digits=20), 15)


def test_an_erlang_tail_matches_the_chain_of_phase_counts():
    # From uniformizing that chain in double precision.
    assert_digits(sojourn("erlang(2, 2)").sf(10, digits=7), "9.645788e-3", 7)


def test_the_density_at_zero_is_its_limit():
    found = sojourn("exp(1)")
    assert_digits(found.pdf(0), found.pdf("1e-20"), 15)


def test_heavy_tails_have_no_decay_rate_and_lose_their_moments():
    found = sojourn("pareto(3/2, 1/3)")
    assert found.decay_rate().value == 0
    assert found.variance().value == found.mgf("1e-9").value == mpmath.inf
    assert found.mean().value == 2


def test_the_largest_size_sets_a_bounded_laws_decay_rate():
    assert_digits(
        sojourn("uniform(0, 2)").decay_rate(), sojourn("uniform(0, 2)", size=2).decay_rate(), 15
    )


def test_heavy_traffic_is_the_limit_of_the_tail():
    for service, size in (("exp(1)", None), ("exp(1)", 2), ("det(1)", None)):
        found = sojourn(service, "0.9999", size)
        approximation = found.evaluate("heavy-traffic-sf", 10_000)
        assert abs(approximation.value / found.sf(10_000).value - 1) < 1e-3
    found = sojourn("exp(1)")
    by_quadrature = found.evaluate("heavy-traffic-sf", 7, method="size-quadrature")
    assert_digits(found.evaluate("heavy-traffic-sf", 7), by_quadrature, 15)


def test_renewal_arrivals_give_the_decay_rate_only():
    found = sj.ProcessorSharing(interarrival="det(5/4)", service="exp(1)").sojourn()
    assert_digits(found.decay_rate(), "0.021485", 4)
    with pytest.raises(sj.UnsupportedError, match="Poisson"):
        found.sf(1)


@pytest.mark.slow
def test_a_quantile_inverts_the_tail():
    found = sojourn("hyperexp([3/4,1/4],[3,1/3])")
    at = found.quantile("0.99", digits=10)
    assert_digits(found.sf(str(at), digits=9, method="bromwich"), "0.01", 9)


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["sf", "pdf"])
def test_the_integral_over_the_size_agrees_with_the_mixture(measure):
    found = sojourn("exp(1)", "1/100")
    by_size = found.evaluate(measure, 1, digits=5, method="size-integral")
    assert_digits(by_size, found.evaluate(measure, 1), 5)


@pytest.mark.slow
def test_a_pareto_transform_expands_in_its_moments():
    found, s = sojourn("pareto(9/2, 7/9)"), mpmath.mpf("1e-3")
    series = 1 - s * found.mean().value + s**2 * found.moment(2, digits=4).value / 2
    assert_digits(found.lst("1e-3", digits=8), series, 8)


@pytest.mark.slow
def test_a_pareto_tail_is_the_average_of_the_conditional_ones():
    # Below twice the scale the integrand is smooth, so a short Gauss rule will do.
    service, low, at = "pareto(5/2, 3/5)", 0.6, 0.8
    total = 0
    for node, weight in zip(*numpy.polynomial.legendre.leggauss(4), strict=True):
        size = low + (at - low) * (node + 1) / 2
        mass = weight * (at - low) / 2 * 2.5 * low**2.5 / size**3.5
        total += mass * float(sojourn(service, size=size).cdf(at, digits=6))
    assert_digits(sojourn(service).cdf(at, digits=6), total, 6)


def test_a_uniform_tail_is_the_same_in_closed_form_and_by_quadrature():
    found = sojourn("uniform(1/2, 3/2)")
    assert_digits(found.sf("5/4"), found.sf("5/4", digits=6, method="size-integral"), 6)


def test_a_flat_custom_law_takes_the_uniform_laws_route():
    found = sojourn(sj.CustomLaw(density=1, support=("1/2", "3/2"))).sf(2)
    assert found.method == "delay-contour"
    assert_digits(found, sojourn("uniform(1/2, 3/2)").sf(2), 15)


def traffic(service):
    return Traffic(sojourn(service).queue)


@pytest.mark.slow
def test_bands_of_sizes_give_the_tail_that_the_rotated_contour_gives():
    # So far out, the line lies left of the axis.
    found = sojourn("erlang(2, 2)")
    tails = AverageTails(BandedAverage(traffic("erlang(2, 2)")), float(found.decay_rate()))
    with working_precision(80):
        banded = tails.value("sf", Fraction(60), 37)
    assert_digits(
        found.sf(60, digits=12, method="rotated-contour"), banded.mid().str(15, radius=False), 10
    )


@pytest.mark.parametrize("service", ["lomax(5/2, 3/2)", "gamma(1/2, 1/2)", "pareto(5/2, 3/5)"])
def test_bands_of_sizes_give_the_transform_that_single_sizes_give(service):
    with working_precision(100):
        (banded,), (single,) = (
            kind(traffic(service)).lst([acb(3, 2)], 44, -32.0)
            for kind in (BandedAverage, SizeAverage)
        )
        assert abs(banded - single) < 1e-12


@pytest.mark.slow
def test_a_uniform_law_from_zero_has_one_tail_on_a_kink_by_two_routes():
    found = sojourn("uniform(0, 2)")
    on_contour = found.sf(60, digits=6, method="delay-contour")
    assert_digits(on_contour, found.sf(60, digits=10, method="bromwich"), 6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("service", "points"),
    [("uniform(1/2, 3/2)", ["4", "3.99"]), ("pareto(5/2, 3/5)", ["1.8", "1.79"])],
)
def test_a_bromwich_sum_gives_the_tail_on_and_next_to_a_kink(service, points):
    found = sojourn(service)
    on_contour = found.sf(points, digits=8, method="delay-contour")
    summed = found.sf(points, digits=6, method="bromwich")
    for first, second in zip(summed, on_contour, strict=True):
        assert_digits(first, second, 6)


@pytest.mark.parametrize("at", [acb(3, 2), acb(1, 40), acb(-0.125, 25)])
def test_rays_and_panels_give_the_uniform_transform_that_single_sizes_give(at):
    with working_precision(100):
        (by_spans,), (single,) = (
            kind(traffic("uniform(2/5, 8/5)")).lst([at], 44, -32.0)
            for kind in (UniformAverage, SizeAverage)
        )
        assert abs(by_spans - single) < 1e-12


@pytest.mark.slow
def test_a_uniform_quantile_inverts_the_tail_by_another_route():
    found = sojourn("uniform(1/2, 3/2)")
    at = found.quantile("0.9", digits=10)
    assert_digits(found.sf(str(at), digits=8, method="bromwich"), "0.1", 8)


def test_a_density_on_a_jump_is_the_limit_from_the_right():
    found = sojourn("uniform(1/2, 3/2)")
    on_jump = found.pdf(2, digits=6)
    assert_digits(on_jump, found.pdf("2+1e-9", digits=8, method="delay-contour"), 6)
    assert "right limit" in on_jump.notes[0]


@pytest.mark.parametrize("name", ["pareto", "lomax"])
def test_a_heavy_tails_second_moment_follows_from_the_fcfs_wait(name):
    # (1 − ρ)²·E V² = E B² + 2∫ P(W > u)·E(B − u)⁺ du, by Parseval's identity. Here E B = 1.
    index, load, scale, end = 2.5, 0.5, {"pareto": 0.6, "lomax": 1.5}[name], 300

    def integrand(frequency):
        s = acb(0, frequency)
        lst = index * (s * scale).expint(index + 1) * (s * scale * (name == "lomax")).exp()
        residual = (1 - lst) / s
        wait = (1 - load) / (1 - load * residual)
        return float(((1 - wait) * (1 - residual).conjugate()).real) / frequency**2

    cuts = [*(4.0**-k for k in range(10, 0, -1)), 1, 3, *range(6, end + 1, 6)]
    rule = list(zip(*numpy.polynomial.legendre.leggauss(12), strict=True))
    with working_precision(200):
        total = cuts[0] * integrand(cuts[0] / 2) + load / end
        for a, b in pairwise(cuts):
            total += sum(w * integrand(a + (b - a) * (y + 1) / 2) for y, w in rule) * (b - a) / 2
    found = sojourn(f"{name}({index}, {scale})")
    square = float(found.queue.service.moment(2))
    assert_digits(found.moment(2, digits=8), (square + 2 * total / numpy.pi) / (1 - load) ** 2, 7)


@pytest.mark.slow
@pytest.mark.parametrize(("measure", "at"), [("moment", 4), ("lst", "13/10+3j")])
def test_pareto_service_has_two_routes(measure, at):
    check = sojourn("pareto(21/5, 16/21)", "0.9").cross_check(measure, at, digits=6)
    assert check.agrees
    assert check.second.digits == 6


def test_a_moment_just_below_the_index_is_reached():
    # From the identity in the FCFS wait, with the wait's tail inverted at each node.
    assert_digits(sojourn("lomax(2.001, 1)").variance(), "7978.08334750323", 15)


@pytest.mark.parametrize(
    ("spelled", "named"),
    [
        ("shift(3/5, lomax(5/2, 3/5))", "pareto(5/2, 3/5)"),
        ("mix([1/2, 1/2], [gamma(1/2, 1/2), gamma(1/2, 1/2)])", "gamma(1/2, 1/2)"),
    ],
)
def test_the_bands_go_by_the_density_and_not_by_its_name(spelled, named):
    one, other = (sj.ProcessorSharing("1/2", law).sojourn() for law in (spelled, named))
    assert_digits(*(found.lst(1, digits=8, method="size-bands") for found in (one, other)), 8)
