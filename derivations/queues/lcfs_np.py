"""M/G/1 under LCFS without preemption.

A job waits for the rest of the service under way, stretched by every later arrival.
"""

from __future__ import annotations

import sympy as sp

from derivations.calculus.transform import Transform
from derivations.laws import Law
from derivations.queues.counts import solved
from derivations.queues.priority import (
    AHEAD,
    JobClass,
    Overtaking,
    delay_cycle,
    level_crossing,
    lst_label,
    work_ahead,
)
from derivations.steps import Step
from derivations.symbols import s


def overtaking(rate: sp.Expr, service: Law) -> Overtaking:
    others = [JobClass(rate, service)]
    return Overtaking([], others, others, service)


def transform(rate: sp.Expr, service: Law, variable: str) -> Transform:
    """Of the `waiting` or the `sojourn` time."""
    joining, blocking, intruders, *_ = overtaking(rate, service)
    (idle, balance), (eta, cycle) = work_ahead(joining, blocking), delay_cycle(intruders)
    formula = solved(level_crossing(eta, idle, sp.S.Zero, eta - s), AHEAD)
    steps = [balance, *cycle, Step(lst_label("W"), formula, "Solve for F, and put η for s.")]
    if variable == "sojourn":
        formula *= service.lst()
        steps.append(Step(lst_label("V"), formula, "Add an independent service time."))
    return Transform(formula, steps=tuple(steps), is_law=True)
