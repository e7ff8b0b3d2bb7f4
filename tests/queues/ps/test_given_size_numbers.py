from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_digits, assert_reference_case, reference_cases

import sojourn as sj
from derivations.laws import LAWS
from numerics.queues.ps.given_size.variable import GeneralDelay

EXAMPLES = [law.example for law in LAWS if law.name != "exp"]
VARIABLES = st.sampled_from(["sojourn", "own-delay", "other-delay"])
LOADS = st.sampled_from(["1/1000", "1/5", "1/2", "9/10", "999/1000"])
SIZES = st.fractions("1/10", 3, max_denominator=10)
SLOW = {"ps-050", "ps-054"}


def variable(service, size, rate="1/2", name="sojourn"):
    return sj.ProcessorSharing(arrival_rate=rate, service=service).variable(name, size)


def is_general(case):
    return case["model"] == "ps" and case["params"]["service"] != "exp(1)"


@pytest.mark.parametrize(
    "case", reference_cases("ps", lambda c: is_general(c) and c["id"] not in SLOW)
)
def test_reference(case):
    assert_reference_case(case)


@pytest.mark.slow
@pytest.mark.parametrize("case", reference_cases("ps", lambda case: case["id"] in SLOW))
def test_slow_reference(case):
    assert_reference_case(case)


@settings(max_examples=12)
@given(VARIABLES, LOADS, SIZES, st.sampled_from(["sf", "cdf", "pdf", "pmf"]), st.integers(2, 12))
def test_the_general_routes_agree_with_those_for_exponential_service(name, load, size, measure, k):
    special = variable("exp(1)", size, load, name)
    general = GeneralDelay(special.queue, name, special.size)
    at = size * k / 2  # on an atom for even k
    assert_digits(general.evaluate(measure, at), special.evaluate(measure, at), 15)


@pytest.mark.parametrize("service", EXAMPLES)
def test_the_mean_is_the_size_over_the_idle_share(service):
    sojourn = variable(service, "7/4", "3/5")
    kernel = sojourn.methods("lst")[0]
    assert_digits(sojourn.moment(1, method=kernel), "4.375", 15)
    assert sojourn.mean().assurance == "exact"


@pytest.mark.parametrize("service", EXAMPLES)
def test_two_kernels_agree(service):
    other = variable(service, "17/20", name="other-delay")
    check = other.cross_check("lst", "1/2+3i", digits=12)
    assert check.first.method != check.second.method
    assert_digits(check.first, check.second, 12)


@settings(max_examples=6)
@given(st.sampled_from([Fraction(1, 10**6), Fraction(10**6)]), st.integers(0, 2), VARIABLES)
def test_rescaling_time_rescales_the_answer(unit, index, name):
    def tail(c):
        laws = [sj.Erlang(3, 3 / c), sj.Deterministic(c), sj.Uniform(c / 2, 3 * c / 2)]
        return variable(laws[index], 7 * c / 4, 1 / (2 * c), name).sf(4 * c)

    assert_digits(tail(unit), tail(Fraction(1)), 15)


def test_a_phase_type_law_equals_the_named_law():
    matrix = variable("ph([1,0,0],[[-3,3,0],[0,-3,3],[0,0,-3]])", 2)
    named = variable("gamma(3, 3)", 2)
    assert_digits(matrix.sf(6, digits=25), named.sf(6, digits=25), 25)
    assert_digits(matrix.tail_constant(), named.tail_constant(method="contour"), 15)


@pytest.mark.parametrize("service", ["erlang(2, 2)", "det(1)", "uniform(0, 2)"])
def test_the_tail_over_the_asymptote_tends_to_one(service):
    sojourn = variable(service, 1)
    ratios = [
        sojourn.sf(x, method="delay-contour").value / sojourn.asymptote(x).value for x in (3, 30)
    ]
    assert abs(ratios[1] - 1) < 1e-8 < abs(ratios[0] - 1)


def test_the_distribution_function_jumps_by_the_atom():
    sojourn = variable("det(1)", "5/2")
    at = Fraction(9, 2)
    after, before = sojourn.cdf([at, at - Fraction(1, 10**20)], digits=20)
    with mpmath.workdps(30):
        assert_digits(after.value - before.value, sojourn.pmf(at), 15)
        assert sojourn.quantile((after.value + before.value) / 2).value == 4.5
    assert sojourn.pmf(5).value == 0


def test_the_density_at_a_kink_is_its_right_limit():
    sojourn = variable("uniform(1/2, 3/2)", 1)
    assert_digits(sojourn.pdf(2, digits=10), sojourn.pdf("2+1e-15", digits=10), 10)
    assert variable("gamma(1/2, 1/2)", 1).pdf(2).value == mpmath.inf


def test_an_mgf_past_its_pole_is_infinite():
    assert variable("lomax(3, 2)", 1).mgf(5).value == mpmath.inf


@pytest.mark.slow
@pytest.mark.parametrize("service", ["lomax(3, 2)", "pareto(5/2, 3/5)", "gamma(5/2, 5/2)"])
def test_the_series_of_delays_agrees_with_a_bromwich_sum(service):
    first = variable(service, "6/5").sf("21/10", digits=8)
    second = variable(service, "6/5").sf("21/10", digits=8, method="bromwich")
    assert (first.method, second.method) == ("delay-contour", "bromwich")
    assert_digits(first, second, 8)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"lst": lambda s: 4 / (2 + s) ** 2}, "erlang(2, 2)"),
        ({"density": 1, "support": ("1/2", "3/2")}, "uniform(1/2, 3/2)"),
        ({"lst": lambda s: sp.exp(-s)}, "det(1)"),
    ],
)
def test_a_custom_law_gives_the_named_laws_tail(options, named):
    assert_digits(variable(sj.CustomLaw(**options), 2).sf(5), variable(named, 2).sf(5), 15)


@pytest.mark.slow
def test_a_density_without_a_transform_is_integrated():
    lomax = sj.CustomLaw(density=lambda t: 24 / (2 + t) ** 4)
    assert_digits(variable(lomax, 1).lst(1, digits=12), variable("lomax(3,2)", 1).lst(1), 12)


@pytest.mark.slow
def test_a_root_that_converges_into_rounding_is_kept():
    V = sj.ProcessorSharing(arrival_rate="1/2", service="gamma(1/2,1/2)").sojourn(size="3/2")
    assert str(V.sf(6, digits=30)) == "0.0790032488145379448674907592559"


@pytest.mark.parametrize(
    ("service", "size", "measure", "at"),
    [
        ("erlang(2, 2)", "1/2", "sf", "3/2"),
        ("hyperexp([1/2, 1/2], [3/4, 3/2])", "1/10", "pdf", "1/5"),
        ("det(1)", "3/2", "cdf", "7/2"),
    ],
)
def test_pieces_and_delays_agree_on_an_atom(service, size, measure, at):
    found = sj.ProcessorSharing(arrival_rate="1/2", service=service).sojourn(size)
    pieces, delays = (
        found.evaluate(measure, at, method=method)
        for method in ("piecewise-series", "delay-contour")
    )
    assert_digits(pieces, delays, 15)


@pytest.mark.parametrize("service", ["exp(1)", "det(1/2)", "uniform(0, 2)"])
def test_an_atom_is_the_limit_of_its_term(service):
    found = sj.ProcessorSharing(arrival_rate="1/2", service=service).sojourn("3/4")
    check = found.cross_check("pmf", "9/4", digits=10)
    assert check.agrees
    assert check.second.digits == 10


def test_many_digits_take_the_route_whose_cost_grows_least_with_them():
    queue = sj.ProcessorSharing(arrival_rate="0.7", service="erlang(2, 2)")
    assert queue.sojourn(size=2).sf(30, digits=100).method == "delay-contour"


@settings(max_examples=10)
@given(VARIABLES, LOADS, st.sampled_from(["sf", "cdf", "pdf"]), st.integers(3, 40))
def test_the_engine_encloses_the_law_of_a_job_that_none_is_shorter_than(name, load, measure, k):
    found = variable("det(1)", 1, load, name)
    engine = found.evaluate(measure, Fraction(k, 2))
    assert (engine.method, engine.assurance) == ("residues", "enclosed")
    assert_digits(engine, found.evaluate(measure, Fraction(k, 2), method="delay-contour"), 15)


def test_of_many_atoms_a_size_may_span_only_a_few():
    law = sj.Discrete([Fraction(k, 701) for k in range(1, 1201)], [Fraction(1, 1200)] * 1200)
    few = sj.Discrete([Fraction(1, 701), Fraction(601, 701)], ["1/1200", "1199/1200"])
    assert_digits(*(variable(b, "1/500").lst(3) for b in (law, few)), 15)
    for measure in ("lst", "pmf"):
        with pytest.raises(sj.AccuracyError, match=r"kink|atoms"):
            variable(law, "3/2").evaluate(measure, 3, digits=4)


def test_a_law_counts_only_below_the_size():
    short, long = (
        variable(f"mix([3/4, 1/4], [exp(3), {other}])", "3/2")
        for other in ("uniform(2, 4)", "shift(2, weibull(1/2, 1/2))")
    )
    assert_digits(long.lst(1, digits=5), short.lst(1), 5)


def test_the_line_counts_its_aliasing_where_the_lst_is_tiny():
    assert variable("gamma(1/2, 1/2)", "13/10", "3/5").cross_check("lst", 30, digits=5).agrees
