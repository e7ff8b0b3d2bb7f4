"""M[X]/G/1: jobs arrive in batches, and a batch is one long service (Burke 1975).

A batch is given by the probabilities of 1, 2, … jobs.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp

from derivations.calculus.transform import Transform, z
from derivations.laws import Law
from derivations.nodes import fixed_point
from derivations.queues import fcfs
from derivations.queues.counts import pgf_label, solved
from derivations.queues.solution import ZERO, lst_label
from derivations.steps import Step
from derivations.symbols import lam, rho, s

Batch = Sequence[sp.Expr]
_D, _theta = sp.Function("D")(z), sp.Dummy("theta")


def pgf(batch: Batch, at: sp.Expr) -> sp.Expr:
    return sp.Add(*(chance * at**size for size, chance in enumerate(batch, 1)))


def mean(batch: Batch) -> sp.Expr:
    return sp.Add(*(chance * size for size, chance in enumerate(batch, 1)))


def arrivals_during(rate: sp.Expr, time: Law, batch: Batch) -> sp.Expr:
    """The pgf of the number of jobs that arrive in a random time."""
    return time.lst(rate * (1 - pgf(batch, z)))


class _WholeBatch(Law):
    """The work of all the jobs in a batch."""

    def __init__(self, service: Law, batch: Batch) -> None:
        self._service, self._batch = service, batch

    def lst(self, at: sp.Expr = s) -> sp.Expr:
        return pgf(self._batch, self._service.lst(at))


def _transform(*steps: Step, variable: sp.Symbol = s) -> Transform:
    return Transform(steps[-1].right, variable, steps=steps, is_law=True)


def waiting(rate: sp.Expr, service: Law, batch: Batch) -> Transform:
    values = {lam: rate, rho: rate * service.mean * mean(batch)}
    first = fcfs.waiting_lst(_WholeBatch(service, batch)).xreplace(values)
    if len(batch) == 1:
        step = Step(lst_label("W"), first, "Level crossing gives the workload of M/G/1.")
        return _transform(step)
    ahead = (sp.Add(*batch[count:]) * service.lst() ** count for count in range(len(batch)))
    return _transform(
        Step(
            lst_label("U"),
            first,
            "A batch is one long service, so it finds the workload U of M/G/1, by level crossing.",
        ),
        Step(
            lst_label("W"),
            first * sp.Add(*ahead) / mean(batch),
            "A job also waits for k jobs of its own batch, with probability P(X > k)/E[X].",
        ),
    )


def number(rate: sp.Expr, service: Law, batch: Batch) -> Transform:
    idle, gap = 1 - rate * service.mean * mean(batch), sp.Dummy()  # the gap is 1 − X(z)
    balance = (_D - idle * gap / mean(batch)) * arrivals_during(rate, service, batch) - z * _D
    at_any_time = solved(balance, _D) * mean(batch) * (1 - z) / gap
    return _transform(
        Step(
            ZERO,
            balance.xreplace({gap: 1 - pgf(batch, z)}),
            "D is the pgf of the jobs that a departure leaves. If none is left, a batch comes "
            "first. Then a service adds its arrivals and takes one job away.",
        ),
        Step(
            pgf_label("N"),
            at_any_time,
            "Solve for D. An arriving job finds as many: the N of a random time, and those ahead "
            "of it in its batch. Divide by the pgf of those.",
        ),
        variable=z,
    )


def busy_period(rate: sp.Expr, service: Law, batch: Batch, first: sp.Expr, name: str) -> Transform:
    """Its length, or the number `served` in it. `first` is the pgf of the jobs that start it."""
    is_count, intruders = name == "served", rate * (1 - pgf(batch, _theta))
    image = z * service.lst(intruders) if is_count else service.lst(s + intruders)
    step = Step(
        pgf_label("K") if is_count else lst_label("Z"),
        first.xreplace({z: fixed_point(sp.Lambda(_theta, image), 0)}),
        "Each job that is there at the start, and each that arrives during a service, brings a "
        "busy period of its own.",
    )
    return _transform(step, variable=z if is_count else s)
