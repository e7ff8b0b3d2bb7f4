"""How results read: their forms, the user's names, substitution, limits and the terminal."""

import inspect

import mpmath
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_compiles, assert_digits

import sojourn as sj
from derivations.algebra.domain import Domain
from derivations.algebra.simplify import Simplifier
from derivations.printing.latex_math import tex
from derivations.printing.text import plain
from derivations.printing.unicode import pretty
from numerics.models import build_queue
from verify.formulas import read_transform

lam, mu, rho, x = sp.symbols("lam mu rho x")
MM1 = sj.FirstComeFirstServed(service="exp(mu)")


def first_line(derivation):
    return derivation.text().splitlines()[0]


@pytest.mark.parametrize(
    ("variable", "measure", "textbook"),
    [
        ("sojourn", "variance", "1/(mu - lam)**2"),
        ("sojourn", "sf", "exp(-x*(mu - lam))"),
        ("busy-period", "variance", "(lam + mu)/(mu - lam)**3"),
        ("busy-period", "decay-rate", "(sqrt(mu) - sqrt(lam))**2"),
        ("number", "sf", "rho**(1 + x)"),
    ],
)
def test_the_textbook_forms_of_mm1(variable, measure, textbook):
    assert first_line(MM1.variable(variable).derive(measure)).endswith(f"= {textbook}")


def test_the_uniform_law_is_elementary_and_its_code_has_no_zero_over_zero():
    lst = sj.FirstComeFirstServed("1/4", "uniform(a, b)").waiting().derive("lst")
    assert "(exp(-a*s) - exp(-b*s))/(s*(b - a))" in lst.text() and "F" not in lst.latex()
    assert lst.evaluator()(0, a=1, b=2) == 1


def test_terms_and_factors_come_in_reading_order():
    assert plain(3 * rho**2 + 1 - 2 * rho) == "1 - 2*rho + 3*rho**2"
    assert tex(sp.exp(sp.Mul(-1, x, mu - lam))) == r"e^{- (\mu - \lambda) x}"
    assert pretty(2 * lam * sp.exp(-mu * x) / (1 - rho) ** 2) == "2λ·exp(−μx)/(1 − ρ)²"


LEAVES = st.sampled_from(
    [
        lam,
        mu,
        x,
        1 - lam / mu,
        sp.exp(-mu * x / 2 + lam),
        mu ** sp.Rational(1, 3),
        sp.sqrt(mu / lam),
        sp.sqrt(x + 1),
    ]
)
FORMULAS = st.recursive(
    LEAVES | st.integers(1, 3).map(sp.S),
    lambda inner: st.builds(
        lambda a, b, k: [a + b, a - b, a * b, a / (b or 1)][k], inner, inner, st.integers(0, 3)
    ),
    max_leaves=8,
)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(FORMULAS)
def test_simplifying_and_printing_keep_the_value(formula):
    short = Simplifier(Domain([lam > 0, mu > 0, lam < mu])).result(formula)
    point = {lam: sp.Rational(3, 11), mu: sp.Rational(13, 7), x: sp.Rational(-5, 17) + sp.I}
    read_back = sp.parse_expr(plain(short))
    assert complex(read_back.subs(point)) == pytest.approx(complex(formula.subs(point)))
    typeset = read_transform(f"s + ({tex(short)})", "lst").written_out.subs(point).subs("s", 0)
    assert complex(typeset) == pytest.approx(complex(formula.subs(point)))


@pytest.mark.slow
@pytest.mark.parametrize(
    "request_",
    [
        "fluid workload sf --max-flows 4",
        "fluid sojourn sf --max-flows 2",
        "fcfs waiting sf --service 'uniform(a,b)'",
        "priority waiting sf --arrival-rates [a,b] --services [exp(mu),exp(mu)] --class 2",
        "ps sojourn moment --at 3 --service 'exp(mu)' --size x",
        "ros waiting moment --at 5",
    ],
)
def test_long_formulas_fit_the_page(request_, cli, tmp_path):
    assert_compiles(cli(f"derive {request_} --format latex").out, tmp_path)


# The model, the variable and the measure; the arrival rate, the law's parameter and the size.
@pytest.mark.parametrize(
    ("words", "law", "names"),
    [
        ("ps sojourn asymptote", "exp({})", "s gamma x"),
        ("ps sojourn lst", "erlang(2, {})", "q k s"),
        ("fcfs waiting sf", "erlang(3, {})", "r x tau"),
        ("fcfs waiting tail-constant", "gamma(1/2, {})", "C gamma x"),
        ("fcfs number pmf", "exp({})", "rho x z"),
        ("lcfs sojourn mgf", "exp({})", "mu lam sigma"),
        ("fb sojourn mean", "exp({})", "y t b_2"),
    ],
)
def test_any_names_give_the_same_numbers(words, law, names):
    model, name, measure = words.split()

    def variable(rate, parameter, size):
        queue = build_queue(model, {"arrival_rate": rate, "service": law.format(parameter)})
        return queue.variable(name, size if queue.takes_size(name) else None)

    numbers = ("1/2", 3, 2)
    derived = variable(*names.split()).derive(measure)
    function, values = derived.evaluator(), dict(zip(names.split(), numbers, strict=True))
    known = inspect.signature(function).parameters
    at = [] if measure in ("mean", "tail-constant") else ["1/2" if measure == "mgf" else 2]
    got = function(*at, **{k: v for k, v in values.items() if k in known})
    assert_digits(got, variable(*numbers).evaluate(measure, *at), 14)
    assert "__" not in derived.text(steps=True) + derived.latex(steps=True)


def test_labels_follow_the_users_letters():
    tail = sj.ProcessorSharing(service="exp(mu)").sojourn("x").derive("asymptote")
    assert first_line(tail).startswith("P(V(x) > t) ~") and r"\mathrm{P}(V(x) > t)" in tail.latex()
    density = sj.from_lst("d/(d+s)*x/(x+s)").derive("pdf")
    assert first_line(density).startswith("d/dt P(X <= t)")


def test_code_that_calls_sojourn_knows_the_users_names():
    tail = sj.FirstComeFirstServed("x", "gamma(1/3, s)").waiting().derive("sf").evaluator()
    want = sj.FirstComeFirstServed("1/2", "gamma(1/3, 1)").waiting().sf(2)
    assert_digits(tail(2, x="1/2", s=1), want, 14)


def test_substitution_goes_by_name():
    mean, rate = MM1.sojourn().derive("mean"), sp.Symbol("mu", positive=True)
    assert mean.symbols == {"lam": lam, "mu": mu}
    assert mean.subs({rate: 3}, λ=0.5).expression == sp.Rational(2, 5)
    assert mean.subs(lam=rate / 2).expression == 2 / rate
    assert mean.subs(rho="9/10").expression == 10 / mu
    assert first_line(MM1.sojourn().derive("sf").subs(x=2, lam=1, mu=2)) == "P(V > 2) = exp(-2)"
    with pytest.raises(sj.InputError, match="needs lam/mu < 1"):
        mean.subs(lam=2, mu=1)
    with pytest.raises(sj.InputError, match="did you mean 'lam'"):
        mean.subs(lamb=1)


def test_a_value_may_take_one_of_our_letters():
    tail = MM1.sojourn().derive("sf").subs(mu="x")
    assert first_line(tail).startswith("P(V > t)")
    assert tail.evaluator()(2, lam=1, x=3) == pytest.approx(mpmath.exp(-4))


def test_a_substituted_formula_still_checks_that_it_is_a_law():
    mean = sj.from_lst("p/(1+s)+(1-p)*a/(a+s)").derive("mean").subs(a=2)
    assert mean.evaluator()(p="1/2") == 0.75
    with pytest.raises(sj.InputError):
        mean.evaluator()(p=5)


def test_heavy_traffic(cli):
    done = cli("derive fcfs waiting mean --limit 'rho -> 1'")
    assert done.out.startswith("E[W] ~ beta_2/(2*beta_1*(1 - rho))\nlim(rho -> 1) E[W] = oo")


def test_the_load_of_a_typed_formula_varies_its_arrival_rate():
    wait = sj.from_lst("(1-rho)*s/(s-lam+lam*exp(-s*d))", let="rho=lam*d")
    assert first_line(wait.derive("mean").limit("rho", 1)) == "E[X] ~ d/(2*(1 - rho))"


def test_light_traffic_and_large_sizes():
    light = MM1.waiting().derive("mean").series("rho", 0, 3)
    assert first_line(light) == "E[W] = rho/mu + rho**2/mu + O(rho**3)"
    assert light.evaluator()(rho="1/2", mu=1) == 0.75
    large = sj.ProcessorSharing("1/2", "exp(1)").sojourn("tau").derive("variance")
    assert first_line(large.series("tau", "inf", 1)).endswith("= 8*tau - 16 + O(1/tau)")


def test_a_limit_has_a_side_and_may_be_a_symbol():
    tail = MM1.waiting().derive("sf")
    assert tail.limit("lam", "mu").expression == 1
    assert tail.limit("x", "inf").expression == 0


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--limit 'rho -> 2'", "cannot come near 2"),
        ("--limit rho", "write --limit"),
        ("--series 'rho, 0, 1.5'", "whole number"),
        ("--limit 'nu -> 1'", "unknown symbol"),
        ("--limit 'rho -> __import__'", "the point"),
    ],
)
def test_bad_limits(option, cause, cli):
    done = cli(f"derive fcfs waiting mean --service 'exp(mu)' {option}")
    assert done.status == 2 and cause in done.err


def test_a_series_is_refused_where_a_root_moves():
    rate = sj.FirstComeFirstServed(service="det(1)").waiting().derive("decay-rate")
    with pytest.raises(sj.InputError, match="root that moves"):
        rate.limit("rho", 1)


def test_moments_of_high_order():
    moment = MM1.sojourn().derive("moment", 10)
    assert first_line(moment) == f"E[V**10] = {sp.factorial(10)}/(mu - lam)**10"


def test_a_terminal_gets_greek_and_a_pipe_plain_text(cli, monkeypatch):
    command = "derive fcfs sojourn variance --service 'exp(mu)'"
    assert cli(command).out.isascii()
    monkeypatch.setattr("sojourn.cli.derive._shows_unicode", lambda: True)
    assert cli(command).out == "Var(V) = 1/(μ − λ)²\nConditions: λ, μ > 0; λ/μ < 1.\n"


def test_a_stable_law_is_sampled_where_it_is_one():
    assert sj.from_lst("exp(-s^a)").derive("mean").expression == sp.oo


def test_a_moment_of_high_order_under_fb():
    time = sj.ForegroundBackground("1/2", "det(1)").sojourn("1/2")
    assert_digits(time.derive("moment", 9).evaluator()(), time.moment(9), 14)
