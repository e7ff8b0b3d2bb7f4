"""The formulas that `derive` prints for the classical queues give the numbers that `eval` does."""

import mpmath
import pytest
import sympy as sp
from support import assert_compiles, assert_digits

import sojourn as sj
from derivations.queues import mg1k
from derivations.symbols import s, x

Queue = sj.FirstComeFirstServed


def term_by_term(formula):
    """Outer sums first, as sympy would try to solve the inner ones."""
    if isinstance(formula, sp.Sum | sp.Product):
        *inner, (index, low, high) = formula.limits
        body = formula.func(formula.function, *inner) if inner else formula.function
        terms = (term_by_term(body.subs(index, k)) for k in range(low, high + 1))
        return (sp.Add if isinstance(formula, sp.Sum) else sp.Mul)(*terms)
    return formula.func(*map(term_by_term, formula.args)) if formula.args else formula


def value_of(derivation, at=None, **values):
    formula = derivation.expression
    known = {name: sp.S(values.get(name.name, at)) for name in formula.free_symbols}
    return complex(term_by_term(formula.subs(known)).evalf(20))


@pytest.mark.parametrize(
    ("options", "variable", "measure", "at"),
    [
        ({"servers": "c"}, "sojourn", "sf", 2),
        ({"servers": "c"}, "number", "pmf", 1),
        ({"servers": "c"}, "number", "mean", None),
        ({"servers": "c", "room": "K"}, "waiting", "mean", None),
        ({"servers": "c", "room": "K"}, "number", "blocking", None),
        ({"service": "det(d)", "room": 4}, "number", "blocking", None),
        ({"service": "det(d)", "room": 3}, "waiting", "mean", None),
        (
            {"vacation": "det(d)", "batch": "[1/2,1/2]", "arrival_rate": "1/5"},
            "waiting",
            "mean",
            None,
        ),
    ],
)
def test_closed_formulas(options, variable, measure, at):
    values = {"lam": "7/5", "mu": "3/4", "c": 3, "K": 6, "d": "5/4"}
    derivation = Queue(**{"service": "exp(mu)"} | options).variable(variable).derive(measure)
    numbers = {"arrival_rate": "7/5", "service": "exp(3/4)"} | {
        name: values.get(value, str(value).replace("(d)", "(5/4)"))
        for name, value in options.items()
    }
    wanted = Queue(**numbers).variable(variable).evaluate(measure, at)
    assert value_of(derivation, at, **values) == pytest.approx(float(wanted), rel=1e-13)


def test_takacs_sums():
    queue = Queue(interarrival="det(2/5)", service="exp(3/4)", servers=4)
    sigma = mpmath.findroot(lambda v: mpmath.exp(-1.2 * (1 - v)) - v, 0.5)
    for level in (2, 6):
        found = value_of(queue.number().derive("pmf"), level, sigma=sigma)
        assert found == pytest.approx(float(queue.number().pmf(level)), rel=1e-11)


def test_formulas_in_the_roots_of_the_kernel():
    queue = Queue(interarrival="det(3/2)", service="erlang(2,7/4)")
    roots = dict(zip(("r_1", "r_2"), map(complex, queue.waiting()._zeros()), strict=True))
    for variable in (queue.waiting(), queue.sojourn(), queue.number()):
        assert value_of(variable.derive("sf"), 2, **roots) == pytest.approx(float(variable.sf(2)))

    queue = Queue(interarrival="erlang(2,3/2)", service="gamma(3/2,2)")
    delta = complex(queue.waiting()._zeros()[0]).real
    mean = value_of(queue.waiting().derive("mean"), delta_1=delta)
    assert mean == pytest.approx(float(queue.waiting().mean()))
    integrand = queue.number().derive("sf").expression.subs({x: 2, "delta_1": delta})
    factor, integral = integrand.as_independent(sp.Integral)
    function = sp.lambdify(integral.variables, integral.function, "mpmath")
    half = mpmath.quad(function, [0, 1, 4, 20, mpmath.inf], method="gauss-legendre").real
    assert float(2 * half * factor) == pytest.approx(float(queue.number().sf(2)), rel=1e-6)


def test_the_wait_in_a_room_is_the_sum_of_its_recurrence():
    law, rate = sj.Deterministic("d"), sp.Symbol("lam")
    b, pi = law.lst(), sp.symbols("pi_0:4")
    rest, total = b * pi[0], pi[0]
    for n in range(1, 4):
        rest = (rest + b * pi[n] - pi[n - 1]) / (1 - s / rate)
        total += rest * b ** (n - 1)
    found = mg1k.waiting(rate, law, sp.Integer(4), for_reader=False).expression
    assert sp.cancel((found - total).subs(b, sp.Symbol("b"))) == 0


def test_no_tail_is_guessed_where_the_nearer_pole_depends_on_symbols():
    sojourn = Queue(service="exp(mu)", servers="c").sojourn()
    assert sojourn.derive("decay-rate").expression.func is sp.Min
    with pytest.raises(sj.UnsupportedError, match="no formula for asymptote"):
        sojourn.derive("asymptote")


def test_a_huge_room_is_left_to_a_symbol():
    with pytest.raises(sj.UnsupportedError, match="--room K"):
        Queue("9/10", "exp(1)", room=10**6).number().derive("blocking")


def test_an_unspecified_vacation_is_not_the_service_law():
    mean = Queue(vacation="general").waiting().derive("mean")
    values = {"lam": "1/2", "beta_1": 1, "beta_2": 2, "v_1": 3, "v_2": 12}
    assert value_of(mean, **values) == pytest.approx(3)


def test_generated_code_rebuilds_the_station():
    function = Queue(service="exp(mu)", servers="c", room=9).waiting().derive("sf").evaluator()
    wanted = Queue(5, "exp(2)", servers=3, room=9).waiting().sf(1)
    assert_digits(wanted, function(1, lam=5, mu=2, c=3), 15)


def test_a_parameter_may_take_a_constants_name():
    found = Queue("G", "exp(1)", servers=2).waiting().derive("sf")
    assert value_of(found, 0, G=1) == pytest.approx(1 / 3)


@pytest.mark.slow
def test_the_steps_typeset(tmp_path):
    requests = [
        ({"service": "exp(mu)", "servers": "c"}, "waiting", "sf"),
        ({"service": "exp(mu)", "servers": "c", "room": "K"}, "number", "blocking"),
        ({"interarrival": "det(d)", "service": "exp(mu)", "servers": "c"}, "waiting", "mean"),
        ({"interarrival": "det(d)", "service": "erlang(2,mu)"}, "waiting", "sf"),
        ({"interarrival": "erlang(2,alpha)"}, "waiting", "mean"),
        ({"service": "det(d)", "servers": "c"}, "waiting", "mean"),
        ({"room": "K"}, "waiting", "lst"),
        ({"room": 3}, "number", "pmf"),
        ({"vacation": "general", "batch": "[p,q]"}, "waiting", "lst"),
    ]
    bodies = (Queue(**o).variable(v).derive(name).latex(steps=True) for o, v, name in requests)
    assert_compiles("\n\n".join(bodies), tmp_path)


def test_one_server_with_a_room_has_the_truncated_geometric_law():
    found = sj.FirstComeFirstServed(service="exp(mu)", room="K").number().derive("pmf")
    assert "P(N = x) = rho**x*(1 - rho)/(1 - rho**(1 + K))" in str(found)
