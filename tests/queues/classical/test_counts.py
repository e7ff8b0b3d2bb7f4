"""The number in the system, and the number served in a busy period."""

from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import sojourn as sj
from numerics.models import build_variable

LAWS = ["exp(1)", "det(1)", "erlang(2,2)", "uniform(1/2,3/2)"]


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(1, 19), st.sampled_from(LAWS))
def test_littles_law(twentieths, law):
    rate = Fraction(twentieths, 20)
    for kind in (sj.FirstComeFirstServed, sj.LastComeFirstServed):
        queue = kind(rate, law)
        assert float(queue.number().mean()) == pytest.approx(rate * float(queue.sojourn().mean()))


def test_served_in_m_m_1_follows_catalans_numbers():
    served = sj.FirstComeFirstServed("1/2", "exp(1)").served()
    for n in (1, 2, 7):
        wanted = sp.catalan(n - 1) * sp.Rational(1, 3) ** (n - 1) * sp.Rational(2, 3) ** n
        assert float(served.pmf(n)) == pytest.approx(float(wanted), rel=1e-14)


def test_formulas_for_any_law():
    queue = sj.FirstComeFirstServed()
    mean = queue.number().derive("mean").expression
    first, second, lam = sorted(mean.free_symbols, key=str)
    assert sp.cancel(mean - lam * first - lam**2 * second / (2 - 2 * lam * first)) == 0
    assert "beta(lam*(1 - z))" in queue.number().derive("pgf").text()
    assert "attracting root" in queue.served().derive("pgf").text()


def test_a_count_has_no_density():
    with pytest.raises(sj.UnsupportedError, match="ask for the pmf"):
        sj.RandomOrder("1/2", "det(1)").number().pdf(1)


@pytest.mark.parametrize(
    ("model", "name"),
    [("fcfs", "number"), ("fcfs", "served"), ("ps", "number"), ("lcfs", "number")],
)
def test_simulation_agrees(model, name):
    count = build_variable(model, name, {"arrival_rate": "3/5", "service": "uniform(0,2)"})
    found = count.simulate("pmf", [1, 3], seed=1, runs=100_000)
    for estimate in found:
        assert abs(estimate.value - float(count.pmf(estimate.at))) < estimate.high - estimate.low


def test_a_quantile_whose_level_is_a_value_of_the_cdf():
    number = sj.ProcessorSharing("1/10", "det(1)").number()
    assert number.quantile("0.99").enclosure == 1
    assert number.cross_check("pmf", 3).agrees and number.sf(1).enclosure == Fraction(1, 100)
