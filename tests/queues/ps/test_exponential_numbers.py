import random
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_digits, assert_reference_case, reference_cases

import sojourn as sj

VARIABLES = ["sojourn", "own-delay", "other-delay"]
loads = st.sampled_from(["1/100", "1/4", "1/2", "9/10", "999/1000"]).map(Fraction)
sizes = st.sampled_from(["1/50", "2/3", "1", "5/2", "12"]).map(Fraction)
variables = st.sampled_from(VARIABLES)


def make(name="sojourn", load="1/2", size=1, rate=1):
    return sj.ProcessorSharing(Fraction(load) * rate, sj.Exponential(rate)).variable(name, size)


def exponential_case(case):
    return case["model"] == "ps" and case["params"]["service"].startswith("exp")


@pytest.mark.parametrize("case", reference_cases("ps", exponential_case))
def test_reference(case):
    assert_reference_case(case)


@settings(max_examples=10)
@given(
    variables, loads, sizes,
    st.sampled_from(["sf", "cdf", "pdf"]),
    st.sampled_from(["1", "1.000000001", "3/2", "1.99999999999", "3", "41/4"]).map(Fraction),
)  # fmt: skip
def test_two_routes_agree_on_and_beside_atoms(name, load, size, measure, multiple):
    assert make(name, load, size).cross_check(measure, size * multiple, digits=25).agrees


@settings(max_examples=8)
@given(variables, loads, sizes)
def test_two_routes_agree_on_transforms_moments_and_poles(name, load, size):
    variable = make(name, load, size)
    for measure, at in [
        ("lst", "1/3+5i"),
        ("moment", 3),
        ("decay-rate", None),
        ("tail-constant", None),
    ]:
        assert variable.cross_check(measure, at, digits=30).agrees


@pytest.mark.parametrize("name", VARIABLES)
def test_the_pole_sum_matches_the_contour_where_many_poles_count(name):
    variable = make(name, "1/4", 30)
    assert_digits(*(variable.sf(131, 30, m) for m in ("real-poles", "delay-contour")), 30)


@given(variables, loads, sizes, st.sampled_from([Fraction(1, 10**6), Fraction(10**6)]))
def test_rescaling_time_rescales_the_answer(name, load, size, rate):
    plain, scaled = make(name, load, size), make(name, load, size / rate, rate)
    assert_digits(scaled.sf(3 * size / rate), plain.sf(3 * size), 15)
    assert_digits(scaled.pdf(3 * size / rate).value / float(rate), plain.pdf(3 * size), 14)


@given(variables, loads, sizes, st.sampled_from(["1e-20", "0.3", "0.99", "1-1e-30"]))
def test_a_quantile_is_where_the_cdf_reaches_its_probability(name, load, size, probability):
    variable = make(name, load, size)
    point = Fraction(str(variable.quantile(probability, digits=20)))
    tail = 1 - sum(map(Fraction, probability.replace("-1e", " -1e").split()))
    below, above = (variable.sf(point * (1 + Fraction(k, 10**18)), 60) for k in (-1, 1))
    assert Fraction(str(above)) <= tail < Fraction(str(below))


def test_a_quantile_inside_a_jump_is_the_atom():
    variable = make()
    inside = float(variable.cdf(2)) - float(variable.pmf(2)) / 2
    assert (variable.quantile(inside).enclosure, variable.quantile(inside).at) == (
        2,
        Fraction(str(inside)),
    )
    assert variable.quantile(0.1).enclosure == 1
    assert str(variable.quantile(1)) == "inf"


@pytest.mark.parametrize("name", VARIABLES)
@pytest.mark.parametrize("count", [1, 2])
def test_the_pmf_is_the_jump_of_the_cdf(name, count):
    variable = make(name)
    with mpmath.workdps(60):
        jump = variable.cdf(count, 50).value - variable.cdf(f"{count}-1e-40", 50).value
        assert abs(jump - variable.pmf(count, 50).value) < 1e-38


def test_the_mgf_is_infinite_from_its_pole_on():
    at_threshold = make(load="1/4", size="2/3")  # the decay rate is exactly 9/4
    assert [str(r) for r in at_threshold.mgf(["9/4", 3, 100])] == ["inf"] * 3
    assert str(at_threshold.lst(-3)) == "inf"
    assert 1e40 < float(at_threshold.mgf("9/4-1e-40")) < 1e41


def test_a_thousand_digits():
    with mpmath.workdps(1020):
        want = 12 * mpmath.e / 13
        assert_digits(make(load="1/4", size="2/3").tail_constant(digits=1000), want, 1000)
        assert_digits(make().cdf(1, digits=1000), mpmath.exp(-0.5) / 2, 1000)


def test_the_tail_matches_a_simulation():
    """The number of other jobs is a birth-death chain; the tagged job gets 1/(n + 1)."""
    draw, runs, late = random.Random(1), 40_000, 0
    for _ in range(runs):
        others, left, clock = 0, 1.0, 0.0
        while draw.random() < 0.5:
            others += 1
        while left > 0:
            rate = 0.5 + others / (others + 1)
            wait = draw.expovariate(rate)
            clock += min(wait, left * (others + 1))
            left -= wait / (others + 1)
            others += 1 if draw.random() * rate < 0.5 else -1
        late += clock > 2.5
    assert late / runs == pytest.approx(float(make().sf(2.5)), abs=0.007)


def test_a_small_jobs_very_deep_tail_is_its_asymptote():
    V = sj.ProcessorSharing(arrival_rate="1/4", service="exp(1)").sojourn(size="1/2")
    assert str(V.sf(960)) == str(V.asymptote(960)) == "3.82284995379758e-1227"


@pytest.mark.parametrize(
    ("measure", "at", "method"),
    [
        ("sf", "5/2", "delay-series"),
        ("moment", 3, "series"),
        ("tail-constant", None, "singularity"),
    ],
)
def test_the_engine_serves_from_the_derived_transform(measure, at, method):
    found = make().evaluate(measure, at, method=method)
    assert found.method == method
    assert_digits(found, make().evaluate(measure, at, digits=20), 15)
