"""Priority classes, and LCFS without preemption."""

import math
from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_compiles, assert_digits, assert_reference_case, reference_cases

import sojourn as sj

LAWS = ["exp(1)", "det(1)", "erlang(2,2)", "uniform(1/2,3/2)", "gamma(1/2,1/2)"]
classes = st.lists(st.tuples(st.integers(1, 6), st.sampled_from(LAWS)), min_size=1, max_size=3)


@pytest.mark.parametrize("case", reference_cases("counts-and-priorities"))
def test_reference(case):
    assert_reference_case(case)


@settings(max_examples=5)
@given(classes)
def test_work_is_conserved(drawn):
    """Kleinrock's law: Σ ρₖ·E Wₖ is ρ times the mean wait under FCFS. Every mean size is 1."""
    rates, laws = [Fraction(k, 20) for k, _ in drawn], [law for _, law in drawn]
    queues = [sj.Priority(rates, laws, k + 1) for k in range(len(rates))]
    residual = sum(r * law.moment(2) / 2 for r, law in zip(rates, queues[0].services, strict=True))
    total = sum(r * float(q.waiting().mean()) for r, q in zip(rates, queues, strict=True))
    assert total == pytest.approx(float(sum(rates) * residual / (1 - sum(rates))), rel=1e-13)


@pytest.mark.parametrize(
    ("rates", "rate", "power"),
    [("[1/10,1/2]", 1 / 3, 0), ("[1/4,1/4]", 1 / 4, -0.5), ("[1/2,1/10]", 1.5 - 2**0.5, -1.5)],
)
def test_three_regimes_of_the_low_tail(rates, rate, power):
    """With equal exponential sizes, the pole leads if and only if ρ² > ρ₁ (Abate and Whitt)."""
    wait = sj.Priority(rates, "[exp(1),exp(1)]", 2).waiting()
    assert float(wait.decay_rate()) == pytest.approx(rate, rel=1e-13)
    near, far = (float(value) for value in wait.asymptote([1000, 2000]))
    assert math.log2(far / near) + 1000 * rate / math.log(2) == pytest.approx(power, abs=1e-9)
    assert float(wait.sf(2000, digits=6)) == pytest.approx(far, rel=0.05, abs=0)


def test_a_formula_for_one_regime_refuses_another():
    queue = sj.PreemptivePriority(None, "[exp(1), exp(1)]", 2)
    rate, answers = queue.sojourn().derive("decay-rate").evaluator(), []
    for first, second, wanted in (("1/10", "1/2", 1 / 3), ("1/2", "1/10", 1.5 - 2**0.5)):
        try:
            answers.append(float(rate(lam1=first, lam2=second)) / wanted)
        except sj.InputError as error:
            assert "another singular term" in str(error)
    assert answers == [pytest.approx(1)]


def test_lower_classes_may_overload_the_server():
    """Class 2 then always has a job, so class 1 sees vacations of its service time."""
    wait = sj.Priority("[1/2, 3]", "[exp(1), det(2)]", 1).waiting()
    assert_digits(wait.mean(), 2, 15)
    assert wait.pmf(0).value == 0


def test_cobhams_formula(tmp_path):
    found = sj.Priority().waiting().derive("mean")
    a1, a2, b1, b2, lam1, lam2 = sorted(found.expression.free_symbols, key=str)
    cobham = (lam1 * a2 + lam2 * b2) / (2 * (1 - lam1 * a1) * (1 - lam1 * a1 - lam2 * b1))
    assert sp.cancel(found.expression - cobham) == 0
    assert_compiles(sj.Priority().number().derive("pgf").latex(steps=True), tmp_path)


@pytest.mark.parametrize("name", ["waiting", "sojourn", "number"])
@pytest.mark.parametrize(
    "queue",
    [
        sj.Priority("[1/5, 3/10, 1/10]", "[exp(1), erlang(2, 3), gamma(3, 2)]", 2),
        sj.PreemptivePriority("[1/5, 3/10, 1]", "[exp(1), erlang(2, 3), exp(1)]", 2),
        sj.NonPreemptiveLastCome("3/5", "erlang(2, 2)"),
    ],
    ids=lambda queue: queue.name,
)
def test_simulation_agrees(queue, name):
    variable = queue.variable(name)
    found = variable.simulate("sf", 2, seed=2, runs=100_000)
    assert abs(found.value - float(variable.sf(2, digits=5))) < found.high - found.low


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--arrival-rates [1,2] --services [exp(9)] --class 1", "one of each"),
        ("--arrival-rates [1,2] --services [exp(9),exp(9)]", "needs --class"),
        ("--arrival-rates [1,2] --services [exp(9),exp(9)] --class 3", "from 1 to 2"),
        ("--arrival-rates [1,2] --services [exp(2),exp(4)] --class 2", "unstable"),
        ("--arrival-rates [] --services [exp(2)] --class 1", "an entry for each class"),
        ("--arrival-rate 1 --service exp(2)", "--arrival-rates, --services, --class"),
    ],
)
def test_refusals(cli, options, cause):
    outcome = cli(f"eval priority waiting mean {options}")
    assert outcome.status == 2 and cause in outcome.err


@pytest.mark.parametrize("measure", ["sf", "cdf", "pdf"])
@pytest.mark.parametrize("x", ["5/4", "3"])
def test_periodic_residues_agree_with_the_series_of_delays(measure, x):
    sojourn = sj.PreemptivePriority("[1/2, 1/10]", "[det(1), erlang(2, 2)]", 2).sojourn()
    check = sojourn.cross_check(measure, x, method="periodic-residues")
    assert check.agrees and check.second.method == "delay-series"


def test_kinks_that_never_fade():
    """The wait is a residual service u, and then n services with the Borel-Tanner probability."""
    wait, rate, x = sj.NonPreemptiveLastCome("1/2", "det(1)").waiting(), mpmath.mpf(1) / 2, 200.25
    n, u = int(x), x % 1
    with mpmath.workdps(30):
        wanted = rate * u / x * mpmath.exp(-rate * x) * (rate * x) ** n / mpmath.factorial(n)
    assert_digits(wait.pdf(x), wanted, 15)
    assert wait.pdf(200).value == 0


@pytest.mark.slow
@pytest.mark.parametrize("higher", ["lognormal(0, 1)", "weibull(2, 1)"])
def test_a_higher_class_whose_lst_is_an_integral(higher):
    sojourn = sj.PreemptivePriority([0.1, 0.2], [higher, "weibull(2, 1)"], 2).sojourn()
    found = sojourn.simulate("sf", 5, seed=5, runs=300_000)
    assert abs(found.value - float(sojourn.sf(5, digits=8))) < found.high - found.low
    assert (sojourn.decay_rate(digits=5).value == 0) == higher.startswith("lognormal")


def test_a_sweep_takes_a_flat_list_as_the_classes(cli):
    options = {"services": [sj.Exponential(1), "erlang(2, 2)"], "job_class": 1, "workers": 1}
    for rates, count in (([0.2, 0.3], 1), ("0.2,0.3", 1), ([[0.2, 0.3], (0.3, 0.2)], 2)):
        table = sj.sweep("priority-pr", "waiting", "mean", arrival_rates=rates, **options)
        assert len(table) == count and float(table[0]["value"]) == 0.25
    line = "sweep priority-pr waiting mean --services exp(1),exp(2) --class 1 -j 1 --format csv"
    assert len(cli(f"{line} --arrival-rates [0.2,0.3],[0.3,0.2]").out.splitlines()) == 3


def test_renewal_arrivals_are_simulated():
    """D/M/1, whose mean wait is the same in any order of service."""
    wait = sj.NonPreemptiveLastCome(interarrival="det(2)", service="exp(1)").waiting()
    with pytest.raises(sj.UnsupportedError, match="use simulate"):
        wait.mean()
    root = mpmath.findroot(lambda z: z - mpmath.exp(2 * (z - 1)), 0.2)
    found = wait.simulate("mean", seed=1, runs=200_000)
    assert abs(found.value - root / (1 - root)) < found.high - found.low


@settings(max_examples=10)
@given(classes, st.booleans(), st.sampled_from(["waiting", "sojourn"]), st.integers(0, 2))
def test_reversion_gives_the_engines_moments(drawn, preempts, name, rank):
    rates, laws = [Fraction(k, 20) for k, _ in drawn], [law for _, law in drawn]
    kind = sj.PreemptivePriority if preempts else sj.Priority
    for queue in kind(rates, laws, rank % len(laws) + 1), sj.NonPreemptiveLastCome("1/3", laws[0]):
        time = queue.variable(name)
        quick, slow = (time.moment([0, 1, 4], method=m) for m in ("reversion", "series"))
        assert list(map(str, quick)) == list(map(str, slow))


@pytest.mark.parametrize(
    ("queue", "x"),
    [
        (sj.NonPreemptiveLastCome("0.3", "lognormal(0,1)"), 10000),
        (sj.PreemptivePriority("[0.2,0.2]", "[lognormal(0,1),exp(1)]", 2), 3000),
        (sj.Priority("[0.2,0.1]", "[exp(1),weibull(0.7,1)]", 1), 300),
    ],
)
@pytest.mark.slow
def test_one_large_job_gives_the_far_tail(queue, x):
    wait = queue.waiting()
    asymptote = float(wait.asymptote(x))
    assert float(wait.sf(x, digits=3)) == pytest.approx(asymptote, rel=0.06, abs=0)
    assert float(wait.derive("asymptote").evaluator()(x)) == pytest.approx(
        asymptote, abs=0, rel=1e-9
    )


def test_no_asymptote_where_the_theorem_fails():
    with pytest.raises(sj.UnsupportedError):
        sj.NonPreemptiveLastCome("0.3", "weibull(0.7,1)").waiting().asymptote(100)
    renewal = sj.NonPreemptiveLastCome(interarrival="det(3)", service="lognormal(0,1)").waiting()
    for measure in ("asymptote", "moment"):
        with pytest.raises(sj.UnsupportedError, match="Poisson"):
            renewal.evaluate(measure, 2)


def test_steps_have_no_fraction_inside_a_factor():
    steps = (
        sj.Priority("[0.3,0.4]", "[erlang(2,2),exp(1)]", 2)
        .waiting()
        .derive("mean")
        .text(steps=True)
    )
    assert "/10)" not in steps.split("3. ")[1]
