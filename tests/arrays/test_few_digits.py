"""The Fourier-series method on arrays, against routes that share no code with it."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support import assert_digits, assert_reference_case, forget, reference_cases

import sojourn as sj
from derivations.queues import fb, ps, ros
from derivations.symbols import lam
from numerics.arrays import ripples
from numerics.arrays.arithmetic import DOUBLES
from numerics.arrays.line import Request
from numerics.models import build_variable
from numerics.precision import ball, working_precision

METHOD = "fourier-series"
DISCIPLINES = ("fcfs", "lcfs", "ros", "ps", "srpt", "fb")
TWO_SIZES = "discrete([1/2, 2], [2/3, 1/3])"


def sojourn(model, service, rate="4/5", size=None, variable="sojourn"):
    return build_variable(model, variable, {"arrival_rate": rate, "service": service, "size": size})


def assert_holds(variable, measure, at, digits):
    """The ball holds the value of the precise routes, and the digits are theirs."""
    ours = variable.evaluate(measure, at, digits=digits, method=METHOD)
    precise = variable.second_opinion(measure, ours, digits + 3)
    assert precise.digits > digits and METHOD not in precise.method
    assert_digits(ours, precise, digits)
    with working_precision(120):
        assert ours.enclosure.overlaps(ball(precise.enclosure))


@pytest.mark.parametrize("case", reference_cases("everyday"))
def test_reference(case):
    assert_reference_case(case)


def test_a_ripple_that_two_short_sums_both_miss():
    assert str(sojourn("lcfs", "uniform(0.9, 1.1)").quantile("0.99", digits=6)) == "49.7837"


@pytest.mark.parametrize(
    ("model", "service", "size", "measure", "at"),
    [
        ("fcfs", "uniform(0.98, 1.02)", None, "sf", "2.01"),
        ("fcfs", TWO_SIZES, None, "sf", "2"),
        ("fcfs", TWO_SIZES, None, "pdf", "5/2"),
        ("lcfs", "gamma(400, 400)", None, "sf", "60.3"),
        ("lcfs", "gamma(200.5, 200.5)", None, "cdf", "2"),
        ("lcfs", "det(1)", "1/2", "sf", "15/2"),
        ("lcfs", "gamma(900, 900)", "15", "sf", "60.3"),  # its ripples begin only at the size
        ("lcfs", "gamma(400, 400)", "10", "pdf", "14"),
        ("ros", "det(1)", None, "cdf", "4"),
        ("ros", "erlang(3, 3)", None, "pdf", "7"),
        ("ps", "erlang(2, 2)", None, "sf", "12"),
        ("ps", "erlang(2, 2)", "2", "sf", "25"),
        ("srpt", "det(1)", None, "sf", "7.3"),
        ("srpt", "exp(1)", "1/2", "sf", "5/4"),
        ("fb", "exp(1)", "1/2", "sf", "7/4"),
    ],
)
def test_against_the_precise_routes(model, service, size, measure, at):
    assert_holds(sojourn(model, service, size=size), measure, at, 6)


@settings(max_examples=12, phases=[Phase.generate])
@given(
    st.sampled_from(["fcfs", "lcfs"]),
    st.sampled_from(["uniform(0.9, 1.1)", "gamma(90.5, 90.5)", "shift(0.8, exp(5))", TWO_SIZES]),
    st.integers(30, 90),
    st.integers(110, 600),
    st.integers(3, 7),
)
def test_narrow_laws_have_no_wrong_digit(model, service, load, hundredths, digits):
    variable = sojourn(model, service, Fraction(load, 100))
    assert_holds(variable, "sf", Fraction(hundredths, 100), digits)


@pytest.mark.parametrize(
    "formula",
    [
        r"e^{-s/3} (1 + s)^{-5/2}",
        r"(\sqrt{s}/\sinh \sqrt{s})^{7/2}",
        r"\frac{1}{2} (1 + s)^{-1/2} + \frac{1}{2} (1 + s/900)^{-900.5}",
    ],
)
def test_a_users_transform(formula):
    assert_holds(sj.from_lst(formula), "sf", "1.03", 6)


def test_a_quantile_on_an_atom():
    """Under SRPT most small jobs are alone, and stay for just their size."""
    assert str(sojourn("srpt", TWO_SIZES, "1/10").quantile("1/2", digits=6)) == "0.500000"


@pytest.mark.parametrize("model", ["fcfs", "srpt"])
def test_the_sliver_at_a_singular_end_is_no_atom(model):
    variable = sojourn(model, "gamma(1/2, 1/2)", "1/2")
    with pytest.raises(sj.AccuracyError):
        variable.cdf("1e-14", digits=3, method=METHOD)


@pytest.mark.parametrize("model", ["ps", "srpt", "fb"])
def test_the_atomic_part_is_the_transform_far_up_the_line(model):
    """There a density has died out, and atoms on the lattice are back in phase."""
    spectrum = sojourn(model, TWO_SIZES, "1/2")._spectrum()
    point = np.array([0.3 + 1j])
    (atomic,), _ = spectrum.atomic.lst(Request(point, np.array([1e-9]), 10, DOUBLES))
    (far,), _ = spectrum.lst(Request(point + 4j * np.pi * 40, np.array([1e-6]), 10, DOUBLES))
    assert abs(atomic - far) < 0.005 * abs(atomic)


@pytest.mark.parametrize("model", DISCIPLINES)
def test_doubles_decline_where_heavy_traffic_would_drown_them(model):
    with pytest.raises(sj.AccuracyError, match="too large for doubles"):
        sojourn(model, "lomax(3/2, 1/2)", "1-1e-7").sf("1e14", digits=4, method=METHOD)


def test_double_doubles_need_not_share_the_panels_of_doubles():
    """Only in doubles does this law end in a sliver."""
    variable = sojourn("srpt", "weibull(3/2, 1)", "0.53")
    assert_digits(*(variable.sf(6, digits=n, method=METHOD) for n in (5, 9)), 5)


def test_a_boundary_layer_is_no_atom():
    """Three quarters of the mass lies within 0.05 of the law's corner."""
    assert_holds(sojourn("lcfs", "shift(0.98, exp(50))", "0.28"), "quantile", "0.5", 7)


@pytest.mark.parametrize("model", ["ros", "fcfs"])
def test_a_median_on_the_atom_at_zero(model):
    wait = sojourn(model, "pareto(11/2, 9/11)", "0.3", variable="waiting")
    assert wait.quantile("0.5", digits=6) == 0


def test_ties_under_srpt_go_in_order_of_arrival():
    ours = sojourn("srpt", "det(1)").sf("5.5", digits=7, method=METHOD)
    assert_digits(ours, sojourn("fcfs", "det(1)").sf("5.5"), 7)


def test_a_proved_value_stays_proved_at_few_digits():
    for model in ("fcfs", "ros"):
        assert sojourn(model, "exp(1)").quantile("0.9", digits=4).assurance == "enclosed"


@pytest.mark.slow
@pytest.mark.parametrize("model", DISCIPLINES)
@pytest.mark.parametrize(
    "service", ["lognormal(-1/2, 1)", "mix([3/4, 1/4], [shift(1/2, exp(4)), det(3/2)])", TWO_SIZES]
)
def test_against_simulation(model, service):
    variable = sojourn(model, service, "1/2")
    estimate = variable.simulate("sf", "3.3", runs=200_000, seed=1)
    assert abs(float(variable.sf("3.3", digits=3)) - float(estimate)) < 0.005


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "service", "size", "at"),
    [("ps", "erlang(2, 2)", "2", "25"), ("srpt", "det(1)", None, "14.5")],
)
def test_fifteen_digits_in_double_doubles(model, service, size, at):
    variable = sojourn(model, service, size=size)
    ours = variable.sf(at, digits=15, method=METHOD)
    assert_digits(ours, variable.second_opinion("sf", ours, 17), 15)


@pytest.mark.slow
@pytest.mark.parametrize("model", DISCIPLINES)
def test_many_values_are_near_the_law_that_they_sample(model):
    """They are its quantiles, scaled to its mean."""
    values = -np.log((np.arange(30_000) + 0.5) / 30_000)
    ours = sojourn(model, values / values.mean(), "1/2").quantile("0.9", digits=4)
    assert (
        abs(float(ours) / float(sojourn(model, "exp(1)", "1/2").quantile("0.9", digits=6)) - 1)
        < 3e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize("model", ["lcfs", "srpt", "fb"])
def test_a_fine_lattice_gives_what_resolving_it_gives(monkeypatch, model):
    """Many atoms are counted and blurred; few are resolved one by one."""
    values = [Fraction(k, 40) for k in range(10, 80) for _ in range(1 + k % 3)]
    blurred = sojourn(model, values, "1/2").sf("3.01", digits=3, method=METHOD)
    monkeypatch.setattr(ripples, "MANY_ATOMS", 1000)
    resolved = sojourn(model, values, "1/2").sf("3.01", digits=4, method=METHOD)
    with working_precision(60):
        assert blurred.enclosure.overlaps(resolved.enclosure)


@pytest.mark.parametrize(
    ("model", "module", "name", "change"),
    [
        ("fb", fb, "own_service", lambda old: lambda: old() ** 2),
        ("ros", ros, "PHI", lambda old: old * (1 + ros.z) / 2),
        ("ps", ps, "defining_equation", lambda old: lambda law: old(law).subs(lam, lam / 2)),
    ],
)
def test_the_numbers_follow_the_defining_equations(monkeypatch, model, module, name, change):
    def tail():
        return float(sojourn(model, "gamma(3/2, 3/2)", "1/2").sf(4, digits=4, method=METHOD))

    before = tail()
    try:
        monkeypatch.setattr(module, name, change(getattr(module, name)))
        forget()
        assert abs(tail() / before - 1) > 0.01
    finally:
        monkeypatch.undo()
        forget()


def test_a_line_too_dear_to_finish_is_not_reused_for_fewer_digits():
    arrays = sojourn("fb", "uniform(1/2, 3/2)", "7/10")._on_arrays
    dear = arrays._line(30, 1e-20, 0.3)
    assert len(dear) < arrays._least_terms(dear)
    assert arrays._line(30, 1e-20, 0.3) is dear
    assert arrays._line(30, 1e-6, 0.3) is not dear


@pytest.mark.parametrize("model", ["ros", "ps", "srpt", "fb"])
@pytest.mark.parametrize(
    ("service", "size"),
    [
        ("mix([1/2, 1/2], [discrete([0, 1], [1/2, 1/2]), uniform(1/2, 3/2)])", None),
        ("discrete([1/2, 1, 2], [1/2, 1/4, 1/4])", "1"),
        ("uniform(1/2, 3/2)", "5/4"),
        ("uniform(0.95, 1.05)", None),  # the series is at its longest inside the one panel
    ],
)
def test_the_transform_on_arrays_is_the_one_in_balls(model, service, size):
    """With ties, jobs of size 0, and atoms inside a density."""
    size = "7/4" if model == "ps" and size is None else size  # the average is slow in balls
    request = Request(np.array([0.5 + 2j]), np.array([1e-13]), 1e3, DOUBLES)
    if model == "ros":
        variable = sojourn(model, service, variable="waiting")
        (value,), _ = variable._spectrum().waiting(request)
    else:
        variable = sojourn(model, service, size=size)
        (value,), _ = variable._spectrum().lst(request)
    assert abs(value - complex(variable.lst("1/2+2i", digits=11))) < 1e-10
