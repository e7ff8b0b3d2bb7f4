"""The derived formulas, against the phase-type numbers and in every format."""

import json
from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from support import assert_compiles, assert_digits

import sojourn as sj

RATES = {"lam": sp.Rational(3, 7), "mu": sp.Rational(3, 4), "c": sp.Rational(7, 2)}
CONTINUOUS = sj.FluidQueue.variables[1:]
SHAPES = [
    {"max_flows": 1}, {"max_flows": 3}, {"max_flows": 2, "policy_m": 0},
    {"sources": 3, "policy_m": 2},
]  # fmt: skip


def value(formula, **others):
    values = RATES | others
    exact = formula.xreplace({v: sp.S(values[v.name]) for v in formula.free_symbols})
    return mpmath.mpmathify(str(exact.doit().evalf(40)))


def numbers(name, **shape):
    return sj.FluidQueue(*RATES.values(), **shape).variable(name)


def run_python(derivation, *arguments):
    scope = {}
    exec(derivation.python("formula"), scope)
    with mpmath.workdps(25):
        return scope["formula"](*map(str, arguments))


@pytest.fixture(autouse=True)
def _many_digits():
    with mpmath.workdps(40):
        yield


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("name", CONTINUOUS)
def test_closed_forms(name, shape):
    formulas, truth = sj.FluidQueue(**shape).variable(name), numbers(name, **shape)
    method = "phase-type" if "phase-type" in truth.methods("lst") else None
    for formula, measure, at in (
        ("lst", "lst", "1/3"), ("mgf", "mgf", "-1/3"), ("mean", "mean", None),
        ("variance", "variance", None), ("atom", "pmf", 0),
    ):  # fmt: skip
        got = value(formulas.derive(formula).expression, s=sp.Rational(at or 0))
        assert_digits(got, truth.evaluate(measure, at, digits=30, method=method), 30)


@pytest.mark.parametrize("name", CONTINUOUS)
def test_generated_code_finds_the_first_pole(name):
    variable = numbers(name, max_flows=3 if name in ("workload", "transfer") else 2)
    assert_digits(run_python(variable.derive("decay-rate")), variable.decay_rate(digits=25), 20)
    assert_digits(run_python(variable.derive("asymptote"), 2), variable.asymptote(2, 25), 20)


@pytest.mark.parametrize("kind", ["max_flows", "sources"])
@pytest.mark.parametrize("policy", [0, 1, 3])
def test_a_symbolic_limit(kind, policy):
    general, given = ({kind: limit, "policy_m": policy} for limit in ("K", 5))
    for name, measure, at in (
        ("flows", "blocking", None), ("flows", "drift", None), ("flows", "pmf", 4),
        ("flows", "mean", None), ("busy-input", "mean", None), ("transfer", "mean", None),
        ("transfer", "mean-given-size", 4),
    ):  # fmt: skip
        truth = numbers(name, **given).evaluate(measure, at, digits=30)
        for shape in (general, given):
            formula = sj.FluidQueue(**shape).variable(name).derive(measure).expression
            assert_digits(value(formula, K=5, x=4), truth, 30)


@pytest.mark.parametrize("load", ["1/10", "1/4", "7/20", "9/20"])
@pytest.mark.parametrize("policy", [0, 1])
def test_one_formula_covers_the_regimes_without_a_limit(load, policy):
    general = sj.FluidQueue("lam", 2, 3, "inf", policy_m=policy)
    given = general.with_rates(6 * Fraction(load), 2, 3)
    for name in ("workload", "packet-delay", "transfer", "sojourn"):
        truth = given.variable(name).decay_rate(digits=25)
        formula = general.variable(name).derive("decay-rate")
        assert_digits(run_python(formula, given.arrival_rate), truth, 20)
        assert_digits(value(given.variable(name).derive("decay-rate").expression), truth, 20)
    formula = general.flows().derive("net-cumulant").expression
    assert_digits(value(formula, lam=given.arrival_rate, theta=1), given.cumulant(1), 15)


@pytest.mark.parametrize("shape", [{"max_flows": 3}, {"sources": 4, "policy_m": 2}], ids=str)
def test_the_largest_stable_load(shape):
    queue = sj.FluidQueue(**shape)
    assert_digits(run_python(queue.flows().derive("max-load")), queue.max_load(digits=25), 20)


@pytest.mark.parametrize(("name", "formula"), [("transfer", "phi"), ("sojourn", "psi")])
def test_the_solutions_satisfy_the_printed_system(name, formula):
    variable = numbers(name, max_flows=3)
    general = variable.derive(formula).result
    for n, left in ((1, 0), (2, 2), (3, 2), (3, 0)):
        state = variable.queue.rates(n)
        known = {"b": state.birth, "d": state.death, "r_A": state.net}

        def put(call, known=known):
            if call.name in known:
                return known[call.name]
            inside = 1 <= call.args[0] <= 3
            return variable.derive(formula, call.args[:2]).expression if inside else 0

        equation = general.left - general.right
        equation = equation.subs(
            {v: {"n": n, "j": left}.get(v.name, v) for v in equation.free_symbols}
        )
        calls = equation.atoms(sp.core.function.AppliedUndef)
        assert sp.cancel(equation.xreplace({call: put(call) for call in calls})) == 0


def test_joint_transforms():
    sojourn, workload = (numbers(name, max_flows=2) for name in ("sojourn", "workload"))
    formula = sojourn.derive("joint-lst").expression
    assert_digits(value(formula, s1=2, s2=3), sojourn.joint_lst(2, 3, 30, "phase-type"), 30)
    formula = workload.derive("joint-lst", 1).expression
    assert_digits(value(formula, s=2), workload.joint_lst(2, 1, 30, "phase-type"), 30)


def test_the_recursion_for_the_moments_of_the_busy_input():
    steps = sj.FluidQueue().busy_input().derive("moment", 3).steps[-4:-1]
    variable, known = numbers("busy-input", max_flows=4), {}
    for n in (4, 3, 2, 1):
        state = variable.queue.rates(n)
        for step in steps:
            index = step.left.args[0]
            right = step.right.subs(index, n)
            rates = {"b": state.birth, "d": state.death, "r_A": state.net}
            calls = right.atoms(sp.core.function.AppliedUndef)
            values = {call: rates.get(call.name, known.get(call.args, 0)) for call in calls}
            known[n, step.left.args[1]] = right.xreplace(values)
    assert known[1, 3] == variable.moment(3).enclosure


@pytest.mark.slow
def test_latex_compiles(tmp_path):
    pages = []
    for shape in ({"max_flows": 2}, {}, {"max_flows": "inf"}):
        queue = sj.FluidQueue(**shape)
        pages.append(f"${queue.latex()}$")
        for name in ("flows", "workload", "transfer", "sojourn"):
            variable = queue.variable(name)
            skipped = ("mgf", "moment", "variance", "recursion", "stability", "asymptote")
            names = [formula for formula in variable.derivations() if formula not in skipped]
            pages += [variable.derive(formula).latex() for formula in names]
    assert_compiles("\n\n".join(pages), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "flows"), [("workload", 50), ("transfer", 20), ("virtual-delay", 6), ("sojourn", 4)]
)
def test_the_largest_closed_forms(cli, name, flows):
    done = cli(f"derive fluid {name} lst --max-flows {flows} --format json")
    text = json.loads(done.out)["expression"]
    scope = {key: Fraction(str(rate)) for key, rate in RATES.items()} | {"s": Fraction(1, 3)}
    truth = numbers(name, max_flows=flows).lst("1/3", 30, "phase-type")
    assert_digits(eval(text, scope), truth, 30)
    assert cli(f"derive fluid {name} lst --max-flows {flows + 1}").status == 2
