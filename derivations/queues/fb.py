"""M/G/1 under foreground-background: a job of size τ sees every other job cut off at τ."""

from __future__ import annotations

from functools import cache

import sympy as sp

from derivations.calculus.transform import Transform
from derivations.laws import Law
from derivations.queues import preemptive
from derivations.queues.decay.work import work_ahead
from derivations.queues.preemptive import beta, sigma
from derivations.symbols import lam, tau


def work_found() -> sp.Expr:
    """The LST in θ of the work ahead on arrival: the workload of the queue of cut-off jobs."""
    return preemptive.level_crossing(beta, sp.S.Zero)


def own_service() -> sp.Expr:
    """The job's own work is a backlog like any other."""
    return preemptive.passage(tau)


@cache
def sojourn_lst() -> sp.Expr:
    return preemptive.cleared(work_found()) * own_service()


def sojourn_transform(rate: sp.Expr, service: Law, size: sp.Expr) -> Transform:
    root = preemptive.kendall_root(work_ahead(service, "capped", size), size)
    parts = {lam: rate, **preemptive.constants(service, size)}
    return Transform(sojourn_lst().xreplace({sigma: root}), parts=parts, is_law=True)
