"""FCFS with renewal arrivals, many servers, a finite room, vacations and batches: the numbers."""

import math
from fractions import Fraction

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_digits, assert_reference_case, reference_cases

import sojourn as sj
from derivations.laws.parse import as_law
from numerics.analysis.wiener_hopf import RightZeros
from numerics.precision import working_precision
from numerics.queues.classical import exponential, phases, room, since_arrival

Queue = sj.FirstComeFirstServed
loads = st.integers(1, 19).map(lambda twentieths: Fraction(twentieths, 20))


@pytest.mark.parametrize("case", reference_cases("stations"))
def test_reference(case):
    assert_reference_case(case)


def test_a_room_of_one_is_a_limit_too():
    queue = sj.FirstComeFirstServed(arrival_rate="1/3", service="exp(1)", room=1)
    assert queue.waiting().mean().value == 0
    assert queue.number().pmf(1).value == 0.25  # Erlang's ρ/(1 + ρ)


def assert_same(one, other, measure, at=None):
    first, second = (v.evaluate(measure, at, digits=20) for v in (one, other))
    assert_digits(first, second, 20)


@settings(max_examples=6)
@given(loads, st.integers(2, 40))
def test_takacs_formula_gives_erlangs_for_poisson_arrivals(load, servers):
    queue, renewal = (Queue(load * servers, "exp(1)", servers=servers) for _ in range(2))
    renewal.is_poisson = False
    assert_same(renewal.waiting(), queue.waiting(), "sf", "1/3")
    assert_same(renewal.number(), queue.number(), "pmf", servers // 2)
    assert_same(renewal.number(), queue.number(), "variance")


@settings(max_examples=3)
@given(loads, st.sampled_from(["erlang(3,3)", "hyperexp([3/4,1/4],[3,1/3])"]))
def test_both_factorisations_agree_if_both_laws_have_phases(load, gaps):
    queue = Queue(interarrival=gaps, service=sj.Erlang(2, 2 / load))
    assert_same(phases.PhaseArrivals(queue, "waiting"), queue.waiting(), "sf", 2)
    count = since_arrival.NumberWithPhaseArrivals(queue, "number")
    count._sojourn = phases.PhaseArrivals(queue, "sojourn")
    for request in ("pmf", 3), ("moment", 3), ("pgf", "-1/2"), ("lst", "1+2j"), ("asymptote", 9):
        assert_same(count, queue.number(), *request)


@settings(max_examples=4)
@given(st.integers(1, 40), st.integers(2, 9))
def test_the_chain_at_departures_gives_the_birth_death_process(twentieths, size):
    queue = Queue(Fraction(twentieths, 20), "exp(1)", room=size)
    assert isinstance(queue.waiting(), exponential.DelayInRoom)
    assert_same(room.Delay(queue, "sojourn"), queue.sojourn(), "sf", 3)
    assert_same(room.NumberInRoom(queue, "number"), queue.number(), "blocking")


def test_erlangs_formulas_for_many_servers():
    with mpmath.workdps(30):
        lost = mpmath.mpf(1)
        for servers in range(1, 10_001):
            lost = 9950 * lost / (servers + 9950 * lost)
        delayed = lost / (1 - (1 - lost) * 995 / 1000)
    loss_system = Queue(9950, "uniform(0,2)", servers=10_000, room=10_000)
    assert_digits(loss_system.number().evaluate("blocking", digits=25), lost, 25)
    assert_digits(Queue(9950, "exp(1)", servers=10_000).waiting().sf(0, digits=25), delayed, 25)
    assert loss_system.waiting().sf(0).value == 0


def test_small_cases_are_exact_and_so_have_quantiles_at_ties():
    waiting = Queue(1, "exp(1)", servers=2).waiting()
    assert waiting.sf(0).assurance == "exact"
    assert waiting.quantile("2/3").value == 0
    assert Queue(1, "exp(1)", room=9).number().quantile("1/2").value == 4


def test_coincident_rates_and_takacs_zero_over_zero():
    """Here σ = 1/2, so a wait has the service's rate, and c(1 − σ) is whole."""
    queue = Queue(interarrival="hyperexp([1/2,1/2],[1/2,2])", service="exp(1)", servers=2)
    assert_digits(queue.waiting().sf(0), "0.32142857142857142857", 15)
    assert float(queue.sojourn().sf(2)) == pytest.approx((1 + 9 / 14) * math.exp(-2), rel=1e-13)


@pytest.mark.parametrize(
    ("phases", "other", "count"),
    [
        ("erlang(40,36)", "det(1)", 39),  # too far from the poles to start there
        ("ph([1,0],[[-1,9/10],[0,-1.000000001]])", "uniform(0.9,1.1)", 1),  # poles 1e-9 apart
        ("erlang(5,5)", "det(100)", 5),  # within 1e-200 of each other
        ("hyperexp([1/2,1/2],[1/10,500])", "pareto(3/2,2000)", 2),  # within 1e-400000 of a pole
    ],
)
def test_hard_roots_are_all_found(phases, other, count):
    with working_precision(100):
        zeros = RightZeros(as_law(phases), as_law(other))()
    assert len(zeros) == count
    assert all(zero.real > 0 and zero.rel_accuracy_bits() > 80 for zero in zeros)


def test_a_room_bounds_the_wait_and_keeps_a_heavy_tails_mean():
    bounded = Queue(2, "det(1)", room=3).waiting()
    assert bounded.quantile(1).value == 2 and bounded.decay_rate().value == math.inf
    heavy = Queue(1, "pareto(3/2,1/2)", room=4).waiting()
    assert_digits(heavy.mean(), heavy.mean(method="series"), 15)
    assert heavy.variance().value == math.inf


def test_a_removable_pole_has_its_limit():
    """The formula for the wait in a room has a pole of order K at s = λ, which cancels."""
    queue = Queue("3/2", "exp(1)", room=4)
    assert_same(room.Delay(queue, "waiting"), queue.waiting(), "lst", "3/2")
    assert_same(room.Delay(queue, "waiting"), queue.waiting(), "lst", "1/2")
    pairs = Queue("1/4", "exp(1)", batch="[0,1]", vacation="det(1)").number()
    signed = sum((-1) ** n * float(mass) for n, mass in enumerate(pairs.pmf(range(90))))
    assert float(pairs.evaluate("pgf", -1)) == pytest.approx(signed, rel=1e-12)


def test_a_law_by_quadrature_is_not_called_enclosed():
    law = "lognormal(0,1/2)"
    assert Queue(interarrival=law, service="exp(2)").waiting().sf(1).assurance == "estimated"
    assert Queue(1, law, room=3).number().mean().assurance == "estimated"
    assert Queue(1, law, room=3, servers=3).number().mean().assurance == "enclosed"


def test_busy_periods_with_vacations_and_batches():
    """A cycle is the vacations up to an arrival and a busy period, which is a share ρ of it."""
    queue = Queue("1/4", "det(1)", vacation="exp(1/2)", batch="[1/2,1/2]")
    away, load = 2 / (1 - Fraction(2, 3)), Fraction(3, 8)
    assert float(queue.busy_period().mean()) == pytest.approx(away * load / (1 - load))
    assert_same(queue.served(), queue.busy_period(), "sf", 4)


def test_long_transforms_are_refused_but_means_are_not():
    waiting = Queue(990, "det(1)", servers=1000).waiting()
    assert "mean" in waiting.measures() and 0 < float(waiting.mean()) < 0.05
    assert 0 < float(waiting.sf(0, digits=4)) < 1
    with pytest.raises(sj.UnsupportedError, match="at most 400 servers"):
        waiting.sf(1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--servers 0", "number of servers"),
        ("--servers 2.5", "whole"),
        ("--servers 3 --room 2", "at least 3"),
        ("--batch 2", "square brackets"),
        ("--batch [0.5,0.4]", "sum to 0.9"),
        ("--batch [0,0,1]", "below 1/3"),
        ("--vacation soon", "unknown law"),
        ("--servers 2 --vacation 'exp(1)'", "M/M/2 with vacations; use simulate"),
        ("--room 5 --batch [1/2,1/2]", "M[X]/M/1/5; use simulate"),
    ],
)
def test_one_line_for_bad_or_unsolved_input(cli, options, words):
    done = cli(f"eval fcfs waiting mean --arrival-rate 1/2 --service 'exp(1)' {options}")
    assert done.status == 2 and words in done.err and done.err.count("\n") == 1


def test_a_sweep_takes_the_options_and_a_load_per_server(cli):
    options = "--load 1/2 --service 'exp(1)' --servers 1:2 --room inf --batch [1]"
    done = cli(f"sweep fcfs waiting sf --at 0 {options} --workers 1")
    assert done.status == 0 and "0.5" in done.out and "0.333333333333333" in done.out
