"""Whatever rests on Le Gall's Φ changes with it."""

import pytest
import sympy as sp
from support import forget

import sojourn as sj
from derivations.queues import ros
from derivations.queues.fcfs import z


@pytest.fixture
def change_phi(monkeypatch):
    def change():
        monkeypatch.setattr(ros, "PHI", ros.PHI + (1 - z) ** 2 / 10)  # the mass stays 1
        forget()

    yield change
    monkeypatch.undo()
    forget()


def answers():
    wait = sj.RandomOrder(arrival_rate="1/2", service="gamma(3/2, 3/2)").waiting()
    numbers = wait.mean(), wait.moment(2), wait.lst("1e-9", digits=20), wait.sf(1, digits=4)
    formulas = wait.derive("mean").expression, wait.derive("lst").expression
    return *map(str, numbers), *formulas, wait.derive("lst").text(steps=True)


def test_numbers_closed_forms_and_steps_follow_phi(change_phi):
    before = answers()
    change_phi()
    after = answers()
    assert [old != new for old, new in zip(before, after, strict=True)] == [True] * len(after)
    mean, _, lst, _, closed_mean, *_ = after
    assert float(mean) == pytest.approx(float(closed_mean), rel=1e-14)
    assert float((1 - sp.Rational(lst)) * 10**9) == pytest.approx(float(mean), rel=1e-7)
