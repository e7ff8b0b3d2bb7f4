"""Change a defining equation, and all that rests on it changes.

With 2s for s in its equation a variable is twice as large, so the new values are known.
"""

import pytest
import sympy as sp
from support import assert_digits, forget

import sojourn as sj
from derivations.queues.fluid import equations, unlimited
from derivations.symbols import s


@pytest.fixture
def double(monkeypatch):
    def change(name):
        equation = getattr(equations, name)
        top, bottom = sp.fraction(equation.rhs)
        changed = sp.Eq(equation.lhs, top / bottom.xreplace({s: 2 * s}), evaluate=False)
        monkeypatch.setattr(equations, name, changed)
        forget()

    yield change
    forget()


def variable(name, limit=2):
    return sj.FluidQueue("2/5", 1, 1, limit).variable(name)


def steps(name, formula="lst"):
    return [step.right for step in variable(name, "N").derive(formula).steps]


@pytest.mark.parametrize(
    ("equation", "name"),
    [
        ("DESCENT", "busy-input"),
        ("DESCENT", "workload"),
        ("TRANSFER", "transfer"),
        ("DRAIN", "virtual-delay"),
    ],
)
def test_numbers_closed_forms_steps_and_code_follow(double, equation, name):
    old = variable(name)
    tail, rate = old.sf(3, digits=20), old.decay_rate(digits=20)
    mean, transform = old.mean(digits=20), old.lst(2, digits=20)
    formula, average = (old.derive(measure).expression for measure in ("lst", "mean"))
    shown = steps(name)

    double(equation)
    new = variable(name)
    assert_digits(new.sf(6), tail, 15)
    assert_digits(new.lst(1), transform, 15)
    assert_digits(new.mean(), 2 * mean.value, 15)
    assert_digits(new.decay_rate(), rate.value / 2, 15)
    assert sp.cancel(new.derive("lst").expression - formula.xreplace({s: 2 * s})) == 0
    assert new.derive("mean").expression == 2 * average
    assert steps(name) != shown
    assert_digits(variable(name, "N").derive("lst").evaluator()(1, N=2), transform, 14)
    # The phase-type form rests on the rates alone, so that it would notice a slip in an equation.
    assert not new.cross_check("lst", 1, method="phase-type").agrees


def test_the_sojourn_time_rests_on_the_transfer_and_the_drain(double):
    old = variable("sojourn")
    tail, joint = old.sf(3, digits=20), old.joint_lst(2, 1, digits=20)
    many = variable("sojourn", 7).lst("2+2i", digits=20)  # this sums over the modes
    double("TRANSFER")
    assert_digits(variable("sojourn").joint_lst(1, 1), joint, 15)
    double("DRAIN")
    assert_digits(variable("sojourn").sf(6), tail, 15)
    assert_digits(variable("sojourn", 7).lst("1+i"), many, 15)


def test_the_decay_rate_without_a_limit_follows(double):
    assert unlimited.workload_pole() == sp.S.Half - unlimited.rho
    double("DESCENT")
    assert_digits(variable("workload", "inf").decay_rate(), "0.05", 15)
