"""Change the defining equation, and all that rests on it changes.

With Φ_B squared each arrival brings two jobs, so the rates are those for the sum of two sizes.
"""

import pytest
import sympy as sp
from support import assert_digits, forget

from derivations.queues.decay import equations
from derivations.queues.decay.equations import phi_a, phi_b
from numerics.models import build_queue
from numerics.queues.decay.renewal import RenewalDecayRate


@pytest.fixture
def in_pairs(monkeypatch):
    def change():
        monkeypatch.setattr(equations, "BALANCE", sp.log(phi_a) + 2 * sp.log(phi_b))
        forget()

    yield change
    forget()


def sojourn(model, gaps, service):
    return RenewalDecayRate(
        build_queue(model, {"interarrival": gaps, "service": service}), "sojourn"
    )


@pytest.mark.parametrize(
    ("model", "gaps", "single", "double"),
    [
        ("lcfs", "exp(1/5)", "exp(1)", "erlang(2, 1)"),
        ("lcfs", "exp(1/5)", "det(1)", "det(2)"),
        ("lcfs", "uniform(0, 9)", "exp(1)", "erlang(2, 1)"),
        ("fcfs", "det(3)", "exp(1)", "erlang(2, 1)"),
    ],
)
def test_the_numbers_follow(in_pairs, model, gaps, single, double):
    want = sojourn(model, gaps, double).decay_rate(digits=20)
    in_pairs()
    assert_digits(sojourn(model, gaps, single).decay_rate(), want, 15)


@pytest.mark.parametrize("name", ["decay-rate", "twist", "cumulant"])
def test_closed_forms_and_steps_follow(in_pairs, name):
    old, want = (sojourn("lcfs", "exp(1/5)", b).derive(name) for b in ("exp(1)", "erlang(2, 1)"))
    in_pairs()
    new = sojourn("lcfs", "exp(1/5)", "exp(1)").derive(name)
    for step, before, wanted in zip(new.steps, old.steps, want.steps, strict=True):
        assert sp.simplify(step.right - wanted.right) == 0
        assert step.right != before.right
