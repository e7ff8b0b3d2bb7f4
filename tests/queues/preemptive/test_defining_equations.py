"""Whatever rests on the work that a job finds changes with that work's equation."""

import pytest
from support import forget

from derivations.queues import preemptive
from derivations.queues.preemptive import theta
from numerics.models import build_queue


@pytest.fixture
def add_work(monkeypatch):
    """With chance 1/2, a job also finds an exponential amount of work with mean 1."""
    crossing = preemptive.level_crossing

    def change():
        more = (2 + theta) / (2 + 2 * theta)
        monkeypatch.setattr(preemptive, "level_crossing", lambda *jumps: crossing(*jumps) * more)
        forget()

    yield change
    monkeypatch.undo()
    forget()


def answers(model):
    job = build_queue(model, {"arrival_rate": "1/4", "service": "exp(1)"}).sojourn(1)
    numbers = job.mean(), job.pmf(1), job.lst(1), job.sf("3/2", digits=3)
    formulas = job.derive("mean").expression, job.derive("lst").expression
    return *map(float, numbers), *formulas, job.derive("lst").text(steps=True)


@pytest.mark.parametrize("model", ["fb", pytest.param("srpt", marks=pytest.mark.slow)])
def test_numbers_closed_forms_and_steps_follow_the_work_found(model, add_work):
    before = answers(model)
    add_work()
    after = answers(model)
    assert [old != new for old, new in zip(before, after, strict=True)] == [True] * len(after)
    assert after[1] == pytest.approx(before[1] / 2, rel=1e-14)
    if model == "fb":
        assert float(after[4]) == pytest.approx(after[0], rel=1e-14)
