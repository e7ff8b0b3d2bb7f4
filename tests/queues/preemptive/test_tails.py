"""Tails, densities and quantiles: against exact laws, other methods and simulation."""

import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from support import assert_digits

import sojourn as sj
from numerics.models import build_queue


def sojourn(model, service, size=None, rate="1/2"):
    return build_queue(model, {"arrival_rate": rate, "service": service}).sojourn(size)


@pytest.mark.parametrize(("size", "x"), [(1, "3/2"), (1, 10), (1, 3000), (2000, 4200)])
def test_the_lcfs_density_of_mm1_is_a_bessel_function(size, x):
    with mpmath.workdps(40):
        time = mpmath.mpmathify(x)
        rest, arrivals = time - size, time / 2
        bessel = mpmath.besseli(1, 2 * mpmath.sqrt(arrivals * rest))
        want = size / time * mpmath.exp(-arrivals - rest) * mpmath.sqrt(arrivals / rest) * bessel
    assert_digits(sojourn("lcfs", "exp(1)", size).pdf(x, digits=30), want, 30)


@pytest.mark.parametrize("x", ["3/2", "5/2", "2.5-1e-20", 40])
def test_the_atoms_of_lcfs_agree_with_inversion(x):
    variable = sojourn("lcfs", "det(1)", "3/2")
    exact = variable.sf(x, digits=20)
    assert exact.assurance == "enclosed"
    assert_digits(variable.sf(x, digits=20, method="piecewise-series"), exact, 20)


def test_the_far_atoms_of_lcfs_add_up():
    variable = sojourn("lcfs", "det(1)")
    with mpmath.workdps(30):
        drop = variable.sf(2000, digits=25).value - variable.sf(2001, digits=25).value
    assert_digits(drop, variable.pmf(2001, digits=25), 22)


@given(
    st.sampled_from(["exp(1)", "erlang(3, 3)", "hyperexp([3/4, 1/4], [3, 1/3])"]),
    st.sampled_from(["1/1000", "1/2", "99/100"]),
    st.sampled_from(["1.001", "1.9999999", "2", "3.5", "6"]),
    st.sampled_from(["sf", "cdf"]),
)
def test_fb_by_pieces_and_by_delays(service, rate, x, measure):
    variable = sojourn("fb", service, 1, rate)
    pieces = variable.evaluate(measure, x, method="piecewise-series")
    assert_digits(variable.evaluate(measure, x, method="delay-series"), pieces, 15)


def test_fb_jumps_by_its_atom():
    variable = sojourn("fb", "gamma(1/2, 1/2)", 1)
    with mpmath.workdps(30):
        jump = variable.sf("3-1e-25", digits=22).value - variable.sf(3, digits=22).value
    assert_digits(jump, variable.pmf(3, digits=20), 19)


@pytest.mark.parametrize(
    ("model", "service", "size", "x"),
    [
        ("fb", "uniform(1/2, 3/2)", 1, "2.25"),
        ("fb", "gamma(1/2, 1/2)", 1, "2.5"),
        ("fb", "exp(1)", 1, 400),
        ("lcfs", "erlang(40, 40)", 1, 30),
        ("lcfs", "uniform(0, 2)", None, 3),
        ("srpt", "det(1)", 2, "4.5"),
    ],
)
def test_two_methods_agree(model, service, size, x):
    assert sojourn(model, service, size).cross_check("sf", x, digits=12).agrees


def test_a_density_in_heavy_traffic_is_far_above_the_reciprocal_of_the_mean():
    assert sojourn("lcfs", "exp(1)", 1, rate="999/1000").cross_check("pdf", "3/2").agrees


def test_an_absurd_depth_is_refused():
    with pytest.raises(sj.AccuracyError, match="too far in the tail"):
        sojourn("fb", "exp(1)", 1).sf("1e40")


def test_a_curve_has_the_values_of_its_points():
    points = ["3/2", 2, "7/2", 6, 11]
    for x, value in zip(points, sojourn("fb", "exp(1)", 1).sf(points), strict=True):
        assert_digits(value, sojourn("fb", "exp(1)", 1).sf(x, method="delay-series"), 15)


def test_srpt_with_one_size_has_the_tail_of_fcfs():
    first_come = sj.FirstComeFirstServed("1/2", "det(1)").sojourn()
    for x in (2, "7.3"):
        assert_digits(sojourn("srpt", "det(1)").sf(x), first_come.sf(x), 15)


def test_the_smallest_job_under_srpt_waits_at_most_its_own_size():
    variable = sojourn("srpt", "uniform(1, 2)", "1/2")  # P(V > x) = λ(2τ − x)
    assert_digits(variable.sf("3/4"), 0.125, 15)
    assert variable.sf(1).value == 0
    assert_digits(variable.quantile("9/10"), "0.8", 15)


def test_lcfs_has_no_density_between_sums_of_sizes():
    variable = sojourn("lcfs", "uniform(1, 6/5)", 1)
    assert variable.pdf("5/2").value == 0
    assert_digits(variable.sf("3/2"), 1 - mpmath.exp(-0.5), 15)


def test_quantiles_land_on_atoms_and_between_them():
    variable = sojourn("fb", "exp(1)", 1)
    inside = variable.cdf(2).value - variable.pmf(2).value / 2
    assert variable.quantile("0.1").value == 1
    assert variable.quantile(inside).value == 2
    assert_digits(variable.sf(variable.quantile("0.99", digits=20).value), "0.01", 15)


@pytest.mark.slow
def test_digits_out_of_reach_are_refused_and_the_rest_are_right(monkeypatch):
    monkeypatch.setenv("SOJOURN_SECONDS", "15")
    variable = sojourn("srpt", "exp(1)", 1)
    with pytest.raises(sj.AccuracyError, match="ask for") as refusal:
        variable.sf("3/2", digits=300)
    best = refusal.value.best
    assert 3 <= best.digits < 300
    assert_digits(best, variable.sf("3/2", digits=best.digits + 2), best.digits)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "service", "size"),
    [
        ("srpt", "pareto(5/2, 3/5)", 1),
        ("srpt", "gamma(1/2, 1/2)", None),
        ("fb", "uniform(0, 2)", None),
        ("fb", "lomax(3, 2)", 1),
        ("lcfs", "pareto(5/2, 3/5)", 1),
    ],
)
def test_against_simulation(model, service, size):
    variable = sojourn(model, service, size)
    estimate = variable.simulate("sf", "2.3", seed=1, relative_error=0.01)
    assert abs(float(variable.sf("2.3", digits=4)) - estimate.value) < estimate.high - estimate.low


@pytest.mark.parametrize(
    ("model", "service", "size", "measure", "at"),
    [
        ("fb", "exp(1)", 1, "sf", "5/2"),
        ("fb", "uniform(1/2, 3/2)", 1, "moment", 3),
        ("fb", "gamma(1/2, 1/2)", 1, "lst", "1+2i"),
        ("srpt", "det(1)", 2, "pdf", "7/2"),
        ("srpt", "exp(1)", 1, "lst", 1),
    ],
)
def test_the_engine_agrees_with_the_special_routes(model, service, size, measure, at):
    variable = sojourn(model, service, size)
    general = variable.evaluate(measure, at, method="from-transform")
    assert "from-transform" in general.method
    assert_digits(general, variable.evaluate(measure, at), 15)


def test_fb_takes_a_law_that_is_given_by_its_density():
    custom = sojourn("fb", sj.CustomLaw(density=lambda t: sp.exp(-t)), 1)
    assert_digits(custom.sf("5/2"), sojourn("fb", "exp(1)", 1).sf("5/2"), 15)
